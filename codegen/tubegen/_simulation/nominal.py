"""Nonlinear MPC that trusts the forecast, for contrast."""

import numpy as np

from tubegen._description.problem import Problem
from tubegen._simulation.flight import Policy
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, Solution, Transcription, first_guess
from tubegen_bindings import Array, Status, Step

_ITERATIONS = {True: 100, False: 1000}  # by whether the start is warm


def nominal(problem: Problem) -> Policy:
    """NMPC by IPOPT with no error sets and no guarantee, as a controller for `simulate`."""
    return _Nominal(freeze(problem))


class _Nominal:
    def __init__(self, model: Model) -> None:
        self._model = model

    def __call__(self, k: int, x: Array) -> Step:
        model, data = self._model, self._model.data
        if k == 0:
            self._x, self._u = (a.copy() for a in first_guess(model))
        status, iterations = Status.BAD_MEASUREMENT, 0
        if np.isfinite(x).all():
            self._x[k], previous = x, self._u[k - 1] if k else model.previous_input
            found = self._solve(k, previous)
            status = Status.OPTIMIZED if found.converged else Status.FALLBACK
            iterations = found.iterations
            # If the limits are out of reach, IPOPT's last point misses them least, which makes a
            # fairer rival than the old plan without feedback.
            if np.isfinite(found.x).all() and np.isfinite(found.u).all():
                self._x[k:], self._u[k:] = found.x, found.u
        inputs = np.s_[k, model.nx : model.nx + model.nu]
        self._u[k] = np.clip(self._u[k], data.lower[inputs], data.upper[inputs])
        return Step(self._u[k].copy(), status, False, iterations)

    def _solve(self, k: int, previous: Array) -> Solution:
        """From the last solution; if that fails, with the barrier started afresh."""
        model, data = self._model, self._model.data
        guess = self._x[k:], self._u[k:]
        attempts = [True, False] if k else [False]
        problem = Transcription(model, k, rounded=True)
        for warm in attempts:
            solver = Ipopt(problem, warm=warm, most=_ITERATIONS[warm])
            found = solver.solve(*guess, previous, data, data.lower[k:], data.upper[k:])
            if found.converged:
                break
        return found
