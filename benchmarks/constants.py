"""What constant=True gains: python benchmarks/constants.py [--effort E] [--no-cost] [NAME...]"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import Cell, Column, Row, Table, significant
from tubegen._description.problem import describe, edited
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic.freeze import freeze

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.published import cstr, double_pendulum, polymer

PLANTS = {make.__name__: make for make in (cstr, polymer, double_pendulum)}
EFFORTS = {"cstr": 0.05, "polymer": 0.02, "double_pendulum": 0.05}
SHARE = 0.6  # of what is certified without the option: there, or at 1, costs are compared
TABLE = Table(
    "Disturbances that may vary, and the same declared constant",
    Column("plant"),
    Column("effort", "g"),
    Column("margin, varying", significant(3)),
    Column("margin, constant", significant(3)),
    Column("ratio of widths"),
    Column("multiple for the costs", significant(3)),
    Column("cost, varying", significant(4)),
    Column("cost, constant", significant(4)),
)


def variant(name: str, *, constant: bool, scale: float = 1.0) -> tg.Problem:
    problem = PLANTS[name]()
    disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above, constant=constant)
        for d in describe(problem).disturbances
    ]
    return edited(problem, disturbances=disturbances)


def width_ratios(name: str, found: tg.DisturbanceMargin) -> np.ndarray:
    """For each output that the disturbances move: its widths with the option over those without,
    each summed over the steps, for the trajectory and the gains that were found without."""
    plan, compiler = found.plan, host_compiler(tuned=True)
    model = freeze(variant(name, constant=True, scale=found.scale))
    held = Workbench(Sources(model, Options(vector_bytes=compiler.vector_bytes)), compiler)
    narrow = held.certify(plan.origin, plan.u, plan.x, gains=plan.K).plan
    without, with_it = ((one.y_upper - one.y_lower).sum(axis=0) for one in (plan, narrow))
    moved = without > 1e-9 * np.abs(plan.y_upper).sum(axis=0)
    return with_it[moved] / without[moved]


def cost(problem: tg.Problem, effort: float) -> Cell:
    try:
        return tg.build(problem, effort=effort, progress=False).plan.cost
    except tg.NoValidPlan:
        return "no plan"


def row(name: str, effort: float, *, costs: bool) -> Row:
    plain, held = (
        tg.margin(variant(name, constant=c), effort=effort, progress=False) for c in (False, True)
    )
    ratios, scale = width_ratios(name, plain), min(1.0, SHARE * plain.scale)
    widths = f"{np.exp(np.log(ratios).mean()):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
    cells = name, effort, plain.scale, held.scale, widths
    if not costs:
        return *cells, None, None, None
    problems = (variant(name, constant=c, scale=scale) for c in (False, True))
    return *cells, scale, *(cost(problem, effort) for problem in problems)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, help="default: a low one for each plant")
    parser.add_argument("--no-cost", action="store_true", help="leave out the two builds")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PLANTS))
    given = parser.parse_args()
    efforts = EFFORTS if given.effort is None else dict.fromkeys(PLANTS, given.effort)
    TABLE.show(row(name, efforts[name], costs=not given.no_cost) for name in given.names or PLANTS)


if __name__ == "__main__":
    main()
