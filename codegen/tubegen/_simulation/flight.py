"""One mission in closed loop."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World, vector
from tubegen_bindings import Array, Controller, Status, Step

Policy: TypeAlias = Callable[[int, Array], ArrayLike | Step]
"""A function (step, measured state) -> input."""
Mode: TypeAlias = Literal["optimize", "fallback", "alternate", "improve"]
MODES: tuple[str, ...] = get_args(Mode)


def fly(
    world: World,
    controller: Controller | Policy,
    d: Array,
    v: Array,
    mode: Mode | Sequence[Mode] = "optimize",
    budget: int | None = None,
) -> Simulation:
    """`d` is the disturbance and `v` the sensor error at each step. `controller` is not changed."""
    model, n = world.model, world.model.horizon
    flown = copy.deepcopy(controller) if isinstance(controller, Controller) else controller
    decide, advance = _decider(flown, schedule(mode, n), budget, model.nu), world.dynamics()
    x, u, seconds = np.empty((n + 1, model.nx)), np.empty((n, model.nu)), np.empty(n)
    x[0], steps = world.x0, []
    for k in range(n):
        measured = x[k] + v[k]
        began = perf_counter()
        step, replanned = decide(k, measured)
        seconds[k] = perf_counter() - began
        steps.append((step, replanned))
        u[k] = step.u
        x[k + 1] = advance(k, x[k], u[k], d[k])

    taken, adopted = zip(*steps, strict=True)
    y = model.outputs(x, u, world.data, d=d if world.shares_disturbances else None)
    lower, upper = enforced_limits(world, soft=True)
    for j, limit in enumerate(model.signature.limits):
        y[: limit.first, j] = y[limit.last + 1 :, j] = np.nan
    truth = world.truth.signature
    vectors = tuple(dict(model.signature.vectors + truth.vectors).items())
    return Simulation(
        signature=replace(model.signature, disturbances=truth.disturbances, vectors=vectors),
        y=y,
        lower=lower,
        upper=upper,
        d=d,
        sensor_error=v,
        status=tuple(step.status for step in taken),
        guaranteed=np.array([step.guaranteed for step in taken]),
        replanned=np.array(adopted),
        iterations=np.array([step.iterations for step in taken]),
        seconds=seconds,
        cost=model.cost(x, u, model.previous_input, world.data),
        assumptions_held=np.array([step.assumptions_held for step in taken]),
        best_effort=np.array([step.best_effort for step in taken]),
        alarm=flown.alarm if isinstance(flown, Controller) else None,
    )


def enforced_limits(world: World, *, soft: bool = False) -> tuple[Array, Array]:
    applies, data = world.model.applies() if soft else world.model.enforced(), world.data
    return np.where(applies, data.lower, -np.inf), np.where(applies, data.upper, np.inf)


def schedule(mode: Mode | Sequence[Mode], steps: int) -> list[str]:
    """What to do at each step."""
    modes = [mode] * steps if isinstance(mode, str) else list(mode)
    if len(modes) != steps:
        raise ValueError(f"mode must be one word or one for each of the {steps} steps")
    for word in modes:
        if word not in MODES:
            raise ValueError(f"unknown mode {word!r}; there are: {', '.join(MODES)}")
    return [("optimize", "fallback")[k % 2] if m == "alternate" else m for k, m in enumerate(modes)]


def _decider(
    controller: Controller | Policy, modes: list[str], budget: int | None, nu: int
) -> Callable[[int, Array], tuple[Step, bool]]:
    """The result also tells whether a new plan was stored."""
    if isinstance(controller, Controller):
        flown = controller

        def decide(k: int, x: Array) -> tuple[Step, bool]:
            if modes[k] == "optimize":
                step = flown.step(x, budget=budget)
                recovered = step.status == Status.OUTSIDE_SET and step.guaranteed
                return step, step.status == Status.OPTIMIZED or recovered
            step = flown.act(x)
            if modes[k] == "fallback":
                return _judged(step, flown), False
            progress = flown.improve(budget=budget)
            return replace(_judged(step, flown), iterations=progress.iterations), progress.adopted

        return decide

    if not callable(controller):
        kind = type(controller).__name__
        raise TypeError(f"controller must be a Controller or a function (step, x) -> u, not {kind}")
    if set(modes) != {"optimize"} or budget is not None:
        raise ValueError("mode and budget need a Controller; a function has no stored plan")

    def call(k: int, x: Array) -> tuple[Step, bool]:
        step = controller(k, x)
        if not isinstance(step, Step):
            step = Step(vector("the controller", step, nu), Status.OPTIMIZED, False, 0)
        return step, step.status == Status.OPTIMIZED

    return call


def _judged(step: Step, controller: Controller) -> Step:
    """With what the monitor has made of the measurement since `act` returned."""
    return step if controller.monitor() else replace(step, assumptions_held=False)
