"""Flights that record every plan, with the Python model as the plant."""

import copy
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from tubegen._simulation.flight import fly
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World
from tubegen._symbolic.model import Model
from tubegen._targets.runner import Runner
from tubegen_bindings import Array, Controller, Data, Plan, Status, Step

Kind: TypeAlias = Literal["optimize", "improve", "fallback", "filter"]

PILOTED_STEPS = 8  # of a mission; in an emulator each may take a whole budget


@dataclass(frozen=True, eq=False)
class Mission:
    mode: Kind
    flown: Simulation
    plans: list[Plan]
    """The first plan, then each that was adopted."""
    steps: list[Step]
    wishes: dict[int, Array]
    """What the filter was asked for, by step."""
    data: Data
    """What the controller held afterwards."""

    @property
    def measured(self) -> Array:
        return np.asarray(self.flown.x[:-1] + self.flown.sensor_error)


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
    steps: list[Step] = []
    wishes: dict[int, Array] = {}
    if piloted is None:
        piloted = range(PILOTED_STEPS if model.window is None else model.horizon)
    world = _lasting(world, flight_steps(model, plans[0], mode))
    rng = np.random.default_rng(seed)

    def decide(k: int, x: Array) -> Step:
        if mode == "filter" and k in piloted:
            wishes[k] = _wish(world, plans[0], k, wishes, rng)
            step = flown.filter(x, wishes[k])
        else:
            step = flown.step(x) if mode == "optimize" else flown.act(x)
        if flown.improve().adopted if mode == "improve" else step.status == Status.OPTIMIZED:
            plans.append(flown.plan)
        steps.append(step)
        return step

    flight = fly(world, decide, *draw(world, pattern, "vertex", seed))
    return Mission(mode, flight, plans, steps, wishes, flown.data)


def flight_steps(model: Model, first: Plan, mode: Kind) -> int:
    """A window is flown through twice. The first plan alone is flown for as long as it promises,
    or twice round its loop."""
    if model.window is None:
        return model.horizon
    if mode != "fallback":
        return 2 * model.horizon
    return model.horizon + (2 * first.loop.steps if first.loop else 0)


def _lasting(world: World, steps: int) -> World:
    if world.model.window is None:
        return world
    model = world.model.as_mission(steps)
    return World(model, model.data, model, model.data, model.x0)


def _wish(
    world: World, first: Plan, k: int, before: dict[int, Array], rng: np.random.Generator
) -> Array:
    """A pilot who begins with the planned input, and then holds the inputs at one end or the other
    for a few steps at a time. Single precision can hold each wish."""
    model, planned = world.model, first.u[min(k, len(first.u) - 1)]
    if len(before) > 1 and rng.random() > 3 / len(first.u):
        return before[k - 1]
    inputs = np.s_[model.nx : model.nx + model.nu]
    wish = planned + bool(before) * rng.choice([-1, 1], model.nu) * model.scales[inputs]
    lower, upper = world.data.lower[k, inputs], world.data.upper[k, inputs]
    inward = 0.01 * np.minimum(upper - lower, model.scales[inputs]) * bool(before)
    exact = np.clip(wish, lower + inward, upper - inward).clip(-1e38, 1e38)
    return np.asarray(exact.astype(np.float32), dtype=float)
