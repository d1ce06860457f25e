"""Algorithm 3, behind the same interface as the compiled controller."""

import copy
from typing import Self

import numpy as np

from tubegen._reference.planner import Planner, Task
from tubegen_bindings import Array, Certificate, Controller, Data, Plan, Progress, Status, Step
from tubegen_bindings._internal import TimeIsUp

# The sets ignore rounding, so the monitor allows for it, relative to each variable's size.
_MONITOR_TOLERANCE = 1e-9


class ReferenceController(Controller):
    """A step's `iterations` are rounds of Algorithm 2."""

    _seen: tuple[int, Array] | None
    """The latest known state, and its step."""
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
        return self._certified and self._on_track

    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step:
        """Algorithm 3."""
        k = self.step_index
        if k == self.signature.horizon or not np.isfinite(x).all():
            return self._act(x)
        expected = self._is_expected(x)
        self._on_track &= expected
        task = Task(self._data, k, x, self._applied[-1], measured=True)
        progress = self._replan(task, budget, time_is_up)
        acted = self._act(x)
        fresh = Status.OPTIMIZED if expected else Status.OUTSIDE_SET
        status = fresh if progress.adopted else acted.status
        return Step(acted.u, status, acted.guaranteed, progress.iterations)

    def _act(self, x: Array) -> Step:
        """The fallback."""
        k, plan = self.step_index, self._plan
        if k == self.signature.horizon:
            return Step(self._applied[-1].copy(), Status.FINISHED, False, 0)
        status, self._seen = Status.BAD_MEASUREMENT, None
        u = plan.u[k - plan.start]
        if np.isfinite(x).all():
            u, self._seen = _feedback_law(plan, k, x), (k, x.copy())
            expected = self._is_expected(x) and self._is_in_box(u)
            status = Status.FALLBACK if expected else Status.OUTSIDE_SET
        self._on_track &= status == Status.FALLBACK and self._certified
        self._applied.append(self._clipped(k, u))
        return Step(self._applied[-1].copy(), status, self.guaranteed, 0)

    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        if self._seen is None or self.step_index == self.signature.horizon:
            return Progress(False, self.guaranteed, 0)
        k, x = self._seen
        held = self._applied[-1] if k < self.step_index else None
        return self._replan(Task(self._data, k, x, self._applied[k], held), budget, time_is_up)

    def _replan(self, task: Task, budget: int, time_is_up: TimeIsUp) -> Progress:
        if budget == 0:
            return Progress(False, self.guaranteed, 0)
        guide = self._plan
        if self._unfinished is not None and self._unfinished.start <= task.k:
            guide = self._unfinished
        x, u = [task.x0], []
        for k in range(task.k, self.signature.horizon):
            law = self._clipped(k, _feedback_law(guide, k, x[-1]))
            u.append(task.held if k == task.k and task.held is not None else law)
            x.append(self._certifier.roll_out(self._data, k, x[-1], u[-1][None])[1])
        certificate, rounds = self._planner.optimise_valid_trajectory(
            task, np.array(x), np.array(u), budget, time_is_up
        )
        adopted = rounds > 0 and self._adopt_if_valid(certificate)
        cut_short = rounds == budget or (time_is_up is not None and time_is_up())
        usable = np.isfinite([certificate.plan.y_lower, certificate.plan.y_upper]).all()
        self._unfinished = certificate.plan if cut_short and usable and not adopted else None
        return Progress(adopted, self.guaranteed, rounds)

    def _clipped(self, k: int, u: Array) -> Array:
        inputs = np.s_[k, self._model.nx : self._model.nx + self._model.nu]
        return np.asarray(np.clip(u, self._data.lower[inputs], self._data.upper[inputs]))

    def _is_expected(self, x: Array) -> bool:
        model, i = self._model, self.step_index - self._plan.start
        slack = model.measurement_error + _MONITOR_TOLERANCE * (
            model.scales[: model.nx] + np.abs(x)
        )
        return bool(
            np.all((self._plan.x_lower[i] - slack <= x) & (x <= self._plan.x_upper[i] + slack))
        )

    def _is_in_box(self, u: Array) -> bool:
        """A state in its box may still be outside its set. The input can show that."""
        model, plan, i = self._model, self._plan, self.step_index - self._plan.start
        sizes = model.scales[: model.nx + model.nu] + np.abs([*plan.x[i], *plan.u[i]])
        slack = _MONITOR_TOLERANCE * (sizes[model.nx :] + np.abs(plan.K[i]) @ sizes[: model.nx])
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
        *,
        adopt: bool,
    ) -> Certificate:
        certifier, data = self._certifier, self._data
        x = certifier.roll_out(data, start, x0, u) if states is None else states
        K = certifier.lqr_gains(data, start, x, u) if gains is None else gains
        previous = self._applied[0 if start == 0 else -1]
        certificate = certifier.certify(data, start, x0, x, u, K, previous)
        if adopt and self._adopt_if_valid(certificate):
            self._seen = start, x0.copy()
        return certificate

    def _reset(self) -> None:
        self._data = copy.deepcopy(self._model.data)
        self._restart(self._model.x0)
        self._certified = True

    def _restart(self, x0: Array) -> None:
        self._plan, self._unfinished = copy.deepcopy(self._first_plan), None
        self._plan.origin[:] = x0
        self._plan.x_lower[0] = x0 - self._model.measurement_error
        self._plan.x_upper[0] = x0 + self._model.measurement_error
        self._applied = [self._model.previous_input]  # _applied[k] is the input before step k
        self._seen = 0, x0.copy()
        self._certified, self._on_track = False, True

    def _change(
        self, column: Array, values: Array | None, first: int = 0, last: int | None = None
    ) -> None:
        steps = np.s_[max(first, self.step_index) : None if last is None else last + 1]
        if values is not None and not np.array_equal(column[steps], values[steps]):
            column[steps], self._certified = values[steps], False

    def _set_limit(self, j: int, lower: Array, upper: Array) -> None:
        limit = self.signature.limits[j]
        self._change(self._data.lower[:, j], lower, limit.first, limit.last)
        self._change(self._data.upper[:, j], upper, limit.first, limit.last)

    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None:
        self._change(self._data.nominal[:, j], nominal)
        self._change(self._data.below[:, j], below)
        self._change(self._data.above[:, j], above)

    def _set_parameter(self, j: int, value: Array) -> None:
        certified = self._certified
        self._change(self._data.parameter[:, j], value)
        if not self._model.certified_parameters[j]:
            self._certified = certified

    def _commit(self, budget: int) -> bool:
        if self._on_track and not self._certified:
            plan = self._plan
            self._adopt_if_valid(
                self._certify(plan.start, plan.origin, plan.u, plan.x, plan.K, adopt=False)
            )
        return self.guaranteed or self._improve(budget, None).guaranteed


def _feedback_law(plan: Plan, k: int, x: Array) -> Array:
    i = k - plan.start
    with np.errstate(all="ignore"):
        u = plan.u[i] + plan.K[i] @ (x - plan.x[i])
    return np.asarray(np.where(np.isfinite(u), u, plan.u[i]))
