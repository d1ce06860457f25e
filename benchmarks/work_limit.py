"""Each example under a quarter of a usual step's work: python benchmarks/work_limit.py [NAME...]"""

import copy
import sys

import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table

SHARE, STEPS = 0.25, 320
TABLE = Table(
    "Under a limit of a quarter of a usual step, and a square wave of disturbances",
    Column("example"),
    Column("steps for each plan", ".1f"),
    Column("overrun, seen", ".2f"),
    Column("overrun, bound", ".2f"),
    Column("cost", ".3f"),
    Column("cost with no planning", ".3f"),
)


def flown(
    problem: tg.Problem, built: tg.CompiledController, limit: float
) -> tuple[float, np.ndarray, float]:
    """The cost, each call's work, and the steps for each plan. A problem with no cost is flown
    through the filter, and its cost is the squared distance from the wishes."""
    controller, work, plans, distance = copy.copy(built), [], [], []
    controller.set_work_limit(limit)
    filtered = built.plan.cost == 0

    def policy(k: int, x: np.ndarray) -> np.ndarray:
        wish = built.plan.u[0] + 0.1 * (-1) ** (k // 40)
        step = controller.filter(x, wish) if filtered else controller.step(x)
        if not step.guaranteed:
            raise SystemExit(f"{problem.name} lost its guarantee at step {k}")
        work.append(controller.work_done)
        plans.append(step.status == tg.Status.OPTIMIZED)
        distance.append(np.sum((step.u - wish) ** 2))
        return step.u

    flight = tg.simulate(problem, policy, steps=STEPS if problem.receding else None)
    cost = sum(distance) if filtered else flight.cost
    return cost, np.array(work), len(plans) / max(sum(plans), 1)


def row(name: str) -> Row:
    problem = tg.examples.load(name)
    built = tg.build(problem, progress=False)
    free, work, _ = flown(problem, built, np.inf)
    # A mission's steps shrink with its horizon, so only the first count.
    usual = np.median(work if problem.receding else work[: max(3, len(work) // 10)])
    cost, work, period = flown(problem, built, SHARE * usual)
    idle = flown(problem, built, 0)[0]
    seen = work.max() / usual - SHARE
    return name, period, seen, built.work_overrun / usual, cost / free, idle / free


def main() -> None:
    TABLE.show(map(row, sys.argv[1:] or (*tg.examples.NAMES, *tg.examples.RECEDING_NAMES)))


if __name__ == "__main__":
    main()
