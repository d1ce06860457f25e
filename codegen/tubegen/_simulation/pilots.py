"""Pilots that ignore the state, to try a filter with."""

import numpy as np

from tubegen._simulation.flight import Pilot
from tubegen._simulation.patterns import levels
from tubegen._simulation.world import World

PILOTS = "square", "random", "vertex", "constant", "upper", "lower"


def blind_pilot(world: World, pattern: str, seed: int) -> Pilot:
    """A pilot that fills the input limits with a pattern. A missing limit is taken to lie
    one scale from the guess."""
    model, data = world.mission.model, world.mission.data
    inputs = np.s_[model.nx : model.nx + model.nu]
    lower, upper, scale = data.lower[:-1, inputs], data.upper[:-1, inputs], model.scales[inputs]
    guess = np.clip(model.guess, lower, upper)
    least = np.where(np.isfinite(lower), lower, guess - scale)
    most = np.where(np.isfinite(upper), upper, guess + scale)
    # It needs its own random stream, or it would be correlated with the disturbances.
    rng = np.random.default_rng(seed).spawn(1)[0]
    share = (1 + levels("pilot", pattern, least.shape, rng)) / 2
    desired = np.clip(share * most + (1 - share) * least, least, most)
    return lambda k, x: desired[k]
