"""Write the controller as a self-contained C project."""

import argparse
from pathlib import Path
from typing import get_args

from tubegen._cli.arguments import add_problem, add_target, build_options, problem_of
from tubegen._cli.output import Exit, say
from tubegen._emission.options import Parts
from tubegen._product.generate import generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    add_target(parser, "add its toolchain file, and measure the resources there")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--parts",
        choices=get_args(Parts),
        default="full",
        help="everything (default), no optimiser, or the first plan's feedback law alone",
    )


def execute(arguments: argparse.Namespace) -> Exit:
    problem = problem_of(arguments)
    options = {"target": arguments.target, "parts": arguments.parts, **build_options(arguments)}
    generate(problem, arguments.output, **options)
    say(f"wrote {problem.name} to {arguments.output}")
    return Exit.OK
