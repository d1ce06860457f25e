"""The interface of every controller. It checks the arguments; subclasses do the work."""

import abc
import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tubegen_bindings._abi import FOR_EVER
from tubegen_bindings._array import Array
from tubegen_bindings._display import html_table
from tubegen_bindings._estimate import Estimate
from tubegen_bindings._plan import Loop, Plan
from tubegen_bindings._setters import Settable, real_numbers
from tubegen_bindings._types import Alarm, Certificate, Progress, Signature, Step

DEFAULT_BUDGET, MOST_BUDGET = 20, 1000
UNKNOWN_MOVE = (
    "a limit on a move, or a delay, needs the input before the start, so start must be 0, the "
    "present step or the one before"
)

TimeIsUp: TypeAlias = Callable[[], bool] | None


class Controller(Settable):
    """A robust controller for one mission at a time, or for a window that moves."""

    signature: Signature

    def __repr__(self) -> str:
        end = "" if self.signature.receding else f" of {self.signature.horizon}"
        return (
            f"<{type(self).__name__} {self.signature.name!r} at step {self.step_index}{end}, "
            f"{'' if self.guaranteed else 'not '}guaranteed>"
        )

    def _repr_html_(self) -> str:
        members = "step_index", "guaranteed", "certified_steps", "assumptions_held"
        rows = [(name, getattr(self, name)) for name in members]
        return html_table(f"Controller {self.signature.name}", (), rows)

    @property
    @abc.abstractmethod
    def plan(self) -> Plan:
        """A copy of the stored plan."""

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

    @property
    def estimate(self) -> Estimate:
        """What is known of each state and each learned constant, at the latest measurement."""
        self._require_estimator("estimate")
        return self._estimate()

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
        if self.signature.sensors and most != 1:
            raise ValueError(
                "a controller that estimates its state cannot widen its bounds by itself; use "
                "set_disturbance, and then restart"
            )
        self._set_widening(float(most))

    def step(self, x: ArrayLike, *, budget: int | None = None, time_is_up: TimeIsUp = None) -> Step:
        """Plan from the measured state, then act on the best certified plan.

        With sensors, x is their readings, here and in `filter`, `act` and `offer`. One that is NaN
        is left out.

        `budget` limits the optimiser's iterations, and `time_is_up` is polled while it works. If
        that raises, the step has not been taken.
        """
        return self._step(self._readings_of(x), _budget(budget), time_is_up)

    def filter(
        self,
        x: ArrayLike,
        u: ArrayLike,
        *,
        smooth: float = 0,
        budget: int | None = None,
        time_is_up: TimeIsUp = None,
    ) -> Step:
        """Take a step with the input `u` if a plan that starts with it can be certified, or else
        with the nearest input for which that succeeds. `intervened` says which.

        With `smooth`, it looks that many steps ahead, as if `u` were held. So it intervenes early
        and gently, and a correction fades over about as many steps.

        The problem's cost plays no part. In single precision, `u` is first rounded to that.
        """
        wish = _shaped("u", u, (len(self.signature.inputs),))
        return self._filter(
            self._readings_of(x), wish, checked_smooth(smooth), _budget(budget), time_is_up
        )

    def act(self, x: ArrayLike) -> Step:
        """Apply the stored plan's feedback law alone, and advance one step."""
        return self._act(self._readings_of(x))

    def observe(self, y: ArrayLike, u: ArrayLike) -> None:
        """Advance one step in which something else answered the measurement y with the input u.

        This only narrows the estimate. The guarantee lapses, and a later `step` or `filter` seeks a
        plan from there.
        """
        self._require_estimator("observe")
        applied = _shaped("u", u, (len(self.signature.inputs),))
        if not np.isfinite(applied).all():
            raise ValueError(f"u must be finite, not {applied}")
        if not self.signature.receding and self.step_index == self.signature.horizon:
            raise ValueError("the mission is over, so no step is left to observe")
        self._observe_step(self._readings_of(y), applied)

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
        """Decide whether the inputs for steps `start` on are valid from x0. Stores nothing.

        Without `states` the inputs are rolled out; without `gains` the LQR's are used. In a
        receding problem `start` counts from the present step and must be 0, and without a `loop`
        one is chosen.
        """
        if self.signature.receding and start != 0:
            raise ValueError(
                f"a receding plan starts at the present step, so start must be 0, not {start!r}"
            )
        proposal = self._proposal(start, self._state(x0), u, states, gains, loop)
        return self._certify(*proposal, adopt=False)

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
        given = self._readings_of(x)
        if self.signature.receding and not self.signature.sensors and not np.isfinite(given).all():
            raise ValueError(f"the measurement must be finite, not {given}")
        return self._certify(*self._proposal(start, given, u, states, gains, loop), adopt=True)

    def reset(self) -> None:
        """Go back to step 0, the data that were described and the first plan, with no alarm."""
        self._reset()

    def restart(self, x0: ArrayLike, *, error: ArrayLike | None = None) -> bool:
        """Start the mission again from x0, under the present data. Returns `guaranteed`.

        A receding controller keeps its step index, its place in each profile, and its last and its
        pending inputs. A mission starts with the initial ones again.

        The state is within `error` of x0; by default, within its described `initial_error`. What
        was learned is forgotten.
        """
        state = self._state(x0)
        if not np.isfinite(state).all():
            raise ValueError(f"x0 must be finite, not {state}")
        if error is None:
            self._restart(state)
        else:
            self._require_estimator("restart with an error")
            given = real_numbers("error", error)
            radius = np.full(state.shape, given) if given.ndim == 0 else given
            radius = _shaped("error", radius, state.shape)
            if not (np.isfinite(radius) & (radius >= 0)).all():
                raise ValueError(f"error must be finite and not negative, not {radius}")
            self._restart_within(state, radius)
        return self.commit()

    def commit(self, *, budget: int = 5 * DEFAULT_BUDGET) -> bool:
        """Certify the stored plan under changed data, or find another. Returns `guaranteed`."""
        return self._commit(_budget(budget))

    def _apply(self, setter: Callable[..., None], changes: Sequence[Any], commit: bool) -> bool:
        super()._apply(setter, changes, commit)
        return self.commit() if commit else self.guaranteed

    def _state(self, x: ArrayLike) -> Array:
        """The plant's own. Of a plan's row, the pending inputs are passed over."""
        signature, given = self.signature, real_numbers("the state", x)
        size = given.size if given.size == len(signature.states) else signature.measured
        return _shaped("the state", given, (size,))[: signature.measured]

    def _readings_of(self, x: ArrayLike) -> Array:
        names = [sensor.name for sensor in self.signature.sensors]
        if not names:
            return self._state(x)
        given = real_numbers("the readings", x)
        if given.size != len(names):
            raise ValueError(
                f"there must be {len(names)} reading(s), of {', '.join(names)}, not {given.size}"
            )
        return _shaped("the readings", given, (len(names),))

    def _require_estimator(self, what: str) -> None:
        if not self.signature.sensors:
            raise ValueError(
                f"{what} needs the estimator, which controller {self.signature.name!r} lacks; "
                "describe a sensor by `measure`, or give a state an initial_error"
            )

    def _has_estimate(self) -> bool:
        return bool(self.signature.sensors)

    def _estimate(self) -> Estimate:
        raise NotImplementedError(f"{type(self).__name__} has no estimator")

    def _observe_step(self, y: Array, u: Array) -> None:
        raise NotImplementedError(f"{type(self).__name__} has no estimator")

    def _restart_within(self, x0: Array, error: Array) -> None:
        raise NotImplementedError(f"{type(self).__name__} has no estimator")

    def _amend(self, u: Array) -> None:
        """Take `u` for the newest pending input. That is for replaying another controller's
        measurements: with no plant in the loop, the two would drift apart by their rounding."""
        raise NotImplementedError(f"{type(self).__name__} has no pending inputs")

    def _proposal(
        self,
        start: int,
        x0: Array,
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
            x0,
            _shaped("u", u, (n, nu)),
            None if states is None else _shaped("states", states, (n + 1, nx)),
            None if gains is None else _shaped("gains", gains, (n, nu, nx)),
            loop,
        )

    @abc.abstractmethod
    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step: ...

    def _filter(self, x: Array, u: Array, smooth: float, budget: int, time_is_up: TimeIsUp) -> Step:
        raise NotImplementedError(f"{type(self).__name__} has no filter")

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
    def _commit(self, budget: int) -> bool: ...


def _shaped(what: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`value` in `shape`, from which it may differ only by axes of length one."""
    array = real_numbers(what, value)
    if array.shape != shape and array.squeeze().shape != tuple(n for n in shape if n != 1):
        raise ValueError(f"{what} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def checked_smooth(smooth: float) -> float:
    if isinstance(smooth, bool) or not isinstance(smooth, numbers.Real) or not smooth >= 0:
        raise ValueError(f"smooth must be a number of steps, 0 or more, not {smooth!r}")
    return float(min(smooth, FOR_EVER))


def _budget(budget: int | None) -> int:
    if budget is None:
        return DEFAULT_BUDGET
    if not isinstance(budget, numbers.Integral) or not 0 <= budget <= MOST_BUDGET:
        raise ValueError(f"budget must be from 0 to {MOST_BUDGET} iterations, not {budget!r}")
    return int(budget)
