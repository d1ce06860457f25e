"""The two passes that turn a delay into further states: the pending inputs.

These are the inputs that have been commanded and have not finished acting. They follow the plant's
own states, oldest first, and form a shift register: in z = (x, u), each takes the value that lies
one input further on. The shift happens at the end of a step or, if the delay has a fraction, that
far into it.
"""

import math
from dataclasses import replace
from fractions import Fraction

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._description.sizes import LARGEST
from tubegen._errors import ProblemError
from tubegen._symbolic.scheme import make_scheme
from tubegen._symbolic.system import System, column


def add_pending_inputs(system: System) -> System:
    """Add the states, and let the dynamics and the mixed constraints see the input that acts.

    In a differential equation the new states have the rate 0, and the scheme shifts them.
    """
    own, dynamics, steps = system.description, system.dynamics, math.ceil(system.description.delay)
    if not own.delay:
        return system
    if steps != own.delay and not dynamics.continuous:
        raise ProblemError(
            f"delay={own.delay!r} is not a whole number of steps; a fraction of one needs "
            "set_ode(..., continuous=True)"
        )
    (x, u, d, _), previous = system.symbols, system.previous
    mixed = [c for c in own.constraints if c.steered and ca.depends_on(c.symbol, ca.vertcat(x, d))]
    # The move of the acting input needs the one that acted before it.
    pending = _pending_states(own, steps + any(ca.depends_on(c.symbol, previous) for c in mixed))
    register = ca.vertcat(column(pending), u)
    by_age = ca.vertsplit(register, u.numel())[::-1]

    def acting(expression: ca.SX) -> ca.SX:
        delayed = ca.vertcat(by_age[steps], by_age[-1])
        return ca.substitute(expression, ca.vertcat(u, previous), delayed)

    system = system.rewritten(
        dynamics=replace(dynamics, expression=acting(dynamics.expression)),
        constraints=tuple(
            replace(c, symbol=acting(c.symbol), steered=False) if c in mixed else c
            for c in own.constraints
        ),
    )
    rows = register[u.numel() :] if dynamics.method == "discrete" else ca.SX.zeros(len(pending))
    return replace(system.with_states(pending, rows), pending=len(pending))


def shift_pending_inputs(system: System) -> System:
    """Cut the scheme at the shift, into phases whose substeps are no longer than its own."""
    scheme, own, at = system.scheme, system.description, system.initial_point
    if scheme is None or not system.pending:
        return system
    assert own.dt is not None
    integrated, made = np.arange(len(own.states))[::-1] >= system.pending, []
    for share in phases(own.delay):
        duration, substeps = float(share) * own.dt, math.ceil(share * scheme.substeps)
        phase = make_scheme(scheme.rate, scheme.method, duration, substeps, at)
        couplings = tuple(
            coupling * np.outer(integrated, np.tile(integrated, stages))
            for stages, coupling in enumerate(phase.couplings, 1)
        )
        made.append(replace(phase, couplings=couplings))
    first = replace(made[0], pending=system.pending, rest=made[1] if made[1:] else None)
    return replace(system, scheme=first)


def phases(delay: float) -> list[Fraction]:
    """The exact share of a step before the shift, and that after it if there is any."""
    share = Fraction(delay) % 1
    return [share, 1 - share] if share else [Fraction(1)]


def _pending_states(description: Description, depth: int) -> list[items.State]:
    """For the inputs of the last `depth` steps. They have no limits, and are known exactly."""
    own, more = len(description.states), depth * len(description.inputs)
    if own + more > LARGEST["states"]:
        raise ProblemError(
            f"delay={description.delay!r} adds {more:,} pending inputs to the {own} states, and "
            f"the limit is {LARGEST['states']} in all; take longer steps"
        )
    taken, states = description.names, []
    for age in range(depth, 0, -1):
        for item in description.inputs:
            if (name := f"{item.name.rstrip('_')}_ago_{age}") in taken:
                raise ProblemError(f"the delay needs the name {name!r}, which is already in use")
            taken.add(name)
            none = np.full(description.horizon + 1, np.inf)
            symbol = ca.SX.sym(name)
            states.append(items.State(name, item.unit, symbol, -none, none, item.initial, 0.0))
    return states
