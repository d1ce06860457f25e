"""Nonlinear MPC that trusts the forecast, for comparison."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tubegen._description.problem import Problem
from tubegen._errors import ProblemError
from tubegen._simulation.timetable import Timetable
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, Solution, Transcription, first_guess
from tubegen._symbolic.sweep import retried_if_doubtful
from tubegen_bindings import Array, Data, Status, Step

_ITERATIONS = {True: 100, False: 1000}  # by whether the start is warm


def nominal(problem: Problem) -> Callable[[int, Array], Step]:
    """Return nominal NMPC by IPOPT, with no tube or terminal condition, as a controller for
    `simulate`.

    If its first solve fails or is slow, it is repeated from a short moving horizon's path.

    Args:
        problem: The description.

    Raises:
        ProblemError: It has sensors.
    """
    model = freeze(problem)
    if model.sensing and not model.sensing.direct:
        raise ProblemError(f"nominal MPC needs the whole state, and {model.name!r} has sensors")
    return Nominal(model)


class Nominal:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.timetable = Timetable(model)
        """Its data, which a simulation changes along with the world's."""
        self._solvers: dict[tuple[int, bool], Ipopt] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Nominal, (self._model,)

    def fresh_copy(self) -> "Nominal":
        return Nominal(self._model)

    def __call__(self, k: int, x: Array) -> Step:
        model = self._model
        if k < self.timetable.step_index:
            self.timetable = Timetable(model)
        while self.timetable.step_index < k:
            self.timetable.advance()
        if k == 0:
            self._x, self._u = (a.copy() for a in first_guess(model))
            self._applied, self._pending = model.previous_input, model.x0[model.nm :]
        elif model.window:
            self._x[:-1], self._u[:-1] = self._x[1:], self._u[1:]
        row, data = 0 if model.window else k, self.timetable.data
        status, iterations = Status.BAD_MEASUREMENT, 0
        if np.isfinite(x).all():
            self._x[row] = np.append(x, self._pending)
            found = self._solve(row, data, [True, False] if k else [False])
            if k == 0:
                found = retried_if_doubtful(model, data, found, _ITERATIONS[False])
            status = Status.OPTIMIZED if found.converged else Status.FALLBACK
            iterations = found.iterations
            # If the limits are out of reach, IPOPT's last point misses them least, which makes a
            # fairer baseline than the old plan without feedback.
            if np.isfinite(found.x).all() and np.isfinite(found.u).all():
                self._x[row:], self._u[row:] = found.x, found.u
        inputs = np.s_[row, model.nx : model.nx + model.nu]
        self._applied = self._u[row] = np.clip(self._u[row], data.lower[inputs], data.upper[inputs])
        self._pending = np.append(self._pending, self._applied)[model.nu :]
        self.timetable.advance()
        converged = status == Status.OPTIMIZED
        return Step(self._applied.copy(), status, False, iterations, converged=converged)

    def _solve(self, row: int, data: Data, attempts: list[bool]) -> Solution:
        """Solve from the last solution; if that fails, with the barrier parameter reset."""
        guess, limits = (self._x[row:], self._u[row:]), (data.lower[row:], data.upper[row:])
        # A mission needs other solvers at each step, and a window the same two throughout.
        self._solvers = {key: one for key, one in self._solvers.items() if key[0] == row}
        for warm in attempts:
            if (row, warm) not in self._solvers:
                problem = Transcription(self._model, row, rounded=True)
                self._solvers[row, warm] = Ipopt(problem, warm=warm, most=_ITERATIONS[warm])
            found = self._solvers[row, warm].solve(*guess, self._applied, data, *limits)
            if found.converged:
                break
        return found
