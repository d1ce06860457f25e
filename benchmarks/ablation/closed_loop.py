"""Simulates a plant with whichever tubegen is on the path, and prints its figures as JSON.

python closed_loop.py PLANT. The controller must be compiled by counting_assembler.py.
"""

import ctypes
import functools
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import tubegen as tg

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from plants import large, published, receding

_PATTERNS = "random", "vertex", "square", "vertex"
_STEPS_A_GOAL = 80


class Plant(NamedTuple):
    make: Callable[[], tg.Problem]
    runs: int
    steps: int | None = None
    """The length of a receding plant's run."""


def _example(name: str, runs: int, steps: int | None = None) -> Plant:
    return Plant(functools.partial(tg.examples.load, name), runs, steps)


PLANTS = {
    **{name: _example(name, 8) for name in tg.examples.NAMES},
    "regulator": _example("regulator", 4, 320),
    "tracker": _example("tracker", 4, 240),
    "envelope": _example("envelope", 4, 240),
    "tanks": Plant(published.tanks, 8),
    "cartpole": Plant(published.cartpole, 8),
    "house": Plant(published.house, 8),
    "cstr": Plant(published.cstr, 8),
    "kite": Plant(published.kite, 8),
    "lander": Plant(published.lander, 4),
    "hanging_chain": Plant(published.hanging_chain, 2),
    "chain9": Plant(large.chain9, 4),
    "quadrotor13": Plant(large.quadrotor13, 4),
    "chain21": Plant(large.chain21, 2),
    "receding_pendulum": Plant(receding.pendulum, 2, 240),
    "receding_cstr": Plant(receding.cstr, 2, 240),
    "receding_house": Plant(receding.house, 2, 288),
}


def _run(name: str, problem: tg.Problem, controller: tg.Controller, seed: int) -> tg.Simulation:
    rng = np.random.default_rng(seed)

    def new_goals(k: int, running: tg.Controller) -> None:
        if k and k % _STEPS_A_GOAL == 0:
            running.set_parameter("goal", rng.uniform(*receding.GOALS[problem.name]))

    def pilot(k: int, _: object) -> list[float]:
        return [0.15 * np.sin(k / (12 + 5 * seed))]

    return tg.simulate(
        problem,
        controller,
        disturbance=_PATTERNS[seed % len(_PATTERNS)],
        seed=seed,
        steps=PLANTS[name].steps,
        changes=new_goals if name.startswith("receding_") else None,
        pilot=pilot if name == "envelope" else None,
    )


def figures(name: str) -> dict[str, Any]:
    problem = PLANTS[name].make()
    controller = tg.build(problem, progress=False)
    executed = ctypes.CDLL(str(controller._library.path)).instructions_executed
    executed.restype = ctypes.c_uint64
    counts, call = [], tg.CompiledController._call

    def counted(self: tg.CompiledController, function: str, *arguments: object) -> None:
        before = executed()
        call(self, function, *arguments)
        if function in ("step", "filter"):
            counts.append(executed() - before)

    with mock.patch.object(tg.CompiledController, "_call", counted):
        runs = [_run(name, problem, controller, seed) for seed in range(PLANTS[name].runs)]
    return {
        "package": tg.__file__,
        "mean": float(np.mean(counts)),
        "longest": max(counts),
        # A filter has no cost but the inputs that it changes, of which there may be none.
        "cost": float(sum(1 + r.interventions if name == "envelope" else r.cost for r in runs)),
        "fallbacks": int(sum(r.fallbacks for r in runs)),
        "unguaranteed": int(sum((~r.guaranteed).sum() for r in runs)),
    }


if __name__ == "__main__":
    print(json.dumps(figures(sys.argv[1])))
