"""How much disturbance can be certified, and at what cost: python benchmarks/reach.py"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import tubegen as tg

COMPARED = "satellite", "satellite20", "reactor", "quadrotor", "quadrotor10"


def variant(name: str, scale: float = 1.0, *, weights: bool = True) -> tg.Problem:
    """An example with its disturbance bounds multiplied, and perhaps without its weights."""
    problem = tg.examples.load(name)
    problem._disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above) for d in problem._disturbances
    ]
    problem._weights = problem._weights if weights else None
    return problem


def succeeds(make: Callable[..., object], problem: tg.Problem, **options: object) -> bool:
    try:
        make(problem, **options)
    except tg.NoValidPlan:
        return False
    return True


def papers_scale(name: str) -> float:
    """Algorithm 2 from the nominal optimum, with the paper's sets, by bisection to 1%."""
    valid, invalid = 0.5, 128.0
    while invalid > 1.01 * valid:
        scale = (valid * invalid) ** 0.5
        if succeeds(tg.reference, variant(name, scale), tightening="paper"):
            valid = scale
        else:
            invalid = scale
    return valid


def built_scale(name: str, *, weights: bool) -> float:
    """`margin`'s figure, lowered until `build` really gives a controller for it."""
    scale = tg.margin(variant(name, weights=weights), progress=False).scale
    while not succeeds(tg.build, variant(name, scale, weights=weights), progress=False):
        scale *= 0.98
    return scale


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    header("Seconds to build from nothing, with no weights given", "example", "seconds", "cost")
    for name in tg.examples.NAMES:
        began = time.perf_counter()
        controller = tg.build(variant(name, weights=False), progress=False)
        row(name, f"{time.perf_counter() - began:.1f}", f"{controller.plan.cost:.6g}")

    columns = "paper's method", "tubegen, same weights", "tubegen, automatic weights", "ratio"
    header("Largest certified multiple of the disturbance", "example", *columns)
    ratios = []
    for name in COMPARED:
        paper, automatic = papers_scale(name), built_scale(name, weights=False)
        ratios.append(automatic / paper)
        row(name, paper, built_scale(name, weights=True), automatic, ratios[-1])
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}")

    header(
        "ftms with the paper's weights", "tightening", "first plan", "mean of 100 random missions"
    )
    problem = tg.examples.ftms()
    for tightening in ("paper", "tight"):
        controller = tg.build(problem, tightening=tightening, progress=False)
        flights = [
            tg.simulate(problem, controller, disturbance="random", seed=s) for s in range(100)
        ]
        row(tightening, f"{controller.plan.cost:.2f}", f"{np.mean([f.cost for f in flights]):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TUBEGEN_CACHE"] = cache
        main()
