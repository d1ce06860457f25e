"""A drone that has only motion capture, flown in MuJoCo beside an LQR with a Kalman filter."""

import argparse
import copy
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from lqr import Lqr
from model import GOAL, LOWER, UPPER, problem
from pictures import draw
from world import Flight, fly

import tubegen as tg

STEPS = 250


@dataclass
class Pilot:
    """Flies a controller to the goal, and keeps what it said at each step."""

    controller: tg.Controller
    steps: list[tg.Step] = field(default_factory=list)
    estimates: list[tg.Estimate] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.controller.set_parameter("goal", GOAL)

    def __call__(self, readings: np.ndarray) -> np.ndarray:
        self.steps.append(self.controller.step(readings))
        self.estimates.append(self.controller.estimate)
        return self.steps[-1].u

    def kept_its_word(self, flight: Flight) -> bool:
        """Guaranteed for ever at every step, with no alarm, and with the truth in each estimate."""
        _, lower, upper = np.transpose([one.state for one in self.estimates], (1, 0, 2))
        promised = all(s.certified_steps == np.inf and s.assumptions_held for s in self.steps)
        return promised and bool(((lower <= flight.x) & (flight.x <= upper)).all())


def summary(name: str, flights: list[Flight]) -> str:
    broken = sum(((f.x[:, :3] < LOWER) | (f.x[:, :3] > UPPER)).any() for f in flights)
    tilt = max(np.abs(f.x[:, 2]).max() for f in flights)
    miss = max(np.linalg.norm(f.x[-1, :2] - GOAL) for f in flights)
    cost = np.mean([f.cost for f in flights])
    return f"| {name} | {broken} | {tilt:.2f} | {1000 * miss:.1f} | {cost:,.0f} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the picture")
    parser.add_argument("--flights", type=int, default=50, help="from random starts (default: 50)")
    given = parser.parse_args()
    if given.flights < 1:
        parser.error("--flights must be at least 1")
    controller, seeds = tg.build(problem()), range(given.flights)
    pilots = [Pilot(copy.deepcopy(controller)) for _ in seeds]
    ours = [fly(pilot, seed, STEPS) for seed, pilot in enumerate(pilots)]
    theirs = [fly(Lqr(), seed, STEPS) for seed in seeds]

    print("| controller | flights past a limit | most tilt, rad | last miss, mm | mean cost |")
    print("|---|---:|---:|---:|---:|")
    print(summary("tubegen", ours), summary("LQR", theirs), sep="\n")
    kept = sum(map(Pilot.kept_its_word, pilots, ours))
    ratio = max(one.cost / other.cost for one, other in zip(ours, theirs, strict=True))
    print(f"{kept} of {len(ours)} flights were guaranteed throughout, and raised no alarm.")
    print(f"No flight cost more than {ratio:.2f} times the LQR's.")
    given.folder.mkdir(parents=True, exist_ok=True)
    draw(ours[0], theirs[0], pilots[0].estimates).savefig(given.folder / "mocap_drone.png", dpi=80)
    return int(kept < len(ours))


if __name__ == "__main__":
    sys.exit(main())
