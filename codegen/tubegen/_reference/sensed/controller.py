"""Algorithm 3 from readings, as in tg_sensing.c, tg_estimate.c and tg_listen.c."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tubegen._reference.controller import ReferenceController
from tubegen._reference.law import clipped, feedback_law
from tubegen._reference.planner import Task
from tubegen._reference.receding import RecedingController
from tubegen._reference.sensed.estimate import SetEstimate, box_estimate, expecting
from tubegen._reference.sensed.estimator import Estimator
from tubegen._reference.sensed.tube import SensedCertifier
from tubegen_bindings import Alarm, Array, Certificate, Data, Estimate, Loop, Progress, Status, Step
from tubegen_bindings._internal import Observers, TimeIsUp


class SensedController(ReferenceController):
    """Its `_measurement` is the estimate's centre."""

    _certifier: SensedCertifier
    _known: SetEstimate
    _estimated: int
    """The step index that `_known` is about."""
    _unread: Array | None = None
    """The latest readings, until the estimate has taken them."""
    _doubted: bool
    """Whether the estimate is only a guess."""
    _observer: Array
    """The state of the stored law's."""

    @property
    def set_estimate(self) -> SetEstimate:
        self._check_consistency()
        return self._known

    @property
    def guaranteed(self) -> bool:
        return super().guaranteed and not self._doubted

    @property
    def alarm(self) -> Alarm:
        """Readings do not tell which factor on the bounds would explain them."""
        return replace(super().alarm, factor=np.nan)

    @property
    def _widened_data(self) -> Data:
        return expecting(self._model, super()._widened_data, self._known)

    @property
    def _centre(self) -> Array:
        return self._known.c[: self._model.nx].copy()

    @property
    def _laws(self) -> Observers:
        assert self._plan._observers is not None
        return self._plan._observers

    def _estimate(self) -> Estimate:
        table = self.set_estimate.table()
        return Estimate(self.signature, self._estimated, not self._doubted, *table)

    def _task(self, k: int, x: Array) -> Task:
        return replace(super()._task(k, x), estimate=self._known)

    def _begin(self, x0: Array) -> None:
        super()._begin(x0)
        self._begin_estimate(self._model.start_error)
        self._observer = self._laws.initial

    def _restart_within(self, x0: Array, error: Array) -> None:
        self._restart(x0)
        self._begin_estimate(np.pad(error, (0, self.signature.pending)))

    def _begin_estimate(self, radius: Array) -> None:
        self._known = box_estimate(self._model, self._plan.origin, radius)
        self._estimated, self._unread, self._doubted = self.step_index, None, False

    def _observe(self, x: Array) -> None:
        """A state is no news: `_read` takes the readings."""

    def _read(self, y: Array) -> None:
        """The estimate takes only a step's first. The stored law needs those with a gain."""
        gain = self._laws.gain[self._row - self._plan.start][:, len(self._observer) :]
        self._on_track &= not gain[:, ~np.isfinite(y)].any()
        if self._estimated != self.step_index or not self._known.read:
            self._unread = y.copy()
        self._measurement = self._row, self._centre

    def _check_consistency(self) -> bool:
        """Bring the estimate up to the latest readings."""
        y, self._unread = self._unread, None
        if y is None or self._measurement is None:
            return False
        k, estimator, known = self._measurement[0], Estimator(self._certifier), self._known
        data = self._monitor.leeway.applied(self._readings.with_ranges(self._data))
        refuted, sensor, found = False, None, False
        with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
            if self._estimated != self._monitor.step_index(k):
                known = estimator.predicted(known, data, k - 1, self._applied[k])
            known, refuted, sensor = estimator.corrected(known, data, y)
            self._known, found = estimator.reduced(known), True
        breach = refuted and not self._doubted
        if breach:
            self._monitor.raise_alarm(k, sensor, self._centre)
        elif refuted and sensor is not None:
            self._monitor.name_sensor(k, sensor)
        if refuted:
            self._on_track, self._doubted = False, True
        whole = self._is_whole_state(y)
        if not found or (self._doubted and whole):
            self._start_afresh(k, y if whole else None)
        self._estimated, self._measurement = self._monitor.step_index(k), (k, self._centre)
        return breach

    def _is_whole_state(self, y: Array) -> bool:
        assert self._model.sensing is not None
        return self._model.sensing.direct and bool(np.isfinite(y).all())

    def _start_afresh(self, k: int, state: Array | None) -> None:
        """From all else that holds the state at row k: its measurement, or the plan's box."""
        model, centre, radius = self._model, self._centre, self._model.start_error
        if state is not None:
            centre = self._completed(state, k)
            radius = np.pad(model.reading_error, (0, self.signature.pending))
            self._on_track, self._doubted = self._on_track and not self._doubted, False
        elif self._holds:
            row = k - self._plan.start
            lower, upper = self._plan.x_lower[row], self._plan.x_upper[row]
            radius = (upper - lower) / 2
            centre[np.isfinite(radius)] = (lower + radius)[np.isfinite(radius)]
        else:
            self._doubted = True
        self._known = replace(box_estimate(model, centre, radius), read=True)

    def _plan_and_act(self, x: Array, plan_for: Callable[[Task], tuple[Progress, bool]]) -> Step:
        self._drop_past_rows()
        if self._row == self.signature.horizon:
            return self._act(x)
        self._read(x)
        breach = self._check_consistency()
        self._move_window()
        progress, converged = plan_for(replace(self._task(self._row, self._centre), measured=True))
        step = replace(self._act(x), iterations=progress.iterations, converged=converged)
        self._in_frame = False
        if progress.adopted or breach:
            return replace(
                step, status=Status.OPTIMIZED if progress.adopted else Status.OUTSIDE_SET
            )
        return step

    def _act(self, x: Array) -> Step:
        """Off its track the observer does not know the inputs, so the estimate takes its place."""
        self._drop_past_rows()
        if (k := self._row) == self.signature.horizon:
            self._in_frame = False
            return Step(
                self._applied[-1].copy(), Status.FINISHED, False, 0, not self._monitor.alarm
            )
        self._read(x)
        if self._holds:
            u = self._follow_observer(k - self._plan.start, x)
        else:
            self._check_consistency()
            u = feedback_law(self._plan, k, self._centre)
        heard, expected = self._holds or np.isfinite(x).all(), self._is_in_box(u)
        if not expected and self._holds and not self._doubted:
            self._monitor.raise_alarm(k, None, self._centre)
            self._doubted = True
        self._on_track &= expected and self._certified
        status = Status.FALLBACK if expected else Status.OUTSIDE_SET
        promises = self._holds and not self._doubted
        step = Step(
            clipped(self._model, self._data, k, u),
            status if heard else Status.BAD_MEASUREMENT,
            promises,
            0,
            not self._monitor.alarm,
            certified_steps=self._steps_left if promises else 0,
        )
        self._send(step.u.copy())
        return step

    def _follow_observer(self, row: int, y: Array) -> Array:
        """Returns the input."""
        laws, nu = self._laws, self._model.nu
        innovation = np.where(np.isfinite(y), y - laws.reading[row], 0.0)
        result = laws.gain[row] @ np.append(self._observer, innovation)
        self._observer = laws.bias[row] + result[nu:]
        return np.asarray(self._plan.u[row] + result[:nu])

    def _send(self, u: Array) -> None:
        self._applied.append(u)
        self._sent, self._in_frame = np.append(self._sent[len(u) :], u), True

    def _amend(self, u: Array) -> None:
        """The estimate and the observer are told too. Without a plant, a law may be unstable."""
        model, k, plan = self._model, self._row - 1, self._plan
        point = plan.x[k - plan.start], plan.u[k - plan.start]
        B = self._certifier.slopes(self._data, k, *point)[1]
        moved = np.pad(B @ (u - self._applied[-1]), (0, model.observer_size - model.nx))
        self._observer, self._applied[-1] = self._observer + moved, u.copy()
        super()._amend(u)

    def _observe_step(self, y: Array, u: Array) -> None:
        self._drop_past_rows()
        self._read(y)
        self._on_track = False
        self._send(u.copy())

    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        progress = super()._improve(budget, time_is_up)
        return replace(progress, guaranteed=progress.guaranteed and not self._doubted)

    def _adopt_if_valid(self, certificate: Certificate, *, sharp: bool = False) -> bool:
        """In a step that is under way, the law has no gain on the readings."""
        if not super()._adopt_if_valid(certificate, sharp=sharp):
            return False
        self._observer = self._laws.initial
        if self._plan.start < self._row:
            self._follow_observer(0, self._laws.reading[0])
        return True

    def _recertify(self) -> None:
        """The set that the plan started from has not been kept, so the estimate takes its place."""
        self._move_window()
        assert self._measurement is not None
        k, plan = self._measurement[0], copy.deepcopy(self._plan)
        rest = np.s_[k - plan.start :]
        plan = replace(plan, x=plan.x[rest], u=plan.u[rest], K=plan.K[rest])
        if k < self._row:
            plan.x[0], plan.u[0], plan.K[0] = self._centre, self._applied[-1], 0.0
        self._adopt_again(self._task(k, self._centre), plan)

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
    ) -> Certificate:
        """An offer comes with readings. Otherwise x0 is a state, as well known as the first."""
        self._move_window()
        if adopt:
            self._read(x0)
            self._in_frame = False
            self._move_window()
            return super()._certify(start, self._centre, u, states, gains, loop, adopt=True)
        model, told = self._model, copy.deepcopy(self)
        x0 = self._completed(x0, None if self.signature.receding else start)
        box = box_estimate(model, x0, model.start_error)
        told._known = replace(box, c=np.append(x0, self._known.expected))
        return super(SensedController, told)._certify(
            start, x0, u, states, gains, loop, adopt=False
        )


class SensedRecedingController(SensedController, RecedingController):
    pass
