"""The plants, by name. The commit that `--against` names imports this too."""

import sys
from pathlib import Path

import tubegen as tg

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from plants import large, receding

_OTHERS = {make.__name__: make for make in large.LARGE} | {"receding10": receding.quadrotor10}

EXAMPLES = tg.examples.NAMES
LARGE = tuple(make.__name__ for make in large.LARGE)
RECEDING = "regulator", "tracker", "receding10"


def load(name: str) -> tg.Problem:
    return _OTHERS[name]() if name in _OTHERS else tg.examples.load(name)
