"""The plants, by name. The commit that `--against` names imports this too."""

import runpy
import sys
from pathlib import Path

import tubegen as tg

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from plants import large, receding


def _drone() -> tg.Problem:
    """It flies to the example's goal from motion capture alone."""
    model = runpy.run_path(str(Path(__file__).parents[2] / "examples/mocap_drone/model.py"))
    goal = {f"goal_{i}": value for i, value in enumerate(model["GOAL"])}
    problem: tg.Problem = model["problem"]().with_profile(goal)
    return problem


def _quadrotor_continuous() -> tg.Problem:
    from plants.moving import continuous  # An earlier release may lack what it imports.

    problem: tg.Problem = continuous(tg.examples.load("quadrotor"))
    return problem


_OTHERS = {make.__name__: make for make in large.LARGE} | {
    "receding10": receding.quadrotor10,
    "gusty_quadrotor": large.gusty_quadrotor,
    "drone": _drone,
    "quadrotor_continuous": _quadrotor_continuous,
}

EXAMPLES = tg.examples.NAMES
LARGE = tuple(make.__name__ for make in large.LARGE)
RECEDING = "regulator", "tracker", "receding10"
HARDER = "gusty_quadrotor", "drone", "quadrotor_continuous"
"""With remainders that are not slight, with sensors, and with limits between the samples."""


def load(name: str) -> tg.Problem:
    return _OTHERS[name]() if name in _OTHERS else tg.examples.load(name)
