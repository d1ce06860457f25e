"""Algorithm 3, behind the same interface as the compiled controller."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.angles import is_ambiguous, is_in_range, nearest_turn
from tubegen._reference.filter import nearest_plan, with_fading_correction
from tubegen._reference.law import clipped, feedback_law, rolled_out
from tubegen._reference.leeway import asks_more
from tubegen._reference.monitor import TOLERANCE, Monitor, Transition
from tubegen._reference.planner import Planner, Task
from tubegen._reference.readings import Readings, lies_within, only
from tubegen_bindings import (
    Alarm,
    Array,
    Certificate,
    Controller,
    Data,
    Loop,
    Plan,
    Progress,
    Status,
    Step,
)
from tubegen_bindings._internal import UNKNOWN_MOVE, TimeIsUp

_Planned: TypeAlias = tuple[Progress, bool]
"""With whether the optimiser converged."""


class ReferenceController(Controller):
    """A step's `iterations` are rounds of Algorithm 2. It never flies an uncertified plan."""

    _measurement: tuple[int, Array] | None
    """The latest known state, and its step."""
    _applied: list[Array]
    """Element k is the input before step k."""
    _sent: Array
    """The input that was last pending, and then those that are."""
    _monitor: Monitor
    _readings: Readings
    _certified: bool
    _unfinished: Plan | None
    """The last iterate, if the budget ran out before it was valid."""
    _last_wish: tuple[int, Array] | None = None
    """The smooth filter's latest, and its step."""

    def __init__(self, planner: Planner, first_plan: Plan, *, sharp: bool = False) -> None:
        """`sharp` says that the first plan needs the sharp enclosure."""
        self.signature = planner.model.signature
        self._planner, self._certifier, self._model = planner, planner.certifier, planner.model
        self._first_plan, self._first_is_sharp = first_plan, sharp
        self._reset()

    def __deepcopy__(self, memo: object = None) -> Self:
        """The copy has a mission of its own, and shares the solvers, which are slow to make."""
        shared = {id(part): part for part in (self._planner, self._certifier, self._model)}
        twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), shared))
        return twin

    __copy__ = __deepcopy__

    def __getstate__(self) -> dict[str, object]:
        planner = copy.copy(self._planner)
        planner._programs = {}  # They cannot be pickled, and are made again on demand.
        return vars(self) | {"_planner": planner}

    @property
    def plan(self) -> Plan:
        return copy.deepcopy(self._plan)

    @property
    def data(self) -> Data:
        return copy.deepcopy(self._data)

    @property
    def step_index(self) -> int:
        return self._monitor.step_index(self._row)

    @property
    def _row(self) -> int:
        """Of the present step, in the data. A mission's rows are its steps."""
        return len(self._applied) - 1

    @property
    def _steps_left(self) -> float:
        """How many steps from the present one the stored plan's certificate is about."""
        return self.signature.horizon - self._row

    @property
    def certified_steps(self) -> float:
        return self._steps_left if self.guaranteed else 0

    @property
    def guaranteed(self) -> bool:
        self._check_consistency()
        return self._holds and self._steps_left > 0

    @property
    def alarm(self) -> Alarm:
        self._check_consistency()
        return copy.deepcopy(self._monitor.alarm)

    @property
    def widening(self) -> float:
        return self._monitor.widening

    @property
    def _holds(self) -> bool:
        return self._certified and self._on_track

    @property
    def _widened_data(self) -> Data:
        return self._monitor.leeway.applied(self._readings.with_ranges(self._data))

    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step:
        """Algorithm 3."""
        return self._plan_and_act(x, lambda task: self._replan(task, budget, time_is_up))

    def _filter(self, x: Array, u: Array, smooth: float, budget: int, time_is_up: TimeIsUp) -> Step:
        usable = np.isfinite(u).all()

        def plan_for_wish(task: Task) -> _Planned:
            if not usable or (time_is_up is not None and time_is_up()):
                return Progress(False, self.guaranteed, 0), False
            steps, plans = min(smooth, self.signature.horizon), (self._plan, self._first_plan)
            wish = self._faded(task, clipped(self._model, task.data, task.k, u), steps)
            found = nearest_plan(self._planner, task, wish, steps, *plans, budget, time_is_up)
            adopted = self._adopt_if_valid(found.certificate)
            return Progress(adopted, self.guaranteed, found.rounds), found.converged

        step = self._plan_and_act(x, plan_for_wish)
        if not usable and step.status == Status.FALLBACK:
            step = replace(step, status=Status.BAD_INPUT)
        # The copy keeps the sign of a zero.
        return replace(step, u=u.copy()) if (step.u == u).all() else replace(step, intervened=True)

    def _faded(self, task: Task, wish: Array, smooth: float) -> Array:
        """The wish, with what the smooth filter keeps of its correction in the step before."""
        if not smooth:
            return wish
        last, self._last_wish = self._last_wish, (self.step_index, wish)
        if last is None or last[0] != self.step_index - 1:
            return wish
        faded = with_fading_correction(self._model, wish, last[1], task.previous, smooth)
        return clipped(self._model, task.data, task.k, faded)

    def _plan_and_act(self, x: Array, plan_for: Callable[[Task], _Planned]) -> Step:
        """Test the measurement, plan from it, and act."""
        x = self._completed(x)
        self._drop_past_rows()
        if self._row < self.signature.horizon and self._is_usable(x):
            self._observe(x := self._located(x))
            in_box, breach = self._check_box(x), self._check_consistency()
            self._move_window()
            progress, converged = Progress(False, self.guaranteed, 0), False
            if np.isfinite(x).all():
                progress, converged = plan_for(replace(self._task(self._row, x), measured=True))
            step = replace(self._act(x), iterations=progress.iterations, converged=converged)
            if not in_box or (breach and not progress.adopted):
                step = replace(step, status=Status.OUTSIDE_SET)
            elif progress.adopted:
                step = replace(step, status=Status.OPTIMIZED)
        else:
            step = self._act(x)
        self._in_frame = False
        return step

    def _is_usable(self, x: Array) -> bool:
        """A state that need not return may outgrow the largest number. In the loop, it has no
        bounds and no feedback."""
        plan, i = self._plan, self._row - self._plan.start
        ignored = self.signature.loop & np.isposinf(plan.x_upper[i]) & ~plan.K[i].any(axis=0)
        ignored &= self._model.periods == 0
        return bool((is_in_range(self._model, x) | (ignored & np.isinf(x))).all())

    def _located(self, x: Array, row: int | None = None) -> Array:
        """With its angles at the turn of the stored plan, in the present step or in that row."""
        i = max((self._row if row is None else row) - self._plan.start, 0)
        return nearest_turn(self._model, x, self._plan.x[i])

    def _completed(self, x: Array, step: int | None = None) -> Array:
        """With the pending inputs of the present step, the one before, or a mission's first."""
        model, age = self._model, 0 if step is None else self._row - step
        if len(x) == model.nx:
            return x
        if step != 0 and age not in (0, 1):
            raise ValueError(UNKNOWN_MOVE)
        pending = model.x0[model.nm :] if age > 1 else self._sent[(1 - age) * model.nu :]
        return np.append(x, pending)[: model.nx]

    def _forget_sent(self) -> None:
        self._sent = np.append(self._model.previous_input, self._model.x0[self._model.nm :])

    def _amend(self, u: Array) -> None:
        self._sent[-len(u) :] = u

    def _task(self, k: int, x: Array) -> Task:
        return Task(
            self._widened_data, k, x, self._applied[min(k, self._row)], loop=self._plan.loop
        )

    def _drop_past_rows(self) -> None:
        """Before a measurement is taken in."""
        self._check_consistency()

    def _move_window(self) -> None:
        """Before planning, from the latest measurement."""
        self._check_consistency()

    def _act(self, x: Array) -> Step:
        """The fallback."""
        self._drop_past_rows()
        k, plan, x = self._row, self._plan, self._completed(x)
        self._in_frame = k < self.signature.horizon
        if not self._in_frame:
            return Step(
                self._applied[-1].copy(), Status.FINISHED, False, 0, not self._monitor.alarm
            )
        if self._is_usable(x):
            self._observe(x := self._located(x))
            u = feedback_law(plan, k, x)
            expected = self._check_box(x) and self._is_in_box(u)
            if not (expected and self._certified):
                self._leave_track(None, x)
            status = Status.FALLBACK if expected else Status.OUTSIDE_SET
        else:
            u, status = plan.u[k - plan.start], Status.BAD_MEASUREMENT
            self._measurement, self._on_track = None, False
            self._monitor.raise_alarm(k, int(is_in_range(self._model, x).argmin()), x)
        promised, held = self._steps_left if self._holds else 0, not self._monitor.alarm
        self._applied.append(u := clipped(self._model, self._data, k, u))
        self._sent = np.append(self._sent[len(u) :], u)
        return Step(u.copy(), status, self._holds, 0, held, certified_steps=promised)

    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        progress = self._plan_again(budget, time_is_up)
        if self._row == self.signature.horizon:
            return replace(progress, guaranteed=self._in_frame and self._holds)
        self._in_frame = False
        return progress

    def _plan_again(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        self._move_window()
        if self._measurement is None or self._row == self.signature.horizon:
            return Progress(False, self.guaranteed, 0)
        k, x = self._measurement
        if not np.isfinite(x).all():
            return Progress(False, self.guaranteed, 0)
        held = self._applied[-1] if k < self._row else None
        task = replace(self._task(k, self._located(x, k)), held=held)
        return self._replan(task, budget, time_is_up)[0]

    def _observe(self, x: Array) -> None:
        k = self._row
        if self._measurement is not None and self._measurement[0] < k:
            self._check_consistency()
            self._monitor.pending = Transition(
                k - 1, self._measurement[1], self._applied[k], x.copy()
            )
        self._measurement = k, x.copy()

    def _check_consistency(self) -> bool:
        """Returns whether it shows a breach."""
        widening = self._monitor.widening
        k = self._monitor.check_consistency(self._certifier, self._readings.with_ranges(self._data))
        self._on_track &= k is None or self._plan.start >= k
        self._certified &= self._monitor.widening == widening
        return k is not None

    def _leave_track(self, state: int | None, x: Array) -> None:
        if self._holds:
            self._monitor.raise_alarm(self._row, state, x)
        self._on_track = False

    def _acknowledge(self) -> None:
        self._monitor.acknowledge()

    def _set_widening(self, most: float) -> None:
        self._monitor.set_widening(most, self._row)

    def _replan(self, task: Task, budget: int, time_is_up: TimeIsUp) -> _Planned:
        if budget == 0:
            return Progress(False, self.guaranteed, 0), False
        law = guess = rolled_out(self._planner, task, self._plan)
        search = task
        if self._unfinished is not None and self._unfinished.start <= task.k:
            guess = rolled_out(self._planner, task, self._unfinished)
            search = replace(task, loop=self._unfinished.loop)
        certificate, rounds, converged = self._planner.optimise_valid_trajectory(
            search, *guess, budget, time_is_up
        )
        if self._holds and certificate.valid and certificate.plan.cost > self._price(task, *law):
            certificate = self._planner.tighten(
                task, *law, self._plan.K[task.k - self._plan.start :]
            )
        adopted = rounds > 0 and self._adopt_if_valid(certificate)
        late = time_is_up is not None and time_is_up()
        cut_short = rounds == budget or late
        usable = self._planner.is_bounded(certificate.plan)
        self._unfinished = certificate.plan if cut_short and usable and not adopted else None
        if task.measured and self._on_track and not (self._certified or late):
            self._recertify()  # Once the step has acted, the stored plan is off its track.
        return Progress(adopted, self.guaranteed, rounds), converged

    def _price(self, task: Task, x: Array, u: Array) -> float:
        """The most that a new plan may cost, given what the stored one would fly."""
        return self._planner.cost(task, x, u)

    def _check_box(self, x: Array) -> bool:
        model, plan, i = self._model, self._plan, self._row - self._plan.start
        slack = model.measurement_error + TOLERANCE * (model.scales[: model.nx] + np.abs(x))
        inside = (plan.x_lower[i] - slack <= x) & (x <= plan.x_upper[i] + slack)
        inside |= is_ambiguous(model, plan.x[i], plan.x_lower[i], plan.x_upper[i])
        if not inside.all():
            self._leave_track(int(inside.argmin()), x)
        return bool(inside.all())

    def _is_in_box(self, u: Array) -> bool:
        """A state in its box may still be outside its set. The input can show that."""
        model, plan, i = self._model, self._plan, self._row - self._plan.start
        sizes = model.scales[: model.nx + model.nu] + np.abs([*plan.x[i], *plan.u[i]])
        slack = TOLERANCE * (sizes[model.nx :] + np.abs(plan.K[i]) @ sizes[: model.nx])
        return bool(np.all((plan.u_lower[i] - slack <= u) & (u <= plan.u_upper[i] + slack)))

    def _adopt_if_valid(self, certificate: Certificate, *, sharp: bool = False) -> bool:
        if certificate.valid:
            self._plan, self._unfinished = copy.deepcopy(certificate.plan), None
            self._certified = self._on_track = True
            self._sharp = sharp
            self._readings.forget_unread()
        return certificate.valid

    def _adopt_again(self, task: Task, plan: Plan) -> None:
        """The stored plan's law, by the enclosure that certified it."""
        planner = self._planner.sharpened() if self._sharp else self._planner
        self._adopt_if_valid(planner.certify(task, plan.x, plan.u, plan.K), sharp=self._sharp)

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
        if self._model.remembered and start not in (0, self._row - 1, self._row):
            raise ValueError(UNKNOWN_MOVE)
        if adopt:
            self._check_consistency()
        certifier, data, x0 = self._certifier, self._widened_data, self._completed(x0, start)
        x0 = (
            self._located(x0, start) if states is None else nearest_turn(self._model, x0, states[0])
        )
        x = certifier.roll_out(data, start, x0, u) if states is None else states
        K = certifier.lqr_gains(data, start, x, u) if gains is None else gains
        task = self._task(start, x0)
        certificate, sharp = self._planner.reconsider(task, self._planner.certify(task, x, u, K))
        if adopt and self._adopt_if_valid(certificate, sharp=sharp):
            self._observe(x0)
            self._in_frame = False
        return certificate

    def _reset(self) -> None:
        self._data = self._described()
        self._monitor = Monitor(self.signature, self._data)
        self._forget_sent()
        self._begin(self._model.x0)
        self._certified = True

    def _described(self) -> Data:
        return copy.deepcopy(self._model.data)

    def _restart(self, x0: Array) -> None:
        self._check_consistency()
        self._monitor.restart(self._data)
        self._begin(x0)

    def _begin(self, x0: Array) -> None:
        model, self._last_wish = self._model, None
        if not self.signature.receding:
            self._forget_sent()
            values = self._data.parameter
            self._readings = Readings(model.parameter_ranges, values, values[0])
        x0, self._in_frame = np.append(x0[: model.nm], self._sent[model.nu :]), False
        self._plan, self._unfinished = copy.deepcopy(self._first_plan), None
        self._plan.origin[:] = x0 = self._located(x0, 0)
        self._plan.x_lower[0] = x0 - self._model.measurement_error
        self._plan.x_upper[0] = x0 + self._model.measurement_error
        self._applied = [self._model.previous_input]
        self._measurement = 0, x0.copy()
        self._certified, self._on_track, self._sharp = False, True, self._first_is_sharp

    def _change(
        self,
        kind: str,
        j: int,
        given: dict[str, Array | None],
        first: int = 0,
        last: int | None = None,
    ) -> None:
        if self._row == self.signature.horizon:
            self._check_consistency()  # while the data are those that it was taken under
        steps = np.s_[max(first, self._first_open_step) : None if last is None else last + 1]
        before = copy.deepcopy(self._data)
        for column, values in given.items():
            if values is not None:
                getattr(self._data, column)[steps, j] = values[steps]
        self._certified &= not asks_more(self._model, self._data, before, kind, j).any()

    @property
    def _step_under_way(self) -> int | None:
        return self._first_open_step - 1 if self._in_frame and self._first_open_step else None

    def _set_limit(self, j: int, lower: Array, upper: Array) -> None:
        limit = self.signature.limits[j]
        self._change("limit", j, {"lower": lower, "upper": upper}, limit.first, limit.last)

    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None:
        if (k := self._step_under_way) is not None:
            given, leeway = [nominal, below, above], self._monitor.leeway
            held = self._model.constant[j]
            self._certified &= not leeway.cover_disturbance(self._data, k, j, given, constant=held)
        self._change("disturbance", j, {"nominal": nominal, "below": below, "above": above})

    def _set_parameter(self, j: int, value: Array) -> None:
        k, ranged = self._step_under_way, self._model.parameter_ranges.stated[j]
        if k is not None and (ranged or self._model.plant_parameters[j]):
            self._cover_late_parameter(k, j, value[k])
        if not ranged:
            self._change("parameter", j, {"parameter": value})
            return
        over, first = self._row == self.signature.horizon, self._first_open_step
        if over:
            self._check_consistency()  # while the data are those that it was taken under
        unread = self._readings.unread(self.step_index, self._row, over=over)
        late = None if k is None else value[k]
        more = self._write_ranged(j, np.s_[first:], value[first:], late)
        # Once the last step has begun the rows are the next mission's; only its end is promised.
        self._certified &= lies_within(only(value[-2:]), unread[j]) if over else not more.any()

    def _cover_late_parameter(self, k: int, j: int, value: float) -> None:
        shift = self._readings.late_shift(k, j, self._data.parameter[k, j], value)
        self._certified &= not self._monitor.leeway.cover_parameter(k, j, shift)

    def _write_ranged(
        self, j: int, rows: slice, values: Array, late: float | None
    ) -> NDArray[np.bool_]:
        """For a parameter with a range. `late` is a reading for the step under way. Returns which
        rows now hold more than the certificate covers."""
        readings, first, known = self._readings, self._row % self.signature.horizon, None
        unread = readings.unread(self.step_index, self._row)
        self._data.parameter[rows, j] = values
        if late is not None:
            leeway = self._monitor.leeway.of_parameter(first - 1, j)
            known = readings.after_late_reading(first - 1, j, late, leeway)
        elif not self._in_frame and rows.start == first:
            known = only(self._data.parameter[first, j])
        return readings.renew(self._data.parameter, first, j, known, unread)

    def _commit(self, budget: int) -> bool:
        self._check_consistency()
        if not self.guaranteed and self._row < self.signature.horizon:
            self._recertify()
        return self.guaranteed or self._plan_again(budget, None).guaranteed

    def _recertify(self) -> None:
        if self._on_track:
            plan = self._plan
            previous = self._applied[min(plan.start, self._row)]
            self._adopt_again(Task(self._widened_data, plan.start, plan.origin, previous), plan)
