"""The arguments that subcommands share."""

import argparse
import math
from typing import Any, get_args

from tubegen import examples
from tubegen._cli.source import read_problem
from tubegen._description.problem import Problem
from tubegen._emission.options import Precision, Tightening


def add_problem(parser: argparse.ArgumentParser) -> None:
    """PROBLEM and how its controller is built. Read them with `problem_of` and `build_options`."""
    parser.add_argument(
        "problem",
        metavar="PROBLEM",
        help=f"a .py file that defines `problem`, or an example: {', '.join(examples.NAMES)}",
    )
    parser.add_argument("--precision", choices=get_args(Precision), help="default: double")
    parser.add_argument(
        "--tightening", choices=get_args(Tightening), default="tight", help="default: tight"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def problem_of(arguments: argparse.Namespace) -> Problem:
    return read_problem(arguments.problem)


def build_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `build` and `generate`."""
    options = {"tightening": arguments.tightening, "progress": not arguments.quiet}
    return options | ({"precision": arguments.precision} if arguments.precision else {})


def add_world(parser: argparse.ArgumentParser) -> None:
    """What the controller is flown in. Read them with `world_options`."""
    parser.add_argument(
        "--scale",
        type=_factor,
        default=1.0,
        metavar="FACTOR",
        help="the true disturbance bounds are FACTOR times the described ones (default: 1)",
    )
    parser.add_argument(
        "--plant",
        metavar="PROBLEM",
        help="the true plant: its dynamics, start, disturbances and sensor errors are flown",
    )
    parser.add_argument("--seed", type=count, default=0, metavar="N", help="default: 0")


def world_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `simulate` and its kin."""
    plant = read_problem(arguments.plant) if arguments.plant is not None else None
    return {"scale": arguments.scale, "plant": plant, "seed": arguments.seed}


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _factor(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number of 0 or more")
