"""The values that a parameter with a range or a rate may have at each row's sample.

A range is an array whose last axis has the least and the largest value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._symbolic.ranges import Ranges
from tubegen_bindings import Array, Data

_OUTWARD = np.array([-1.0, 1.0])
_RATE_SLACK, _VALUE_SLACK = 2.0**-26, 2.0**-50  # for a rounded ramp at exactly the rate


@dataclass(frozen=True, eq=False)
class RangedData(Data):
    parameter_range: Array  # (rows, parameters, 2)


class Readings:
    """tg_reading.c. `values` are always the data's parameters, with all their rows."""

    def __init__(self, stated: Ranges, values: Array, read: Array, age: int = 1) -> None:
        """The values `read` are from `age` steps before row 0."""
        self._stated = stated
        self.rows = np.zeros((*values.shape, 2))
        reachable = only(read)
        for _ in range(age):
            reachable = range_after(stated, reachable)
        for k, value in enumerate(values):
            self.rows[k] = hull(reachable, only(value))
            reachable = range_after(stated, self.rows[k])
        self._unread: tuple[int, Array] | None = None

    def with_ranges(self, data: Data) -> RangedData:
        return RangedData(**vars(data), parameter_range=self.rows)

    def slide(self, entering: Array) -> None:
        last = hull(range_after(self._stated, self.rows[-1]), only(entering))
        self.rows = np.concatenate([self.rows[1:], last[None]])

    def forget_unread(self) -> None:
        """For a new certificate, which is only about the ranges as they are now."""
        self._unread = None

    def unread(self, step: int, k: int, *, over: bool = False) -> Array:
        """The ranges of row k, whose index is `step`, before any setter of that step. Once a
        mission is `over`, they are what its last step's dynamics were certified for."""
        if self._unread is None or self._unread[0] != step:
            self._unread = (
                step,
                range_after(self._stated, self.rows[k - 1]) if over else self.rows[k].copy(),
            )
        return self._unread[1]

    def late_shift(self, k: int, j: int, stated: float, reading: float) -> float:
        """The leeway that step k needs for a value that comes while it is under way."""
        if not self._stated.stated[j]:
            return abs(reading - stated)
        if lies_within(only(reading), self._after(j, self.rows[k, j])):
            return 0.0
        return float(np.abs(self._after(j, only(reading)) - stated).max())

    def after_late_reading(self, k: int, j: int, reading: float, leeway: float) -> Array:
        """What is known at row k + 1, since the reading may be from any time in step k. If that
        has a `leeway`, an earlier reading was out of reach, and its range says nothing."""
        known, reachable = self._after(j, only(reading)), self._after(j, self.rows[k, j])
        reached = lies_within(only(reading), reachable) and not leeway
        return known.clip(*reachable) if reached else known

    def renew(
        self, values: Array, first: int, j: int, known: Array | None, unread: Array
    ) -> NDArray[np.bool_]:
        """From what is `known` at row `first`, if anything new is. Returns which rows now hold more
        than the certificate covers."""
        reachable, covered = self.rows[first, j] if known is None else known, unread[j]
        more = np.zeros(len(values), dtype=bool)
        for k in range(first, len(values)):
            before = hull(self.rows[k, j], covered)
            self.rows[k, j] = hull(reachable, only(values[k, j]))
            more[k] = not lies_within(self.rows[k, j], before)
            reachable, covered = self._after(j, self.rows[k, j]), self._after(j, covered)
        return more

    def _after(self, j: int, now: Array) -> Array:
        return np.asarray(range_after(self._stated, now)[j])


def only(value: Array | float) -> Array:
    return np.asarray(np.stack([value, value], axis=-1))


def hull(a: Array, b: Array) -> Array:
    return np.asarray(_OUTWARD * np.maximum(_OUTWARD * a, _OUTWARD * b))


def lies_within(inner: Array, outer: Array) -> bool:
    return bool((_OUTWARD * inner <= _OUTWARD * outer).all())


def whole_range(stated: Ranges) -> Array:
    return np.asarray(_OUTWARD * _loosened(np.column_stack([-stated.lower, stated.upper])))


def range_after(stated: Ranges, now: Array) -> Array:
    """The values that each parameter can take within a step. One that was set beyond its range may
    stay there, or come back."""
    rate = np.where(stated.stated, stated.rate, 0.0)[:, None] * (1 + _RATE_SLACK)
    ends = np.minimum(_loosened(_OUTWARD * now + rate), _OUTWARD * whole_range(stated))
    return hull(now, _OUTWARD * ends)


def _loosened(ends: Array) -> Array:
    return np.asarray(ends + _VALUE_SLACK * np.abs(ends))
