"""The set that the terminal test encloses the model over, and the support of any set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tubegen._reference.zonotope import Zonotope
from tubegen_bindings import Array

Slab: TypeAlias = tuple[Array, float]
"""(normal, width), for |normal . xi| <= width. The normal covers a zonotope's first unknowns xi."""


@dataclass(frozen=True, eq=False)
class Polytope(Zonotope):
    """The part of a zonotope that lies in some slabs."""

    slabs: Sequence[Slab]

    @property
    def radius(self) -> Array:
        return spread(self, np.eye(len(self.c)))


def slabs_of(Z: Zonotope) -> Sequence[Slab]:
    return Z.slabs if isinstance(Z, Polytope) else ()


def spread(Z: Zonotope, slopes: Array) -> Array:
    """A bound on |slopes @ (z - Z.c)| over Z, for one slope or for rows of them.

    As in tg_polytope.c, a slab bounds any share of its normal, and the zonotope what is left. The
    best share cancels an entry.
    """
    rows = slopes @ Z.G
    least = np.abs(rows).sum(axis=-1)
    for own, width in slabs_of(Z):
        normal = np.pad(own, (0, Z.G.shape[1] - len(own)))
        shares = rows[..., normal != 0] / normal[normal != 0]
        rest = np.abs(rows[..., None, :] - shares[..., None] * normal).sum(axis=-1)
        least = np.minimum(least, (np.abs(shares) * width + rest).min(axis=-1, initial=np.inf))
    return np.asarray(least)
