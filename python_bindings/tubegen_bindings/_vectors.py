"""Numbers for a vector item."""

import numpy as np

from tubegen_bindings._array import Array


def each_element(what: str, value: Array, size: int) -> list[Array]:
    """From one number for all, one for each element, or a row of either kind for each step."""
    if value.shape == (size, 1):
        value = value[:, 0]
    if value.shape == (1, size):
        value = value[0]
    if value.ndim > 2 or value.shape[-1:] not in ((), (1,), (size,)):
        raise ValueError(
            f"{what} must be one number, one for each of the {size} elements, or a row of either "
            f"kind for each step, not an array of shape {value.shape}"
        )
    return list(np.broadcast_to(value, (*value.shape[:-1], size)).T)
