"""The multipliers that the optimiser starts from, so that a first step is as quick as the rest."""

import numpy as np

from tubegen._design import settings
from tubegen._symbolic.flow import Flow
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, CompiledController


def rows_of_a_step(model: Model) -> int:
    """The optimiser's rows in one step, which the C calls TG_NR."""
    return model.ny + (len(Flow(model).waypoints) if model.signature.continuous else 0)


def first_multipliers(model: Model, controller: CompiledController) -> Array:
    """Step the controller once, and return its multipliers. A lower limit's is negative."""
    controller.step(model.measurement(model.x0))
    library, count = controller._library, (model.horizon + 1) * rows_of_a_step(model)
    upper, lower = (
        np.array(library.ffi.unpack(library.function("host_multipliers")(controller._c, i), count))
        for i in range(2)
    )
    return np.array([_short(multiplier) for multiplier in upper - lower])


def _short(multiplier: float) -> float:
    return (
        float(f"{multiplier:.3g}")
        if settings.INACTIVE_MULTIPLIER < abs(multiplier) < np.inf
        else 0.0
    )
