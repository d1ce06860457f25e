"""What continuous=True costs: python benchmarks/continuous.py [--speed-only] [EXAMPLE...]"""

import argparse
import copy
import json
import statistics
import sys
from pathlib import Path

import numpy as np

import tubegen as tg
from speed.timing import timed_step

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.moving import EXAMPLES, continuous

EFFORT = 0.15  # of `margin`, for both
COLUMNS = "example | substeps | order | step, µs | ÷ discrete | fallbacks | margin | ÷ discrete"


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=EXAMPLES)
    parser.add_argument("--speed-only", action="store_true")
    arguments, times, margins = parser.parse_args(), [], []
    print(f"| {COLUMNS} |\n{'|---' * (COLUMNS.count('|') + 1)}|")
    for name in arguments.examples:
        problems = [tg.examples.load(name), continuous(tg.examples.load(name))]
        controllers = [tg.build(problem, progress=False) for problem in problems]
        fineness = json.loads((controllers[1].directory / "tubegen.json").read_text())["fineness"]
        discrete, own = step_times(problems, controllers)
        times.append(own / discrete)
        flown = tg.campaign(problems[1], controllers[1], missions=5, workers=1, progress=False)
        share = flown.fallbacks.mean() / problems[1].horizon
        cells = [name, *fineness.values(), f"{1e6 * own:.0f}", f"{times[-1]:.2f}", f"{share:.1%}"]
        if not arguments.speed_only:
            discrete, own = (tg.margin(p, progress=False, effort=EFFORT).scale for p in problems)
            margins.append(own / discrete)
            cells += [f"{own:.3g}", f"{margins[-1]:.2f}"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    means = [f"{statistics.geometric_mean(each):.2f}" if each else "" for each in (times, margins)]
    print(f"| geometric mean | | | | {means[0]} | | | {means[1]} |")


if __name__ == "__main__":
    main()
