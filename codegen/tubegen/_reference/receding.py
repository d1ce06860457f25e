"""Algorithm 3 in a window that moves.

The rows of the data and of the stored plan slide together. The present step is row 0, 1 or 2, and
every new plan starts at row 0.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.angles import nearest_turn, unwound
from tubegen._reference.controller import ReferenceController
from tubegen._reference.law import slid
from tubegen._reference.leeway import asks_more
from tubegen._reference.loop_planner import LoopPlanner
from tubegen._reference.orbit import in_phase, moving_data
from tubegen._reference.planner import Task
from tubegen._reference.window import KINDS
from tubegen_bindings import Array, Certificate, Data, Loop, Plan
from tubegen_bindings._internal import loop_shapes

_COLUMNS = {
    "limit": ("lower", "upper"),
    "disturbance": ("nominal", "below", "above"),
    "parameter": ("parameter",),
}


class RecedingController(ReferenceController):
    _ahead: int
    """The row at which the stored plan's window ends."""
    _own: list[int]
    """The rows from there on that were certified for their own data."""

    @property
    def plan(self) -> Plan:
        if self._row > 1:
            self._move_window()
        return replace(copy.deepcopy(self._plan), start=self._monitor.clock)

    @property
    def data(self) -> Data:
        if self._row > 1:
            self._move_window()
        n, first = self.signature.horizon, self._row
        ends = {kind: first + n + (kind in ("lower", "upper", "parameter")) for kind in KINDS}
        data = Data(**{k: getattr(self._data, k)[first:end].copy() for k, end in ends.items()})
        ended = [limit.last < n for limit in self.signature.limits]
        data.lower[-1, ended], data.upper[-1, ended] = -np.inf, np.inf
        return data

    @property
    def _steps_left(self) -> float:
        unsure = self.signature.horizon - self._model.promise
        return math.inf if self.signature.loop else self._ahead - unsure - self._row

    @property
    def _widened_data(self) -> Data:
        return self._moving.window(self._monitor.leeway)

    def _described(self) -> Data:
        self._moving = moving_data(self._model, self._first_plan.loop)
        self._readings = self._moving.readings
        return self._moving.rows

    def _begin(self, x0: Array) -> None:
        super()._begin(x0)
        if (loop := self._plan.loop) is not None and loop.orbit is not None:
            self._plan = replace(
                self._plan, loop=in_phase(self._model, loop, self._moving.window())
            )
        self._note_certificate()

    def _note_certificate(self) -> None:
        n = self._ahead = self.signature.horizon
        self._own = [
            n + i for i, covered in enumerate(self._moving.covers(np.s_[n:])) if not covered
        ]

    def _restart(self, x0: Array) -> None:
        self._check_consistency()
        while self._row > 0:
            self._slide()
        applied = self._applied
        super()._restart(x0)
        self._applied = applied

    def _drop_past_rows(self) -> None:
        """Keep at most one past row, and end a finite promise that has run out."""
        self._check_consistency()
        if self._row > 1:
            self._slide()
        self._certified &= self._steps_left > 0

    def _move_window(self) -> None:
        """Make the step of the latest measurement row 0."""
        self._drop_past_rows()
        if self._measurement is not None and self._measurement[0] > 0:
            self._slide()

    def _slide(self) -> None:
        self._moving.slide()
        self._monitor.slide()
        self._plan, self._unfinished = slid(self._plan), self._unfinished and slid(self._unfinished)
        self._applied, self._ahead = self._applied[1:], max(self._ahead - 1, 0)
        self._own = [row - 1 for row in self._own if row > 0]
        if self._measurement is not None:
            self._measurement = (
                (self._measurement[0] - 1, self._measurement[1])
                if self._measurement[0] > 0
                else None
            )

    def _price(self, task: Task, x: Array, u: Array) -> float:
        """Without a loop, a new plan's longer promise is worth any cost."""
        return super()._price(task, x, u) if self.signature.loop else math.inf

    def _adopt_if_valid(self, certificate: Certificate, *, sharp: bool = False) -> bool:
        if certificate.valid:
            self._note_certificate()
            planner = self._planner
            drifting = planner.certifier.rules.drifting if isinstance(planner, LoopPlanner) else ()
            certificate = replace(
                certificate, plan=unwound(self._model, certificate.plan, drifting)
            )
        return super()._adopt_if_valid(certificate, sharp=sharp)

    def _recertify(self) -> None:
        """The plan's own start has left the window, so its law is certified from the latest
        measurement."""
        self._move_window()
        if self._measurement is not None:
            plan, origin = self.plan, self._located(self._measurement[1], 0)
            if self._row > 0:
                plan.x[0], plan.u[0], plan.K[0] = origin, self._applied[-1], 0.0
            self._adopt_again(self._task(0, origin), plan)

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
        self._check_shapes(loop)
        x0 = self._completed(x0)
        self._move_window()
        if adopt:
            self._observe(x0)
            self._move_window()
            self._in_frame = False
        present = self
        if self._row > 0:  # The monitor still needs the row of the step that is under way.
            present = copy.deepcopy(self)
            present._slide()
        x0 = present._located(x0) if states is None else nearest_turn(self._model, x0, states[0])
        task, planner = present._task(0, x0), self._planner
        x = self._certifier.roll_out(task.data, 0, x0, u) if states is None else states
        task = replace(task, loop=loop or task.loop)
        certificate = planner.tighten(task, x, u, gains)
        at_end = certificate.violation is not None and certificate.violation.step == len(u)
        if loop is None and at_end and isinstance(planner, LoopPlanner):
            task = planner.fitted(task, x[-1], u[-1])
            certificate = planner.tighten(task, x, u, gains)
        certificate, sharp = planner.reconsider(task, certificate)
        if adopt:
            self._adopt_if_valid(certificate, sharp=sharp)
        return replace(certificate, plan=replace(copy.deepcopy(certificate.plan), start=start))

    def _check_shapes(self, loop: Loop | None) -> None:
        model = self._model
        shapes = loop_shapes(model.nx, model.nu, model.ny, model.carried)
        for name, shape in shapes.items() if loop else ():
            if (given := np.shape(getattr(loop, name))) != shape:
                raise ValueError(f"loop.{name} must have shape {shape}, not {given}")
        if loop is not None and loop.orbit is not None:
            own = self._plan.loop.orbit if self._plan.loop else None
            if own is None:
                raise ValueError(
                    "loop has an orbit, and this controller's plans end at a steady state"
                )
            if (given := np.shape(loop.orbit)) != np.shape(own):
                raise ValueError(f"loop.orbit must have shape {np.shape(own)}, not {given}")

    def _apply(self, setter: Callable[..., None], changes: Sequence[Any], commit: bool) -> bool:
        """One element of a vector may be refused after others have been taken."""
        before = copy.deepcopy(self) if len(changes) > 1 else self
        try:
            return super()._apply(setter, changes, commit)
        except ValueError:
            vars(self).update(vars(before))
            raise

    def _set_rows(self, kind: str, j: int, first: int, values: Sequence[Array | None]) -> None:
        self._move_window()
        given = {k: v for k, v in zip(_COLUMNS[kind], values, strict=True) if v is not None}
        if not given:
            return
        start, shape = self._row + first, next(iter(given.values())).shape
        rows, for_ever = np.s_[start : start + shape[0] if shape else None], not shape
        ranged = kind == "parameter" and self._model.parameter_ranges.stated[j]
        moves_plant = kind != "limit" and (kind != "parameter" or self._model.plant_parameters[j])
        under_way = (moves_plant or ranged) and for_ever and self._in_frame and self._row > 0
        if kind == "limit":
            self._check_room(j, rows, given, for_ever)
        if under_way:
            self._cover_step_under_way(kind, j, values)
        if ranged:
            self._set_ranged(j, rows, given["parameter"], under_way=under_way)
            return
        if kind == "parameter" and not self._model.certified_parameters[j]:
            self._set_goal(j, rows, given["parameter"])
            return

        before = copy.deepcopy(self._data)
        for column, value in given.items():
            getattr(self._data, column)[rows, j] = value
        more = asks_more(self._model, self._data, before, kind, j)
        self._certified &= not (more & ~self._beyond_certificate()).any()
        if for_ever and self._moving.hold_item(kind, j, given):
            self._certified &= not self.signature.loop

    def _beyond_certificate(self) -> NDArray[np.bool_]:
        """The rows that may ask more than they did. Beyond its end, a plan with a loop was
        certified for all that the standing row covers, except where it took a row's own data."""
        rows = np.arange(len(self._data.lower))
        if not self.signature.loop:
            return rows > self._ahead
        return (rows >= self._ahead) & ~np.isin(rows, self._own) & self._moving.covers(np.s_[:])

    def _check_room(self, j: int, rows: slice, given: dict[str, Array], for_ever: bool) -> None:
        standing = [(self._moving.standing()[0], np.s_[:])] if for_ever else []
        for data, steps in [(self._data, rows), *standing]:
            low, high = (given.get(k, getattr(data, k)[steps, j]) for k in _COLUMNS["limit"])
            if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
                name = self.signature.limits[j].name
                raise ValueError(f"no value would lie between lower and upper of {name!r}")

    def _cover_step_under_way(self, kind: str, j: int, values: Sequence[Array | None]) -> None:
        """Nothing tells whether the plant has met the new value in it. It is row 0."""
        leeway, late = self._monitor.leeway, [v if v is None else v[None] for v in values]
        if kind == "disturbance":
            held = self._model.constant[j]
            self._certified &= not leeway.cover_disturbance(self._data, 0, j, late, constant=held)
        elif late[0] is not None:
            self._cover_late_parameter(0, j, late[0][0])

    def _set_ranged(self, j: int, rows: slice, value: Array, *, under_way: bool) -> None:
        more = self._write_ranged(j, rows, value, float(value) if under_way else None)
        if value.ndim == 0:
            self._moving.hold("parameter", j, float(value))
        self._certified &= not (more & ~self._beyond_certificate()).any()
        self._certified &= not self._moving.cover_future(j)

    def _set_goal(self, j: int, rows: slice, value: Array) -> None:
        """A constant that only the cost uses keeps the last value that it is given."""
        self._data.parameter[rows, j] = value
        if value.ndim == 0 or self._moving.constant("parameter", j) is not None:
            self._data.parameter[rows.stop or -1 :, j] = last = float(value.ravel()[-1])
            self._moving.hold("parameter", j, last)
