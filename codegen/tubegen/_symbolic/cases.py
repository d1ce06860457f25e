"""Into how many parts the certifier splits the interval of each learned constant.

A constant that multiplies a state or an input leaves a remainder, which grows with its interval
and feeds on the sets. Any numbers are sound.
"""

import math

import casadi as ca
import numpy as np

from tubegen._symbolic.model import Model

_SLIGHT_CHANGE = 0.035  # of a state's slopes, from the middle of a part to its end
_MOST_PARTS, _MOST_CASES = 4, 8  # each case costs as much as a certificate


def parts_of(model: Model) -> list[int]:
    """One that drifts is not split, since a loop takes it to vary over all its bounds. That loop
    stays wide for ever, so the others are split twice as finely, which allows it firmer gains."""
    fixed = [j for j in model.learned if model.constant[j]]
    changes = _changes(model, fixed) if fixed else {}
    finer = 2 if model.signature.loop and fixed != model.learned else 1
    needed = (changes.get(j, 0.0) / _SLIGHT_CHANGE for j in model.learned)
    parts = [int(np.clip(math.ceil(finer * each), 1, finer * _MOST_PARTS)) for each in needed]
    while math.prod(parts) > _MOST_CASES:
        split = [c for c, count in enumerate(parts) if count > 1]
        parts[min(split, key=lambda c: changes[model.learned[c]] / (parts[c] - 1))] -= 1
    return parts


def _changes(model: Model, constants: list[int]) -> dict[int, float]:
    """The largest share of a state's slopes by which each moves them, over half its interval."""
    x, u, d, p = model.symbols()
    slopes = ca.jacobian(model.f(x, u, d, p) - x, ca.vertcat(x, u))
    scaled = ca.Function("slopes", [x, u, d, p], [slopes @ ca.diag(model.scales[: slopes.size2()])])
    xs, us, _, ps = model.operating_points
    nominal, changes = model.data.nominal[0], {}
    for j in constants:
        own = np.arange(model.nd) == j
        ends = nominal - own * model.data.below[0], nominal + own * model.data.above[0]
        low, high = (
            scaled(xs.T, us.T, end, ps.T).full().reshape(model.nx, len(xs), -1) for end in ends
        )
        with np.errstate(all="ignore"):
            shares = np.abs(high - low).sum(axis=2) / (np.abs(high) + np.abs(low)).sum(axis=2)
        changes[j] = float(np.median(np.nan_to_num(shares), axis=1).max())
    return changes
