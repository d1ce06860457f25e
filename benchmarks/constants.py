"""What constant=True gains: python benchmarks/constants.py [--effort E] [NAME...]"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.published import cstr, double_pendulum, polymer

PLANTS = {make.__name__: make for make in (cstr, polymer, double_pendulum)}
SHARE = 0.8  # of what the search certifies without the option, so that both find a plan
COLUMNS = (
    "plant",
    "certified, without",
    "with",
    "compared at",
    "mean width",
    "least",
    "most",
    "cost, without",
    "with",
)


def variant(name: str, *, constant: bool, scale: float = 1.0) -> tg.Problem:
    problem = PLANTS[name]()
    problem._disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above, constant=constant)
        for d in problem._disturbances
    ]
    return problem


def width_ratios(plan: tg.Plan, held: tg.Controller) -> np.ndarray:
    """For each output that the disturbances move: its widths with the option over those without,
    each summed over the steps, for the same trajectory and gains."""
    narrow = held.certify(plan.origin, plan.u, plan.x, gains=plan.K).plan
    without, with_it = ((one.y_upper - one.y_lower).sum(axis=0) for one in (plan, narrow))
    moved = without > 1e-9 * np.abs(plan.y_upper).sum(axis=0)
    return with_it[moved] / without[moved]


def figures(name: str, effort: float) -> list[str]:
    options = {"effort": effort, "progress": False}
    margins = [tg.margin(variant(name, constant=c), **options).scale for c in (False, True)]
    scale = min(1.0, SHARE * margins[0])
    cells = [f"{value:.3g}" for value in (*margins, scale)]
    try:
        plain, held = (
            tg.build(variant(name, constant=c, scale=scale), **options) for c in (False, True)
        )
    except tg.NoValidPlan as error:
        return [*cells, str(error)]
    ratios = width_ratios(plain.plan, held)
    cells += [f"{r:.2f}" for r in (np.exp(np.log(ratios).mean()), ratios.min(), ratios.max())]
    return cells + [f"{controller.plan.cost:.6g}" for controller in (plain, held)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=0.1)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PLANTS))
    given = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name in given.names or PLANTS:
        print(f"| {name} | {' | '.join(figures(name, given.effort))} |", flush=True)


if __name__ == "__main__":
    main()
