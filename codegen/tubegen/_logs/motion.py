"""Where the model takes each logged step, and how that depends on what is not known."""

from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._logs.steps import Steps
from tubegen._simulation.buffered import Buffered
from tubegen._simulation.integrator import PIECES, dormand_prince
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_MOST_STRIDES = 32  # in a piece
_BATCH = 1024  # steps that are evaluated at once


@dataclass(frozen=True, eq=False)
class Prediction:
    x: Array  # (steps, states)
    by_state: Array  # (steps, states, states)
    by_disturbance: Array  # (steps, pieces, states, disturbances)

    @property
    def finite(self) -> NDArray[np.bool_]:
        parts = self.x, self.by_state, self.by_disturbance
        flat = np.hstack([part.reshape(len(part), -1) for part in parts])
        return np.asarray(np.isfinite(flat).all(axis=1))


class Motion:
    """A continuous model's disturbances have a value for each of several pieces of a step."""

    def __init__(self, model: Model) -> None:
        self._model, self._strides = model, 1
        self.pieces = PIECES if model.signature.continuous else 1
        (x, u, d, p), h = model.symbols(), ca.SX.sym("h")
        own = x[: model.nm]
        if model.signature.continuous:
            assert model.scheme is not None
            change = dormand_prince(differentiable(model.scheme.rate))
            after = own + change(x, u, d, p, h)[: model.nm]
        else:
            after = model.f(x, u, d, p)[: model.nm]
        result = ca.vertcat(after, ca.vec(ca.jacobian(after, ca.vertcat(own, d)).T))
        self._stride = ca.Function("stride", [ca.vertcat(x, u, d, p, h)], [ca.densify(result)])

    def refine(self, steps: Steps, enough: Array) -> Array:
        """Shorten the integrator's strides until each state's error is below `enough`, or their
        number is at its cap. Returns those errors."""
        if self.pieces == 1:
            return np.zeros_like(enough)
        coarse = self.nominal(steps).x
        while True:
            self._strides *= 2
            fine = self.nominal(steps).x
            with np.errstate(invalid="ignore"):
                error: Array = np.abs(fine - coarse).max(axis=0)
            if (error <= enough).all():
                self._strides //= 2
                return error
            if self._strides == _MOST_STRIDES:
                return error
            coarse = fine

    def nominal(self, steps: Steps) -> Prediction:
        return self.predict(
            steps, steps.before, np.zeros((len(steps), self.pieces, self._model.nd))
        )

    def predict(self, steps: Steps, x: Array, offsets: Array) -> Prediction:
        """From the true states `x`, with the disturbances so far from their forecasts."""
        (count, n), size = x.shape, min(len(x), _BATCH)
        stride, after = Buffered(self._stride.map(size)), np.empty_like(x)
        slopes = np.empty((count, n, n + self.pieces * self._model.nd))
        for first in range(0, count, size):
            # The last batch overlaps the one before, so that all have one size.
            k = slice(min(first, count - size), first + size)
            after[k], slopes[k] = self._batch(stride, steps.only(k), x[k], offsets[k])
        by_disturbance = slopes[:, :, n:].reshape(count, n, self.pieces, self._model.nd)
        return Prediction(after, slopes[:, :, :n], by_disturbance.swapaxes(1, 2))

    def _batch(
        self, stride: Buffered, steps: Steps, x: Array, offsets: Array
    ) -> tuple[Array, Array]:
        model, (count, n), switch = self._model, x.shape, self._model.shift_time
        shifted = np.hstack([steps.pending, steps.u])[:, model.nu :]
        slopes = np.zeros((count, n, n + self.pieces * model.nd))
        slopes[:, :, :n] = np.eye(n)
        for start, end in pairwise(sorted({*(np.arange(self.pieces + 1) / self.pieces), switch})):
            piece = int(start * self.pieces)
            pending = steps.pending if start < switch else shifted
            h = np.full((count, 1), (end - start) * (model.signature.dt or 0) / self._strides)
            held = pending, steps.u, steps.forecast + offsets[:, piece], steps.parameter, h
            first = n + piece * model.nd
            for _ in range(self._strides):
                result = stride(np.hstack([x, *held])).reshape(count, -1)
                x, local = result[:, :n], result[:, n:].reshape(count, n, -1)
                with np.errstate(all="ignore"):
                    slopes = local[:, :, :n] @ slopes
                    slopes[:, :, first : first + model.nd] += local[:, :, n:]
        return x, slopes
