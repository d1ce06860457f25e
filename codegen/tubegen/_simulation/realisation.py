"""The disturbances and sensor errors of one flight, within the bounds that are in force."""

from dataclasses import replace

import numpy as np

from tubegen._simulation.greedy import Greedy
from tubegen._simulation.patterns import Drawn, with_constants
from tubegen._simulation.world import World, between
from tubegen_bindings import Array


class Realisation:
    """Row k of `d` and of `v` is final once `realise` has been called for that step.

    So is that of `pieces`, (steps, values in a step, disturbances). `d` is each step's first value.
    Row k + 1 of the parameters' `moves` is final then too.
    """

    def __init__(self, world: World, d: Array | Drawn, v: Array | Drawn, flown: object) -> None:
        self.timetable, self.true = world.timetables()
        d, v = (one if isinstance(one, Drawn) else Drawn(one) for one in (d, v))
        d = replace(d, values=with_constants(d.values, world.truth.constant)) if d.within else d
        # A pending input has no sensor.
        v = replace(v, values=np.pad(v.values, ((0, 0), (0, len(world.noise) - v.values.shape[1]))))
        self._world, self._d, self._v = world, d, v
        self._values = d.values.reshape(world.steps, len(d.values) // world.steps, world.truth.nd)
        self.pieces = self._disturbance(np.s_[: world.steps], self._values)
        self.d = self.pieces[:, 0]
        self.v = v.values * world.noise if v.within else v.values
        self.x0 = world.x0 + v.start * world.start_error
        self.moves = None if d.moves is None else d.moves.copy()
        self.overrules = d.overrules
        chosen = d.adversarial or v.adversarial
        self._greedy = Greedy(world, self.timetable, self.true, flown) if chosen else None

    def realise(self, k: int, x: Array, previous: Array, replanned: bool) -> None:
        """`x` is the true state, and `replanned` whether the step before stored a plan."""
        if self._greedy is not None:
            d, v = self._world.split(self._greedy.choose(k, x, previous, replanned)[None])
            if self._v.adversarial:
                self.v[k] = v[0] * self._world.noise
            if self._d.adversarial:
                self.pieces[k] = self._disturbance(k, d)
            if self._d.adversarial and self.moves is not None:
                self.moves[k + 1 : k + 2] = self._greedy.moves(k, x, previous)
        if self.true.edits and not self._d.adversarial:
            self.pieces[k] = self._disturbance(k, self._values[k])
        if k > 0 and self._d.within:
            self.pieces[k] = self._world.within_drift(self.pieces[k], self.pieces[k - 1, -1])

    def _disturbance(self, k: int | slice, values: Array) -> Array:
        rows, scale = self.true.rows, self._world.scale
        nominal, below, above = (one[k, None] for one in (rows.nominal, rows.below, rows.above))
        if self._d.within:
            return between(nominal, scale * below, scale * above, values)
        return np.where(self._d.left_out, nominal, values)
