"""Which states a loop leaves out."""

import copy
import math
from collections.abc import Iterator

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._design import settings
from tubegen._design.detection import constant_advice
from tubegen._design.refusal import Leads, Refusal
from tubegen._design.steady import SteadyStates
from tubegen._errors import Diagnosis
from tubegen._symbolic.angles import natural_period
from tubegen._symbolic.model import Model
from tubegen._symbolic.phases import periodic_items
from tubegen_bindings import Array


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
        self._bounded = (limited & (model.penalties == 0))[: model.nx]
        self._limited = self._bounded | uses(model.exact["path"](x, u, d, p, previous))
        self._telling = np.zeros(model.nx, dtype=bool)
        if model.sensing and not model.sensing.direct:
            self._telling = uses(model.exact["sensors"](x, u, d, p))
        cost = model.stage_cost(x, u, previous, p, d) + model.terminal_cost(x, p, d)
        self.in_cost = uses(cost) | limited[: model.nx]
        self._angles = model.periods > 0

    @property
    def free(self) -> tuple[int, ...]:
        """The states that no hard limit depends on, now or later."""
        return self._beyond(self._limited)

    @property
    def unwanted(self) -> tuple[int, ...]:
        """Those of them that the cost does not depend on either."""
        return self._beyond(self._limited | self.in_cost)

    @property
    def idle(self) -> tuple[int, ...]:
        """Those of them that no sensor reads which may tell of others. A loop does without the
        sensor of a state that it leaves out."""
        return self._beyond(self._limited | self.in_cost | self._telling)

    def with_followers(self, states: tuple[int, ...]) -> tuple[int, ...]:
        """These, and all that depend on them. What depends on an angle need not follow it."""
        chosen = np.isin(np.arange(len(self._needs)), states)
        for _ in self._needs:
            chosen |= self._needs[:, chosen & ~self._angles].any(axis=1)
        return tuple(np.flatnonzero(chosen).tolist())

    def limits_on(self, state: int) -> NDArray[np.bool_]:
        """Which states have a hard limit of their own that depends on this one, now or later."""
        return np.asarray(
            self._bounded & np.isin(range(len(self._needs)), self.with_followers((state,)))
        )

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
        name, gap = model.signature.limits[j].name, float(steady.lower[j] - steady.upper[j])
        what = f"no value of {name!r} is within its limits at all steps after the first horizon."
        excess = np.tile(np.maximum(steady.lower - steady.upper, 0.0), (2, 1))
        raise _no_loop(model, what, name, gap, excess)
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
            spare = [j for j in dependence.unwanted if j not in drifting]
            if not spare:
                raise _cannot_return(model, steady, drifting, state, why)
            state = spare[0]
        drifting = dependence.with_followers((*drifting, state))


def _cannot_return(
    model: Model, steady: SteadyStates, drifting: tuple[int, ...], state: int, why: str
) -> Refusal:
    remedy, excess = "", None
    for j in range(model.nm):
        unlimited = np.isinf([steady.lower[j], steady.upper[j]]).all() and j not in drifting
        period = natural_period(model, j) if unlimited else None
        if period and steady.unsteady_state((*drifting, j), ()) is None:
            state, remedy = (
                j,
                f" If it is an angle, give it period={period!r}, so that it may turn.",
            )
            break
    else:
        excess = _short_of_steady(model, steady, drifting)
    if excess is None and not remedy:
        bounds = np.isfinite([steady.lower, steady.upper])
        on_it = np.pad(Dependence(model).limits_on(state), (0, model.ny - model.nx))
        excess = np.where(bounds & on_it, np.inf, 0.0)
    name, remedy = model.signature.states[state].name, remedy + constant_advice(model, state)
    what = f"state {name!r} cannot return, since {why}, and a limit depends on it.{remedy}"
    return _no_loop(model, what, name, math.inf, excess)


def _short_of_steady(model: Model, steady: SteadyStates, drifting: tuple[int, ...]) -> Array | None:
    """How far the inputs would have to pass their limits, if only those forbid a steady state."""
    freed, is_input = copy.copy(steady), np.isin(range(model.ny), model.nx + np.arange(model.nu))
    freed.lower = np.where(is_input, -np.inf, steady.lower)
    freed.upper = np.where(is_input, np.inf, steady.upper)
    if freed.unsteady_state(drifting, ()) is not None:
        return None
    y = freed.outputs(next(freed.candidates(drifting)))
    excess = np.array([steady.lower - y, y - steady.upper]).clip(min=0) * is_input
    return excess if excess.any() else None


def _no_loop(model: Model, what: str, name: str, amount: float, excess: Array | None) -> Refusal:
    note, period = no_orbit(model)
    return Refusal(
        f"no terminal controller was found for {model.name!r}: {what}{note}",
        Diagnosis(name, model.horizon, amount, "loop", 0.0),
        Leads(-1.0, excess, period=period),
    )


def no_orbit(model: Model) -> tuple[str, int | None]:
    """What follows a refusal that is about a steady loop; and the longest period of a profile, if
    an orbit could have that but not their common one."""
    periodic = periodic_items(model)
    period = math.lcm(*periodic.values())
    if period == 1:
        return "", None
    if model.sensing:
        return " No orbit was sought, since the controller estimates its state.", None
    if period <= settings.LONGEST_ORBIT:
        return f" Nor was an orbit of {period} steps found.", None
    each = ", ".join(f"{name!r} every {steps}" for name, steps in periodic.items())
    longest = max(periodic.values())
    return (
        f" No orbit was sought, since the profiles' common period of {period:,} steps is too long: "
        f"it may be at most {settings.LONGEST_ORBIT:,}. They repeat as follows: {each}."
    ), longest if longest <= settings.LONGEST_ORBIT else None
