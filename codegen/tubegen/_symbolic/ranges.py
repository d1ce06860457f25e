"""How the parameters that have a range or a rate may move."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._description.description import Description
from tubegen._errors import ProblemError
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each has an element for each parameter. What was not stated is infinite."""

    lower: Array
    upper: Array
    rate: Array

    @property
    def stated(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite([self.lower, self.upper, self.rate]).any(axis=0))

    @property
    def indices(self) -> list[int]:
        return np.flatnonzero(self.stated).tolist()

    @property
    def largest_move(self) -> Array:
        """In one step; 0 for a parameter that has only its stated values."""
        return np.where(self.stated, np.minimum(self.rate, self.upper - self.lower), 0.0)


def ranges_of(description: Description) -> Ranges:
    """One that only the cost uses bears on no certificate, so its range is left out."""
    assert description.dynamics is not None
    constraints = (item.symbol for item in description.constraints)
    certified = ca.vertcat(description.dynamics.expression, *constraints)
    used = {symbol.element_hash() for symbol in ca.symvar(certified)}
    rows = np.tile([-np.inf, np.inf, np.inf], (len(description.parameters), 1))
    for j, item in enumerate(description.parameters):
        if not item.has_range or item.symbol.element_hash() not in used:
            continue
        rows[j] = item.lower, item.upper, item.rate
        if np.isfinite(rows[j, :2]).all():
            continue
        if description.loop:
            raise ProblemError(
                f"parameter {item.name!r} needs both lower and upper: the terminal controller "
                "must keep the limits for every value that it can ever reach"
            )
        if item.rate == np.inf:
            raise ProblemError(
                f"parameter {item.name!r} needs a rate, or both lower and upper: otherwise it "
                "could be any distance away after one step"
            )
    return Ranges(*rows.T.copy())
