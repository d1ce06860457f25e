"""The values that controllers take and return."""

import enum
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from tubegen_bindings._array import Array
from tubegen_bindings._display import ShownByField, html_table
from tubegen_bindings._plan import Plan, titled


class Status(enum.Enum):
    """Where a step's input came from.

    Attributes:
        OPTIMIZED: A plan certified in this step.
        FALLBACK: The stored plan's feedback law.
        OUTSIDE_SET: Either, but the state had left the tube.
        BAD_MEASUREMENT: The stored plan, without a measurement that was not finite.
        FINISHED: The last input again; the mission is over.
        BAD_INPUT: The feedback law; the desired input was not finite.
    """

    OPTIMIZED = 0
    FALLBACK = 1
    OUTSIDE_SET = 2
    BAD_MEASUREMENT = 3
    FINISHED = 4
    BAD_INPUT = 5


@dataclass(frozen=True)
class Signal:
    """A state, input, disturbance, parameter or sensor.

    Attributes:
        name, unit: As described.
    """

    name: str
    unit: str


@dataclass(frozen=True)
class Limit(Signal):
    """A limited output.

    Attributes:
        first, last: The steps between which it applies.
        penalty: 0 unless it is soft.
    """

    first: int
    last: int
    penalty: float = 0.0


@dataclass(frozen=True)
class Signature:
    """A problem's names and sizes.

    Attributes:
        name, horizon, dt, receding, loop, continuous, delay: As described.
        states, inputs, disturbances, parameters, sensors, readings: `readings` make up a
            measurement.
        limits: The states, the inputs, then the constraints.
        vectors, periods: Each vector's name and size; each angle's name and period.
        constants, learned: Names of disturbances.
        measured, pending: The plant's own `states` come first, then a delay's past inputs, oldest
            first.
    """

    name: str
    horizon: int
    dt: float | None
    states: tuple[Signal, ...]
    inputs: tuple[Signal, ...]
    disturbances: tuple[Signal, ...]
    parameters: tuple[Signal, ...]
    limits: tuple[Limit, ...]
    vectors: tuple[tuple[str, int], ...] = ()
    receding: bool = False
    loop: bool = False
    continuous: bool = False
    constants: tuple[str, ...] = ()
    delay: float = 0
    pending: int = 0
    periods: tuple[tuple[str, float], ...] = ()
    sensors: tuple[Signal, ...] = ()
    learned: tuple[str, ...] = ()

    @property
    def readings(self) -> tuple[Signal, ...]:
        """What a measurement consists of."""
        return self.sensors or self.states[: self.measured]

    @property
    def observer_size(self) -> int:
        """The observer's order; 0 without sensors."""
        return max(len(self.states), len(self.learned)) if self.sensors else 0

    @property
    def measured(self) -> int:
        """How many of the `states` are the plant's own. Without sensors, each is measured."""
        return len(self.states) - self.pending

    def elements(self, name: str) -> list[str]:
        """Return the names of a vector's elements.

        Args:
            name: The vector's.
        """
        size = dict(self.vectors).get(name)
        return [name] if size is None else [f"{name}_{i}" for i in range(size)]


@dataclass(frozen=True, eq=False)
class Data:
    """What may change online, time first. In a receding problem, row 0 is the present step.

    Attributes:
        lower, upper, nominal, below, above, parameter: A column for each limit, disturbance or
            parameter.
    """

    lower: Array  # (N + 1, limits)
    upper: Array  # (N + 1, limits)
    nominal: Array  # (N, disturbances)
    below: Array  # (N, disturbances)
    above: Array  # (N, disturbances)
    parameter: Array  # (N + 1, parameters)

    def scaled(self, factor: float) -> "Data":
        """Return a copy with scaled disturbance bounds.

        Args:
            factor: Multiplies them.
        """
        return replace(self, below=factor * self.below, above=factor * self.above)


@dataclass(frozen=True, eq=False)
class Step(ShownByField):
    """The result of one step.

    Attributes:
        u: The input: always finite and within its limits.
        status: Where it came from.
        guaranteed: The limits hold for `certified_steps`, if the assumptions do.
        certified_steps: Counts this step. Infinite with a terminal controller.
        assumptions_held: False from the first evidence against them, until `acknowledge`.
        best_effort: The guarantee is lost, and `u` is from the least-violation plan.
        intervened: `filter` changed the desired input.
        iterations: Of the optimiser.
        converged: More iterations would gain little. False from `act`.
    """

    u: Array
    status: Status
    guaranteed: bool
    iterations: int
    assumptions_held: bool = True
    best_effort: bool = False
    certified_steps: float = 0
    intervened: bool = False
    converged: bool = False


@dataclass(frozen=True, eq=False)
class Alarm(ShownByField):
    """Evidence against the assumptions. True if there is any.

    Attributes:
        count: The measurements that showed a fault.
        step, state, measurement: The first: its step, the state or sensor that showed it most, and
            its value or estimate.
        factor: The smallest factor on the disturbance bounds that explains every step. NaN with
            sensors or without the certifier.
    """

    count: int = 0
    step: int | None = None
    state: str | None = None
    measurement: Array | None = None
    factor: float = math.nan

    def __bool__(self) -> bool:
        return self.count > 0


class Violation(NamedTuple):
    """Where a plan or a run fails.

    Attributes:
        name: The limit; "dynamics" if the model cannot be enclosed; "loop" if the terminal
            condition finds no bound; or an angle whose tube is too wide.
        step: In a receding plan, counted from its start. `horizon` means the terminal condition.
        amount: The excess, in the limit's unit; infinite if unbounded.
    """

    name: str
    step: int
    amount: float


@dataclass(frozen=True, eq=False)
class Certificate:
    """The result of `certify` or `offer`. True if valid.

    Attributes:
        valid, plan, violation: The verdict, the plan with its tube, and the earliest failure.
    """

    valid: bool
    plan: Plan
    violation: Violation | None

    def __bool__(self) -> bool:
        return self.valid

    def _repr_html_(self) -> str:
        rows: list[tuple[str, object]] = [("valid", self.valid)]
        if self.violation is not None:
            rows += zip(("fails at", "in step", "by"), self.violation, strict=True)
        return html_table("Certificate", (), rows) + self.plan._repr_html_()


@dataclass(frozen=True)
class Progress(ShownByField):
    """The result of `improve`.

    Attributes:
        adopted: A certified plan was stored.
        guaranteed, iterations: As in `Step`.
    """

    adopted: bool
    guaranteed: bool
    iterations: int


def named(plan: Plan, signature: Signature) -> Plan:
    """The same plan, which is from now on shown with the signature's names and units."""
    signals = *signature.states, *signature.inputs
    return titled(plan, [f"{one.name} [{one.unit}]" if one.unit else one.name for one in signals])
