"""Read a generated project back, and check that it is the problem's."""

import argparse
from pathlib import Path

from tubegen._cli.arguments import add_description, problem_of
from tubegen._cli.output import Exit, say, table
from tubegen._product.audit import audit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_description(parser)
    parser.add_argument(
        "directory", type=Path, metavar="DIR", help="what `generate` wrote, or its NAME.c"
    )


def execute(arguments: argparse.Namespace) -> Exit:
    problem = problem_of(arguments)
    found = audit(problem, arguments.directory)
    rows = [("ok", group) for group in found.checked]
    table(rows + [("DIFFERS", difference) for difference in found.differences])
    if found:
        say(f"\n{arguments.directory} is the controller of {problem.name}.")
        return Exit.OK
    say(f"\nFAILED: {found.differences[0]}")
    return Exit.FAILED
