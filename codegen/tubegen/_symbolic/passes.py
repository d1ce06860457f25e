"""The passes that lower a description. One that has nothing to do returns its argument."""

from collections.abc import Callable
from dataclasses import replace

import casadi as ca

from tubegen._description.methods import TABLEAUX
from tubegen._symbolic.delay import add_pending_inputs, shift_pending_inputs
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.ranges import ranges_of
from tubegen._symbolic.scheme import accurate_substeps, make_scheme
from tubegen._symbolic.sensors import add_direct_sensors
from tubegen._symbolic.system import System, simplified
from tubegen._symbolic.window import Window


def remember_previous_inputs(system: System) -> System:
    """A rate limit is a constraint on an input's move, so the certifier must carry the previous
    value of that input along with the states."""
    previous = system.previous
    h = differentiable(system.path_constraints())(*system.symbols, previous)
    used = (i for i in range(previous.numel()) if ca.depends_on(h, previous[i]))
    return replace(system, remembered=tuple(used))


def discretise(system: System) -> System:
    """Give a differential equation its scheme. That of a continuous problem only predicts, so it
    gets more substeps than were asked for if the plant needs them."""
    dynamics, dt, at = system.dynamics, system.description.dt, system.initial_point
    if dynamics.method == "discrete":
        return system
    assert dt is not None
    rate, substeps = simplified("f", system.symbols, dynamics.expression), dynamics.substeps
    if dynamics.continuous and dynamics.method in TABLEAUX:
        substeps = max(substeps, accurate_substeps(differentiable(rate), dynamics.method, dt, at))
    return replace(system, scheme=make_scheme(rate, dynamics.method, dt, substeps, at))


def add_window(system: System) -> System:
    """Collect the data of a receding problem for all steps, beyond the first window too."""
    own = system.description
    if not own.receding:
        return system
    series = {k: tuple(item.series(k) for item in own.limited) for k in ("lower", "upper")}
    for kind in "nominal", "below", "above":
        series[kind] = tuple(item.series(kind) for item in own.disturbances)
    series["parameter"] = tuple(item.series("value") for item in own.parameters)
    stated = ranges_of(own)
    ranges = {j: (stated.lower[j], stated.upper[j]) for j in stated.indices if own.loop}
    return replace(system, window=Window(series, ranges))


PASSES: list[Callable[[System], System]] = [
    # Passes that add states or rewrite expressions come first, since the others read the result.
    add_direct_sensors,
    add_pending_inputs,
    remember_previous_inputs,
    discretise,
    shift_pending_inputs,
    add_window,
]
