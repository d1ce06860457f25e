"""Loops that are orbits: the data of each phase, and what the planner makes of them."""

import copy
import itertools
from dataclasses import dataclass, replace

import numpy as np

from tubegen._reference.certifier import Law
from tubegen._reference.leeway import Leeway, WidenedData
from tubegen._reference.response import LinearModel
from tubegen._reference.window import STANDING, MovingData, WindowData
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import OrbitEnd
from tubegen._symbolic.phases import at_phase
from tubegen._symbolic.window import Window
from tubegen_bindings import Array, Loop
from tubegen_bindings._internal import loop_law


@dataclass(frozen=True, eq=False)
class OrbitData(WindowData):
    phases: tuple[WidenedData, ...]
    """`beyond`, with the standing row of each phase."""
    phase: int
    """That of row 0."""


class PhasedData(MovingData):
    """As in tg_phases.c. A limit that has ended leaves all phases at once."""

    _step: int | None = None
    """If it is given, the standing data are those of its phase."""

    def __init__(self, model: Model, first: int, period: int) -> None:
        super().__init__(model, first)
        self._period = period

    @property
    def _first(self) -> int:
        return self._next - self._count

    def _at(self, step: int) -> "PhasedData":
        one = copy.copy(self)
        one._step = step
        return one

    def _series(self, ending: tuple[str, ...]) -> Window:
        series = super()._series(ending)
        return series if self._step is None else at_phase(series, self._period, self._step)

    def covers(self, rows: slice) -> list[bool]:
        return [
            MovingData.covers(self._at(self._first + k), np.s_[k : k + 1])[0]
            for k in range(self._count)[rows]
        ]

    def hold_item(self, item: str, j: int, given: dict[str, Array]) -> bool:
        """Each phase's row may ask more too."""
        more = False
        for step in range(self._period):
            one = self._at(step)
            one._held = dict(self._held)
            more |= MovingData.hold_item(one, item, j, given)
        return super().hold_item(item, j, given) or more

    def window(self, leeway: Leeway | None = None) -> WindowData:
        phases = (MovingData.window(self._at(step), leeway) for step in range(self._period))
        beyond, phase = tuple(one.beyond for one in phases), self._first % self._period
        return OrbitData(**vars(super().window(leeway)), phases=beyond, phase=phase)


def moving_data(model: Model, loop: Loop | None, first: int = 0) -> MovingData:
    """For a controller whose loops are like that one."""
    if loop is None or loop.orbit is None:
        return MovingData(model, first)
    return PhasedData(model, first, len(loop.orbit))


def beyond_at(data: WindowData, k: int) -> WidenedData:
    """With the standing row for the plan's row k."""
    if not isinstance(data, OrbitData):
        return data.beyond
    return data.phases[(data.phase + k) % len(data.phases)]


@dataclass(frozen=True, eq=False)
class Phase:
    beyond: WidenedData
    law: Law
    offset: Array
    """Of its origin in (x, u, v), from the centre of the tube's set under the loop's law."""
    advance: Array
    """From its origin to the next phase's."""


def phases_of(model: Model, data: WindowData, loop: Loop, k: int) -> list[Phase]:
    """Those of the orbit's rows, in their order, for a tube that has come to the plan's row k. A
    steady loop has one."""
    orbit = np.zeros((1, model.nx + model.nu)) if loop.orbit is None else loop.orbit
    before = np.roll(orbit[:, model.nx :][:, model.remembered], 1, axis=0)
    offsets = np.hstack([orbit, before, np.zeros((len(orbit), model.observer_size))])
    offsets = offsets - offsets[(loop.phase + k) % len(orbit)]
    advances = np.roll(offsets, -1, axis=0) - offsets
    advances[:, model.nx : model.nx + model.nu] = 0.0
    rows = np.arange(len(orbit)) - loop.phase
    return [
        Phase(beyond_at(data, row), loop_law(loop, row), offset, advance)
        for row, offset, advance in zip(rows.tolist(), offsets, advances, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class PhasedModel(LinearModel):
    """One linear model for all phases, with those that were fitted to each."""

    phases: list[LinearModel]

    @classmethod
    def of(cls, widest: LinearModel, phases: list[LinearModel], over: Zonotope) -> "PhasedModel":
        """`widest` has the widest disturbances of any phase, and gets the largest error."""
        first = cls(**vars(widest), phases=phases)
        return replace(first, error=first.error + first.excess(first, over))

    def growth(self, own: LinearModel) -> Array:
        assert isinstance(own, PhasedModel)
        return LinearModel.growth(self, own.phases[0])

    def excess(self, own: LinearModel, over: Zonotope) -> Array:
        """The largest of any phase."""
        assert isinstance(own, PhasedModel)
        return np.asarray(np.max([LinearModel.excess(self, one, over) for one in own.phases], 0))


def in_phase(model: Model, loop: Loop, data: WindowData) -> Loop:
    """The loop in phase with the data, and written so that x and u are those of the window's end.
    A steady one then has an orbit of zeros."""
    if not isinstance(data, OrbitData):
        return loop
    none = np.zeros((len(data.phases), model.nx + model.nu))
    loop = replace(loop, orbit=none if loop.orbit is None else loop.orbit, phase=data.phase)
    assert loop.orbit is not None
    x, u, _ = loop_law(loop, model.horizon)
    end = loop.orbit[(data.phase + model.horizon) % len(none)]
    return replace(loop, x=x, u=u, orbit=loop.orbit - end)


def adapted(model: Model, loop: Loop, data: WindowData) -> Loop:
    """Steady, once setters have replaced the profiles that its orbit was made for."""
    if not isinstance(data, OrbitData) or loop.orbit is None:
        return loop
    assert model.window is not None
    plant, series = np.flatnonzero(model.plant_parameters), model.window.series
    driven = any(
        one.repeats for one in (*series["nominal"], *(series["parameter"][j] for j in plant))
    )
    hard, certified = model.penalties == 0, np.flatnonzero(model.certified_parameters)
    columns = (
        {"nominal": np.s_[:], "parameter": plant}
        if driven
        else {"lower": hard, "upper": hard, "parameter": certified}
    )
    rows = np.array(
        [
            np.concatenate([getattr(one, kind)[STANDING, j] for kind, j in columns.items()])
            for one in data.phases
        ]
    )
    if (rows != rows[0]).any():
        return loop
    mean = np.append(loop.x, loop.u) + loop.orbit.mean(axis=0)
    return replace(loop, x=mean[: model.nx], u=mean[model.nx :], orbit=0 * loop.orbit)


def aimed_at(model: Model, loop: Loop, data: WindowData) -> WindowData:
    """With the end that the optimiser plans for, given a loop that is `in_phase`. Its limits are
    those that leave the boxes of all phases together the room that the tightest phase has."""
    if not isinstance(data, OrbitData):
        return data
    n, outputs, limits = model.horizon, [], []
    rows = [(n, 0), (n + 1, 1), *((n + i, STANDING) for i in range(len(data.phases)))]
    for (k, row), later in itertools.product(rows, range(1 + model.signature.continuous)):
        x, u, own = loop_law(loop, k + later)[0], loop_law(loop, k)[1], beyond_at(data, k)
        h = model.h(x, u, own.nominal[row], own.parameter[row], loop_law(loop, k - 1)[1])
        outputs.append(np.concatenate([x, u, h.full().ravel()]))
        limits.append([own.lower[row], own.upper[row]])
    y, (lower, upper) = np.array(outputs), np.swapaxes(limits, 0, 1)
    steady = {kind: values.copy() for kind, values in vars(data.steady).items()}
    steady["lower"][n] = y.min(axis=0) - (y - lower).min(axis=0)
    steady["upper"][n] = y.max(axis=0) + (upper - y).min(axis=0)
    steady["nominal"][n], steady["parameter"][n] = data.beyond.nominal[0], data.beyond.parameter[0]
    steady["advance"] = loop_law(loop, n + 1)[0] - loop.x
    return replace(data, steady=OrbitEnd(**steady))
