"""How much the cost moves when the bounds move a little: python benchmarks/nearby.py [BUILDS]"""

import sys
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table, significant

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.published import racecar

BUILDS, CHANGE = 12, 0.03
TABLE = Table(
    "Nearby builds",
    Column("cost of"),
    Column("least", significant(4)),
    Column("most", significant(4)),
    Column("most ÷ least", ".3f", of=("most", "least")),
)


def costs(shares: np.ndarray) -> tuple[float, float]:
    problem = racecar(soft=False, shares=shares)
    controller = tg.build(problem, progress=False)
    first = controller.plan.cost
    flight = tg.simulate(problem, controller, disturbance="none")
    print(
        f"bounds times {shares.round(3)}: first plan {first:.1f}, closed loop {flight.cost:.1f}, "
        f"{flight.fallbacks} fallbacks",
        flush=True,
    )
    return first, flight.cost


def rows(builds: int) -> list[Row]:
    shares = np.random.default_rng(0).uniform(1 - CHANGE, 1 + CHANGE, (builds, 2))
    found = zip(*map(costs, shares), strict=True)
    names = "the first plan", "the closed loop"
    return [(name, min(each), max(each)) for name, each in zip(names, found, strict=True)]


if __name__ == "__main__":
    TABLE.show(rows(int(sys.argv[1]) if sys.argv[1:] else BUILDS))
