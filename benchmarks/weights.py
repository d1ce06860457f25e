"""Automatic weights against those of the problem's cost: python benchmarks/weights.py [PLANTS]

Each problem gets the most disturbance for which the cost's weights give a plan. Automatic weights
must then give one too.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg
from tubegen._description.problem import describe, edited
from tubegen._design.cost_weights import cost_weights
from tubegen._design.scaling import output_scales
from tubegen._design.starts import nominal_optima
from tubegen._symbolic.freeze import freeze

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.searching import random_plant, with_weights_of_cost


def builds(problem: tg.Problem, scale: float, *, pinned: bool) -> bool:
    disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above)
        for d in describe(problem).disturbances
    ]
    weights = describe(problem).weights if pinned else None
    problem = edited(problem, disturbances=disturbances, weights=weights)
    try:
        tg.build(problem, progress=False)
    except tg.NoValidPlan:
        return False
    return True


def example(name: str) -> tg.Problem:
    problem = tg.examples.load(name)
    model = freeze(problem)
    start = next(nominal_optima(model))
    own = cost_weights(model, start.x, start.u, output_scales(model, start.x, start.u))
    problem.set_feedback(own.Q, own.R, own.Qf)
    return problem


def keeps_up(problem: tg.Problem) -> bool | None:
    """None if the pinned weights give no plan to compare with."""
    try:
        most = min(tg.margin(problem, progress=False).scale, 1000.0)
    except tg.NoValidPlan:
        return None
    scales = most * np.array([1.0, 0.97, 0.9, 0.5])
    scale = next((scale for scale in scales if builds(problem, scale, pinned=True)), None)
    return None if scale is None else builds(problem, scale, pinned=False)


def main() -> None:
    problems = {name: example(name) for name in tg.examples.NAMES}
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200):
        problems[f"random plant {seed}"] = with_weights_of_cost(random_plant(seed))
    outcomes = []
    for name, problem in problems.items():
        outcomes.append(keeps_up(problem))
        print(
            name, {True: "a plan", False: "NO PLAN", None: "not compared"}[outcomes[-1]], flush=True
        )
    print(f"{outcomes.count(True)} of {len(outcomes) - outcomes.count(None)} have a plan")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TUBEGEN_CACHE"] = cache
        main()
