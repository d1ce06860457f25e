"""A delay, as further states: the inputs that are on their way to the plant.

They follow the plant's own states, oldest first. So in z = (x, u), each takes the value that lies
one input further on. The oldest acts, so that happens at the end of a step or, if the delay has a
fraction, that far into it.
"""

import copy
import math
from dataclasses import replace
from fractions import Fraction

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._description.problem import Problem
from tubegen._description.sizes import LARGEST
from tubegen._errors import ProblemError
from tubegen._symbolic.scheme import Scheme, make_scheme
from tubegen_bindings import Array


def with_pending(problem: Problem) -> Problem:
    """A complete problem with its pending inputs as states, which have the rate 0 in a
    differential equation. The scheme shifts them then."""
    if not problem.delay:
        return problem
    dynamics, inputs, steps = problem._dynamics, problem._inputs, math.ceil(problem.delay)
    assert dynamics is not None
    if steps != problem.delay and not dynamics.continuous:
        raise ProblemError(
            f"delay={problem.delay!r} is not a whole number of steps; a fraction of one needs "
            "set_ode(..., continuous=True)"
        )
    commanded = ca.vertcat(*(item.symbol for item in inputs))
    before = ca.vertcat(*(item.previous for item in inputs))
    physical = ca.vertcat(*(item.symbol for item in (*problem._states, *problem._disturbances)))
    mixed = [c for c in problem._constraints if c.steered and ca.depends_on(c.symbol, physical)]
    # The move of the acting input needs the one that acted before it.
    pending = _pending(problem, steps + any(ca.depends_on(c.symbol, before) for c in mixed))
    queue = ca.vertcat(*(item.symbol for item in pending), commanded)
    ago = ca.vertsplit(queue, len(inputs))[::-1]

    def acting(expression: ca.SX) -> ca.SX:
        return ca.substitute(
            expression, ca.vertcat(commanded, before), ca.vertcat(ago[steps], ago[-1])
        )

    following = queue[len(inputs) :] if dynamics.method == "discrete" else ca.SX.zeros(len(pending))
    other = copy.copy(problem)
    other._states = [*problem._states, *pending]
    other._dynamics = replace(
        dynamics, expression=ca.vertcat(acting(dynamics.expression), following)
    )
    other._constraints = [
        replace(c, symbol=acting(c.symbol), steered=False) if c in mixed else c
        for c in problem._constraints
    ]
    if (weights := problem._weights) is not None:
        other._weights = weights.resized(len(other._states))
    return other


def phases(delay: float) -> list[Fraction]:
    """Exactly: the share of a step before the pending inputs move up, and any after that."""
    share = Fraction(delay) % 1
    return [share, 1 - share] if share else [Fraction(1)]


def delayed(scheme: Scheme, problem: Problem, pending: int, at: list[Array]) -> Scheme:
    """For the rate of `with_pending`, with substeps no longer than it has."""
    own, made = np.arange(len(at[0]))[::-1] >= pending, []
    for share in phases(problem.delay):
        time, substeps = float(share) * (problem.dt or 0.0), math.ceil(share * scheme.substeps)
        one = make_scheme(scheme.rate, scheme.method, time, substeps, at)
        couplings = (c * np.outer(own, np.tile(own, s)) for s, c in enumerate(one.couplings, 1))
        made.append(replace(one, couplings=tuple(couplings)))
    return replace(made[0], pending=pending, rest=made[1] if made[1:] else None)


def _pending(problem: Problem, depth: int) -> list[items.State]:
    own, more = len(problem._states), depth * len(problem._inputs)
    if own + more > LARGEST["states"]:
        raise ProblemError(
            f"delay={problem.delay!r} adds {more:,} pending inputs to the {own} states, and the "
            f"limit is {LARGEST['states']} in all; take longer steps"
        )
    taken, states = {*problem._vectors, *(item.name for item in problem._items())}, []
    for age in range(depth, 0, -1):
        for item in problem._inputs:
            if (name := f"{item.name.rstrip('_')}_ago_{age}") in taken:
                raise ProblemError(f"the delay needs the name {name!r}, which is already in use")
            taken.add(name)
            none = np.full(problem.horizon + 1, np.inf)
            symbol = ca.SX.sym(name)
            states.append(items.State(name, item.unit, symbol, -none, none, item.initial, 0.0))
    return states
