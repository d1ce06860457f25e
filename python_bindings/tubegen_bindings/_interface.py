"""The interface of every controller. It checks the arguments; subclasses do the work."""

import abc
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tubegen_bindings._plan import Loop, Plan
from tubegen_bindings._rows import by_item
from tubegen_bindings._types import (
    Alarm,
    Array,
    Certificate,
    Data,
    Progress,
    Signal,
    Signature,
    Step,
)
from tubegen_bindings._vectors import each_element

DEFAULT_BUDGET, MOST_BUDGET = 20, 1000
UNKNOWN_MOVE = (
    "a limit on a move needs the input before the start, so start must be 0, the present step or "
    "the one before"
)

TimeIsUp: TypeAlias = Callable[[], bool] | None


class Controller(abc.ABC):
    """A robust controller for one mission at a time, or for a window that moves."""

    signature: Signature

    def __repr__(self) -> str:
        end = "" if self.signature.receding else f" of {self.signature.horizon}"
        return (
            f"<{type(self).__name__} {self.signature.name!r} at step {self.step_index}{end}, "
            f"{'' if self.guaranteed else 'not '}guaranteed>"
        )

    @property
    @abc.abstractmethod
    def plan(self) -> Plan:
        """A copy of the stored plan."""

    @property
    @abc.abstractmethod
    def data(self) -> Data:
        """A copy of the present limits, forecasts, bounds and parameters."""

    @property
    @abc.abstractmethod
    def step_index(self) -> int:
        """The step that the next measurement belongs to. After 2**31 - 1 comes 0."""

    @property
    @abc.abstractmethod
    def guaranteed(self) -> bool:
        """Whether the limits hold from here on, as long as the assumptions do.

        It is false once the last step has been taken.
        """

    @property
    def certified_steps(self) -> float:
        """For how many more steps `guaranteed` speaks. With a loop it is infinite."""
        return self.signature.horizon - self.step_index if self.guaranteed else 0

    @property
    @abc.abstractmethod
    def alarm(self) -> Alarm:
        """The evidence against the assumptions, the latest measurement included."""

    @property
    def assumptions_held(self) -> bool:
        """False from the first evidence that an assumption failed, until `acknowledge`."""
        return not self.alarm

    @property
    @abc.abstractmethod
    def widening(self) -> float:
        """The factor on the disturbance bounds that is in force; see `set_widening`."""

    def acknowledge(self) -> Alarm:
        """Forget the evidence so far, and return it. A lost guarantee does not come back by it."""
        alarm = self.alarm
        self._acknowledge()
        return alarm

    def monitor(self) -> bool:
        """Judge the latest measurement by the one before it. Returns `assumptions_held`.

        `act` leaves that out, to give its input sooner. Every other call that plans does it.
        """
        return self.assumptions_held

    def set_widening(self, most: float) -> None:
        """After a breach, multiply all disturbance bounds by the factor that explains it.

        The factor is at most `most`; 1, the default, turns this off. A `most` below the factor in
        force lowers that.
        """
        if not isinstance(most, numbers.Real) or not most >= 1:
            raise ValueError(f"most must be a factor of 1 or more, not {most!r}")
        self._set_widening(float(most))

    def step(self, x: ArrayLike, *, budget: int | None = None, time_is_up: TimeIsUp = None) -> Step:
        """Plan from the measured state, then act on the best certified plan.

        `budget` limits the optimiser's iterations, and `time_is_up` is polled while it works. If
        that raises, the step has not been taken.
        """
        return self._step(self._state(x), _budget(budget), time_is_up)

    def filter(
        self,
        x: ArrayLike,
        u: ArrayLike,
        *,
        budget: int | None = None,
        time_is_up: TimeIsUp = None,
    ) -> Step:
        """Take a step with the input `u` if a plan that starts with it can be certified, or else
        with the nearest input for which that succeeds. `intervened` says which.

        The problem's cost plays no part. In single precision, `u` is first rounded to that.
        """
        wish = _shaped("u", u, (len(self.signature.inputs),))
        return self._filter(self._state(x), wish, _budget(budget), time_is_up)

    def act(self, x: ArrayLike) -> Step:
        """Apply the stored plan's feedback law alone, and advance one step."""
        return self._act(self._state(x))

    def improve(self, *, budget: int | None = None, time_is_up: TimeIsUp = None) -> Progress:
        """Plan from the latest known state. After `act`, the input it returned is held fixed."""
        return self._improve(_budget(budget), time_is_up)

    def certify(
        self,
        x0: ArrayLike,
        u: ArrayLike,
        states: ArrayLike | None = None,
        *,
        start: int = 0,
        gains: ArrayLike | None = None,
        loop: Loop | None = None,
    ) -> Certificate:
        """Decide whether the inputs for steps `start` on are valid from x0. Changes nothing.

        Without `states` the inputs are rolled out; without `gains` the LQR's are used. In a
        receding problem `start` counts from the present step and must be 0, and without a `loop`
        one is chosen.
        """
        if self.signature.receding and start != 0:
            raise ValueError(
                f"a receding plan starts at the present step, so start must be 0, not {start!r}"
            )
        return self._certify(*self._proposal(start, x0, u, states, gains, loop), adopt=False)

    def offer(
        self,
        x: ArrayLike,
        u: ArrayLike,
        states: ArrayLike | None = None,
        *,
        gains: ArrayLike | None = None,
        loop: Loop | None = None,
    ) -> Certificate:
        """Certify the inputs for the remaining steps from the measurement x; store them if valid.

        Pass the same measurement to `act` next.
        """
        start = 0 if self.signature.receding else self.step_index
        if start == self.signature.horizon:
            raise ValueError("the mission is over, so no step is left to plan")
        if self.signature.receding and not np.isfinite(self._state(x)).all():
            raise ValueError(f"the measurement must be finite, not {self._state(x)}")
        return self._certify(*self._proposal(start, x, u, states, gains, loop), adopt=True)

    def reset(self) -> None:
        """Go back to step 0, the data that were described and the first plan, with no alarm."""
        self._reset()

    def restart(self, x0: ArrayLike) -> bool:
        """Start the mission again from x0, under the present data. Returns `guaranteed`.

        A receding controller keeps its step index, its place in each profile and its last input.
        """
        state = self._state(x0)
        if not np.isfinite(state).all():
            raise ValueError(f"x0 must be finite, not {state}")
        self._restart(state)
        return self.commit()

    def set_limit(
        self,
        name: str,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        commit: bool = True,
    ) -> bool:
        """Change the limits of a state, an input or a constraint, from the present step on.

        Like the other setters, it takes one value or one for each step of the whole mission, and
        returns `guaranteed`: whether a valid plan was found under the new data. They count even
        if none was. To make several changes at once, pass `commit=False` to all but the last.
        After the last step the values are kept, for every step, for `restart`. A vector's
        name takes values for all its elements, as when it was added.

        In a receding problem, single values hold for ever. A call with an array is about the window
        alone, from the present step; but a constant that only the cost uses keeps its last value.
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
        """Change a disturbance's forecast or bounds, from the present step on.

        Between `act` and `improve`, the step under way is certified for the old and the new values.
        """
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
        """Change a parameter, from the present step on, and as `set_disturbance` does."""
        if self.signature.receding:
            return self._change_window("parameter", name, {"value": value}, commit)
        changes = [
            (j, self._series(f"value of {own!r}", given["value"]))
            for j, own, given in self._each("parameter", name, value=value)
        ]
        return self._apply(self._set_parameter, changes, commit)

    def push(self, row: Mapping[str, ArrayLike], *, commit: bool = True) -> bool:
        """Give the values of the step that has just entered a receding problem's window, `horizon`
        steps from the present one. The keys are those of a profile: "goal", "wind.nominal",
        "speed.upper". Returns `guaranteed`, which stays true if the loop covers them.
        """
        if not self.signature.receding:
            raise ValueError("push is for a receding problem; a mission has its setters")
        changes = [
            change
            for kind, name, labelled in by_item(self.signature, row)
            for change in self._changes(kind, name, labelled, pushed=True)
        ]
        return self._apply(self._set_rows, changes, commit)

    def commit(self, *, budget: int = 5 * DEFAULT_BUDGET) -> bool:
        """Certify the stored plan under changed data, or find another. Returns `guaranteed`."""
        return self._commit(_budget(budget))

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
            single = all(np.size(value) == 1 for value in given.values() if value is not None)
            if pushed and not single:
                raise ValueError(f"a row has one value for {own!r}, not one for each step")
            values: list[Array | None] = [
                None if v is None else self._series(f"{k} of {own!r}", v, infinite=kind == "limit")
                for k, v in given.items()
            ]
            if kind == "disturbance" and any(v is not None and (v < 0).any() for v in values[1:]):
                raise ValueError(f"a bound of {own!r} is a distance and must not be negative")
            if single:
                values = [None if v is None else v[:1] if pushed else v[0, ...] for v in values]
            changes.append((kind, j, n * pushed, values))
        return changes

    def _each(self, kind: str, name: str, **given: Any) -> list[tuple[int, str, dict[str, Any]]]:
        """The index, the name and the arguments of an item, or of each element of a vector."""
        signals, names = getattr(self.signature, f"{kind}s"), self.signature.elements(name)
        indices = [_find(kind, own, name, signals) for own in names]
        if names == [name]:
            return [(indices[0], name, given)]
        columns = {
            label: each_element(what, _numbers(what, value), len(names))
            for label, value in given.items()
            if value is not None and (what := f"{label} of {name!r}")
        }
        return [
            (j, own, {label: columns[label][i] if label in columns else None for label in given})
            for i, (j, own) in enumerate(zip(indices, names, strict=True))
        ]

    def _apply(self, setter: Callable[..., None], changes: Sequence[Any], commit: bool) -> bool:
        for change in changes:
            setter(*change)
        return self.commit() if commit else self.guaranteed

    def _state(self, x: ArrayLike) -> Array:
        return _shaped("the state", x, (len(self.signature.states),))

    def _proposal(
        self,
        start: int,
        x0: ArrayLike,
        u: ArrayLike,
        states: ArrayLike | None,
        gains: ArrayLike | None,
        loop: Loop | None,
    ) -> tuple[int, Array, Array, Array | None, Array | None, Loop | None]:
        horizon = self.signature.horizon
        if loop is not None and not (self.signature.loop and isinstance(loop, Loop)):
            raise ValueError("loop must be a plan's Loop, and is only for a problem that has one")
        if not isinstance(start, numbers.Integral) or not 0 <= start < horizon:
            raise ValueError(f"a plan must start at a step from 0 to {horizon - 1}, not {start!r}")
        n, nx, nu = horizon - start, len(self.signature.states), len(self.signature.inputs)
        return (
            self.step_index if self.signature.receding else int(start),
            self._state(x0),
            _shaped("u", u, (n, nu)),
            None if states is None else _shaped("states", states, (n + 1, nx)),
            None if gains is None else _shaped("gains", gains, (n, nu, nx)),
            loop,
        )

    def _series(self, what: str, value: ArrayLike, *, infinite: bool = False) -> Array:
        """One value for each step and one for the end."""
        n = self.signature.horizon
        series = _numbers(what, value)
        if series.ndim == 2 and 1 in series.shape:  # CasADi's vectors
            series = series.squeeze()
        if series.shape not in ((), (n,), (n + 1,)):
            whose = "window" if self.signature.receding else "mission"
            raise ValueError(
                f"{what} must be one number or one for each of the {whose}'s {n} steps, "
                f"not an array of shape {series.shape}"
            )
        if np.isnan(series).any() or (not infinite and np.isinf(series).any()):
            raise ValueError(f"{what} must be {'numbers, not NaN' if infinite else 'finite'}")
        return np.pad(series.ravel(), (0, n + 1 - series.size), mode="edge")

    @abc.abstractmethod
    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step: ...

    def _filter(self, x: Array, u: Array, budget: int, time_is_up: TimeIsUp) -> Step:
        raise NotImplementedError(f"{type(self).__name__} has no filter")

    def _set_rows(self, kind: str, j: int, first: int, values: Sequence[Array | None]) -> None:
        """As the C's setters. `values` are in their order, each None or a series from row `first`
        of the window; or they have no axis, and hold for ever."""
        raise NotImplementedError(f"{type(self).__name__} has no window")

    @abc.abstractmethod
    def _act(self, x: Array) -> Step: ...

    @abc.abstractmethod
    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress: ...

    @abc.abstractmethod
    def _certify(
        self,
        start: int,
        x0: Array,
        u: Array,
        states: Array | None,
        gains: Array | None,
        loop: Loop | None,
        *,
        adopt: bool,
    ) -> Certificate: ...

    @abc.abstractmethod
    def _acknowledge(self) -> None: ...

    @abc.abstractmethod
    def _set_widening(self, most: float) -> None: ...

    @abc.abstractmethod
    def _reset(self) -> None: ...

    @abc.abstractmethod
    def _restart(self, x0: Array) -> None: ...

    @abc.abstractmethod
    def _set_limit(self, j: int, lower: Array, upper: Array) -> None: ...

    @abc.abstractmethod
    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None: ...

    @abc.abstractmethod
    def _set_parameter(self, j: int, value: Array) -> None: ...

    @abc.abstractmethod
    def _commit(self, budget: int) -> bool: ...


def _numbers(what: str, value: ArrayLike) -> Array:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be real numbers, not {reprlib.repr(value)}") from None


def _shaped(what: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`value` in `shape`, from which it may differ only by axes of length one."""
    array = _numbers(what, value)
    if array.shape != shape and array.squeeze().shape != tuple(n for n in shape if n != 1):
        raise ValueError(f"{what} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def _budget(budget: int | None) -> int:
    if budget is None:
        return DEFAULT_BUDGET
    if not isinstance(budget, numbers.Integral) or not 0 <= budget <= MOST_BUDGET:
        raise ValueError(f"budget must be from 0 to {MOST_BUDGET} iterations, not {budget!r}")
    return int(budget)


def _find(kind: str, name: str, given: str, signals: Sequence[Signal]) -> int:
    names = [signal.name for signal in signals]
    if name not in names:
        raise ValueError(f"unknown {kind} {given!r}; there are: {', '.join(names) or 'none'}")
    return names.index(name)
