"""The disturbances and sensor errors of one flight, within the bounds that are in force."""

from dataclasses import replace

import numpy as np

from tubegen._simulation.greedy import Greedy
from tubegen._simulation.patterns import Drawn, held
from tubegen._simulation.world import World, between
from tubegen_bindings import Array


class Surroundings:
    """Row k of `d` and of `v` is final once `settle` has been called for that step."""

    def __init__(self, world: World, d: Array | Drawn, v: Array | Drawn, flown: object) -> None:
        self.timetable, self.true = world.timetables()
        d, v = (one if isinstance(one, Drawn) else Drawn(one) for one in (d, v))
        d = replace(d, values=held(d.values, world.truth.constant)) if d.within else d
        self._world, self._d, self._v = world, d, v
        self.d = self._disturbance(np.s_[: world.steps], d.values)
        self.v = v.values * world.truth.measurement_error if v.within else v.values
        chosen = d.adversarial or v.adversarial
        self._greedy = Greedy(world, self.timetable, self.true, flown) if chosen else None

    def settle(self, k: int, x: Array, previous: Array, replanned: bool) -> None:
        """`x` is the true state, and `replanned` whether the step before stored a plan."""
        truth = self._world.truth
        if self._greedy is not None:
            level = self._greedy.choose(k, x, previous, replanned)
            if self._v.adversarial:
                self.v[k] = level[truth.nd :] * truth.measurement_error
            if self._d.adversarial:
                self.d[k] = self._disturbance(k, level[: truth.nd])
        if self.true.edits and not self._d.adversarial:
            self.d[k] = self._disturbance(k, self._d.values[k])

    def _disturbance(self, k: int | slice, values: Array) -> Array:
        rows, scale = self.true.rows, self._world.scale
        if self._d.within:
            return between(rows.nominal[k], scale * rows.below[k], scale * rows.above[k], values)
        return np.where(self._d.left_out, rows.nominal[k], values)
