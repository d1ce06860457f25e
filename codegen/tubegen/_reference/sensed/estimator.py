"""The zonotopic Kalman filter of tg_estimator.c."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tubegen._reference import tuning
from tubegen._reference.absorbing import absorb_generators
from tubegen._reference.sensed.estimate import SetEstimate, drifts, stated_bounds
from tubegen._reference.sensed.tube import SensedCertifier
from tubegen._reference.zonotope import Zonotope, small_score
from tubegen_bindings import Array, Data


class Corrected(NamedTuple):
    estimate: SetEstimate
    refuted: bool
    """The readings are impossible. The estimate is then widened, and promises nothing."""
    sensor: int | None
    """The first whose reading showed that."""


class Estimator:
    """Its methods raise ArithmeticError or ValueError where no finite set is found."""

    def __init__(self, certifier: SensedCertifier) -> None:
        self._certifier, self._model = certifier, certifier.model

    def predicted(self, known: SetEstimate, data: Data, k: int, u: Array) -> SetEstimate:
        """After the step in row k. A learned constant acts by its own row, not by its bounds."""
        model, nx, drift = self._model, self._model.nx, drifts(self._model)
        Z = self._open_loop(known, data, k, u)
        f = self._certifier.forms_alone(Z, data, k)
        first = len(Z.c) - model.nd
        learned = first + np.array(model.learned, dtype=int)
        slopes, offset = np.hstack([f.J[:, :nx], f.J[:, learned]]), known.c[nx:] - Z.c[learned]
        others = f.J[:, first:] * Z.radius[first:]
        others[:, model.learned] = 0.0
        terms = np.abs(f.value) + np.abs(f.J) @ (np.abs(Z.c) + Z.radius)
        terms += np.abs(f.J[:, learned]) @ (np.abs(offset) + known.radius[nx:])
        error = f.remainder + self._certifier.plant_rounding * terms
        G = np.hstack(
            [
                np.vstack([slopes @ known.G, known.G[nx:]]),
                np.pad(others, ((0, len(drift)), (0, 0))),
                np.diag(np.append(error, drift)),
            ]
        )
        centre = np.append(f.value + f.J[:, learned] @ offset, known.c[nx:])
        return SetEstimate(centre, G, known.learned + np.array([-drift, drift]))

    def corrected(self, known: SetEstimate, data: Data, y: Array) -> Corrected:
        """By the finite readings, one at a time. All are left out if a sensor is undefined."""
        nx, origin = self._model.nx, known.c
        try:
            forms = self._certifier.readings(
                self._open_loop(known, data, 0, np.zeros(self._model.nu))
            )
        except (ArithmeticError, ValueError):
            return self._narrowed(known, None)
        sensor = None
        for i in np.flatnonzero(np.isfinite(y)).tolist():
            slope, G = forms.J[i, :nx], np.pad(known.G, ((0, 0), (0, 2)))
            innovation = y[i] - forms.value[i] - slope @ (known.c - origin)[:nx]
            row = slope @ G[:nx]
            row[-1] = forms.remainder[i]
            if abs(innovation) > np.abs(row).sum():
                sensor = i if sensor is None else sensor
                if (parts := slope * known.radius[:nx]).any():  # The states may have jumped.
                    G[:nx, -2] = innovation * parts / (parts @ parts) * known.radius[:nx]
                    row[-2] = innovation
            gain = np.nan_to_num(G @ row / (row @ row), posinf=0.0, neginf=0.0)
            known = replace(known, c=known.c + gain * innovation, G=G - np.outer(gain, row))
        return self._narrowed(known, sensor)

    def reduced(self, known: SetEstimate) -> SetEstimate:
        """The learned constants take the observer's first rows, as in the tube's reduction."""
        model, nx = self._model, self._model.nx
        rows = np.append(np.arange(nx), np.arange(nx, len(known.c)) + len(model.remembered))
        G = np.zeros((model.carried, known.G.shape[1]))
        G[rows] = known.G
        most = model.kept_generators - model.new_generators - len(known.c)
        G = absorb_generators(G, model.negligible, most, small_score(self._certifier.coarseness))
        if not np.isfinite(known.c).all():
            raise ArithmeticError
        return replace(known, G=G[rows])

    def _open_loop(self, known: SetEstimate, data: Data, k: int, u: Array) -> Zonotope:
        nx, rest = self._model.nx, (0, self._model.carried - self._model.nx)
        E = Zonotope(np.pad(known.c[:nx], rest), np.pad(known.G[:nx], (rest, (0, 0))))
        return self._certifier.open_loop(data, k, E, u, known.learned)

    def _narrowed(self, known: SetEstimate, sensor: int | None) -> Corrected:
        """Cut each constant's bounds to its row's range, or the row to them if it is far wider."""
        nx, stated, refuted = self._model.nx, stated_bounds(self._model), sensor is not None
        centre, radius, bounds = known.c.copy(), known.radius, known.learned.copy()
        G = np.pad(known.G, ((0, 0), (0, stated.shape[1])))
        for n, i in enumerate(range(nx, len(centre))):
            lower = max(centre[i] - radius[i], bounds[0, n], stated[0, n])
            upper = min(centre[i] + radius[i], bounds[1, n], stated[1, n])
            refuted, column = refuted or lower > upper, known.G.shape[1] + n
            bounds[:, n] = stated[:, n] if refuted else (lower, upper)
            if refuted:
                G[i, column] = np.ptp(stated[:, n]) / 2
            elif radius[i] > tuning.LOOSEST_ROW * (upper - lower):
                G[i], centre[i] = 0.0, np.clip(centre[i], lower, upper)
                G[i, column] = max(upper - centre[i], centre[i] - lower)
        G[:nx] *= tuning.RECOVERY_GROWTH if refuted else 1.0
        return Corrected(SetEstimate(centre, G, bounds, read=True), bool(refuted), sensor)
