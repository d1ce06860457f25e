"""The work limit that keeps each call within a frame, and how often the controller then plans."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tubegen._simulation.flight import fly
from tubegen._simulation.patterns import draw
from tubegen._simulation.world import World
from tubegen._targets.adversary import PLANNING, Adversary, Call
from tubegen._targets.image import Image
from tubegen._targets.runner import Command, started
from tubegen_bindings import CompiledController

MARGIN = 1.1  # on what is measured; benchmarks/frames.py shows how much of it a long search uses

_FRAMES = 0.25, 0.5, 1, 2, 4  # in usual steps
# Each limit that is searched, in usual steps, and for how many steps.
_SEARCHES = {0: 150, 1 / 64: 300, 1 / 16: 200, 1 / 4: 100, 1: 24}
_OWN_STEPS = 300  # under the limit for the caller's frame, unless that is more work than
_OWN_WORK = 50  # so many usual steps,
_QUICK_WORK = 1e8  # and than this, which takes the emulator a few seconds
_OTHER_CALLS = Command.ACT, Command.SET_PARAMETER, Command.SET_LIMIT
_RUN_WORK = 40  # usual steps, in the run that counts new plans
_MOST_RUN_STEPS = 1000


@dataclass(frozen=True)
class Envelope:
    """No call that was seen took more than `uncounted + rate * work` instructions, or more than
    `beyond_limit + rate * limit`."""

    rate: float
    uncounted: int
    beyond_limit: int

    def work_limit(self, frame: int, overrun: float | None) -> int | None:
        """With a bound on the overrun, or else with what was seen. None if not even 0 fits."""
        besides = self.beyond_limit if overrun is None else self.uncounted + self.rate * overrun
        limit = math.floor((frame / MARGIN - besides) / self.rate)
        return limit if limit >= 0 else None


def envelope(searched: dict[float, list[Call]]) -> Envelope:
    """Of the lines above all calls, that which is lowest for the calls under the least positive
    limit, and steep enough for the largest call to be repeated any number of times."""
    rows = [
        (limit, reply.work, reply.instructions)
        for limit, calls in searched.items()
        for command, reply in calls
        if command in PLANNING
    ]
    limit, work, taken = np.array(rows, dtype=float).T
    large = work >= work.max() / 2
    rates = np.ceil(100 * max(taken[large] / work[large]) * np.geomspace(1, 4, 100)) / 100
    small = work[limit == limit[limit > 0].min()].max()
    rate = float(min(rates, key=lambda r: max(0, *(taken - r * work)) + r * small))
    return Envelope(rate, *(math.ceil(max(0, *(taken - rate * n))) for n in (work, limit)))


def size_frames(
    world: World, image: Image, controller: CompiledController, usual: int, frame: int | None
) -> dict[str, Any]:
    """For some frames about the `usual` step's instructions, and for `frame`. `controller` is this
    machine's, which counts work alike."""
    first = copy.deepcopy(controller)
    first.step(world.model.measurement(world.x0))
    work, overrun = first.work_done, math.ceil(first.work_overrun)
    with started(world.model, image.command) as runner:
        search = Adversary(world, runner, seed=0).search
        searched = {share * work: search(share * work, n) for share, n in _SEARCHES.items()}
        if own := frame and envelope(searched).work_limit(frame, None):
            affordable = math.ceil(max(_OWN_WORK * work, _QUICK_WORK) / own)
            searched[own] = search(own, min(_OWN_STEPS, affordable))
    fitted = envelope(searched)
    calls = [call for each in searched.values() for call in each]

    def fit(size: int, bound: float | None) -> dict[str, Any] | None:
        if (limit := fitted.work_limit(size, bound)) is None:
            return None
        steps = _steps_per_plan(world, controller, limit, work)
        return {"work_limit": limit, "steps_per_plan": steps}

    sizes = {round(float(f"{share * usual:.2g}")) for share in _FRAMES} | {frame or 0}
    others = {c.name.lower(): _most(calls, c) for c in _OTHER_CALLS}
    return {
        "margin": MARGIN,
        "searched": sum(command in PLANNING for command, _ in calls),
        "instructions_per_work": fitted.rate,
        "uncounted": fitted.uncounted,
        "beyond_limit": fitted.beyond_limit,
        "without_work": _most(searched[0], *PLANNING),
        "calls": {name: most for name, most in others.items() if most},
        "rows": [
            {"instructions": size, "bounded": fit(size, overrun), "measured": fit(size, None)}
            for size in sorted(sizes - {0})
        ],
    }


def advice(name: str, frames: dict[str, Any], frame: int) -> str:
    """The row for `frame` in a sentence. It prefers the limit that rests on the overrun's bound."""
    (row,) = (row for row in frames["rows"] if row["instructions"] == frame)
    planning = [kind for kind in ("bounded", "measured") if (row[kind] or {}).get("steps_per_plan")]
    if not planning:
        return f"a frame of {frame:,} instructions leaves no room to plan; see the resource report"
    fit = row[planning[0]]
    basis = "the overrun's bound" if planning[0] == "bounded" else "the largest overrun seen"
    return (
        f"for a frame of {frame:,} instructions, give {name}_set_work_limit {fit['work_limit']}, "
        f"by {basis}. A new plan then takes about {fit['steps_per_plan']:g} steps"
    )


def _most(calls: list[Call], *commands: Command) -> int:
    return max((reply.instructions for command, reply in calls if command in commands), default=0)


def _steps_per_plan(
    world: World, controller: CompiledController, limit: int, usual: float
) -> float | None:
    if world.model.window is not None:
        steps = min(_MOST_RUN_STEPS, math.ceil(_RUN_WORK * max(1, usual / (limit + 1))))
        world = replace(world, steps=steps)
    limited = copy.deepcopy(controller)
    limited.set_work_limit(limit)
    plans = int(fly(world, limited, *draw(world, "vertex", "vertex", 0)).replanned.sum())
    return round(world.steps / plans, 1) if plans else None
