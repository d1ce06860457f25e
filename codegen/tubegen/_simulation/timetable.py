"""The data that are in force at each step, kept apart from any controller's."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data
from tubegen_bindings._internal import Settable

KINDS = tuple(field.name for field in fields(Data))
_PER_STEP = "nominal", "below", "above"  # these have no value at the end
_SET_BY = {"limit": ("lower", "upper"), "disturbance": _PER_STEP, "parameter": ("parameter",)}


class Timetable(Settable):
    """It has a controller's setters, but remembers every step, and certifies nothing.

    `first_rows` replaces the model's first rows. A receding one covers `steps`, and then grows.
    """

    def __init__(self, model: Model, first_rows: Data | None = None, steps: int = 0) -> None:
        self.signature, self._model, self._step = model.signature, model, 0
        edges = np.cumsum([0, *(getattr(model.data, kind).shape[1] for kind in KINDS)])
        self._columns = dict(zip(KINDS, map(slice, edges, edges[1:]), strict=False))
        self._table = np.empty((0, edges[-1]))
        self._overrides = np.full(edges[-1], np.nan)
        """What enters the window in place of a column's profile; NaN if nothing does."""
        self.edits = 0
        """How many changes have been made."""
        self._extend(steps + model.horizon + 2 if self.signature.receding else model.horizon + 1)
        for kind, values in vars(first_rows).items() if first_rows else ():
            getattr(self.rows, kind)[: len(values)] = values

    @property
    def step_index(self) -> int:
        return self._step

    @property
    def data(self) -> Data:
        return self.span(self._step if self.signature.receding else 0, self.signature.horizon)

    def span(self, first: int, steps: int) -> Data:
        """A copy of so many steps, as a mission has them."""
        data = Data(
            **{
                kind: values[first : first + steps + (kind not in _PER_STEP)].copy()
                for kind, values in vars(self.rows).items()
            }
        )
        ended = [limit.last < self.signature.horizon for limit in self.signature.limits]
        data.lower[-1, ended], data.upper[-1, ended] = -np.inf, np.inf
        return data

    def advance(self) -> None:
        self._step += 1
        if self.signature.receding:
            entering = self._step + self.signature.horizon
            if entering == len(self._table):
                self._extend(entering)
            if self.edits:
                np.copyto(
                    self._table[entering], self._overrides, where=self._overrides == self._overrides
                )

    def _extend(self, count: int) -> None:
        model, first = self._model, len(self._table)
        parts = [values[:count] for values in vars(model.rows(first, count)).values()]
        self._table = np.vstack([self._table, np.hstack(parts)])
        self.rows = Data(**{kind: self._table[:, at] for kind, at in self._columns.items()})
        """Views of the table, from step 0. They are up to date as far as the window reaches."""

    def _set_rows(self, kind: str, j: int, first: int, values: Sequence[Array | None]) -> None:
        rows = np.s_[self._step + first : self._step + self.signature.horizon + 1]
        columns = [self._columns[field].start + j for field in _SET_BY[kind]]
        given = [(c, value) for c, value in zip(columns, values, strict=True) if value is not None]
        new = self._table[rows].copy()
        for column, value in given:
            new[: value.size if value.ndim else None, column] = value
        if kind == "limit":
            low, high = new[:, columns].T
            if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
                name = self.signature.limits[j].name
                raise ValueError(f"no value would lie between lower and upper of {name!r}")
        self._table[rows] = new
        for column, value in given:
            if not value.ndim or (kind == "parameter" and self._is_constant_goal(j, column)):
                self._overrides[column] = self._table[rows][-1, column] = value.flat[-1]
        self.edits += 1

    def _is_constant_goal(self, j: int, column: int) -> bool:
        """Whether only the cost uses parameter j, and no profile of it is left to enter."""
        assert self._model.window is not None
        series = self._model.window.series["parameter"][j]
        entered = max(self._step, 1) + self.signature.horizon + 1
        ended = not series.repeats and len(series.values) <= entered
        overridden = not np.isnan(self._overrides[column])
        return (ended or overridden) and not self._model.certified_parameters[j]

    def _set_limit(self, j: int, lower: Array, upper: Array) -> None:
        limit = self.signature.limits[j]
        rows = np.s_[max(limit.first, self._step) : limit.last + 1]
        self._write(j, rows, lower=lower, upper=upper)

    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None:
        rows = np.s_[self._step : self.signature.horizon]
        self._write(j, rows, nominal=nominal, below=below, above=above)

    def _set_parameter(self, j: int, value: Array) -> None:
        self._write(j, np.s_[self._step :], parameter=value)

    def _write(self, j: int, rows: slice, **series: Array | None) -> None:
        for kind, values in series.items():
            if values is not None:
                getattr(self.rows, kind)[rows, j] = values[rows]
        self.edits += 1
