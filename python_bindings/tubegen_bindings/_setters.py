"""Changing limits, forecasts, bounds and parameters. It checks the arguments; subclasses store."""

import abc
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tubegen_bindings._array import Array
from tubegen_bindings._masks import unmasked
from tubegen_bindings._rows import by_item
from tubegen_bindings._types import Data, Signal, Signature
from tubegen_bindings._vectors import each_element


class Settable(abc.ABC):
    """What holds the data of a mission, or of a window that moves."""

    signature: Signature

    @property
    @abc.abstractmethod
    def data(self) -> Data:
        """A copy of the present data."""

    @property
    @abc.abstractmethod
    def step_index(self) -> int:
        """The next measurement's step. It wraps to 0 after `2**31 - 1`."""

    def set_limit(
        self,
        name: str,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        commit: bool = True,
    ) -> bool:
        """Change limits from the present step on, and return `guaranteed`.

        Every setter takes one value, or one for each step of the mission or the horizon. The change
        counts even if no plan is valid for it. After a mission's end it is kept for `restart`, and
        the result is false.

        Args:
            name: The item's.
            lower, upper: None leaves a side as it is.
            commit: Certify now. Pass false for all but the last of several changes.
        """
        if self.signature.receding:
            return self._change_window("limit", name, {"lower": lower, "upper": upper}, commit)
        data, changes = self.data, []
        for j, own, given in self._each("limit", name, lower=lower, upper=upper):
            limit, sides = self.signature.limits[j], [data.lower[:, j], data.upper[:, j]]
            for side, (label, value) in zip(sides, given.items(), strict=True):
                if value is not None:
                    side[:] = self._series(f"{label} of {own!r}", value, infinite=True)
            steps = np.s_[max(limit.first, self._first_open_step) : limit.last + 1]
            low, high = sides[0][steps], sides[1][steps]
            if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
                raise ValueError(f"no value would lie between lower and upper of {own!r}")
            self._check_unlimited_angle(own, sides)
            changes.append((j, *sides))
        return self._apply(self._set_limit, changes, commit)

    def set_disturbance(
        self,
        name: str,
        *,
        nominal: ArrayLike | None = None,
        bound: ArrayLike | None = None,
        below: ArrayLike | None = None,
        above: ArrayLike | None = None,
        commit: bool = True,
    ) -> bool:
        """Change a disturbance that is not learned. Other arguments are as for
        `Controller.set_limit`.

        Args:
            nominal, bound, below, above: As in `Problem.disturbance`.
        """
        if learned := set(self.signature.elements(name)) & set(self.signature.learned):
            raise ValueError(
                f"disturbance {min(learned)!r} is learned, so it keeps its described bounds; give "
                "it a drift if it may change, or use restart to forget what was learned"
            )
        if bound is not None:
            if below is not None or above is not None:
                raise ValueError(f"disturbance {name!r} takes either bound, or below and above")
            below = above = bound
        changes, labelled = [], {"nominal": nominal, "lower bound": below, "upper bound": above}
        if self.signature.receding:
            return self._change_window("disturbance", name, labelled, commit)
        for j, own, given in self._each("disturbance", name, **labelled):
            forecast, *sides = (
                None if value is None else self._series(f"{label} of {own!r}", value)[:-1]
                for label, value in given.items()
            )
            if any(side is not None and (side < 0).any() for side in sides):
                raise ValueError(f"a bound of {own!r} is a distance and must not be negative")
            changes.append((j, forecast, *sides))
        return self._apply(self._set_disturbance, changes, commit)

    def set_parameter(self, name: str, value: ArrayLike, *, commit: bool = True) -> bool:
        """Change a parameter. Other arguments are as for `Controller.set_limit`.

        Args:
            value: For a measured one, a reading and then any forecast. Within its range and rate,
                the guarantee stays.
        """
        if self.signature.receding:
            return self._change_window("parameter", name, {"value": value}, commit)
        changes = [
            (j, self._series(f"value of {own!r}", given["value"]))
            for j, own, given in self._each("parameter", name, value=value)
        ]
        return self._apply(self._set_parameter, changes, commit)

    def push(self, row: Mapping[str, ArrayLike], *, commit: bool = True) -> bool:
        """Give the data of the step that has just entered a receding horizon. Other arguments are
        as for `Controller.set_limit`.

        Args:
            row: One value for each key, such as "goal" or "wind.nominal".
        """
        if not self.signature.receding:
            raise ValueError("push is for a receding problem; a mission has its setters")
        changes = [
            change
            for kind, name, labelled in by_item(self.signature, row)
            for change in self._changes(kind, name, labelled, pushed=True)
        ]
        return self._apply(self._set_rows, changes, commit)

    @property
    def _first_open_step(self) -> int:
        """The first that a setter changes. After the end, that is the next mission's first."""
        return self.step_index % self.signature.horizon

    def _change_window(
        self, kind: str, name: str, labelled: Mapping[str, Any], commit: bool
    ) -> bool:
        return self._apply(self._set_rows, self._changes(kind, name, labelled), commit)

    def _changes(
        self, kind: str, name: str, labelled: Mapping[str, Any], *, pushed: bool = False
    ) -> list[tuple[str, int, int, list[Array | None]]]:
        """The arguments of `_set_rows`, for a receding problem."""
        changes, n = [], self.signature.horizon
        for j, own, given in self._each(kind, name, **labelled):
            counts = {np.size(value) for value in given.values() if value is not None} - {1}
            if pushed and counts:
                raise ValueError(f"a row has one value for {own!r}, not one for each step")
            values: list[Array | None] = [
                None if v is None else self._series(f"{k} of {own!r}", v, infinite=kind == "limit")
                for k, v in given.items()
            ]
            if kind == "disturbance" and any(v is not None and (v < 0).any() for v in values[1:]):
                raise ValueError(f"a bound of {own!r} is a distance and must not be negative")
            if kind == "limit":
                self._check_unlimited_angle(own, values)
            if len(counts) > 1:
                raise ValueError(f"the arrays for {own!r} must have the same length")
            # The row after the window's last is a step too, so nothing is made up for it.
            rows = np.s_[: max(counts, default=1)] if pushed or counts else np.s_[0, ...]
            changes.append((kind, j, n * pushed, [v if v is None else v[rows] for v in values]))
        return changes

    def _check_unlimited_angle(self, name: str, sides: Sequence[Array | None]) -> None:
        limited = any(side is not None and np.isfinite(side).any() for side in sides)
        if limited and name in dict(self.signature.periods):
            raise ValueError(
                f"{name!r} has a period, so it can have no limits; describe a constraint on its "
                "cosine, and limit that"
            )

    def _each(self, kind: str, name: str, **given: Any) -> list[tuple[int, str, dict[str, Any]]]:
        """The index, the name and the arguments of an item, or of each element of a vector."""
        signals, names = getattr(self.signature, f"{kind}s"), self.signature.elements(name)
        indices = [_find(kind, own, name, signals) for own in names]
        if names == [name]:
            return [(indices[0], name, given)]
        columns = {
            label: each_element(what, real_numbers(what, value), len(names))
            for label, value in given.items()
            if value is not None and (what := f"{label} of {name!r}")
        }
        return [
            (j, own, {label: columns[label][i] if label in columns else None for label in given})
            for i, (j, own) in enumerate(zip(indices, names, strict=True))
        ]

    def _apply(self, setter: Callable[..., None], changes: Sequence[Any], commit: bool) -> bool:
        """Returns `guaranteed`, which data alone never are."""
        for change in changes:
            setter(*change)
        return False

    def _series(self, what: str, value: ArrayLike, *, infinite: bool = False) -> Array:
        """One value for each step and one for the end."""
        n = self.signature.horizon
        series = real_numbers(what, value)
        if series.ndim == 2 and 1 in series.shape:  # CasADi's vectors
            series = series.squeeze()
        if series.shape not in ((), (n,), (n + 1,)):
            whose = "horizon" if self.signature.receding else "mission"
            raise ValueError(
                f"{what} must be one number or one for each of the {whose}'s {n} steps, "
                f"not an array of shape {series.shape}"
            )
        if np.isnan(series).any() or (not infinite and np.isinf(series).any()):
            raise ValueError(f"{what} must be {'numbers, not NaN' if infinite else 'finite'}")
        return np.pad(series.ravel(), (0, n + 1 - series.size), mode="edge")

    def _set_rows(self, kind: str, j: int, first: int, values: Sequence[Array | None]) -> None:
        """As the C's setters. `values` are in their order, each None or a series from row `first`
        of the window; or they have no axis, and hold for ever."""
        raise NotImplementedError(f"{type(self).__name__} has no window")

    @abc.abstractmethod
    def _set_limit(self, j: int, lower: Array, upper: Array) -> None: ...

    @abc.abstractmethod
    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None: ...

    @abc.abstractmethod
    def _set_parameter(self, j: int, value: Array) -> None: ...


def real_numbers(what: str, value: ArrayLike) -> Array:
    try:
        return np.asarray(unmasked(value), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be real numbers, not {reprlib.repr(value)}") from None


def _find(kind: str, name: str, given: str, signals: Sequence[Signal]) -> int:
    names = [signal.name for signal in signals]
    if name not in names:
        raise ValueError(f"unknown {kind} {given!r}; there are: {', '.join(names) or 'none'}")
    return names.index(name)
