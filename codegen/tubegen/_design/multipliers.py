"""The multipliers that the optimiser starts from, so that a first step is as quick as the rest."""

import numpy as np

from tubegen._symbolic.flow import Flow
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, CompiledController

_INACTIVE = 1e-2  # The barrier alone gives a limit up to about so much.


def rows_of_a_step(model: Model) -> int:
    """TG_NR."""
    return model.ny + (len(Flow(model).waypoints) if model.signature.continuous else 0)


def first_multipliers(model: Model, controller: CompiledController) -> Array:
    """After a step from the start, which it takes. Those of lower limits are negative."""
    controller.step(model.x0[: model.nm])
    library, count = controller._library, (model.horizon + 1) * rows_of_a_step(model)
    upper, lower = (
        np.array(library.ffi.unpack(library.function("host_multipliers")(controller._c, i), count))
        for i in range(2)
    )
    return np.array([_short(multiplier) for multiplier in upper - lower])


def _short(multiplier: float) -> float:
    return float(f"{multiplier:.3g}") if _INACTIVE < abs(multiplier) < np.inf else 0.0
