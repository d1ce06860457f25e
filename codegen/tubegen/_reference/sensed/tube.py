"""The sets of a plant and its observer together, as in tg_sensors.c and tg_learned.c.

A set carries (x, v, q), where q is the observer's state.
"""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tubegen._reference import tuning
from tubegen._reference.certifier import Certifier, Law
from tubegen._reference.constants import ZonotopeWithConstants
from tubegen._reference.forms import enclose_by_forms
from tubegen._reference.polytope import Polytope
from tubegen._reference.sensed.estimate import SetEstimate, drifts, stated_bounds
from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data
from tubegen_bindings._internal import Observers


@dataclass(frozen=True, eq=False)
class AgedSet(ZonotopeWithConstants):
    age: float
    """In steps since the plan's start. It is infinite for a set that stands for every later one."""


class SensedCertifier(Certifier):
    """It certifies the plan for which `starting` has given it an estimate and observers."""

    _estimate: SetEstimate
    _observers: Observers

    def starting(self, estimate: SetEstimate, observers: Observers) -> Self:
        given = copy.copy(self)
        given._estimate, given._observers = estimate, observers
        return given

    def measured(self, x: Array, previous: Array) -> Zonotope:
        """The estimate takes the place of x. The constants' columns stand for no unknown yet."""
        model, nx, constants = self.model, self.model.nx, int(self.model.constant.sum())
        centre = [self._estimate.c[:nx], previous[model.remembered], self._observers.initial]
        G = np.pad(self._estimate.G[:nx], ((0, model.carried - nx), (constants, 0)))
        unknown, unbounded = np.full((3, constants), np.nan), np.full((2, nx), np.inf)
        return AgedSet(np.concatenate(centre), G, unknown, unbounded, self._first_effort, 0)

    def advance(
        self, data: Data, k: int, E: Zonotope, law: Law, clock: int, *, since: float = np.inf
    ) -> tuple[Zonotope, Array | None]:
        assert isinstance(E, AgedSet)
        later, path = super().advance(data, k, E, law, clock, since=since)
        return AgedSet(**vars(later), age=E.age + 1), path

    def open_loop(self, data: Data, k: int, E: Zonotope, u: Array, learned: Array) -> Zonotope:
        """The set of (x, u, v, q, d) under one input, with the learned constants in those bounds.
        Its last columns are the disturbances'."""
        model = self.model
        bounds = learned.clip(*stated_bounds(model))
        Z = Certifier._close_loop(
            self, data, k, E, (E.c[: model.nx], u, np.zeros((model.nu, model.nx)))
        )
        rows = len(Z.c) - model.nd + np.array(model.learned, dtype=int)
        width = np.ptp(stated_bounds(model), axis=0)
        Z.c[rows] = bounds.mean(axis=0)
        Z.G[rows] *= (np.ptp(bounds, axis=0) / np.where(width > 0, width, 1.0))[:, None]
        return Z

    def readings(self, Z: Zonotope) -> Enclosure:
        """Each remainder includes the sensor's error."""
        model, none = self.model, np.zeros(self.model.data.parameter.shape[1])
        y = enclose_by_forms(model.enclosed["sensors"], Z, none, none, self._passes)
        error = y.remainder + model.reading_error
        terms = np.abs(y.value) + np.abs(y.J) @ (np.abs(Z.c) + Z.radius) + error
        return Enclosure(y.value, y.J, error + self.plant_rounding * terms)

    @property
    def plant_rounding(self) -> float:
        """The share of its terms by which a simulated plant's own arithmetic may be off:
        TG_PLANT_ROUNDING."""
        if self.precision == "single":
            return 4 * float(np.finfo(self.precision).eps)
        return 2.0**-30 if self.encloser else 2.0**-44

    def _known_at(self, age: float) -> Array:
        """The bounds of the learned constants, so many steps after the plan's start."""
        drift = drifts(self.model)
        way = np.where(drift > 0, age, 0.0) * drift
        return np.asarray(self._estimate.learned + np.array([-way, way]))

    def _law_at(self, age: float, u: Array) -> tuple[Array, Array, Array]:
        """The expected readings, and the offset and the gain of (u, next q)."""
        observers = self._observers
        row = int(min(age, len(observers.gain) - 1))
        return observers.reading[row], np.append(u, observers.bias[row]), observers.gain[row]

    def _close_loop(self, data: Data, step: int, E: Zonotope, law: Law | None) -> Zonotope:
        """The rows of q become those of the next step. Each reading's error gets one column."""
        if law is None or isinstance(E, Polytope):
            return super()._close_loop(data, step, E, law)
        assert isinstance(E, AgedSet)
        model, Z = self.model, self.open_loop(data, step, E, law[1], self._known_at(E.age))
        y, first = self.readings(Z), Z.G.shape[1] - model.nd
        G = np.insert(Z.G, [first] * len(y.value), 0.0, axis=1)
        seen = y.J @ G
        seen[:, first : first + len(y.value)] = np.diag(y.remainder)
        expected, offset, gain = self._law_at(E.age, law[1])
        q, results, centre = observer_rows(model), law_rows(model), Z.c.copy()
        centre[results] = offset + gain @ np.append(Z.c[q], y.value - expected)
        G[results] = gain @ np.vstack([G[q], seen])
        return Zonotope(centre, G)

    def _absorbing_schedule(self, rows: int) -> tuple[int, int]:
        """A reduction leaves as many generators as an estimate has, with which a tube starts."""
        return self.model.kept_generators - self.model.new_generators, tuning.PERIOD + 1


def observer_rows(model: Model) -> NDArray[np.intp]:
    """Where q lies in z."""
    return model.nu + np.arange(model.carried - model.observer_size, model.carried)


def law_rows(model: Model) -> NDArray[np.intp]:
    """Where u and q do."""
    return np.append(model.nx + np.arange(model.nu), observer_rows(model))
