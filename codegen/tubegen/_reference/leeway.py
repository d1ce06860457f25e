"""Data as the dynamics are certified for: widened, and with what changed during a step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.readings import RangedData, Readings, range_after
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data


@dataclass(frozen=True, eq=False)
class WidenedData(RangedData):
    parameter_radius: Array  # (N, parameters); it applies to the dynamics alone
    changed: NDArray[np.bool_]  # (N, disturbances); it was set anew while that step was under way


class Leeway:
    """tg_leeway, for every step."""

    def __init__(self, data: Data, widening: float) -> None:
        self.widening = np.full(len(data.below), widening)
        self._below, self._above = np.zeros_like(data.below), np.zeros_like(data.above)
        self._parameter = np.zeros_like(data.parameter[: len(data.below)])
        self._latest: dict[tuple[int, int], list[float]] = {}

    def applied(self, data: Data, factor: float | None = None) -> WidenedData:
        """`data` have their parameters' ranges. `factor` stands in for the widening."""
        times = self.widening[:, None] if factor is None else factor
        bounds = {"below": data.below + self._below, "above": data.above + self._above}
        fields = vars(data) | {side: times * bound for side, bound in bounds.items()}
        changed = self._below + self._above > 0
        return WidenedData(**fields, parameter_radius=self._parameter, changed=changed)

    def slide(self, widening: float) -> None:
        """Drop the first step, and add one at the end."""
        self.widening = np.append(self.widening[1:], widening)
        self._below, self._above, self._parameter = (
            np.pad(rows[1:], ((0, 1), (0, 0)))
            for rows in (self._below, self._above, self._parameter)
        )
        self._latest = {(k - 1, j): given for (k, j), given in self._latest.items() if k > 0}

    def cover_disturbance(
        self, data: Data, k: int, j: int, given: list[Array | None], *, constant: bool
    ) -> bool:
        """Reach as far as the latest (nominal, below, above) for step k; True if that is more."""
        stated = [data.nominal[k, j], data.below[k, j], data.above[k, j]]
        before = self._latest.get((k, j), stated)
        latest = [old if new is None else new[k] for old, new in zip(before, given, strict=True)]
        self._latest[k, j] = latest
        shift, below, above = np.subtract(latest, stated)
        # A constant may have a new value even within the old bounds. Any leeway says so.
        least = 4 * np.spacing(stated[1]) if constant and latest != stated else 0.0
        down = _extend(self._below, k, j, max(max(-shift, 0) + below, least))
        return _extend(self._above, k, j, max(shift, 0) + above) or down

    def of_parameter(self, k: int, j: int) -> float:
        return float(self._parameter[k, j])

    def cover_parameter(self, k: int, j: int, shift: float) -> bool:
        return _extend(self._parameter, k, j, shift)


def is_contained(
    inner: Sequence[Array], outer: Sequence[Array], slack: float = 0.0
) -> NDArray[np.bool_]:
    """Of two triples of a centre and the distances below and above it. A shift away earns nothing,
    so this holds under any widening. `slack` is a share of their sizes, for rounding."""
    shift, room = inner[0] - outer[0], slack * (np.abs(outer[0]) + outer[1] + outer[2])
    down = np.maximum(-shift, 0) + inner[1] <= outer[1] + room
    return np.asarray(down & (np.maximum(shift, 0) + inner[2] <= outer[2] + room))


def asks_more(
    model: Model, now: Data, before: Data, kind: str, j: int, slack: float = 0.0
) -> NDArray[np.bool_]:
    """For each row, whether what was certified for item j `before` may fail for it `now`."""
    if kind == "limit":
        return np.asarray((now.lower > before.lower) | (now.upper < before.upper))[:, j]
    if kind == "parameter":
        changed = now.parameter[:, j] != before.parameter[:, j]
        return np.asarray(changed & model.certified_parameters[j])
    new, old = ([data.nominal[:, j], data.below[:, j], data.above[:, j]] for data in (now, before))
    if model.constant[j]:  # Other data, even narrower, let it take a new value.
        return np.asarray(np.not_equal(new, old).any(axis=0))
    return ~is_contained(new, old, slack)


def parameter_radius(data: Data, k: int) -> Array:
    radius = data.parameter_radius if isinstance(data, WidenedData) else 0 * data.parameter
    return np.asarray(radius[k])


def parameters_at(model: Model, data: Data, k: int, *, over_step: bool) -> tuple[Array, Array]:
    """Their centres and radii at row k's sample, or over its step. Data without ranges are those
    of a mission in which nothing has been read."""
    ranges, stated = model.parameter_ranges, data.parameter[k]
    leeway = parameter_radius(data, k) if over_step else 0 * stated
    if not ranges.indices:
        return stated, leeway
    if not isinstance(data, RangedData):
        data = Readings(ranges, data.parameter, data.parameter[0]).with_ranges(data)
    at_sample = data.parameter_range[k]
    least, most = (range_after(ranges, at_sample) if over_step else at_sample).T
    middle = np.where(ranges.stated, least / 2 + most / 2, stated)
    return middle, np.maximum(np.abs(stated - middle) + leeway, ranges.stated * (most - least) / 2)


def changed_disturbances(data: Data, k: int) -> NDArray[np.bool_]:
    return np.asarray(data.changed[k] if isinstance(data, WidenedData) else 0 * data.below[k], bool)


def _extend(leeway: Array, k: int, j: int, needed: float) -> bool:
    extended = bool(needed > leeway[k, j])
    leeway[k, j] = max(needed, leeway[k, j])
    return extended
