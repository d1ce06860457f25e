"""Nominal MPC that has the controller's data, and is quick on a mission."""

import numpy as np

from tubegen._simulation.nominal import Nominal
from tubegen._simulation.timetable import Timetable
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Solution
from tubegen_bindings import Data

_ON_PLAN = 1e-4  # of a state's scale, which is well below the resolution of the comparison


class Baseline(Nominal):
    """It starts from `first_rows`, which hold what was set on the controller before the flight."""

    def __init__(self, model: Model, first_rows: Data) -> None:
        super().__init__(model)
        self._first_rows, self.timetable = first_rows, Timetable(model, first_rows)
        self._last: tuple[int, Data, Solution] | None = None

    def fresh_copy(self) -> "Baseline":
        return Baseline(self._model, self._first_rows)

    def _solve(self, row: int, data: Data, attempts: list[bool]) -> Solution:
        """The rest of a mission's optimum stays optimal for as long as the plant follows it."""
        if row and self._last is not None:
            first, then, found = self._last
            off = np.abs(self._x[row] - found.x[row - first]) / self._model.scales[: self._model.nx]
            same = map(np.array_equal, vars(data).values(), vars(then).values())
            if found.converged and off.max() <= _ON_PLAN and all(same):
                return Solution(self._x[row:], self._u[row:], True, 0)
        self._last = row, data, super()._solve(row, data, attempts)
        return self._last[-1]
