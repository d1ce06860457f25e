"""The closed loop's cost when a problem is restated: python benchmarks/invariance.py [NAME...]

Each restatement has random units from 1e-3 to 1e3 for each state, input, disturbance and constraint
and for the cost, and a far limit on every side that had none. A receding one also describes another
start, and is restarted from the true one. All meet the same disturbances and goals.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table, significant

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from helpers.restating import Restatement, at_random
from plants.drives import buck, torque_drive
from plants.pancreas import DAY, meals, pancreas
from plants.published import PUBLISHED, polymer
from plants.receding import GOALS, RECEDING

TABLE = Table(
    "The closed loop's cost after a restatement",
    Column("plant"),
    Column("cost as stated", significant(6)),
    Column("change, double", "+.2%"),
    Column("change, single", "+.2%"),
)
SHORTEST_HOLD = 40


def changing_goals(problem: tg.Problem, goals: tuple[float, float]) -> dict:
    """A new one for each window's length, or for long enough to settle."""
    values = np.interp([0.6, 0.2, 0.8, 0.4], (0, 1), goals)
    hold = max(problem.horizon, SHORTEST_HOLD)

    def changes(step: int, controller: tg.Controller) -> None:
        if step % hold == 1:
            controller.set_parameter("goal", values[step // hold])

    return {"steps": len(values) * hold, "changes": changes}


def cases() -> dict[str, tuple[tg.Problem, dict]]:
    """Each problem, with the keywords of its flight. The example "envelope" has no cost, and
    polymer takes minutes to build."""
    found = {name: (tg.examples.load(name), {}) for name in tg.examples.NAMES}
    found |= {make.__name__: (make(), {}) for make in PUBLISHED if make is not polymer}
    found |= {name: (tg.examples.load(name), {"steps": 320}) for name in ("regulator", "tracker")}
    for problem in (make() for make in RECEDING):
        found[f"{problem.name}, receding"] = problem, changing_goals(problem, GOALS[problem.name])
    found["buck"] = buck(), {"steps": 100}
    found["drive"] = torque_drive(), changing_goals(torque_drive(), (-100, 100))
    found["pancreas"] = pancreas(), {"steps": DAY, "changes": meals}
    return found


def never_reached(problem: tg.Problem, limits: dict) -> dict:
    """Without those on states that need not return, which would pass any limit in the end."""
    controller = tg.build(problem, progress=False)
    if (loop := controller.plan.loop) is None:
        return limits
    names = np.array([limit.name for limit in controller.signature.limits])
    return {name: limits[name] for name in names[np.isfinite(loop.y_upper)] if name in limits}


def row(name: str, problem: tg.Problem, flight: dict) -> Row:
    flight = flight | {"disturbance": "random"}
    stated = Restatement().flown(problem, **flight)
    changes = []
    for seed, precision in enumerate(("double", "single")):
        other = at_random(problem, seed, stated)
        if problem.receding:
            other = replace(other, limits=never_reached(problem, other.limits))
            states = stated.signature.states[: stated.signature.measured]
            other = replace(other, start={s.name: stated[s.name][problem.horizon] for s in states})
        try:
            cost = other.flown(problem, precision=precision, **flight).cost / other.cost
            changes.append((cost - stated.cost) / abs(stated.cost))
        except tg.NoValidPlan:
            changes.append("no plan")
    return name, stated.cost, *changes


if __name__ == "__main__":
    every = cases()
    TABLE.show(row(name, *every[name]) for name in sys.argv[1:] or every)
