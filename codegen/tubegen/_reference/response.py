"""The linear loop of the terminal test, and its response. tg_response.h states the loop.

Everything is in z = (x, u, v), where v has the remembered inputs and any observer.
Only (x, v) pass from step to
step, so the rows of u are 0 in what describes a step or the start.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tubegen._reference import tuning
from tubegen._reference.zonotope import Step, Zonotope
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def carried(model: Model) -> NDArray[np.intp]:
    """Where (x, v) lie in z."""
    return np.append(np.arange(model.nx), model.nx + model.nu + np.arange(model.carried - model.nx))


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The next z - origin is drift + slope (z - origin) + sources eta, to within `error`."""

    model: Model
    in_loop: NDArray[np.bool_]
    origin: Array
    drift: Array
    slope: Array
    sources: Array
    """Of the disturbances, and then of the step's new generators."""
    error: Array
    fitted_remainder: Array
    """The size of the remainder, with the new generators, of the step that it was fitted to."""

    @classmethod
    def fitted(
        cls, model: Model, in_loop: NDArray[np.bool_], origin: Array, over: Zonotope, step: Step
    ) -> Self:
        """To the enclosure of a step `over` a set."""
        value, slope, sources, remainder = _image(model, in_loop, over, step)
        used = slope * in_loop
        drift = (value - origin) * in_loop - used @ (over.c[: len(origin)] - origin)
        drift[model.nx : model.nx + model.nu] = 0.0
        error = remainder + np.abs(slope - used) @ over.radius[: len(origin)]
        whole = remainder + np.abs(sources[:, model.nd :]).sum(axis=1)
        return cls(model, in_loop, origin, drift, used, sources, error, whole)

    def through_law(self, K: Array, rows: Array, later: Array) -> tuple[Array, Array]:
        """The rows with their inputs expressed by the states, and what the sensors' errors add.
        `later` are the rows of one step later."""
        model, rows = self.model, rows.copy()
        seen = rows[:, model.nx : model.nx + model.nu] @ K
        rows[:, : model.nx] += seen
        return rows, np.abs(seen) @ model.measurement_error

    def growth(self, own: Self) -> Array:
        """An estimate of what the remainder would gain if `own` took this model's place."""
        return np.asarray(np.maximum(own.fitted_remainder - self.fitted_remainder, 0.0))

    def excess(self, own: Self, over: Zonotope) -> Array:
        """By how much more than `error` the plant may differ from this model, `over` the set that
        `own` was fitted to."""
        model, n = self.model, len(self.origin)
        slopes = own.slope - self.slope
        offset = own.drift - self.drift + slopes @ (over.c[:n] - self.origin)

        count = max(self.sources.shape[1], own.sources.shape[1])
        old, new = (
            np.pad(s, ((0, 0), (0, count - s.shape[1]))) for s in (self.sources, own.sources)
        )
        weight = (over.radius[: model.nx] + model.negligible[: model.nx]) ** -2.0
        along, length = (weight @ (old * each)[: model.nx] for each in (new, old))
        share = (along / np.where(length > 0, length, 1.0)).clip(-1, 1)
        share[np.flatnonzero(model.constant)] = 1.0

        differs = np.abs(offset) + np.abs(slopes) @ over.radius[:n]
        differs += np.abs(new - share * old).sum(axis=1)
        return np.asarray(np.maximum(own.error + differs - self.error, 0.0))


def _image(
    model: Model, in_loop: NDArray[np.bool_], over: Zonotope, step: Step
) -> tuple[Array, Array, Array, Array]:
    """A step's value, slopes, sources and remainder, with a row for each element of z."""
    n, f, moves = len(in_loop), step.state, [model.nx + i for i in model.remembered]
    rows = np.eye(n)[:, : model.nx] * in_loop[:, None]
    moved = np.eye(n)[:, model.nx + model.nu :][:, : len(moves)] @ np.eye(n)[moves]
    sources = np.hstack([f.J[:, n:] * over.radius[n:], step.generators])
    value, slope = rows @ f.value + moved @ over.c[:n], rows @ f.J[:, :n] + moved
    return value, slope, rows @ sources, rows @ f.remainder


class _Chord:
    """The steps since the start's support was last taken.

    A face's bound is convex in its row and its sums. So over n steps it exceeds the larger of its
    ends by at most n/4 of the sum of their second differences.
    """

    def __init__(self) -> None:
        self._value = self._change = self._bend = np.zeros(1)
        self.length = 0

    def extend(self, value: Array) -> Array:
        """Returns about what each face's deviation would be after a further step."""
        change = value - self._value
        bend = np.abs(change - self._change).sum(axis=1)
        self._value, self._change, self.length = value, change, self.length + 1
        self._bend = self._bend + bend * (self.length > 1)
        return np.asarray((self._bend + bend) * (self.length + 1) / 4)

    def end(self) -> Array:
        """Returns each face's deviation."""
        deviation, self._bend, self.length = self._bend * self.length / 4, np.zeros(1), 0
        return deviation


class Response:
    """The range of normals @ (z - origin) under the gain K, with each row carried back in time.

    The loop starts in origin + start xi + constants eta, with the constants' own unknowns eta. The
    sums end when all but the share `tolerance` has come, or after `most` steps.
    """

    def __init__(
        self,
        linear: LinearModel,
        K: Array,
        normals: Array,
        start: tuple[Array, Array],
        tolerance: float,
        most: int,
    ) -> None:
        model, (constants, generators) = linear.model, start
        self._normals, self._carried = normals, carried(model)
        constant = np.isin(np.arange(linear.sources.shape[1]), np.flatnonzero(model.constant))
        varying = np.hstack([linear.sources[:, ~constant], np.diag(linear.error)])
        size = np.abs(np.hstack(start)).sum(axis=1)
        self.lowest = self.highest = self._mean = radius = np.zeros(len(normals))
        rows, self._weight, self.steps, chord = normals.copy(), 0 * normals, 0, _Chord()
        held = np.zeros((len(normals), constants.shape[1]))  # each constant's step response
        ends = np.zeros((2, len(normals)))  # the range at the chord's first step
        later = 0 * rows
        while True:
            rows, noise = linear.through_law(K, rows, later)
            radius = radius + noise
            self._weight += np.abs(rows)
            self._last = rows[:, self._carried]

            foreseen = chord.extend(np.column_stack([self._last * size, self._mean, radius, held]))
            last = self.steps >= np.clip(most, 1, tuning.MOST_RESPONSE_STEPS)
            due = last or self.steps < 2 or chord.length >= tuning.LONGEST_CHORD
            if due or (foreseen > tolerance * self._reach).any():
                now = radius + np.abs(self._last @ generators).sum(axis=1)
                now += np.abs(self._last @ constants + held).sum(axis=1)
                before, ends, deviation = ends, self._mean + np.array([-now, now]), chord.end()
                self.lowest = np.minimum(self.lowest, np.minimum(before, ends)[0] - deviation)
                self.highest = np.maximum(self.highest, np.maximum(before, ends)[1] + deviation)
                alive = (self._tail(self._reach) > tolerance * self._reach).any()
                if last or not (alive or self.steps == 0):
                    break
            radius = radius + np.abs(rows @ varying).sum(axis=1)
            held = held + rows @ linear.sources[:, constant]
            self._mean = self._mean + rows @ linear.drift
            later, rows, self.steps = rows, rows @ linear.slope, self.steps + 1
        self._radius = radius + np.abs(held).sum(axis=1)

    @property
    def _reach(self) -> Array:
        return np.asarray(np.maximum(self.highest, -self.lowest))

    def bound(self, shift: Array, reach: Array, excess: Array) -> Array:
        """On |normals @ (z - origin - shift)| at any step, if at all earlier ones |z - origin| was
        within `reach`, and the model's error within that `excess`."""
        centre = self._normals @ shift
        early = np.maximum(self.highest - centre, centre - self.lowest)
        late = np.abs(self._mean - centre) + self._radius + self._tail(reach)
        return np.asarray(np.maximum(early, late) + self._weight @ excess)

    def _tail(self, reach: Array) -> Array:
        return np.asarray(np.abs(self._last) @ reach[self._carried])
