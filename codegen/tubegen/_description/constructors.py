"""Checking the arguments of one scalar item, and making it."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from tubegen._description import items, series, values
from tubegen._description.profile import changed_receding
from tubegen._errors import ProblemError

Given = Mapping[str, Any]
T = TypeVar("T", bound=items.Item)


def receding_item(
    kind: str, make: Callable[[str, Given, int], T], name: str, given: Given, horizon: int
) -> T:
    """Make an item for the first window, and then give it its profiles for all later steps."""
    varying = {"value": given["value"]} if kind == "parameter" else given  # A range has no profile.
    window, profiles = series.split_profiles(f"{kind} {name!r}", varying, horizon, ends=False)
    return changed_receding(make(name, {**given, **window}, horizon), profiles, horizon)


def state(name: str, given: Given, horizon: int) -> items.State:
    what = f"state {name!r}"
    low, high = values.limits(what, given["lower"], given["upper"], horizon, final=True)
    error = _distance("measurement_error", what, given)
    start, penalty = values.scalar(f"initial of {what}", given["initial"]), _penalty(what, given)
    known = None if given["initial_error"] is None else _distance("initial_error", what, given)
    return items.State(
        *(name, given["unit"], ca.SX.sym(name), low, high, start, error),
        penalty=penalty,
        period=_period(what, given),
        initial_error=known,
    )


def sensor(name: str, given: Given, h: ca.SX) -> items.Sensor:
    return items.Sensor(name, given["unit"], h, _distance("error", f"sensor {name!r}", given))


def input(name: str, given: Given, horizon: int) -> items.Input:
    what, guess = f"input {name!r}", given["guess"]
    low, high = values.limits(what, given["lower"], given["upper"], horizon, final=False)
    start = values.scalar(f"initial of {what}", given["initial"])
    seed = values.series(f"guess of {what}", start if guess is None else guess, horizon)
    symbol, previous = ca.SX.sym(name), ca.SX.sym(f"delta({name})")
    seed = np.clip(seed, low, high)
    return items.Input(name, given["unit"], symbol, low, high, start, seed, previous)


def disturbance(name: str, given: Given, horizon: int) -> items.Disturbance:
    what, bound = f"disturbance {name!r}", given["bound"]
    if bound is not None and (given["below"] is not None or given["above"] is not None):
        raise ProblemError(f"{what} takes either bound, or below and above")
    sides = []
    for side in "below", "above":
        label, value = (side, given[side]) if bound is None else ("bound", bound)
        if value is None:
            raise ProblemError(f"{what} needs a bound, or both below and above")
        sides.append(values.distances(f"{label} of {what}", value, horizon))
    forecast = values.series(f"nominal of {what}", given["nominal"], horizon)
    constant, learn = _flag("constant", what, given), _flag("learn", what, given)
    drift = _distance("drift", what, given)
    if learn and not constant:
        raise ProblemError(
            f"{what} can be learned only if it is constant; add constant=True, and a drift if it "
            "changes slowly"
        )
    if drift and not learn:
        raise ProblemError(f"the drift of {what} counts only if it is learned; add learn=True")
    return items.Disturbance(
        name, given["unit"], ca.SX.sym(name), forecast, sides[0], sides[1], constant, learn, drift
    )


def parameter(name: str, given: Given, horizon: int) -> items.Parameter:
    what = f"parameter {name!r}"
    value = values.series(f"value of {what}", given["value"], horizon, final=True)
    lower, upper, rate = (
        none if given[key] is None else values.scalar(f"{key} of {what}", given[key], infinite=True)
        for key, none in (("lower", -np.inf), ("upper", np.inf), ("rate", np.inf))
    )
    return items.Parameter(name, given["unit"], ca.SX.sym(name), value, lower, upper, rate)


def constraint(
    name: str, given: Given, h: ca.SX, span: tuple[int, int], horizon: int, *, steered: bool
) -> items.Constraint:
    what, (first, last) = f"constraint {name!r}", span
    steps, final = 1 if first else horizon, last - first == horizon
    low, high = values.limits(what, given["lower"], given["upper"], steps, final=final)
    penalty = _penalty(what, given)
    return items.Constraint(name, given["unit"], h, low, high, *span, steered, penalty=penalty)


def _distance(key: str, what: str, given: Given) -> float:
    distance = values.scalar(f"{key} of {what}", given[key])
    if distance < 0:
        raise ProblemError(f"{key} of {what} must not be negative")
    return distance


def _flag(key: str, what: str, given: Given) -> bool:
    flag = given[key]
    if not np.isscalar(flag[()] if isinstance(flag, np.ndarray) else flag) or flag not in (0, 1):
        raise ProblemError(f"{key} of {what} must be True or False, not {flag!r}")
    return bool(flag)


def _penalty(what: str, given: Given) -> float:
    if given["penalty"] is None:
        return 0.0
    penalty = values.scalar(f"penalty of {what}", given["penalty"])
    if penalty <= 0:
        raise ProblemError(f"penalty of {what} must be positive; leave it out for a hard limit")
    return penalty


def _period(what: str, given: Given) -> float:
    if given["period"] is None:
        return 0.0
    period = values.scalar(f"period of {what}", given["period"])
    if period <= 0 or given["period"] is True:
        raise ProblemError(
            f"period of {what} must be a positive number, such as 2 * pi, not {given['period']!r}; "
            "leave it out for a state that is no angle"
        )
    return period
