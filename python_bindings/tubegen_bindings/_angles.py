"""Angles on their way to a controller in single precision."""

import numpy as np

from tubegen_bindings._array import Array
from tubegen_bindings._types import Signature

_LEAST_TURNS = 4  # Up to here, the guarantee allows for the rounding of a measured angle.
_MOST_TURNS = 2**30  # Up to here, it allows for that of the period itself to double precision.


def unwound(signature: Signature, x: Array) -> Array:
    """A measurement less the whole periods that would cost its angles their last digits."""
    if not signature.periods:
        return x
    x, names = x.copy(), [state.name for state in signature.states]
    for name, period in signature.periods:
        if _LEAST_TURNS * period < abs(x[j := names.index(name)]) < _MOST_TURNS * period:
            x[j] = np.fmod(x[j], period)
    return x
