"""The speed benchmark: python benchmarks/speed [PLANT ...] [--table TABLE ...]

Rivals are timed in turn within one run, so that the ratios mean something. The first run compiles
their functions, which takes many minutes, and installs acados into tubegen's cache with pip.
"""

import argparse
import platform
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).parent.parent))

import arithmetic
import commit
import rti_race
import tables
import worst
from catalogue import EXAMPLES, HARDER, LARGE, RECEDING
from native import Unavailable
from subject import Subject

MISSIONS = (*EXAMPLES, *LARGE, "gusty_quadrotor")
WITHOUT_SENSORS = (*MISSIONS, *RECEDING, "quadrotor_continuous")
PLANTS = (*WITHOUT_SENSORS, "drone")


class Choice(NamedTuple):
    what: str
    show: Callable[[list[Subject], int], None]
    usual: tuple[str, ...]
    """The plants that it has if none is named."""
    possible: tuple[str, ...]


_SIZES = ("quadrotor10", *LARGE)
_ONLY_BOUNDS = tuple(name for name in PLANTS if name not in ("rover", "tracker", *HARDER))
_RACED = _ONLY_BOUNDS + HARDER
TABLES = {
    "build": Choice("a build from an empty cache", tables.builds, _SIZES, MISSIONS),
    "peers": Choice("a step against fatrop and IPOPT", tables.against_peers, EXAMPLES, MISSIONS),
    "missions": Choice("whole missions against them", tables.whole_missions, EXAMPLES, MISSIONS),
    "acados": Choice(
        "a step against acados", partial(rti_race.as_stated, rti_race.TABLE), _ONLY_BOUNDS, _RACED
    ),
    "half": Choice("the same at half of the margin", rti_race.at_half_margin, _ONLY_BOUNDS, _RACED),
    "harder": Choice(
        "the same on harder problems", partial(rti_race.as_stated, rti_race.HARDER), HARDER, _RACED
    ),
    "arithmetic": Choice(
        "multiply-adds a second", arithmetic.table, ("ftms", *_SIZES), WITHOUT_SENSORS
    ),
    "worst": Choice(
        "the longest step", worst.table, (*EXAMPLES, "regulator", "tracker"), WITHOUT_SENSORS
    ),
    "phases": Choice("where the time goes", tables.by_phase, EXAMPLES, WITHOUT_SENSORS),
    "reference": Choice("cost against the reference", tables.against_reference, EXAMPLES, MISSIONS),
    "growth": Choice("ten times the horizon", tables.growth, ("ftms",), ("ftms",)),
}


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    return next((s.split(":")[1].strip() for s in lines if "model name" in s), platform.machine())


def arguments() -> argparse.Namespace:
    listed = [f"  {name:12}{table.what}" for name, table in TABLES.items()]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["tables:", *listed, "", "plants:", "  " + " ".join(PLANTS)]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("plants", nargs="*", metavar="PLANT", help="default: each table's usual ones")
    add("-t", "--table", action="append", choices=TABLES, metavar="TABLE", help="default: all")
    add("-r", "--rounds", type=int, default=5, help="alternating rounds, or replays; default: 5")
    add("--against", metavar="COMMIT", help="race a step against that commit's; alone without -t")
    given = parser.parse_args()
    if unknown := [name for name in given.plants if name not in PLANTS]:
        parser.error(f"unknown plant {unknown[0]!r}; there are {', '.join(PLANTS)}")
    if given.rounds < 1:
        parser.error("--rounds must be at least 1")
    return given


def chosen(given: argparse.Namespace) -> dict[str, Choice]:
    named = {name: table for name, table in TABLES.items() if name in (given.table or ())}
    if given.against is None:
        return named or TABLES
    race = partial(commit.table, given.against)
    return named | {"against": Choice("a step against a commit's", race, _SIZES, MISSIONS)}


def main() -> int:
    given, subject, status = arguments(), cache(Subject), 0
    print("Processor:", processor(), flush=True)
    for name, table in chosen(given).items():
        plants = list(dict.fromkeys(given.plants or table.usual))
        if left_out := [plant for plant in plants if plant not in table.possible]:
            print(f"\nThe table {name!r} does not apply to {', '.join(left_out)}.")
        try:
            if subjects := [subject(plant) for plant in plants if plant in table.possible]:
                table.show(subjects, given.rounds)
        except Unavailable as reason:
            print(f"\nThe table {name!r} cannot be measured: {reason}", flush=True)
            status = 1
    return status


if __name__ == "__main__":
    raise SystemExit(main())
