"""Moving the parameters that have a range or a rate, and giving the controller their readings."""

import numpy as np

from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World, names
from tubegen_bindings import Array, CompiledController
from tubegen_bindings._internal import Settable


class MovingParameters:
    """`own` is the problem's timetable, `true` the plant's, and `told` whatever has setters.

    A parameter that has a profile follows it, unless `overruled`. Only the problem's own dynamics
    can follow a move, and another described plant has values of its own, which are read.
    """

    def __init__(
        self, world: World, own: Timetable, true: Timetable, told: Settable | None, overruled: bool
    ) -> None:
        self._own, self._true, self._ranges = own, true, world.model.parameter_ranges
        self._names = names(own.signature.parameters)
        self._told = told if self._ranges.indices and _has_setters(told) else None
        self._is_own = world.plant is None and world.function is None
        constant = np.ptp(own.rows.parameter, axis=0) == 0
        self._free = (constant | overruled) & self._is_own

    def read(self, k: int, levels: Array | None) -> None:
        """Before step k. `levels` are from -1 to 1 times each parameter's largest move."""
        own, ranges, known = self._own, self._ranges, names(self._true.signature.parameters)
        for j in ranges.indices:
            name, value = self._names[j], own.data.parameter[:, j]
            if levels is not None and self._free[j]:
                last = own.rows.parameter[max(k - 1, 0), j]
                moved = last + levels[j] * ranges.largest_move[j]
                value = np.clip(moved, min(ranges.lower[j], last), max(ranges.upper[j], last))
            elif self._true is not own and name in known:
                value = self._true.rows.parameter[k, known.index(name)]
            for settable in filter(None, (own, self._told)):
                settable.set_parameter(name, value, commit=False)


def _has_setters(told: Settable | None) -> bool:
    if isinstance(told, CompiledController):
        return told._library.monitors
    return told is not None
