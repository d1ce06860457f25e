"""Which states a loop leaves out."""

import math
from collections.abc import Iterator

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._design.steady import SteadyStates
from tubegen._errors import Diagnosis, NoValidPlan
from tubegen._symbolic.angles import natural_period
from tubegen._symbolic.model import Model

FINITE = "or give Problem loop=False, for a guarantee that covers the window alone"


class Dependence:
    """Which states the limits, the cost and the other states use."""

    def __init__(self, model: Model) -> None:
        assert model.window is not None
        x, u, d, p = model.symbols()
        previous = ca.SX.sym("previous", model.nu)

        def uses(expression: ca.SX) -> NDArray[np.bool_]:
            found = {symbol.element_hash() for symbol in ca.symvar(expression)}
            return np.array([symbol.element_hash() in found for symbol in ca.vertsplit(x)])

        self._needs = np.array([uses(f) for f in ca.vertsplit(model.exact["dynamics"](x, u, d, p))])
        sides = zip(model.window.series["lower"], model.window.series["upper"], strict=True)
        limited = np.array([np.isfinite([*low.values, *high.values]).any() for low, high in sides])
        self._limited = (limited & (model.penalties == 0))[: model.nx]
        self._limited |= uses(model.exact["path"](x, u, d, p, previous))
        cost = model.stage_cost(x, u, previous, p, d) + model.terminal_cost(x, p, d)
        self.in_cost = uses(cost) | limited[: model.nx]
        self._angles = model.periods > 0

    @property
    def free(self) -> tuple[int, ...]:
        """The states that no hard limit depends on, now or later."""
        return self._beyond(self._limited)

    @property
    def idle(self) -> tuple[int, ...]:
        """Those of them that the cost does not depend on either."""
        return self._beyond(self._limited | self.in_cost)

    def with_followers(self, states: tuple[int, ...]) -> tuple[int, ...]:
        """These, and all that depend on them. What depends on an angle need not follow it."""
        chosen = np.isin(np.arange(len(self._needs)), states)
        for _ in self._needs:
            chosen |= self._needs[:, chosen & ~self._angles].any(axis=1)
        return tuple(np.flatnonzero(chosen).tolist())

    def _beyond(self, needed: NDArray[np.bool_]) -> tuple[int, ...]:
        for _ in self._needs:
            needed = needed | self._needs[needed].any(axis=0)
        return tuple(np.flatnonzero(~needed).tolist())


def choices(model: Model, steady: SteadyStates) -> Iterator[tuple[int, ...]]:
    """Sets of states to leave out, the best for control first. Raises NoValidPlan if a state can
    neither return nor be left out.

    An angle that the cost ignores had better turn than come to rest. Any other state that the cost
    needs had better return, since the steady state's cost then counts for it."""
    for j in np.flatnonzero(steady.lower > steady.upper):
        name = model.signature.limits[j].name
        raise NoValidPlan(
            f"no loop was found for {model.name!r}: no value of {name!r} is within its limits at "
            f"all steps after the first window. Widen them, {FINITE}.",
            Diagnosis(name, model.horizon, float(steady.lower[j] - steady.upper[j]), "loop", 0.0),
        )
    dependence = Dependence(model)
    idle, free = dependence.idle, dependence.free
    angles = tuple(np.flatnonzero(model.periods).tolist())
    ignored = tuple(j for j in angles if not dependence.in_cost[j])
    fewest = min(
        (dependence.with_followers((j,)) for j in free if j not in idle), key=len, default=()
    )
    tried = set()
    for more in ignored, (), fewest, free, (*free, *angles):
        chosen = _with_unsteady(
            model, steady, dependence, dependence.with_followers((*idle, *more))
        )
        if chosen not in tried:
            tried.add(chosen)
            yield chosen


def _with_unsteady(
    model: Model, steady: SteadyStates, dependence: Dependence, drifting: tuple[int, ...]
) -> tuple[int, ...]:
    """Those states, and all that cannot return."""
    may_drift = (*dependence.free, *np.flatnonzero(model.periods).tolist())
    while True:
        state = steady.unsteady_state(drifting, may_drift)
        why = "there is no steady state within the limits"
        if state is None:
            blamed = [steady.unstabilisable_state(z, drifting) for z in steady.candidates(drifting)]
            state = None if None in blamed else blamed[0]
            why = "no input brings it back once it has been disturbed"
        if state is None:
            return drifting
        if state not in may_drift:
            raise _cannot_return(model, steady, drifting, state, why)
        drifting = dependence.with_followers((*drifting, state))


def _cannot_return(
    model: Model, steady: SteadyStates, drifting: tuple[int, ...], state: int, why: str
) -> NoValidPlan:
    remedy = "Remove it from the model or the limits"
    for j in range(model.nm):
        unlimited = np.isinf([steady.lower[j], steady.upper[j]]).all() and j not in drifting
        period = natural_period(model, j) if unlimited else None
        if period and steady.unsteady_state((*drifting, j), ()) is None:
            state, remedy = j, f"If it is an angle, give it period={period!r}, so that it may turn"
            break
    name = model.signature.states[state].name
    return NoValidPlan(
        f"no loop was found for {model.name!r}: state {name!r} cannot return, since {why}, "
        f"and a limit depends on it. {remedy}, {FINITE}.",
        Diagnosis(name, model.horizon, math.inf, "loop", 0.0),
    )
