"""What a controller is generated with, besides its problem."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from tubegen._description.items import Weights
from tubegen._errors import ProblemError
from tubegen._symbolic.flow import Fineness
from tubegen_bindings import Array, Plan

Precision: TypeAlias = Literal["double", "single"]
Tightening: TypeAlias = Literal["tight", "paper"]
Parts: TypeAlias = Literal["full", "certifier", "fallback"]

_MOST_COARSENESS = 1000


def check_choice(name: str, value: object, choices: Any) -> None:
    """`choices` is a Literal type."""
    if value not in get_args(choices):
        allowed = " or ".join(map(repr, get_args(choices)))
        raise ProblemError(f"unknown {name} {value!r}; use {allowed}")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Options:
    precision: Precision = "double"
    tightening: Tightening = "tight"
    parts: Parts = "full"
    sensitivity: bool = False
    vector_bytes: int = 16
    """The width of the vectors that the loops are shaped for."""
    effort: float = 1.0
    """Multiplies the work that the search for the first plan may take."""
    coarseness: float = 1.0
    """Multiplies the width that the sets may gain for the sake of time."""
    checksums: bool = True
    """Whether they guard the stored plan and the data."""

    def __post_init__(self) -> None:
        check_choice("precision", self.precision, Precision)
        check_choice("tightening", self.tightening, Tightening)
        check_choice("parts", self.parts, Parts)
        if not _is_number(self.effort) or not 0 < self.effort < math.inf:
            raise ProblemError(f"effort must be a positive number, not {self.effort!r}")
        object.__setattr__(self, "effort", float(self.effort))
        if not _is_number(self.coarseness) or not 0 <= self.coarseness <= _MOST_COARSENESS:
            raise ProblemError(
                f"coarseness must be from 0 to {_MOST_COARSENESS}, not {self.coarseness!r}"
            )
        object.__setattr__(self, "coarseness", float(self.coarseness))
        if self.checksums not in (True, False):
            raise ProblemError(f"checksums must be True or False, not {self.checksums!r}")
        object.__setattr__(self, "checksums", bool(self.checksums))
        if self.sensitivity and (self.tightening == "paper" or not self.has_optimiser):
            raise ProblemError("sensitivity needs tightening='tight' and the optimiser")

    @property
    def has_certifier(self) -> bool:
        return self.parts != "fallback"

    @property
    def has_optimiser(self) -> bool:
        return self.parts == "full"

    @property
    def real(self) -> np.dtype[Any]:
        return np.dtype(np.float32 if self.precision == "single" else np.float64)


@dataclass(frozen=True, eq=False)
class Tuning:
    """The optimiser's settings; tg_tuning in the C says what each means."""

    scale: Array
    cost_scale: float
    tolerance: float
    margin: float
    reserve: float
    sensitivity: int
    set_cost: Array
    recovery: Weights


@dataclass(frozen=True, eq=False)
class LoopRules:
    """tg_loop_rules in the C says what the first four mean."""

    growth: float
    roundness: float
    floor: Array
    most_steps: int
    drifting: tuple[int, ...]
    """The states that the loop leaves out."""


@dataclass(frozen=True, eq=False)
class Design:
    """What is decided offline and carried in the generated code."""

    weights: Weights
    tuning: Tuning
    plan: Plan
    rules: LoopRules | None = None
    fineness: Fineness | None = None
    multipliers: Array | None = None
    """tg_first_multipliers; None for zeros."""
