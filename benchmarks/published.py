"""Problems that were published with other tools: python benchmarks/published.py [NAME...]"""

import os
import sys
import tempfile
import time
from pathlib import Path

import tubegen as tg
from markdown_table import Column, Row, Table, significant
from tubegen._design.starts import nominal_optima
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.sweep import retried_if_doubtful

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.published import PUBLISHED

MISSIONS = 20
TABLE = Table(
    "Published problems",
    Column("plant"),
    Column("build ÷ ftms's", ".1f"),
    Column("broken missions", "d"),
    Column("fallbacks", ".1%"),
    Column("cost, closed loop", significant(6)),
    Column("cost, never replanning", significant(6)),
    Column("cost, nominal optimum", significant(6)),
)


def built(problem: tg.Problem, scratch: str) -> tuple[tg.Controller | tg.NoValidPlan, float]:
    os.environ["TUBEGEN_CACHE"] = tempfile.mkdtemp(dir=scratch)
    began = time.perf_counter()
    try:
        found = tg.build(problem, progress=False)
    except tg.NoValidPlan as error:
        found = error
    return found, time.perf_counter() - began


def figures(problem: tg.Problem, controller: tg.Controller) -> list[float]:
    flights = [
        tg.simulate(problem, controller, disturbance=("random", "vertex")[seed % 2], seed=seed)
        for seed in range(MISSIONS)
    ]
    calm = [
        tg.simulate(problem, controller, disturbance="none", sensor="none", mode=mode).cost
        for mode in ("optimize", "fallback")
    ]
    model = freeze(problem)
    optimum = retried_if_doubtful(model, model.data, next(nominal_optima(model, 3.0)), 1000)
    calm.append(model.cost(optimum.x, optimum.u, model.previous_input, model.data))
    share = sum(flight.fallbacks for flight in flights) / (MISSIONS * problem.horizon)
    broken = sum(bool(flight.violations) for flight in flights)
    return [broken, share, *calm]


def row(problem: tg.Problem, unit: float, scratch: str) -> Row:
    found, seconds = built(problem, scratch)
    if isinstance(found, tg.NoValidPlan):
        return TABLE.failed(problem.name, str(found).splitlines()[0])
    return problem.name, seconds / unit, *figures(problem, found)


def main(scratch: str) -> None:
    # The first build also loads the solvers.
    unit = min(built(tg.examples.ftms(), scratch)[1] for _ in range(3))
    print(f"ftms builds in {unit:.1f} s")
    chosen = [make for make in PUBLISHED if make.__name__ in (sys.argv[1:] or [make.__name__])]
    TABLE.show(row(make(), unit, scratch) for make in chosen)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
