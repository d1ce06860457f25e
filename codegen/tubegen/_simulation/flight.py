"""One flight in closed loop."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from tubegen._simulation.changes import Changes, ControllerProxy
from tubegen._simulation.moving import MovingParameters
from tubegen._simulation.nominal import Nominal
from tubegen._simulation.path import Recorder
from tubegen._simulation.patterns import Drawn
from tubegen._simulation.realisation import Realisation
from tubegen._simulation.result import Simulation
from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World, vector
from tubegen_bindings import Array, Controller, Status, Step
from tubegen_bindings._internal import checked_smooth

Policy: TypeAlias = Callable[[int, Array], ArrayLike | Step]
"""A function (step, measured state) -> input."""
Pilot: TypeAlias = Callable[[int, Array], ArrayLike]
"""A function (step, measured state) -> desired input."""
Mode: TypeAlias = Literal["optimize", "fallback", "alternate", "improve"]
MODES: tuple[str, ...] = get_args(Mode)

_REPORTED = {
    "guaranteed": bool,
    "iterations": int,
    "assumptions_held": bool,
    "best_effort": bool,
    "certified_steps": float,
    "intervened": bool,
    "converged": bool,
}


def fly(
    world: World,
    controller: Controller | Policy,
    d: Array | Drawn,
    v: Array | Drawn,
    mode: Mode | Sequence[Mode] = "optimize",
    budget: int | None = None,
    pilot: Pilot | None = None,
    changes: Changes | None = None,
    smooth: float = 0,
) -> Simulation:
    """`d` is the disturbance and `v` the sensor error at each step. `controller` is not changed."""
    model, n = world.model, world.steps
    for name, given in ("pilot", pilot), ("changes", changes):
        if given is not None and not callable(given):
            raise TypeError(f"{name} must be a function, not {type(given).__name__}")
    check_smooth(smooth, pilot)
    flown = copy.deepcopy(controller) if isinstance(controller, Controller) else controller
    flown = flown.fresh_copy() if isinstance(flown, Nominal) else flown
    decide = _decider(flown, schedule(mode, n), budget, model.nu, pilot is not None, smooth)
    realised = Realisation(world, d, v, flown)
    timetable, advance = realised.timetable, world.dynamics(realised.true.rows.parameter)
    parameter = realised.true.rows.parameter
    recorder = Recorder(world, realised.pieces, parameter, flown) if world.continuous else None
    settable = flown.timetable if isinstance(flown, Nominal) else flown
    told = settable if isinstance(settable, Controller | Timetable) else None
    proxy = ControllerProxy(timetable, told)
    moving = MovingParameters(world, timetable, realised.true, told, realised.overrules)

    x, u, seconds = np.empty((n + 1, model.nx)), np.empty((n, model.nu)), np.empty(n)
    desired = None if pilot is None else np.empty((n, model.nu))
    reported, replanned = np.empty(n, list(_REPORTED.items())), np.zeros(n, dtype=bool)
    x[0], previous, new_plan, status = realised.x0, model.previous_input, True, []
    readings, estimates = len(model.signature.readings), []
    for k in range(n):
        if changes is not None:
            changes(k, proxy)
        else:
            moving.read(k, None if realised.moves is None else realised.moves[k])
        realised.realise(k, x[k], previous, new_plan)
        measured, wanted = world.measuring.measurement(x[k]) + realised.v[k, :readings], None
        if pilot is not None and desired is not None:
            wanted = desired[k] = vector("the pilot", pilot(k, measured.copy()), model.nu)
        began = perf_counter()
        step, replanned[k] = decide(k, measured, wanted)
        seconds[k] = perf_counter() - began
        status.append(step.status)
        if isinstance(flown, Controller) and flown._has_estimate():
            estimates.append(flown.estimate)
        reported[k] = tuple(getattr(step, name) for name in _REPORTED)
        previous = u[k] = step.u
        new_plan = replanned[k] or step.best_effort
        if recorder is None:
            x[k + 1] = advance(k, x[k], u[k], realised.d[k])
        else:
            x[k + 1] = recorder.advance(k, x[k], u[k], step.guaranteed)
        timetable.advance()

    mission = world.mission
    mission = replace(mission, first_rows=timetable.span(0, n)) if timetable.edits else mission
    model, data = mission.model, mission.data
    y = model.outputs(x, u, data, d=realised.d if world.shares_disturbances else None)
    lower, upper = enforced_limits(mission, soft=True)
    for j, limit in enumerate(model.signature.limits):
        y[: limit.first, j] = y[limit.last + 1 :, j] = np.nan
    truth = world.truth.signature
    vectors = tuple(dict(model.signature.vectors + truth.vectors).items())
    signature = replace(model.signature, constants=truth.constants)
    return Simulation(
        signature=replace(signature, disturbances=truth.disturbances, vectors=vectors),
        y=y,
        lower=lower,
        upper=upper,
        d=realised.d,
        sensor_error=realised.v[:, :readings],
        estimates=tuple(estimates),
        status=tuple(status),
        replanned=replanned,
        seconds=seconds,
        cost=model.cost(x, u, model.previous_input, data),
        alarm=flown.alarm if isinstance(flown, Controller) else None,
        desired=desired,
        data=copy.deepcopy(data),
        path=recorder.path(mission, u) if recorder else None,
        **{name: reported[name].copy() for name in _REPORTED},
    )


def check_smooth(smooth: float, pilot: Pilot | None) -> None:
    if checked_smooth(smooth) and pilot is None:
        raise ValueError("smooth is an option of the filter, so it needs a pilot")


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
    controller: Controller | Policy,
    modes: list[str],
    budget: int | None,
    nu: int,
    piloted: bool,
    smooth: float,
) -> Callable[[int, Array, Array | None], tuple[Step, bool]]:
    """A function (step, measurement, desired input) -> (result, whether a plan was stored)."""
    if isinstance(controller, Controller):
        flown = controller
        if piloted and "improve" in modes:
            raise ValueError('mode "improve" plans for the cost, so it cannot follow a pilot')

        def decide(k: int, x: Array, wanted: Array | None) -> tuple[Step, bool]:
            if modes[k] == "optimize":
                if wanted is None:
                    step = flown.step(x, budget=budget)
                else:
                    step = flown.filter(x, wanted, smooth=smooth, budget=budget)
                recovered = step.status == Status.OUTSIDE_SET and step.guaranteed
                return step, step.status == Status.OPTIMIZED or recovered
            step = flown.act(x)
            if wanted is not None:
                step = replace(step, intervened=not np.array_equal(step.u, wanted))
            if modes[k] == "fallback":
                return _with_monitor(step, flown), False
            progress = flown.improve(budget=budget)
            step = replace(_with_monitor(step, flown), iterations=progress.iterations)
            return step, progress.adopted

        return decide

    if not callable(controller):
        kind = type(controller).__name__
        raise TypeError(f"controller must be a Controller or a function (step, x) -> u, not {kind}")
    if set(modes) != {"optimize"} or budget is not None:
        raise ValueError("mode and budget need a Controller; a function has no stored plan")
    if piloted:
        raise ValueError("a pilot needs a Controller; a function has no filter")

    def call(k: int, x: Array, _: Array | None) -> tuple[Step, bool]:
        step = controller(k, x)
        if not isinstance(step, Step):
            step = Step(vector("the controller", step, nu), Status.OPTIMIZED, False, 0)
        return step, step.status == Status.OPTIMIZED

    return call


def _with_monitor(step: Step, controller: Controller) -> Step:
    """The step with the monitor's verdict, which `act` returns too early to include."""
    return step if controller.monitor() else replace(step, assumptions_held=False)
