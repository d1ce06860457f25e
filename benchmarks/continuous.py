"""What continuous=True costs: python benchmarks/continuous.py [--speed-only] [EXAMPLE...]"""

import argparse
import copy
import json
import sys
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import MEAN, Column, Row, Table, significant
from speed.timing import timed_step

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.moving import EXAMPLES, continuous

EFFORT = 0.15  # of `margin`, for both
TABLE = Table(
    "With continuous=True, against the discrete problem",
    Column("example"),
    Column("substeps", "d"),
    Column("order", "d"),
    Column("step, µs", ",.0f"),
    Column("discrete step, µs", ",.0f", detail=True),
    Column("step ÷ discrete step", ".2f", of=("step, µs", "discrete step, µs"), summaries=(MEAN,)),
    Column("fallbacks", ".1%"),
    Column("margin", significant(3)),
    Column("discrete margin", significant(3)),
    Column("margin ÷ discrete margin", ".2f", of=("margin", "discrete margin"), summaries=(MEAN,)),
)


def step_times(problems: list[tg.Problem], controllers: list[tg.CompiledController]) -> list[float]:
    """The median over the first tenth of five missions, each step at its least of five rounds."""
    early, measured = max(problems[0].horizon // 10, 3), []
    for problem, controller in zip(problems, controllers, strict=True):
        flights = (tg.simulate(problem, controller, disturbance="random", seed=s) for s in range(5))
        measured.append([(flight.x[:-1] + flight.sensor_error)[:early] for flight in flights])

    def replayed(controller: tg.CompiledController, states: np.ndarray) -> list[float]:
        flown = copy.deepcopy(controller)
        return [timed_step(flown, x)[0] for x in states]

    rounds = [
        [[replayed(c, x) for x in each] for c, each in zip(controllers, measured, strict=True)]
        for _ in range(5)
    ]
    return np.median(np.min(rounds, axis=0), axis=(1, 2)).tolist()


def row(name: str, *, speed_only: bool) -> Row:
    problems = [continuous(tg.examples.load(name)), tg.examples.load(name)]
    controllers = [tg.build(problem, progress=False) for problem in problems]
    fineness = json.loads((controllers[0].directory / "tubegen.json").read_text())["fineness"]
    times = [1e6 * seconds for seconds in step_times(problems, controllers)]
    flown = tg.campaign(problems[0], controllers[0], missions=5, workers=1, progress=False)
    share = flown.fallbacks.mean() / problems[0].horizon
    margins = [
        None if speed_only else tg.margin(problem, progress=False, effort=EFFORT).scale
        for problem in problems
    ]
    return name, fineness["substeps"], fineness["order"], *times, share, *margins


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=EXAMPLES)
    parser.add_argument("--speed-only", action="store_true")
    arguments = parser.parse_args()
    TABLE.show(row(name, speed_only=arguments.speed_only) for name in arguments.examples)


if __name__ == "__main__":
    main()
