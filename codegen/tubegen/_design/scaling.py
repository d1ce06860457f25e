"""The units that the optimiser works in: the model's sizes, and that of the cost.

(x, u) is the nominal optimum. A window's is only the first of many, and so decides next to nothing.
"""

import numpy as np

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen._symbolic.sizes import stage_size
from tubegen_bindings import Array


def output_scales(model: Model, x: Array, u: Array) -> Array:
    """The model's, unless the optimum shows that one is far too small."""
    y = np.nan_to_num(model.outputs(x, u, model.data), posinf=0.0, neginf=0.0)
    travel = np.append(np.ptp(x, axis=0), np.abs(u - model.guess).max(axis=0))
    travel = np.append(travel, np.ptp(y[:-1, len(travel) :], axis=0))
    width = (model.data.upper - model.data.lower).min(axis=0)
    least = np.minimum(settings.LEAST_SHARE_OF_TRAVEL * travel, width)
    return model.with_pending_sizes(np.maximum(model.scales, least))


def cost_scale(model: Model, x: Array, u: Array, scale: Array) -> float:
    """A stage's cost, less any constant part: along a mission, or wherever a window may go."""
    if model.whole is not None:
        return settings.WINDOW_COST_SHARE * model.cost_size
    data = model.data
    slope, curvature = model.cost_slopes(x[1:].T, u.T, data.nominal.T, data.parameter[:-1].T)
    along = stage_size(slope.full(), curvature.full(), scale[: model.nx + model.nu])
    return max(along, settings.LEAST_COST_SHARE * model.cost_size)
