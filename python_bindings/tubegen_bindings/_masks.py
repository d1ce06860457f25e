"""NumPy's masked arrays. `numpy.asarray` drops the mask, and shows the numbers that it hid."""

from typing import Any

import numpy as np


def unmasked(value: Any) -> Any:
    """The same, with NaN for each masked value, in nested lists too."""
    if isinstance(value, list | tuple):
        return [part if isinstance(part, float) else unmasked(part) for part in value]
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, value.data) if value.mask.any() else value.data
    return value
