"""Checking a parameter's described values against its own range and rate."""

import numpy as np

from tubegen._description.series import Series
from tubegen._errors import ProblemError

_ROUNDING = 2.0**-50  # of a value's size. The controller allows as much.
_RATE_ROUNDING = 2.0**-26


def check_movement(name: str, series: Series, lower: float, upper: float, rate: float) -> None:
    what = f"parameter {name!r}"
    if not lower <= upper or lower == np.inf or upper == -np.inf:
        raise ProblemError(f"no value lies between lower {lower!r} and upper {upper!r} of {what}")
    if rate < 0:
        raise ProblemError(f"rate of {what} is a distance in each step and must not be negative")
    values = series.at(0, len(series.values) + series.periodic)
    slack = _ROUNDING * np.abs(values)
    for k in np.flatnonzero((values < lower - slack) | (values > upper + slack)):
        when = f" at step {k}" if values.min() < values.max() else ""
        raise ProblemError(
            f"the value of {what} is {float(values[k])!r}{when}, outside its own range, "
            f"{lower!r} to {upper!r}"
        )
    with np.errstate(over="ignore"):
        moves = np.abs(np.diff(values))
    for k in np.flatnonzero(moves > rate * (1 + _RATE_ROUNDING) + slack[1:]):
        raise ProblemError(
            f"the value of {what} changes by {moves[k]:.9g} from step {k} to {k + 1}, "
            f"which is more than its own rate, {rate!r} in a step"
        )
