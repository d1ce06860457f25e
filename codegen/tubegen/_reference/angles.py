"""States whose measurement may be off by whole periods."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, Plan, Violation
from tubegen_bindings._internal import loop_law

_WIDEST_REACH = 31 / 64  # of a period
_MOST_TURNS = 5e11
_UNWIND_BEYOND = 2  # periods


def whole_periods(model: Model, distance: Array) -> Array:
    """For each angle, those that are nearest to its `distance`; 0 for another state."""
    periods = model.periods[: distance.shape[-1]]
    counts = (periods > 0) & np.isfinite(distance)
    turns = np.divide(distance, periods, out=np.zeros(distance.shape), where=counts)
    return np.asarray(turns.round() * periods)


def nearest_turn(model: Model, x: Array, guide: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return x + whole_periods(model, guide - x)


def is_in_range(model: Model, x: Array) -> NDArray[np.bool_]:
    """Whether each state is finite and, if it is an angle, tells where in its turn it is."""
    small = (model.periods == 0) | (np.abs(x) <= _MOST_TURNS * model.periods)
    return np.asarray(np.isfinite(x) & small)


def is_ambiguous(model: Model, guide: Array, lower: Array, upper: Array) -> NDArray[np.bool_]:
    """Whether the turn nearest to `guide` could be the wrong one, for a state in that box."""
    with np.errstate(invalid="ignore"):
        reach = np.maximum(guide - lower, upper - guide) + model.measurement_error
    sure = is_in_range(model, guide) & (reach <= _WIDEST_REACH * model.periods)
    return np.asarray((model.periods > 0) & ~sure)


def with_ambiguity(model: Model, found: Certificate) -> Certificate:
    """It fails where a law has a gain on an angle whose turn is in doubt, unless it did earlier."""
    if not model.periods.any():
        return found
    plan, loop = found.plan, found.plan.loop
    laws = list(enumerate(zip(plan.x, plan.K, strict=False)))
    if loop is not None:
        phases = range(1 if loop.orbit is None else len(loop.orbit))
        laws += [(len(plan.u), (loop_law(loop, k)[0], loop.K)) for k in phases]
    for i, (x, K) in laws:
        if found.violation is not None and found.violation.step <= plan.start + i:
            break
        doubtful = is_ambiguous(model, x, plan.x_lower[i], plan.x_upper[i]) & K.any(axis=0)
        for j in np.flatnonzero(doubtful):
            name = model.signature.states[j].name
            return Certificate(False, plan, Violation(name, plan.start + i, math.inf))
    return found


def unwound(model: Model, plan: Plan, drifting: Sequence[int]) -> Plan:
    """A window's plan, less the whole periods of each angle that starts far from 0. The loop is the
    same at every turn of a `drifting` one."""
    far = np.abs(plan.x[0]) > _UNWIND_BEYOND * model.periods
    by = whole_periods(model, np.where(far, -plan.x[0], 0.0))
    if not by.any():
        return plan
    plan = copy.deepcopy(plan)
    rows = [plan.origin, plan.x, plan.x_lower, plan.x_upper, plan.path_lower, plan.path_upper]
    for values in rows:
        if values is not None:
            values[..., : model.nx] += by
    if plan.loop is None:
        return plan
    by[list(drifting)] = 0.0
    moved = {name: getattr(plan.loop, name) for name in ("x", "centre", "y_lower", "y_upper")}
    moved = {name: old + np.pad(by, (0, len(old) - len(by))) for name, old in moved.items()}
    return replace(plan, loop=replace(plan.loop, **moved))
