"""What a search that has failed hands on, so that remedies can be tried."""

from dataclasses import dataclass

import numpy as np

from tubegen._errors import Diagnosis, NoValidPlan
from tubegen_bindings import Array, Data


@dataclass(eq=False)
class Leads:
    """None of these is promised to help."""

    level: float | None = None
    """The share of the disturbance at which the search had a plan: negative if none can help, and
    None if the search cannot tell."""
    excess: Array | None = None
    """How far the best plan's boxes pass each lower limit (row 0) and each upper one (row 1)."""
    horizons: tuple[int, ...] = ()
    """Others that may do."""
    steady_state: Array | None = None
    """That of a loop into which no way was found."""
    period: int | None = None
    """One for the profiles to share, if their own common period is too long for an orbit."""
    window_is_valid: bool = False
    """Whether the first window has a plan, so that only the loop is missing."""


class Refusal(NoValidPlan):
    """The message says what failed. `remedies.py` adds what would build."""

    diagnosis: Diagnosis

    def __init__(self, message: str, diagnosis: Diagnosis, leads: Leads) -> None:
        super().__init__(message, diagnosis)
        self.leads = leads


def excess_of(lower: Array, upper: Array, limits: Data) -> Array:
    """For each side and step, how far the boxes pass the limits; 0 where there is no limit."""
    with np.errstate(invalid="ignore"):
        excess = np.array([limits.lower - lower, upper - limits.upper])
    limited = np.isfinite([limits.lower, limits.upper])
    return np.where(limited, np.nan_to_num(excess, nan=np.inf, posinf=np.inf).clip(min=0), 0.0)
