"""How coarsely a step of a tube is enclosed, as in tg_coarseness.h."""

import numpy as np

from tubegen._reference import tuning
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def coarsening(model: Model, Z: Zonotope, lower: Array, upper: Array) -> float:
    """The factor on the coarseness, which is larger the narrower Z is beside these limits."""
    nz = model.nx + model.nu
    scale = np.append(model.scales[: model.nx], np.full(model.nu, np.inf))
    room = np.minimum((upper - lower)[:nz], scale)
    share = (Z.radius[:nz] / np.where(room > 0, room, np.inf)).max()
    return float(np.clip((tuning.WIDE_SHARE / max(share, 1e-9)) ** 2, 1, tuning.MOST_COARSENING))


def are_remainders_small(
    model: Model, Z: Zonotope, remainder: Array, disturbed: Array, coarseness: float
) -> bool:
    """`disturbed` is how far this step's disturbances move each state."""
    measured = np.s_[: model.nm]
    own, centre, scale = (each[measured] for each in (Z.radius, Z.c, model.scales))
    allowance = np.minimum(
        tuning.ALLOWANCE_RADII * own, tuning.ALLOWANCE_SHARE * np.minimum(np.abs(centre), scale)
    )
    size = own + allowance + model.negligible[measured] + disturbed[measured]
    return bool((remainder[measured] <= coarseness * tuning.COARSE_TOLERANCE * size).all())
