"""The arguments that subcommands share."""

import argparse
import math
from typing import Any

from tubegen._cli.source import EXAMPLES, read_changes, read_pilot, read_problem
from tubegen._description.problem import Problem
from tubegen._emission.option import Flag, OneOf, Option
from tubegen._emission.options import TABLE, keywords
from tubegen._profile.read import read_profile
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Pilot
from tubegen._simulation.pilots import PILOTS, blind_pilot
from tubegen._simulation.world import flown_steps, make_world
from tubegen._targets.table import TARGETS

_PROFILE_OPTIONS = "decimal", "between", "ignore", "encoding", "period"


def add_problem(parser: argparse.ArgumentParser, command: str) -> None:
    """PROBLEM and how its controller is built. Read them with `problem_of` and `options_of`."""
    add_description(parser)
    for name, row in TABLE.items():
        if row.flag and command in row.flag.commands.split():
            spellings, settings = row.flag.spellings.split(), _settings(row, row.flag)
            parser.add_argument(*spellings, dest=name, help=row.flag.help, **settings)


def _settings(row: Option, flag: Flag) -> dict[str, Any]:
    """A flag that takes a value is None unless given, so that the function's default holds."""
    if flag.negatable:
        return {"action": argparse.BooleanOptionalAction}
    if isinstance(row.default, bool):
        return {"action": "store_false" if row.default else "store_true"}
    common = {"metavar": flag.metavar, "required": flag.required}
    if isinstance(row.check, OneOf):
        return common | {"choices": row.check.choices}
    if isinstance(row.default, tuple):
        return common | {"action": "append"}
    return common | {"type": float if row.default is None else type(row.default)}


def add_description(parser: argparse.ArgumentParser) -> None:
    """PROBLEM and its profile alone."""
    parser.add_argument(
        "problem",
        metavar="PROBLEM",
        help=f"a .py file that defines `problem`, or an example: {', '.join(EXAMPLES)}",
    )
    add = parser.add_argument_group("mission profile").add_argument
    add("--profile", metavar="FILE", help="a CSV file of forecasts, bounds, limits and parameters")
    add("--decimal", choices=(".", ","), metavar="MARK", help="its decimal mark, . or ,")
    add("--between", choices=("hold", "linear"), help="how to sample rows that are not one a step")
    add("--ignore", action="append", metavar="HEADING", help="a column to skip; may be repeated")
    add("--encoding", metavar="NAME", help="its code page, such as cp1252")
    add("--period", type=count, metavar="STEPS", help="a receding problem repeats it after STEPS")


def problem_of(arguments: argparse.Namespace) -> Problem:
    problem = read_problem(arguments.problem)
    given = {name: getattr(arguments, name) for name in _PROFILE_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    if arguments.profile is not None:
        options["progress"] = getattr(arguments, "progress", True)
        return problem.with_profile(read_profile(arguments.profile, problem, **options))
    if options:
        raise ValueError(f"--{next(iter(options))} needs --profile")
    return problem


def options_of(arguments: argparse.Namespace, call: str) -> dict[str, Any]:
    """Keywords for the public function named `call`."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    return keywords(call, given)


def add_target(parser: argparse.ArgumentParser, purpose: str) -> None:
    choices = "host", *TARGETS
    parser.add_argument(
        "--target", choices=choices, metavar="NAME", help=f"{purpose}: {', '.join(choices)}"
    )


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
        help="the true plant, with its own dynamics, start, disturbances and sensor errors",
    )
    parser.add_argument("--seed", type=count, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--steps",
        type=count,
        metavar="N",
        help="the length of each run of a receding problem (default: four horizons)",
    )


def world_options(arguments: argparse.Namespace, problem: Problem) -> dict[str, Any]:
    """Keywords for `simulate`, `verify` and the report."""
    plant = read_problem(arguments.plant) if arguments.plant is not None else None
    options = {"scale": arguments.scale, "plant": plant, "seed": arguments.seed}
    given = arguments.steps is not None
    return options | ({"steps": flown_steps(problem, arguments.steps)} if given else {})


def add_pilot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pilot",
        metavar="PILOT",
        help="filter your controller: a .py file that defines `pilot(step, x)`, or a pattern "
        f"within the input limits: {', '.join(PILOTS)}",
    )


def pilot_of(arguments: argparse.Namespace, problem: Problem) -> Pilot | None:
    if arguments.pilot in PILOTS:
        world = make_world(problem, None, steps=arguments.steps)
        return blind_pilot(world, arguments.pilot, arguments.seed)
    return None if arguments.pilot is None else read_pilot(arguments.pilot)


def add_changes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--changes",
        metavar="FILE",
        help="compare the cost with nominal MPC's under your own changes of the data: a .py file "
        "that defines `changes(step, controller)`",
    )


def changes_of(arguments: argparse.Namespace) -> Changes | None:
    return None if arguments.changes is None else read_changes(arguments.changes)


def add_campaign(parser: argparse.ArgumentParser) -> None:
    """How much `verify` flies. Read them with `campaign_options`."""
    add = parser.add_argument
    add("--missions", type=count, default=300, metavar="N", help="random runs (default: 300)")
    add("--workers", type=count, metavar="N", help="processes to run them (default: all cores)")


def campaign_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {"missions": arguments.missions, "workers": arguments.workers}
    return options | {"progress": arguments.progress}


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
