"""A linear differential inclusion over a substep, solved as the C solves it.

Time runs from 0 to 1. An interval is kept as its two sides: upper bounds on -x and on x.
"""

from dataclasses import dataclass

import numpy as np

from tubegen._reference import tuning
from tubegen._reference.polytope import spread
from tubegen._reference.zonotope import Zonotope
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class States:
    """centre + J dz + E e, to within `error`, for a dz of the step's set and every |e[i]| <= 1."""

    centre: Array
    J: Array
    E: Array
    error: Array

    @property
    def remainder(self) -> Array:
        return np.asarray(np.abs(self.E).sum(axis=1) + self.error)

    def size(self, Z: Zonotope) -> Array:
        """Their radius over the box of Z."""
        return np.asarray(np.abs(self.J) @ Z.radius + self.remainder)

    def radius(self, Z: Zonotope) -> Array:
        return np.asarray(spread(Z, self.J) + self.remainder)


@dataclass(frozen=True, eq=False)
class Inclusion:
    """The rate offset + slope (z - point) + channels w + rate_error e, with w and e in [-1, 1].

    `point` has the states; the rest of z is taken about the set's centre.
    """

    offset: Array
    slope: Array
    point: Array
    channels: Array
    rate_error: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """At time t the state is (1 - t) start + t end + t (1 - t) chord_deviation."""

    end: States
    """Its `error` holds the error bound, and each channel's generators `early` and `late`."""
    early: Array
    late: Array
    error_bound: Array
    """What the series and the channels' kernels miss."""
    initial_rate: Array
    """The rate at the start."""
    chord_deviation: Array


def sides(centre: Array, radius: Array) -> Array:
    return np.array([radius - centre, radius + centre])


def chord_range(a: Array, b: Array, chord_deviation: Array) -> Array:
    """The most that (1 - t) a + t b + t (1 - t) chord_deviation can be."""
    excess = np.maximum(chord_deviation - np.abs(b - a), 0)
    return np.asarray(np.maximum(a, b) + excess**2 / (4 * np.where(excess > 0, chord_deviation, 1)))


def solve(inclusion: Inclusion, start: States, Z: Zonotope, order: int) -> Solution:
    """By a series of that order. A channel that acts along W moves the state by about W + s V
    after a time s. Raises ArithmeticError if what that misses cannot be bounded."""
    nx, nz = inclusion.slope.shape
    A, W = inclusion.slope[:, :nx], inclusion.channels
    series = [A @ np.column_stack([start.centre - inclusion.point, start.J, start.E])]
    series[0][:, 0] += inclusion.offset
    series[0][:, 1 + nx : 1 + nz] += inclusion.slope[:, nx:]
    for k in range(2, order + 1):
        series.append(A @ series[-1] / k)
    terms = np.array(series)
    centres = terms[:, :, 0]
    sizes = np.abs(terms[:, :, 1:]) @ np.append(Z.radius, np.ones(start.E.shape[1]))
    magnitudes = np.abs(centres) + sizes

    V = A @ W + A @ A @ W / 2
    early, late = (W + V) / 2, W / 2
    kernels = _width(V - A @ W - A @ V / 2) / 2 + _width(A @ V) / 8
    error_bound = _bound_error(
        np.abs(A), inclusion.rate_error + np.abs(A) @ magnitudes[-1] / (order + 1) + kernels
    )

    centre, J, E = np.split(terms.sum(axis=0), [1, 1 + nz], axis=1)
    error = error_bound + _width(early) + _width(late)
    end = States(start.centre + centre[:, 0], start.J + J, start.E + E, error)
    if not np.isfinite([end.centre, end.size(Z)]).all():
        raise ArithmeticError
    initial_rate = sides(centres[0], sizes[0] + inclusion.rate_error + _width(W))
    deviation = sides(-centres[1], sizes[1] + np.arange(2, order) @ magnitudes[2:] + _width(V) / 2)
    return Solution(end, early, late, error_bound, initial_rate, deviation)


def _width(generators: Array) -> Array:
    return np.asarray(np.abs(generators).sum(axis=1))


def _bound_error(abs_A: Array, defect: Array) -> Array:
    """If bound >= defect + |A| bound / 2, the error at time t is at most t bound."""
    bound, guess = defect, np.zeros_like(defect)
    for _ in range(len(defect) + tuning.COMPARISON_ROUNDS):
        guess = np.where(bound <= guess, guess, tuning.COMPARISON_GROWTH * bound)
        bound = defect + abs_A @ guess / 2
        if (bound <= guess).all():
            return bound
    raise ArithmeticError


def next_start(
    solution: Solution, pairs: range, weight: Array, epsilon: float, *, first: bool
) -> States:
    """The solution's end, with each channel's generators in E from its column in `pairs` on.

    Unless this substep is the `first` to use those, the two that lie between the earliest and the
    latest are merged into these. The last columns are a box.
    """
    E, nx = solution.end.E.copy(), len(weight)
    box = solution.error_bound + _width(E[:, -nx:])
    for j, early, late in zip(pairs, solution.early.T, solution.late.T, strict=True):
        outer, lengths = np.column_stack([early if first else E[:, j], late]), np.ones(2)
        for between in () if first else (E[:, j + 1], early):
            ratios = _fit(weight[:, None] * outer, weight * between, epsilon)
            lengths, box = lengths + ratios, box + np.abs(between - outer @ ratios)
        E[:, j : j + 2] = outer * lengths
    E[:, -nx:] = np.diag(box)
    return States(solution.end.centre, solution.end.J, E, np.zeros(nx))


def _fit(outer: Array, g: Array, epsilon: float) -> Array:
    """The multiples of two columns, not negative, whose sum is nearest to g. Any are sound."""
    ((pp, pq), (_, qq)), (pg, qg) = outer.T @ outer, outer.T @ g
    ridge = 1 + max(tuning.CHANNEL_RIDGE * epsilon, tuning.LEAST_CHANNEL_RIDGE)
    along = pq / (ridge * pp)
    b = (qg - along * pg) / (ridge * qq - along * pq)
    a = pg / (ridge * pp) - along * b
    modest = a * a * pp + b * b * qq <= tuning.CHANNEL_GROWTH * (a * pg + b * qg)
    ratios = np.array((pg / pp, 0) if b <= 0 else (a, b) if a > 0 and modest else (0, qg / qq))
    return np.where(np.isfinite(ratios), ratios.clip(min=0), 0.0)
