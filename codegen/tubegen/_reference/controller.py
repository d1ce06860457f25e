"""Algorithm 3, behind the same interface as the compiled controller."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from tubegen._reference.monitor import TOLERANCE, Monitor, Transition
from tubegen._reference.planner import Planner, Task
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


class ReferenceController(Controller):
    """A step's `iterations` are rounds of Algorithm 2. It never flies an uncertified plan."""

    _seen: tuple[int, Array] | None
    """The latest known state, and its step."""
    _applied: list[Array]
    """Element k is the input before step k."""
    _monitor: Monitor
    _certified: bool
    _unfinished: Plan | None
    """The last iterate, if the budget ran out before it was valid."""

    def __init__(self, planner: Planner, first_plan: Plan) -> None:
        self.signature = planner.model.signature
        self._planner, self._certifier, self._model = planner, planner.certifier, planner.model
        self._first_plan = first_plan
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
        return len(self._applied) - 1

    @property
    def guaranteed(self) -> bool:
        self._judge_measurement()
        return self._holds and self.step_index < self.signature.horizon

    @property
    def alarm(self) -> Alarm:
        self._judge_measurement()
        return copy.deepcopy(self._monitor.alarm)

    @property
    def widening(self) -> float:
        return self._monitor.widening

    @property
    def _holds(self) -> bool:
        return self._certified and self._on_track

    @property
    def _loose(self) -> Data:
        return self._monitor.leeway.applied(self._data)

    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step:
        """Algorithm 3."""
        k = self.step_index
        if k < self.signature.horizon and np.isfinite(x).all():
            self._observe(x)
            in_box, breach = self._check_box(x), self._judge_measurement()
            task = Task(self._loose, k, x, self._applied[-1], measured=True)
            progress = self._replan(task, budget, time_is_up)
            step = replace(self._act(x), iterations=progress.iterations)
            if not in_box or (breach and not progress.adopted):
                step = replace(step, status=Status.OUTSIDE_SET)
            elif progress.adopted:
                step = replace(step, status=Status.OPTIMIZED)
        else:
            step = self._act(x)
        self._in_frame = False
        return step

    def _act(self, x: Array) -> Step:
        """The fallback."""
        self._judge_measurement()
        k, plan = self.step_index, self._plan
        self._in_frame = k < self.signature.horizon
        if not self._in_frame:
            return Step(
                self._applied[-1].copy(), Status.FINISHED, False, 0, not self._monitor.alarm
            )
        if np.isfinite(x).all():
            self._observe(x)
            u = _feedback_law(plan, k, x)
            expected = self._check_box(x) and self._is_in_box(u)
            if not (expected and self._certified):
                self._leave_track(None, x)
            status = Status.FALLBACK if expected else Status.OUTSIDE_SET
        else:
            u, status = plan.u[k - plan.start], Status.BAD_MEASUREMENT
            self._seen, self._on_track = None, False
            self._monitor.raise_alarm(k, int(np.isfinite(x).argmin()), x)
        self._applied.append(self._clipped(k, u))
        return Step(self._applied[-1].copy(), status, self._holds, 0, not self._monitor.alarm)

    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        progress = self._plan_again(budget, time_is_up)
        if self.step_index == self.signature.horizon:
            return replace(progress, guaranteed=self._in_frame and self._holds)
        self._in_frame = False
        return progress

    def _plan_again(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        self._judge_measurement()
        if self._seen is None or self.step_index == self.signature.horizon:
            return Progress(False, self.guaranteed, 0)
        k, x = self._seen
        held = self._applied[-1] if k < self.step_index else None
        return self._replan(Task(self._loose, k, x, self._applied[k], held), budget, time_is_up)

    def _observe(self, x: Array) -> None:
        k = self.step_index
        if self._seen is not None and self._seen[0] < k:
            self._judge_measurement()
            self._monitor.pending = Transition(k - 1, self._seen[1], self._applied[k], x.copy())
        self._seen = k, x.copy()

    def _judge_measurement(self) -> bool:
        """Returns whether it shows a breach."""
        widening = self._monitor.widening
        k = self._monitor.judge(self._certifier, self._data)
        self._on_track &= k is None or self._plan.start >= k
        self._certified &= self._monitor.widening == widening
        return k is not None

    def _leave_track(self, state: int | None, x: Array) -> None:
        if self._holds:
            self._monitor.raise_alarm(self.step_index, state, x)
        self._on_track = False

    def _acknowledge(self) -> None:
        self._monitor.acknowledge()

    def _set_widening(self, most: float) -> None:
        self._monitor.set_widening(most, self.step_index)

    def _replan(self, task: Task, budget: int, time_is_up: TimeIsUp) -> Progress:
        if budget == 0:
            return Progress(False, self.guaranteed, 0)
        law = guess = self._flown(task, self._plan)
        if self._unfinished is not None and self._unfinished.start <= task.k:
            guess = self._flown(task, self._unfinished)
        certificate, rounds = self._planner.optimise_valid_trajectory(
            task, *guess, budget, time_is_up
        )
        price = self._model.cost(*law, task.previous, task.data, task.k)
        if self._holds and certificate.valid and certificate.plan.cost > price:
            certificate = self._planner.tighten(
                task, *law, self._plan.K[task.k - self._plan.start :]
            )
        adopted = rounds > 0 and self._adopt_if_valid(certificate)
        cut_short = rounds == budget or (time_is_up is not None and time_is_up())
        usable = np.isfinite([certificate.plan.y_lower, certificate.plan.y_upper]).all()
        self._unfinished = certificate.plan if cut_short and usable and not adopted else None
        return Progress(adopted, self.guaranteed, rounds)

    def _flown(self, task: Task, guide: Plan) -> tuple[Array, Array]:
        """The trajectory of the guide's law from the task's state, without disturbance."""
        x, u = [task.x0], []
        for k in range(task.k, self.signature.horizon):
            law = self._clipped(k, _feedback_law(guide, k, x[-1]))
            u.append(task.held if k == task.k and task.held is not None else law)
            x.append(self._certifier.roll_out(self._data, k, x[-1], u[-1][None])[1])
        return np.array(x), np.array(u)

    def _clipped(self, k: int, u: Array) -> Array:
        inputs = np.s_[k, self._model.nx : self._model.nx + self._model.nu]
        return np.asarray(np.clip(u, self._data.lower[inputs], self._data.upper[inputs]))

    def _check_box(self, x: Array) -> bool:
        model, plan, i = self._model, self._plan, self.step_index - self._plan.start
        slack = model.measurement_error + TOLERANCE * (model.scales[: model.nx] + np.abs(x))
        inside = (plan.x_lower[i] - slack <= x) & (x <= plan.x_upper[i] + slack)
        if not inside.all():
            self._leave_track(int(inside.argmin()), x)
        return bool(inside.all())

    def _is_in_box(self, u: Array) -> bool:
        """A state in its box may still be outside its set. The input can show that."""
        model, plan, i = self._model, self._plan, self.step_index - self._plan.start
        sizes = model.scales[: model.nx + model.nu] + np.abs([*plan.x[i], *plan.u[i]])
        slack = TOLERANCE * (sizes[model.nx :] + np.abs(plan.K[i]) @ sizes[: model.nx])
        return bool(np.all((plan.u_lower[i] - slack <= u) & (u <= plan.u_upper[i] + slack)))

    def _adopt_if_valid(self, certificate: Certificate) -> bool:
        if certificate.valid:
            self._plan, self._unfinished = copy.deepcopy(certificate.plan), None
            self._certified = self._on_track = True
        return certificate.valid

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
        if self._model.remembered and start not in (0, self.step_index - 1, self.step_index):
            raise ValueError(UNKNOWN_MOVE)
        if adopt:
            self._judge_measurement()
        certifier, data = self._certifier, self._loose
        x = certifier.roll_out(data, start, x0, u) if states is None else states
        K = certifier.lqr_gains(data, start, x, u) if gains is None else gains
        previous = self._applied[min(start, self.step_index)]
        certificate = certifier.certify(data, start, x0, x, u, K, previous)
        if adopt and self._adopt_if_valid(certificate):
            self._observe(x0)
            self._in_frame = False
        return certificate

    def _reset(self) -> None:
        self._data = copy.deepcopy(self._model.data)
        self._monitor = Monitor(self.signature, self._data)
        self._begin(self._model.x0)
        self._certified = True

    def _restart(self, x0: Array) -> None:
        self._judge_measurement()
        self._monitor.restart(self._data)
        self._begin(x0)

    def _begin(self, x0: Array) -> None:
        self._in_frame = False
        self._plan, self._unfinished = copy.deepcopy(self._first_plan), None
        self._plan.origin[:] = x0
        self._plan.x_lower[0] = x0 - self._model.measurement_error
        self._plan.x_upper[0] = x0 + self._model.measurement_error
        self._applied = [self._model.previous_input]
        self._seen = 0, x0.copy()
        self._certified, self._on_track = False, True

    def _change(
        self, column: Array, values: Array | None, first: int = 0, last: int | None = None
    ) -> None:
        if self.step_index == self.signature.horizon:
            self._judge_measurement()  # while the data are those that it was taken under
        steps = np.s_[max(first, self._first_open_step) : None if last is None else last + 1]
        if values is not None and not np.array_equal(column[steps], values[steps]):
            column[steps], self._certified = values[steps], False

    @property
    def _step_under_way(self) -> int | None:
        return self._first_open_step - 1 if self._in_frame and self._first_open_step else None

    def _set_limit(self, j: int, lower: Array, upper: Array) -> None:
        limit = self.signature.limits[j]
        self._change(self._data.lower[:, j], lower, limit.first, limit.last)
        self._change(self._data.upper[:, j], upper, limit.first, limit.last)

    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None:
        if (k := self._step_under_way) is not None:
            given = [nominal, below, above]
            self._certified &= not self._monitor.leeway.cover_disturbance(self._data, k, j, given)
        self._change(self._data.nominal[:, j], nominal)
        self._change(self._data.below[:, j], below)
        self._change(self._data.above[:, j], above)

    def _set_parameter(self, j: int, value: Array) -> None:
        if (k := self._step_under_way) is not None and self._model.plant_parameters[j]:
            self._certified &= not self._monitor.leeway.cover_parameter(self._data, k, j, value)
        certified = self._certified
        self._change(self._data.parameter[:, j], value)
        if not self._model.certified_parameters[j]:
            self._certified = certified

    def _commit(self, budget: int) -> bool:
        self._judge_measurement()
        if self._on_track and not self._certified and self.step_index < self.signature.horizon:
            plan = self._plan
            self._adopt_if_valid(
                self._certify(plan.start, plan.origin, plan.u, plan.x, plan.K, None, adopt=False)
            )
        return self.guaranteed or self._plan_again(budget, None).guaranteed


def _feedback_law(plan: Plan, k: int, x: Array) -> Array:
    i = k - plan.start
    with np.errstate(all="ignore"):
        u = plan.u[i] + plan.K[i] @ (x - plan.x[i])
    return np.asarray(np.where(np.isfinite(u), u, plan.u[i]))
