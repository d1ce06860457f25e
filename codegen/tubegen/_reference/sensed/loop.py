"""What sensors and an observer add to the terminal test, as in tg_sensed_loop.c."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._reference.loop import LoopCertifier
from tubegen._reference.orbit import Phase
from tubegen._reference.polytope import Polytope
from tubegen._reference.response import LinearModel
from tubegen._reference.sensed.tube import SensedCertifier, law_rows, observer_rows
from tubegen._reference.window import STANDING
from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen_bindings import Array, Loop


@dataclass(frozen=True, eq=False)
class SensedModel(LinearModel):
    """Its law is (du, next dq) = gain (dq, sensed dx + s), with each |s| within its `noise`."""

    gain: Array
    sensed: Array
    noise: Array

    def through_law(self, K: Array, rows: Array, later: Array) -> tuple[Array, Array]:
        model, q = self.model, observer_rows(self.model)
        results = np.hstack([rows[:, model.nx : model.nx + model.nu], later[:, q]])
        of_observer, of_readings = np.hsplit(results @ self.gain, [len(q)])
        rows = rows.copy()
        rows[:, q] += of_observer
        rows[:, : model.nx] += of_readings @ self.sensed
        return rows, np.abs(of_readings) @ self.noise

    def excess(self, own: Self, over: Zonotope) -> Array:
        """What the readings have beyond the noise acts through the gain."""
        excess, beyond = super().excess(own, over), np.maximum(own.noise - self.noise, 0.0)
        excess[law_rows(self.model)] = np.abs(self.gain[:, self.model.observer_size :]) @ beyond
        return excess


@dataclass(frozen=True, eq=False)
class _Start(Zonotope):
    """With the readings over it, and the observer's next state at its centre."""

    readings: Enclosure
    following: Array


class SensedLoopCertifier(SensedCertifier, LoopCertifier):
    @cached_property
    def reads(self) -> NDArray[np.bool_]:
        """For each sensor, whether it depends only on states that return."""
        x, *others = self.model.symbols()
        uses = ca.DM(ca.jacobian_sparsity(self.model.exact["sensors"](x, *others), x), 1).full()
        return np.asarray(~uses[:, ~self.returns[: self.model.nx]].any(axis=1))

    def _feeds_back_only_loop(self, loop: Loop) -> bool:
        unread = self._observers.gain[-1][:, self.model.observer_size :][:, ~self.reads]
        return super()._feeds_back_only_loop(loop) and not unread.any()

    def _first_guess(self, phase: Phase, E: Zonotope) -> Zonotope:
        """Its centre is the law's. For its width, the loop's gain is taken to see the state."""
        model, (_, u, K) = self.model, phase.law
        Z = self.open_loop(phase.beyond, STANDING, E, u, self._known_at(math.inf))
        y, (expected, offset, gain) = self.readings(Z), self._law_at(math.inf, u)
        result = offset + gain @ np.append(Z.c[observer_rows(model)], y.value - expected)
        inputs, G = np.s_[model.nx : model.nx + model.nu], np.pad(Z.G, ((0, 0), (model.nx, 0)))
        Z.c[inputs], G[inputs] = result[: model.nu], K @ G[: model.nx]
        G[inputs, : model.nx] = K * model.start_error
        return _Start(Z.c, G, y, result[model.nu :])

    def _completed_model(self, linear: LinearModel, start: Zonotope, over: Polytope) -> LinearModel:
        """The noise is bounded over the box alone, since the slabs may involve the inputs."""
        assert isinstance(start, _Start)
        nx, q, drift = self.model.nx, observer_rows(self.model), linear.drift.copy()
        drift[q] = start.following - linear.origin[q]
        sensed = start.readings.J[:, :nx] * self.returns[:nx]
        y = self.readings(box := Zonotope(over.c, over.G))
        offset = y.value - start.readings.value - sensed @ (over.c - start.c)[:nx]
        noise = y.remainder + np.abs(offset) + np.abs(y.J[:, :nx] - sensed) @ box.radius[:nx]
        fields = vars(replace(linear, drift=drift))
        return SensedModel(**fields, gain=self._observers.gain[-1], sensed=sensed, noise=noise)
