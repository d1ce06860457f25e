"""Zonotopes, and the linear enclosure of a function over one."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._reference import tuning
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class Zonotope:
    """The set of c + G xi, with every |xi[i]| <= 1."""

    c: Array
    G: Array

    @property
    def radius(self) -> Array:
        return np.asarray(np.abs(self.G).sum(axis=1))

    def interval_hull(self) -> "Zonotope":
        return Zonotope(self.c, np.diag(self.radius))


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Over a set Z, a function lies in value + J (z - Z.c) + [-remainder, remainder]."""

    value: Array
    J: Array
    remainder: Array


class Effort(enum.Enum):
    """tg_effort: the cheapest enclosure that a step tries."""

    UNPROJECTED, COARSE, FINE = range(3)


@dataclass(frozen=True, eq=False)
class Step:
    """tg_step_result: the next states lie in `state`, plus generators eta for some |eta| <= 1."""

    state: Enclosure
    generators: Array
    path: Array | None = None
    """Of a differential equation: upper bounds on -y and on y, from the sample to the next."""
    effort: Effort = Effort.FINE
    """What the next step should begin with."""

    @classmethod
    def of_forms(cls, state: Enclosure) -> "Step":
        return cls(state, np.zeros((len(state.value), 0)))


def small_score(coarseness: float) -> float:
    return tuning.SMALL_SCORE + coarseness * tuning.COARSE_SCORE


def reduce_order(
    G: Array, box: Array, most: int, besides: Array, least: float
) -> tuple[Array, Array]:
    """Move the generators that are cheapest to box into `box`, after Girard (HSCC 2005).

    That cost is relative to the radii, with `besides` added to them. Up to `least` it is ignored.
    """
    weight = 1 / (np.abs(G).sum(axis=1) + box + besides)
    kept, threshold = worth_keeping(weight[:, None] * G, least, most)
    box = box + np.abs(G[:, ~kept]).sum(axis=1)
    small = min(tuning.MERGE_SHARE * threshold, tuning.MERGE_SCORE)
    return _merge_oldest(G[:, kept], box, weight, small)


def worth_keeping(relative: Array, threshold: float, most: int) -> tuple[NDArray[np.bool_], float]:
    """Which generators, each relative to the radii, would cost more than `threshold` to box.

    The threshold rises until there are at most `most`, and is returned too.
    """
    score = np.abs(relative).sum(axis=0) - np.abs(relative).max(axis=0)
    while np.count_nonzero(score > threshold) > most:
        threshold *= tuning.THRESHOLD_GROWTH
    return np.asarray(score > threshold), threshold


def _merge_oldest(G: Array, box: Array, weight: Array, small: float) -> tuple[Array, Array]:
    """While the two oldest generators are nearly parallel, make them one and box what is left."""
    while G.shape[1] > 1:
        first, second = G[:, 0], G[:, 1]
        ratio = (weight * first) @ (weight * second) / np.sum((weight * first) ** 2)
        rest = np.abs(second - ratio * first)
        if not weight @ rest <= small:
            break
        G, box = np.column_stack([(1 + abs(ratio)) * first, G[:, 2:]]), box + rest
    return G, box
