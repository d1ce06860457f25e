"""Problems that were published with other tools: python benchmarks/published.py [NAME...]"""

import os
import sys
import tempfile
import time
from pathlib import Path

import tubegen as tg
from tubegen._design.starts import nominal_optima
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.sweep import second_opinion

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.published import PUBLISHED

MISSIONS = 20
COLUMNS = (
    "plant",
    "build ÷ ftms's",
    "broken",
    "fallbacks",
    "closed loop",
    "never replanning",
    "nominal optimum",
)


def built(problem: tg.Problem, scratch: str) -> tuple[tg.Controller | tg.NoValidPlan, float]:
    os.environ["TUBEGEN_CACHE"] = tempfile.mkdtemp(dir=scratch)
    began = time.perf_counter()
    try:
        found = tg.build(problem, progress=False)
    except tg.NoValidPlan as error:
        found = error
    return found, time.perf_counter() - began


def figures(problem: tg.Problem, controller: tg.Controller) -> list[str]:
    flights = [
        tg.simulate(problem, controller, disturbance=("random", "vertex")[seed % 2], seed=seed)
        for seed in range(MISSIONS)
    ]
    calm = [
        tg.simulate(problem, controller, disturbance="none", sensor="none", mode=mode).cost
        for mode in ("optimize", "fallback")
    ]
    model = freeze(problem)
    optimum = second_opinion(model, model.data, next(nominal_optima(model, 3.0)), 1000)
    calm.append(model.cost(optimum.x, optimum.u, model.previous_input, model.data))
    share = sum(flight.fallbacks for flight in flights) / (MISSIONS * problem.horizon)
    broken = sum(bool(flight.violations) for flight in flights)
    return [str(broken), f"{share:.1%}", *(f"{cost:.6g}" for cost in calm)]


def main(scratch: str) -> None:
    # The first build also loads the solvers.
    unit = min(built(tg.examples.ftms(), scratch)[1] for _ in range(3))
    print(f"ftms builds in {unit:.1f} s\n\n| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for make in PUBLISHED:
        if make.__name__ in (sys.argv[1:] or [make.__name__]):
            found, seconds = built(make(), scratch)
            failed = isinstance(found, tg.NoValidPlan)
            cells = [str(found)] if failed else figures(make(), found)
            print(f"| {make.__name__} | {seconds / unit:.1f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
