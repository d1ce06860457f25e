"""Taking a controller through steps that another has flown."""

from collections.abc import Iterable

import numpy as np

from tubegen_bindings import Array, Controller


def replay(controller: Controller, measured: Iterable[Array], applied: Array) -> Array:
    """What its stored law gives at each. With a delay, the inputs that were `applied` are pending,
    since they are what the measurements answer."""
    inputs = []
    for x, u in zip(measured, applied, strict=True):
        inputs.append(controller.act(x).u)
        controller._amend(u)
    return np.array(inputs)
