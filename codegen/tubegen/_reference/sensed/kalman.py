"""Observers for a plan: a Kalman filter along it, which takes each bound for a standard deviation.

Its state is the predicted state less the planned one. Any observers are sound.
"""

from typing import TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._reference.certifier import Law
from tubegen._reference.sensed.estimate import SetEstimate
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data
from tubegen_bindings._internal import Observers

Mask: TypeAlias = NDArray[np.bool_]

# The C's planner/tg_settings.h says what these buy.
_LEAST_PROCESS_NOISE, _TOLERANCE, _MOST_STEPS = 2.0**-12, 2.0**-9, 200


class Kalman:
    def __init__(self, model: Model) -> None:
        x, u, d, p = symbols = model.symbols()
        f, y = model.f(x, u, d, p), model.sensors(x)
        slopes = [ca.jacobian(f, one) for one in (x, u, d)]
        self._model = model
        self._linearised = ca.Function("plant", list(symbols), [f, y, *slopes, ca.jacobian(y, x)])

    def observers(
        self,
        estimate: SetEstimate,
        steps: list[tuple[Data, int, Law]],
        end: Array,
        in_loop: tuple[Mask, Mask] | None = None,
    ) -> Observers:
        """For the law of each step, under that row of its data; they lead to the state `end`.

        With `in_loop`, the last is a loop's. Its filter runs until it has settled, with only those
        states and sensors.
        """
        model, nx, rows = self._model, self._model.nx, []
        P, following = (
            estimate.G[:nx] @ estimate.G[:nx].T,
            [*(law[0] for *_, law in steps[1:]), end],
        )
        least = _LEAST_PROCESS_NOISE * model.scales[:nx] * (np.arange(nx) < model.nm)
        for i, (data, k, (x, u, K)) in enumerate(steps):
            found = self._linearised(x, u, data.nominal[k], data.parameter[k])
            f, y, A, B, E, C = (one.full() for one in found)
            E = np.nan_to_num(E * self._deviations(estimate, data, k), posinf=0.0, neginf=0.0)
            W, bias, rounds = E @ E.T + np.diag(least**2), f.ravel() - following[i], 1
            if in_loop is not None and i == len(steps) - 1:
                kept, rounds = np.diag(in_loop[0].astype(float)), _MOST_STEPS
                A, B, bias, C = kept @ A, kept @ B, kept @ bias, C * in_loop[1][:, None]
                W, P = kept @ W @ kept, kept @ P @ kept
            for _ in range(rounds):
                before = P
                seen, P = self._corrected(P, 0 * C if estimate.read and i == 0 else C)
                P = A @ P @ A.T + W
                if (np.abs(np.diag(P - before)) <= _TOLERANCE * np.diag(P)).all():
                    break
            rows.append((y.ravel(), bias, np.vstack([K @ seen, (A + B @ K) @ seen])))
        reading, bias, gain = map(np.array, zip(*rows, strict=True))
        spare = (0, model.observer_size - nx)
        initial = np.pad(estimate.c[:nx] - steps[0][2][0], spare)
        gain = np.pad(gain, ((0, 0), spare, (0, 0)))
        return Observers(initial, reading, np.pad(bias, ((0, 0), spare)), gain)

    def _deviations(self, estimate: SetEstimate, data: Data, k: int) -> Array:
        model = self._model
        widths = data.below[k] + data.above[k]
        steady = model.constant[model.learned]
        learned = np.ptp(estimate.learned, axis=0)
        widths[model.learned] = np.where(steady, learned, widths[model.learned])
        return np.asarray(widths / 2)

    def _corrected(self, P: Array, C: Array) -> tuple[Array, Array]:
        """The estimated state by the law's arguments, and its covariance."""
        size, errors = self._model.observer_size, self._model.reading_error
        arguments = np.eye(size + len(C))
        seen = arguments[: len(P)]
        for slope, error, reading in zip(C, errors, arguments[size:], strict=True):
            if (variance := slope @ P @ slope + error**2) > 0:
                gain = P @ slope / variance
                seen, P = (
                    seen + np.outer(gain, reading - slope @ seen),
                    P - np.outer(gain, slope @ P),
                )
        return seen, P
