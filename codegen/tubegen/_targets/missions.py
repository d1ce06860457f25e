"""Flights that record every plan, with the Python model as the plant."""

import copy
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from tubegen._simulation.flight import fly
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World
from tubegen._symbolic.model import Model
from tubegen._targets.runner import Runner
from tubegen_bindings import Array, Controller, Data, Estimate, Plan, Status, Step

Kind: TypeAlias = Literal["optimize", "improve", "fallback", "filter"]

PILOTED_STEPS = 8  # of a mission; in an emulator each may take a whole budget


@dataclass(frozen=True, eq=False)
class Mission:
    mode: Kind
    flown: Simulation
    plans: list[Plan]
    """The first plan, then each that was adopted."""
    wishes: dict[int, Array]
    """What the filter was asked for, by step."""
    data: Data
    """What the controller held afterwards."""
    measured: Array
    """The readings, or else the state with the pending inputs, as a plan's origin has them."""


def fly_mission(
    world: World,
    controller: Controller | Runner,
    mode: Kind,
    pattern: Pattern,
    seed: int,
    piloted: range | None = None,
) -> Mission:
    """With a copy of a controller, or a runner's from its start.

    The filter is flown in the `piloted` steps, by default the first, and the stored law in others.
    """
    if isinstance(controller, Runner):
        controller.reset()
    flown = controller if isinstance(controller, Runner) else copy.deepcopy(controller)
    model, plans = world.model, [flown.plan]
    if piloted is None:
        piloted = range(
            min(PILOTED_STEPS, model.horizon) if model.window is None else model.horizon
        )
    world, wishes = replace(world, steps=_flight_steps(model, plans[0], mode)), {}
    if mode == "filter":
        asked = reckless(world, plans[0], piloted.start, seed)
        wishes = {k: asked[k] for k in piloted}

    given, estimates = list[Array](), list[Estimate]()

    def decide(k: int, x: Array) -> Step:
        given.append(x)
        if k in wishes:
            step = flown.filter(x, wishes[k])
        else:
            step = flown.step(x) if mode == "optimize" else flown.act(x)
        if flown.improve().adopted if mode == "improve" else step.status == Status.OPTIMIZED:
            plans.append(flown.plan)
        if isinstance(flown, Controller) and flown._has_estimate():
            estimates.append(flown.estimate)
        return step

    flight = fly(world, decide, *draw(world, pattern, "vertex", seed))
    pending = flight.y[:-1, model.nm : model.nm if model.sensing else model.nx]
    flight, measured = replace(flight, estimates=tuple(estimates)), np.hstack([given, pending])
    return Mission(mode, flight, plans, wishes, flown.data, measured)


def _flight_steps(model: Model, first: Plan, mode: Kind) -> int:
    """A window is flown through twice. The first plan alone is flown for as long as it promises,
    or for twice the steps in which its loop's response dies down."""
    if model.window is None:
        return model.horizon
    if mode != "fallback":
        return 2 * model.horizon
    return model.horizon + (2 * first.loop.steps if first.loop else 0)


def reckless(world: World, first: Plan, start: int, seed: int) -> Array:
    """A pilot's wish at each step. At `start` it is the planned input. From then on the inputs are
    held near one end or the other, for a third of the horizon on average."""
    model, n, rng = world.model, world.steps, np.random.default_rng(seed)
    inputs = np.s_[model.nx : model.nx + model.nu]
    unit, data = model.scales[inputs], world.mission.data
    planned = first.u[np.minimum(np.arange(n), len(first.u) - 1)]
    sides = rng.choice([-1, 1], (n + 1, model.nu))[np.cumsum(rng.random(n) < 3 / model.horizon)]
    lower, upper = data.lower[:n, inputs], data.upper[:n, inputs]
    inward = 0.01 * np.minimum(upper - lower, unit)
    wishes = np.clip(planned + sides * unit, lower + inward, upper - inward)
    wishes[start] = planned[start]
    # Then a controller in either precision is asked for the same.
    return np.asarray(wishes.clip(-1e38, 1e38).astype(np.float32), dtype=float)
