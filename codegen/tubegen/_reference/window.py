"""The data of a window that moves, and the standing data that cover every step beyond it."""

from dataclasses import dataclass, fields

import numpy as np

from tubegen._description.series import Series
from tubegen._reference.leeway import Leeway, WidenedData, asks_more, is_contained
from tubegen._reference.readings import Readings, hull, lies_within, only, whole_range
from tubegen._symbolic.model import Model
from tubegen._symbolic.window import Window
from tubegen_bindings import Array, Data

KINDS = tuple(field.name for field in fields(Data))
STANDING = 2
"""The standing row of `WindowData.beyond`."""

_ROUNDING = 1e-14  # of the standing row's own sums


@dataclass(frozen=True, eq=False)
class WindowData(WidenedData):
    """The rows that a mission of the window's length has, and what a loop needs besides."""

    beyond: WidenedData
    """The two steps that follow the last input, and then the standing row."""
    covered: tuple[bool, ...]
    """For each of those two, whether what is proved for the standing row holds for it."""
    steady: Data
    """What the optimiser plans for. Its last row, forecasts included, is the steady state's."""


class MovingData:
    """`rows` has the window, which may begin at the step that is under way, and so one row more."""

    def __init__(self, model: Model, first: int = 0) -> None:
        assert model.window is not None
        self._model, self._count = model, model.horizon + 2
        self._next = first + self._count
        """The step that enters next."""
        self._held: dict[tuple[str, int], float] = {}
        described = vars(model.window.data(first, self._count))
        self.rows = Data(**{kind: rows[: self._count] for kind, rows in described.items()})
        stated = model.parameter_ranges
        self.readings = Readings(stated, self.rows.parameter, model.data.parameter[0], first + 1)
        self._standing_ranges = whole_range(stated)

    def slide(self) -> None:
        """In place."""
        entering = self._series(ending=KINDS).data(self._next, 1)
        for kind in KINDS:
            rows = getattr(self.rows, kind)
            rows[:] = np.vstack([rows[1:], getattr(entering, kind)[:1]])
        self.readings.slide(self.rows.parameter[-1])
        self._next += 1

    def constant(self, kind: str, j: int) -> float | None:
        """The value of every step that is still to enter, unless a profile is running."""
        assert self._model.window is not None
        series = self._model.window.series[kind][j]
        ended = not series.periodic and len(series.values) <= self._next
        settled = ended or (series.values == series.values[0]).all()
        return self._held.get((kind, j), float(series.values[-1]) if settled else None)

    def hold(self, kind: str, j: int, value: float) -> None:
        """From now on, let `value` enter in that column."""
        self._held[kind, j] = value

    def hold_item(self, item: str, j: int, given: dict[str, Array]) -> bool:
        """The same for columns of a limit, a disturbance or a parameter. Returns whether the
        standing row then asks more than it did."""
        before, reach = self.standing()
        for kind, value in given.items():
            self.hold(kind, j, float(value))
        now, radius = self.standing()
        if item != "parameter":
            return bool(asks_more(self._model, now, before, item, j, _ROUNDING).any())
        outer = before.parameter[0], reach, reach
        slack = _ROUNDING * (reach[j] > 0)
        return not is_contained((now.parameter[0], radius, radius), outer, slack)[j]

    def cover_future(self, j: int) -> bool:
        """Let the standing row hold every range of parameter j that will enter the window. Returns
        whether a loop then has to bear more."""
        before = self._standing_ranges[j].copy()
        now = hull(whole_range(self._model.parameter_ranges)[j], self.readings.rows[-1, j])
        if (held := self._held.get(("parameter", j))) is not None:
            now = hull(now, only(held))
        self._standing_ranges[j] = now
        return self._model.signature.loop and not lies_within(now, before)

    def standing(self) -> tuple[Data, Array]:
        """As `Window.standing`. A limit's profile counts until its last value has entered, and any
        other until a setter replaces it."""
        return self._series(ending=("lower", "upper")).standing(self._model.horizon)

    def covers(self, rows: slice) -> list[bool]:
        """For each of those rows, whether it asks no more than the standing one."""
        model, (standing, radius) = self._model, self.standing()
        given = Data(**{kind: getattr(self.rows, kind)[rows] for kind in KINDS})
        wider = (given.lower <= standing.lower[0]) & (given.upper >= standing.upper[0])
        shift, strayed = given.nominal - standing.nominal, given.parameter - standing.parameter[0]
        # A shift away earns nothing, so this holds under any widening.
        same = (shift == 0) & (given.below == standing.below) & (given.above == standing.above)
        tests = (
            same | ~model.constant,
            wider | (model.penalties > 0),
            _within(-shift, given.nominal, given.below, standing.below),
            _within(shift, given.nominal, given.above, standing.above),
            _within(np.abs(strayed), given.parameter, 0 * radius, radius)
            | ~np.array(model.certified_parameters, dtype=bool),
        )
        return [bool(row.all()) for row in np.hstack(tests)]

    def window(self, leeway: Leeway | None = None) -> WindowData:
        """What a plan from row 0 is certified for."""
        n, leeway = self._model.horizon, leeway or Leeway(self.rows, 1.0)
        extended = vars(leeway.applied(self.readings.with_ranges(self.rows)))
        standing, radius = self.standing()
        widened = vars(standing.scaled(leeway.widening[-1])) | {
            "parameter_radius": radius[None],
            "parameter_range": only(standing.parameter) + np.column_stack([-radius, radius]),
            "changed": np.zeros_like(standing.below, dtype=bool),
        }
        beyond = WidenedData(**{k: np.vstack([extended[k][n:], widened[k][:1]]) for k in extended})
        own = {
            kind: rows[: n + (kind in ("lower", "upper", "parameter", "parameter_range"))]
            for kind, rows in extended.items()
        }

        steady = Data(**{kind: extended[kind][: n + 1].copy() for kind in KINDS})
        steady.lower[n], steady.upper[n] = beyond.lower.max(axis=0), beyond.upper.min(axis=0)
        certified = np.array(self._model.certified_parameters, dtype=bool)
        steady.nominal[n] = standing.nominal[0]
        steady.parameter[n, certified] = standing.parameter[0, certified]
        covered = tuple(self.covers(np.s_[n:]))
        return WindowData(**own, beyond=beyond, covered=covered, steady=steady)

    def _series(self, ending: tuple[str, ...]) -> Window:
        """The profiles, with one value for each that a setter has replaced, or that has ended and
        is of a kind in `ending`."""
        assert self._model.window is not None

        def column(kind: str, j: int, described: Series) -> Series:
            value = self.constant(kind, j) if kind in ending else self._held.get((kind, j))
            return described if value is None else Series(np.array([value]))

        return Window(
            {
                kind: tuple(column(kind, j, one) for j, one in enumerate(columns))
                for kind, columns in self._model.window.series.items()
            },
            {j: tuple(self._standing_ranges[j]) for j in self._model.window.ranges},
        )


def _within(shift: Array, value: Array, distance: Array, allowed: Array) -> Array:
    """Whether `distance`, from a value that is off by `shift`, stays within `allowed`."""
    slack = _ROUNDING * (np.abs(value) + allowed) * ((shift != 0) & (allowed > 0))
    return np.asarray(np.maximum(shift, 0) + distance <= allowed + slack)
