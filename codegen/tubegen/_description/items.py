"""The checked parts of a description."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from tubegen._description.movement import check_movement
from tubegen._description.series import Series
from tubegen._errors import ProblemError
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class Item:
    name: str
    unit: str
    symbol: ca.SX
    """A constraint or a sensor has its expression here."""
    profiles: Mapping[str, Series] = field(default_factory=dict, kw_only=True)
    """In a receding problem, the whole of each field that varies; its array is the first window."""

    def series(self, name: str) -> Series:
        return self.profiles.get(name) or Series(getattr(self, name)[:1])


@dataclass(frozen=True, eq=False)
class Limited(Item):
    lower: Array
    upper: Array
    penalty: float = field(default=0.0, kw_only=True)
    """If not 0, the limits are soft."""


@dataclass(frozen=True, eq=False)
class State(Limited):
    initial: float
    measurement_error: float
    period: float = field(default=0.0, kw_only=True)
    """If not 0, the state is an angle."""
    initial_error: float | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class Sensor(Item):
    error: float


@dataclass(frozen=True, eq=False)
class Input(Limited):
    initial: float
    guess: Array
    previous: ca.SX
    """The input one step earlier."""


@dataclass(frozen=True, eq=False)
class Constraint(Limited):
    first: int
    last: int
    """The first and last step at which it applies."""
    steered: bool
    """Whether it involves an input, so that the controller can change it within its step."""


@dataclass(frozen=True, eq=False)
class Disturbance(Item):
    nominal: Array
    below: Array
    above: Array
    constant: bool = False
    """Whether it keeps its value from step to step, but for its `drift`."""
    learn: bool = False
    drift: float = 0.0

    def __post_init__(self) -> None:
        for name in ("nominal", "below", "above") if self.constant else ():
            values = getattr(self, name), self.series(name).values
            if any(one.min() != one.max() for one in values):
                raise ProblemError(
                    f"disturbance {self.name!r} is constant, so its "
                    f"{name if name == 'nominal' else 'bound'} must be one number, not one for "
                    "each step; put what is known to vary into a parameter"
                )


@dataclass(frozen=True, eq=False)
class Parameter(Item):
    value: Array
    lower: float = -np.inf
    upper: float = np.inf
    rate: float = np.inf
    """It stays in that range, and changes by at most this in a step. If all three are infinite, it
    has its stated values."""

    @property
    def has_range(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper, self.rate]).any())

    def __post_init__(self) -> None:
        whole = self.profiles.get("value") or Series(self.value)
        check_movement(self.name, whole, self.lower, self.upper, self.rate)


@dataclass(frozen=True, eq=False)
class Dynamics:
    expression: ca.SX
    method: str
    """A method of `set_ode`, for which the expression is the rate; or else "discrete"."""
    substeps: int
    continuous: bool = False


@dataclass(frozen=True, eq=False)
class Weights:
    """The LQR weights of the feedback law, as matrices."""

    Q: Array
    R: Array
    Qf: Array

    def resized(self, states: int) -> "Weights":
        """For so many states: Q and Qf are cut to that size, or padded with zeros."""
        Q, Qf = (np.pad(m, (0, states))[:states, :states] for m in (self.Q, self.Qf))
        return Weights(Q, self.R.copy(), Qf)
