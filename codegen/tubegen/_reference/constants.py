"""Disturbances that keep their value from step to step, as in tg_constant.c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen_bindings import Array, Data


@dataclass(frozen=True, eq=False)
class ZonotopeWithConstants(Zonotope):
    """A set whose first generators belong to the constants, one to each."""

    bounds: Array
    """The nominal value and both bounds of each, in the step that made the set."""


def gather(
    E: Zonotope, G: Array, first: int, data: Data, k: int, constant: NDArray[np.bool_]
) -> tuple[Array, Array, Array]:
    """The constants' generators after step k, all the others, and the constants' bounds.

    G is the image of E's generators, with those of the step's disturbances from column `first` on.
    """
    bounds = np.array([data.nominal[k], data.below[k], data.above[k]])[:, constant]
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
