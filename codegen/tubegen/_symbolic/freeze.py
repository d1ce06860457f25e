"""From a problem to its Model: describe it, check that, run the passes, and collect the result."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._description.problem import Problem, describe
from tubegen._description.table import TABLES
from tubegen._isolation import isolated
from tubegen._symbolic.angles import TURN_ROUNDING, true_period
from tubegen._symbolic.completeness import check_complete
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.passes import PASSES
from tubegen._symbolic.ranges import ranges_of
from tubegen._symbolic.sensors import sensing_of
from tubegen._symbolic.system import System, simplified
from tubegen_bindings import Array, Data, Limit, Signal, Signature


@isolated()
def freeze(problem: Problem) -> Model:
    """The model of a complete problem. Later calls on the problem do not change it."""
    description = describe(problem)
    check_complete(description)
    system = System(description)
    for apply in PASSES:
        system = apply(system)
    return _model(system)


def _model(system: System) -> Model:
    own, signature, (x, u, d, p) = system.description, _signature(system), system.symbols
    exact = {
        "dynamics": system.next_state(),
        "path": system.path_constraints(),
        "end": system.end_constraints(),
    } | ({"sensors": system.readings()} if own.sensors else {})
    stage = simplified("stage_cost", [x, u, system.previous, p, d], own.stage)
    terminal = simplified("terminal_cost", [x, p, d], own.terminal)
    called = {g.name() for one in (*exact.values(), stage, terminal) for g in one.find_functions(0)}
    steered = [False] * len(own.states) + [True] * len(own.inputs)
    periods = [true_period(system, j) for j in range(len(own.states))]
    return Model(
        signature=signature,
        data=_data(own, signature.limits),
        x0=np.array([item.initial for item in own.states]),
        previous_input=np.array([item.initial for item in own.inputs]),
        guess=_by_step(own.inputs, "guess", own.horizon),
        stated_error=np.array([item.measurement_error for item in own.states]),
        measurement_error=np.array(
            [item.measurement_error + TURN_ROUNDING * item.period for item in own.states]
        ),
        periods=np.array([float(period) for period in periods]),
        period_tails=np.array([float(period - Fraction(float(period))) for period in periods]),
        weights=own.weights,
        steered=np.array(steered + [item.steered for item in own.constraints]),
        remembered=list(system.remembered),
        scheme=system.scheme,
        exact=exact,
        stage_cost=differentiable(stage),
        terminal_cost=differentiable(terminal),
        tables=tuple(TABLES[name] for name in sorted(called)),
        parameter_ranges=ranges_of(own),
        window=system.window,
        sensing=sensing_of(system),
    )


def _signature(system: System) -> Signature:
    own = system.description

    def signals(group: Sequence[items.Item]) -> tuple[Signal, ...]:
        return tuple(Signal(item.name, item.unit) for item in group)

    return Signature(
        name=own.name,
        horizon=own.horizon,
        dt=own.dt,
        states=signals(own.states),
        inputs=signals(own.inputs),
        disturbances=signals(own.disturbances),
        parameters=signals(own.parameters),
        limits=tuple(Limit(i.name, i.unit, *own.span(i), i.penalty) for i in own.limited),
        vectors=own.vectors,
        receding=own.receding,
        loop=own.loop,
        continuous=system.dynamics.continuous,
        constants=tuple(d.name for d in own.disturbances if d.constant and not d.drift),
        delay=own.delay,
        pending=system.pending,
        periods=tuple((item.name, item.period) for item in own.states if item.period),
        sensors=signals(own.sensors),
        learned=tuple(item.name for item in own.disturbances if item.learn),
    )


def _data(description: Description, limits: Sequence[Limit]) -> Data:
    """For the whole mission, or for the first window."""
    steps, disturbances = description.horizon, description.disturbances
    lower, upper = (np.full((steps + 1, len(limits)), none) for none in (-np.inf, np.inf))
    for j, (limit, item) in enumerate(zip(limits, description.limited, strict=True)):
        lower[limit.first : limit.last + 1, j] = item.lower
        upper[limit.first : limit.last + 1, j] = item.upper
    return Data(
        lower=lower,
        upper=upper,
        nominal=_by_step(disturbances, "nominal", steps),
        below=_by_step(disturbances, "below", steps),
        above=_by_step(disturbances, "above", steps),
        parameter=_by_step(description.parameters, "value", steps + 1),
    )


def _by_step(group: Sequence[items.Item], field: str, steps: int) -> Array:
    """That field, with a row for each step and a column for each item."""
    columns = np.array([getattr(item, field) for item in group], dtype=float)
    return columns.reshape(len(group), steps).T.copy()
