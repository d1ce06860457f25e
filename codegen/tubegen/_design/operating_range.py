"""Trajectories that cover a plant's range of operation, wherever its first plan happens to go."""

from collections.abc import Iterator

import numpy as np

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan


def excursions(model: Model, plan: Plan) -> Iterator[tuple[Array, Array]]:
    """The states and inputs under the plan's law, saturated, from starts all over that range."""
    data, inputs = model.data, np.s_[model.nx : model.nx + model.nu]
    for start in _starts(model, plan):
        x, u = np.tile(start, (model.horizon + 1, 1)), plan.u.copy()
        for k in range(model.horizon):
            with np.errstate(all="ignore"):
                wish = plan.u[k] + np.nan_to_num(plan.K[k] @ (x[k] - plan.x[k]))
            u[k] = np.clip(wish, data.lower[k, inputs], data.upper[k, inputs])
            after = model.f(x[k], u[k], data.nominal[k], data.parameter[k]).full().ravel()
            # What follows a step that fails is of no use, but it must still be a trajectory.
            x[k + 1] = after if np.isfinite(after).all() else x[k]
        yield x, u


def _starts(model: Model, plan: Plan) -> Array:
    """A Latin hypercube. A state ranges to its limits, or round its period, or else as in the plan.

    A limit that is further from the plan than the state's scale may only stand for "none".
    """
    states, half = np.s_[: model.nx], model.periods / 2
    least, most, far = plan.x.min(axis=0), plan.x.max(axis=0), model.scales[states]
    lower, upper = (
        model.data.lower[1:, states].min(axis=0),
        model.data.upper[1:, states].max(axis=0),
    )
    lower = np.where(np.isfinite(lower), np.maximum(lower, least - far), least - half)
    upper = np.where(np.isfinite(upper), np.minimum(upper, most + far), most + half)
    shares = (np.arange(settings.EXCURSIONS) + 0.5) / settings.EXCURSIONS
    spread = np.random.default_rng(0).permuted(np.tile(shares, (model.nx, 1)), axis=1).T
    starts = lower + spread * (upper - lower)
    starts[:, model.nm :] = model.x0[model.nm :]
    return np.asarray(starts)
