"""Numbers for every step of a problem that does not end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tubegen._description import values
from tubegen._description.sizes import check_size
from tubegen._errors import ProblemError
from tubegen_bindings import Array

_FIELDS = "lower", "upper", "nominal", "bound", "below", "above", "value"
_MOST_COMPARED = 2_000_000


@dataclass(frozen=True, eq=False)
class Series:
    """Value k belongs to step k. After the last they start again, or else that one stays."""

    values: Array
    periodic: bool = False

    @property
    def repeats(self) -> bool:
        return self.periodic and len(self.values) > 1

    def at(self, first: int, count: int) -> Array:
        k, size = first + np.arange(count), len(self.values)
        return self.values[k % size if self.periodic else np.minimum(k, size - 1)]

    def range_from(self, first: int) -> tuple[float, float]:
        """The least and the largest value from that step on."""
        later = self.values[0 if self.periodic else min(first, len(self.values) - 1) :]
        return float(later.min()), float(later.max())

    def reach(self, forecast: "Series", side: int, first: int) -> float:
        """The furthest that this bound, on that side (+1 or -1) of the forecast, lies from the
        middle of the forecast's range, from step `first` on. A forecast on the other side of the
        middle counts as being at it."""
        least, most = forecast.range_from(first)
        if (len(self.values), self.periodic) != (len(forecast.values), forecast.periodic):
            return (most - least) / 2 + self.range_from(first)[1]
        shift = np.maximum(side * (forecast.values - (least + (most - least) / 2)), 0)
        return Series(shift + self.values, self.periodic).range_from(first)[1]


def periodic(values: ArrayLike) -> Any:
    """Return per-step values that a receding problem repeats for ever.

    Args:
        values: A value, or a vector's row, for each step of the period.

    Raises:
        ProblemError: They have another shape.
    """
    return Series(_period(values), periodic=True)


def _period(given: ArrayLike) -> Array:
    period = values.array("a periodic profile", given, infinite=True)
    if period.ndim not in (1, 2) or not period.size:
        raise ProblemError(
            f"a periodic profile needs a value, or a row, for each step of its period, not an "
            f"array of shape {period.shape}"
        )
    return period


def split_profiles(
    what: str, given: Mapping[str, Any], horizon: int, ends: bool
) -> tuple[dict[str, Any], dict[str, Series]]:
    """The arguments with each profile cut to the first window, and those profiles in full.

    `ends` says that the item has a value at the window's end too.
    """
    window, profiles = dict(given), {}
    for field in _FIELDS:
        if given.get(field) is None:
            continue
        label, series = f"{field} of {what}", given[field]
        repeats = isinstance(series, Series) and series.periodic
        numbers = series.values if isinstance(series, Series) else series
        numbers = values.array(label, numbers, infinite=field in ("lower", "upper"))
        numbers = numbers[:, 0] if numbers.shape[1:] == (1,) else numbers
        if numbers.ndim == 0:
            continue
        if numbers.ndim > 1 or (len(numbers) < horizon and not repeats):
            raise ProblemError(
                f"{label} must be one number, at least {horizon} values, one per step, or "
                f"periodic(values); not an array of shape {numbers.shape}"
            )
        check_size("steps in a profile", len(numbers))
        if field in ("bound", "below", "above"):
            values.distances(label, numbers, len(numbers))
        window[field] = Series(numbers, repeats).at(0, horizon + ends)
        for name in ("below", "above") if field == "bound" else (field,):
            profiles[name] = Series(numbers, repeats)
    return window, profiles


def check_limits(what: str, lower: Series, upper: Series) -> None:
    """At every step, as far as both have run through all their pairs of values."""
    sizes = len(lower.values), len(upper.values)
    both = lower.periodic and upper.periodic
    steps = min(math.lcm(*sizes) if both else sum(sizes), _MOST_COMPARED)
    values.limits(what, lower.at(0, steps), upper.at(0, steps), steps, final=False)
