"""Neural networks as models: python benchmarks/network.py [--margins] [NETWORK...]

Each is built with dense layers, and with its layers term by term as any other expression is.
"""

import argparse
import copy
import math
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table
from speed.timing import timed_call, timed_step
from tubegen._symbolic import layers
from tubegen_bindings import Array

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.neural import pendulum

NETWORKS: dict[str, dict[str, Any]] = {
    "tanh 32 by 32": {"widths": (32, 32)},
    "tanh 32 by 32, RK4": {"widths": (32, 32), "method": "rk4"},
    "ReLU 64 by 64 by 64": {"widths": (64, 64, 64), "activation": "relu", "gust": 0.05},
}
STEPS, ROUNDS, EFFORT = 40, 5, 0.15
TABLE = Table(
    "A pendulum whose model is a neural network",
    Column("network"),
    Column("build ÷ ftms's", ".1f"),
    Column("build, term by term ÷ dense", ".1f"),
    Column("step, term by term ÷ dense", ".1f"),
    Column("step ÷ exact model's", ".0f"),
    Column("filter ÷ exact model's", ".0f"),
    Column("cost, dense ÷ term by term", ".4f"),
    Column("margin, dense ÷ term by term", ".3f", detail=True),
)


@dataclass(frozen=True)
class Built:
    controller: tg.CompiledController
    seconds: float
    """Of processor time, with the compiler's, from an empty cache."""
    states: Array
    cost: float
    margin: float | None


def built(problem: tg.Problem, folder: str, *, margin: bool = False) -> Built:
    with patch.dict(os.environ, TUBEGEN_CACHE=tempfile.mkdtemp(dir=folder)):
        began = sum(os.times()[:4])
        controller = tg.build(problem, progress=False)
        seconds = sum(os.times()[:4]) - began
        scale = tg.margin(problem, progress=False, effort=EFFORT).scale if margin else None
    run = tg.simulate(problem, copy.deepcopy(controller), disturbance="random", steps=STEPS)
    return Built(controller, seconds, run.x[:-1], run.cost, scale)


def replayed(one: Built) -> list[tuple[float, float]]:
    """The times of a step at each state of the run, and of a filter that is offered its input."""
    stepping, filtering, times = copy.deepcopy(one.controller), copy.deepcopy(one.controller), []
    library = filtering._library
    for x in one.states:
        seconds, step = timed_step(stepping, x)
        given = library.pointer(x), library.pointer(step.u), library.ffi.NULL, filtering._result
        times.append((seconds, timed_call(filtering, "filter", *given)))
    return times


def row(name: str, ftms: float, folder: str, *, margins: bool) -> Row:
    options = NETWORKS[name]
    exact = built(pendulum(**options | {"widths": ()}), folder)
    dense = built(pendulum(**options), folder, margin=margins)
    with patch.object(layers, "_LEAST_WEIGHTS", math.inf):
        plain = built(pendulum(**options), folder, margin=margins)
    rounds = [[replayed(one) for one in (exact, dense, plain)] for _ in range(ROUNDS)]
    of_exact, of_dense, of_plain = np.median(np.min(rounds, axis=0), axis=1)
    return (
        name,
        dense.seconds / ftms,
        plain.seconds / dense.seconds,
        of_plain[0] / of_dense[0],
        *(of_dense / of_exact),
        dense.cost / plain.cost,
        dense.margin / plain.margin if dense.margin and plain.margin else None,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(NETWORKS))
    parser.add_argument("--margins", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        began = sum(os.times()[:4])
        with patch.dict(os.environ, TUBEGEN_CACHE=folder):
            tg.build(tg.examples.ftms(), progress=False)
        ftms = sum(os.times()[:4]) - began
        TABLE.show(row(n, ftms, folder, margins=arguments.margins) for n in arguments.networks)


if __name__ == "__main__":
    main()
