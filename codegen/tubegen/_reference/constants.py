"""Disturbances that keep their value from step to step, as in tg_constant.c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.zonotope import Effort, Enclosure, Zonotope
from tubegen_bindings import Array, Data


@dataclass(frozen=True, eq=False)
class ZonotopeWithConstants(Zonotope):
    """A set whose first generators belong to the constants, one to each."""

    bounds: Array
    """The nominal value and both bounds of each, in the step that made the set."""
    known: Array
    """That step's `plain_range` of the states. It narrows their boxes, and nothing else."""
    effort: Effort
    """What the next step begins with."""


def _bounds(data: Data, k: int, constant: NDArray[np.bool_]) -> Array:
    return np.array([data.nominal[k], data.below[k], data.above[k]])[:, constant]


def tied(E: Zonotope, G: Array, data: Data, k: int, constant: NDArray[np.bool_]) -> Array:
    """G, with each constant that keeps its unknown in step k moved to the generator that has it.

    G has E's generators first, and ends with a row and a column for each disturbance.
    """
    if not isinstance(E, ZonotopeWithConstants):
        return G
    own = np.flatnonzero((_bounds(data, k, constant) == E.bounds).all(axis=0))
    fresh, G = np.flatnonzero(constant)[own] - len(constant), G.copy()
    G[fresh, own], G[fresh, fresh] = G[fresh, fresh], 0.0
    return G


def gather(
    E: Zonotope, G: Array, first: int, data: Data, k: int, constant: NDArray[np.bool_]
) -> tuple[Array, Array, Array]:
    """The constants' generators after step k, all the others, and the constants' bounds.

    G is the image of E's generators, with those of the step's disturbances from column `first` on.
    """
    bounds = _bounds(data, k, constant)
    fresh, count = first + np.flatnonzero(constant), bounds.shape[1]
    own, rest = G[:, fresh], G.copy()
    rest[:, fresh] = 0.0
    if not isinstance(E, ZonotopeWithConstants):
        return own, rest, bounds
    shared, old = (bounds == E.bounds).all(axis=0), G[:, :count]
    rest[:, fresh] = np.where(shared, 0.0, old)
    return own + np.where(shared, old, 0.0), rest[:, count:], bounds


def release(rate: Enclosure, Z: Zonotope, jumping: NDArray[np.bool_]) -> Enclosure:
    """With the effect of each constant that is `jumping` within the step in its remainder."""
    mask = np.pad(jumping, (len(Z.c) - len(jumping), 0))
    effect = np.abs(rate.J[:, mask]) @ Z.radius[mask]
    return Enclosure(rate.value, np.where(mask, 0.0, rate.J), rate.remainder + effect)
