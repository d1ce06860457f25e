"""A linear differential inclusion over a substep, solved as tg_arc.c and tg_channel.c do.

Time runs from 0 to 1. An interval is kept as its two sides: upper bounds on -x and on x.
"""

from dataclasses import dataclass

import numpy as np

from tubegen._reference.zonotope import Zonotope
from tubegen_bindings import Array

_MORE_COMPARISONS, _OVERSHOOT = 16, 1.125
_RIDGE, _LEAST_RIDGE = 256, 2.0**-26  # the first is in machine epsilons


@dataclass(frozen=True, eq=False)
class States:
    """centre + J dz + E e, to within `rest`, for a dz of the step's set and every |e[i]| <= 1."""

    centre: Array
    J: Array
    E: Array
    rest: Array

    @property
    def loose(self) -> Array:
        return np.asarray(np.abs(self.E).sum(axis=1) + self.rest)

    def size(self, Z: Zonotope) -> Array:
        """Their radius over the box of Z."""
        return np.asarray(np.abs(self.J) @ Z.radius + self.loose)

    def radius(self, Z: Zonotope) -> Array:
        return np.asarray(np.abs(self.J @ Z.G).sum(axis=1) + self.loose)


@dataclass(frozen=True, eq=False)
class Field:
    """The rate offset + slope (z - about) + push w + slip e, where w and e vary from -1 to 1.

    `about` has the states; the rest of z is taken about the set's centre. Each column of `push` is
    a channel.
    """

    offset: Array
    slope: Array
    about: Array
    push: Array
    slip: Array


@dataclass(frozen=True, eq=False)
class Arc:
    """At time t the state is (1 - t) start + t end + t (1 - t) bow."""

    end: States
    """Its `rest` holds the drift, and each channel's generators `early` and `late`."""
    early: Array
    late: Array
    drift: Array
    """What the series and the channels' kernels miss."""
    onset: Array
    """The rate at the start."""
    bow: Array


def sides(centre: Array, radius: Array) -> Array:
    return np.array([radius - centre, radius + centre])


def bowed(a: Array, b: Array, bow: Array) -> Array:
    """The most that (1 - t) a + t b + t (1 - t) bow can be."""
    excess = np.maximum(bow - np.abs(b - a), 0)
    return np.asarray(np.maximum(a, b) + excess**2 / (4 * np.where(excess > 0, bow, 1)))


def solve(field: Field, start: States, Z: Zonotope, order: int) -> Arc:
    """By a series of that order. A channel that pushes along W moves the state by about W + s V
    after a time s. Raises ArithmeticError if what that misses cannot be bounded."""
    nx, nz = field.slope.shape
    A, W = field.slope[:, :nx], field.push
    series = [A @ np.column_stack([start.centre - field.about, start.J, start.E])]
    series[0][:, 0] += field.offset
    series[0][:, 1 + nx : 1 + nz] += field.slope[:, nx:]
    for k in range(2, order + 1):
        series.append(A @ series[-1] / k)
    terms = np.array(series)
    centres = terms[:, :, 0]
    sizes = np.abs(terms[:, :, 1:]) @ np.append(Z.radius, np.ones(start.E.shape[1]))
    magnitudes = np.abs(centres) + sizes

    V = A @ W + A @ A @ W / 2
    early, late = (W + V) / 2, W / 2
    kernels = _width(V - A @ W - A @ V / 2) / 2 + _width(A @ V) / 8
    drift = _drift(np.abs(A), field.slip + np.abs(A) @ magnitudes[-1] / (order + 1) + kernels)

    centre, J, E = np.split(terms.sum(axis=0), [1, 1 + nz], axis=1)
    rest = drift + _width(early) + _width(late)
    end = States(start.centre + centre[:, 0], start.J + J, start.E + E, rest)
    if not np.isfinite([end.centre, end.size(Z)]).all():
        raise ArithmeticError
    onset = sides(centres[0], sizes[0] + field.slip + _width(W))
    bow = sides(-centres[1], sizes[1] + np.arange(2, order) @ magnitudes[2:] + _width(V) / 2)
    return Arc(end, early, late, drift, onset, bow)


def _width(generators: Array) -> Array:
    return np.asarray(np.abs(generators).sum(axis=1))


def _drift(pull: Array, defect: Array) -> Array:
    """If drift >= defect + pull drift / 2, the error at time t is at most t drift."""
    drift, guess = defect, np.zeros_like(defect)
    for _ in range(len(defect) + _MORE_COMPARISONS):
        guess = np.where(drift <= guess, guess, _OVERSHOOT * drift)
        drift = defect + pull @ guess / 2
        if (drift <= guess).all():
            return drift
    raise ArithmeticError


def next_start(arc: Arc, pairs: range, weight: Array, epsilon: float, *, first: bool) -> States:
    """The arc's end, with each channel's generators in the columns of E from its entry in `pairs`.

    Unless the arc is the `first` to use those, the two that lie between the earliest and the latest
    are merged into these. The last columns are a box.
    """
    E, nx = arc.end.E.copy(), len(weight)
    box = arc.drift + _width(E[:, -nx:])
    for j, early, late in zip(pairs, arc.early.T, arc.late.T, strict=True):
        outer, lengths = np.column_stack([early if first else E[:, j], late]), np.ones(2)
        for between in () if first else (E[:, j + 1], early):
            ratios = _fit(weight[:, None] * outer, weight * between, epsilon)
            lengths, box = lengths + ratios, box + np.abs(between - outer @ ratios)
        E[:, j : j + 2] = outer * lengths
    E[:, -nx:] = np.diag(box)
    return States(arc.end.centre, arc.end.J, E, np.zeros(nx))


def _fit(outer: Array, g: Array, epsilon: float) -> Array:
    """The multiples of two columns, not negative, whose sum is nearest to g. Any are sound."""
    ((pp, pq), (_, qq)), (pg, qg) = outer.T @ outer, outer.T @ g
    ridge = 1 + max(_RIDGE * epsilon, _LEAST_RIDGE)
    along = pq / (ridge * pp)
    b = (qg - along * pg) / (ridge * qq - along * pq)
    a = pg / (ridge * pp) - along * b
    modest = a * a * pp + b * b * qq <= 4 * (a * pg + b * qg)
    ratios = np.array((pg / pp, 0) if b <= 0 else (a, b) if a > 0 and modest else (0, qg / qq))
    return np.where(np.isfinite(ratios), ratios.clip(min=0), 0.0)
