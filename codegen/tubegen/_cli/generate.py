"""Write the controller as a self-contained C project."""

import argparse
from pathlib import Path

from tubegen._cli.arguments import add_problem, add_target, options_of, problem_of
from tubegen._cli.output import Exit, say
from tubegen._product.generate import generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser, "generate")
    add_target(parser, "add its toolchain file, and measure the resources there")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")


def execute(arguments: argparse.Namespace) -> Exit:
    problem = problem_of(arguments)
    options = options_of(arguments, "generate")
    generate(problem, arguments.output, target=arguments.target, **options)
    written = f"{problem.name}.c and {problem.name}.h" if arguments.single_file else problem.name
    say(f"wrote {written} to {arguments.output}")
    return Exit.OK
