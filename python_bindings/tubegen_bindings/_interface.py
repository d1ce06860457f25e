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
    """The interface of every controller. Use each from one thread at a time.

    A wrong shape, name or value raises ValueError and changes nothing.

    Attributes:
        signature: The problem's names and sizes.
    """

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
        """As in `Step`; false after a mission's last step."""

    @property
    def certified_steps(self) -> float:
        """As in `Step`."""
        return self.signature.horizon - self.step_index if self.guaranteed else 0

    @property
    @abc.abstractmethod
    def alarm(self) -> Alarm:
        """The evidence against the assumptions."""

    @property
    def assumptions_held(self) -> bool:
        """As in `Step`."""
        return not self.alarm

    @property
    @abc.abstractmethod
    def widening(self) -> float:
        """The factor in force on the disturbance bounds."""

    @property
    def estimate(self) -> Estimate:
        """At the latest measurement. Needs the estimator."""
        self._require_estimator("estimate")
        return self._estimate()

    def acknowledge(self) -> Alarm:
        """Clear the alarm and return it. That restores no guarantee."""
        alarm = self.alarm
        self._acknowledge()
        return alarm

    def monitor(self) -> bool:
        """Run the consistency test that `act` skips, and return `assumptions_held`."""
        return self.assumptions_held

    def set_widening(self, most: float) -> None:
        """Let an alarm multiply all disturbance bounds by its `factor`. Not with the estimator.

        Args:
            most: The largest factor. 1 turns this off.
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
        """Optimise from the measurement, then apply the best certified plan.

        Args:
            x: The measured state, or the sensors' readings. A NaN reading is left out.
            budget: The most SQP iterations, from 0 to 1,000; by default 20.
            time_is_up: Polled during the work, which stops when it returns true. If it raises, no
                step is taken.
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
        """Apply the desired input if it can be certified, or else the nearest that can. Other
        arguments are as for `Controller.step`.

        Args:
            u: The desired input.
            smooth: Look this many steps ahead, up to the horizon, to intervene earlier and more
                gently.
        """
        wish = _shaped("u", u, (len(self.signature.inputs),))
        return self._filter(
            self._readings_of(x), wish, checked_smooth(smooth), _budget(budget), time_is_up
        )

    def act(self, x: ArrayLike) -> Step:
        """Apply the stored plan's feedback law, without optimising. Arguments are as for
        `Controller.step`.
        """
        return self._act(self._readings_of(x))

    def observe(self, y: ArrayLike, u: ArrayLike) -> None:
        """Update the estimate over a step that something else controlled. The guarantee lapses
        until a plan is certified.

        Args:
            y: The readings.
            u: The applied input.
        """
        self._require_estimator("observe")
        applied = _shaped("u", u, (len(self.signature.inputs),))
        if not np.isfinite(applied).all():
            raise ValueError(f"u must be finite, not {applied}")
        if not self.signature.receding and self.step_index == self.signature.horizon:
            raise ValueError("the mission is over, so no step is left to observe")
        self._observe_step(self._readings_of(y), applied)

    def improve(self, *, budget: int | None = None, time_is_up: TimeIsUp = None) -> Progress:
        """Optimise after `act`, with the applied input held. Arguments are as for
        `Controller.step`.
        """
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
        """Test whether a plan is valid, and store nothing.

        Args:
            x0: The state at `start`.
            u: A row for each remaining step.
            states: By default `u` is rolled out, which diverges on an unstable plant.
            start: The first step; 0 in a receding problem. With a delay or a limit on a move, it is
                0, the present step or the one before.
            gains: By default the LQR's. Pass `plan.K` to repeat a certificate.
            loop: The terminal controller. By default the stored one is tried, then one at the
                plan's end.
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
        """Certify a plan from the present step, and store it if valid. Other arguments are as for
        `Controller.certify`.

        Args:
            x: The measurement. Pass the same to `act` next.
        """
        start = 0 if self.signature.receding else self.step_index
        if start == self.signature.horizon:
            raise ValueError("the mission is over, so no step is left to plan")
        given = self._readings_of(x)
        if self.signature.receding and not self.signature.sensors and not np.isfinite(given).all():
            raise ValueError(f"the measurement must be finite, not {given}")
        return self._certify(*self._proposal(start, given, u, states, gains, loop), adopt=True)

    def reset(self) -> None:
        """Return to step 0, the described data and the first plan, with no alarm."""
        self._reset()

    def restart(self, x0: ArrayLike, *, error: ArrayLike | None = None) -> bool:
        """Start again under the present data, forget what was learned, and return `guaranteed`. A
        receding controller keeps its step index and its past inputs.

        Args:
            x0: The state.
            error: Bounds its error; by default `initial_error`. Needs the estimator.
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

    def commit(self, *, budget: int = 100) -> bool:
        """Certify the stored plan under changed data, or find another. Return `guaranteed`.

        Args:
            budget: The most SQP iterations.
        """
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
