"""Write the controller as an FMU, or as a MATLAB class over a MEX file."""

import argparse
from pathlib import Path

from tubegen._cli.arguments import add_problem, options_of, problem_of
from tubegen._cli.output import Exit, say
from tubegen._export.export import export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser, "export")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="a .fmu file; for mex, a folder",
    )


def execute(arguments: argparse.Namespace) -> Exit:
    problem = problem_of(arguments)
    export(problem, arguments.output, **options_of(arguments, "export"))
    say(f"wrote {problem.name} to {arguments.output}")
    if arguments.format == "mex":
        say(f"in MATLAB or Octave, add that folder to the path and run {problem.name}_build")
    return Exit.OK
