"""The values that controllers take and return."""

import enum
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from tubegen_bindings._array import Array
from tubegen_bindings._display import ShownByField, html_table
from tubegen_bindings._plan import Plan, titled


class Status(enum.Enum):
    """Where a step's input came from."""

    OPTIMIZED = 0
    """A plan that was optimised and certified in this step."""
    FALLBACK = 1
    """The stored plan's feedback law."""
    OUTSIDE_SET = 2
    """The state had left its error set, so an assumption failed. `guaranteed` tells whether a new
    plan was certified, and the controller's `alarm` what was seen."""
    BAD_MEASUREMENT = 3
    """The state was not finite. The stored plan's input was returned, without feedback. Or a
    sensor's reading was not finite, and no plan was certified without it."""
    FINISHED = 4
    """The mission is over, and the last input was returned again. `reset` starts another."""
    BAD_INPUT = 5
    """The input that `filter` was asked for was not finite. The stored plan's law was applied."""


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str


@dataclass(frozen=True)
class Limit(Signal):
    first: int
    last: int
    """The first and the last step at which it can apply."""
    penalty: float = 0.0
    """If not 0 it is soft, and not guaranteed: passing it by e costs this * e**2."""


@dataclass(frozen=True)
class Signature:
    """A problem's names and sizes."""

    name: str
    horizon: int
    dt: float | None
    states: tuple[Signal, ...]
    inputs: tuple[Signal, ...]
    disturbances: tuple[Signal, ...]
    parameters: tuple[Signal, ...]
    limits: tuple[Limit, ...]
    """The limited outputs y: the states, the inputs, then the constraints."""
    vectors: tuple[tuple[str, int], ...] = ()
    """The name and the size of each vector. Its elements are NAME_0, NAME_1 and so on."""
    receding: bool = False
    """Whether the problem runs without end. `horizon` is then its window."""
    loop: bool = False
    """Whether its plans end in a loop, so that their promise has no end either."""
    continuous: bool = False
    """Whether the guarantee is about a differential equation, and holds between the samples too."""
    constants: tuple[str, ...] = ()
    """The names of the disturbances that keep their value from step to step."""
    delay: float = 0
    """The steps from a measurement until its input acts."""
    pending: int = 0
    """How many of the `states`, at their end, are a delay's past inputs, oldest first."""
    periods: tuple[tuple[str, float], ...] = ()
    """The name and the period of each state that is an angle."""
    sensors: tuple[Signal, ...] = ()
    """If there are any, the controller is given their readings, and estimates the state. They are
    the states themselves in a problem that has an initial_error or learns, but has no `measure`."""
    learned: tuple[str, ...] = ()
    """The names of the disturbances that are estimated. One that drifts is no `constants`."""

    @property
    def readings(self) -> tuple[Signal, ...]:
        """What a measurement consists of."""
        return self.sensors or self.states[: self.measured]

    @property
    def observer_size(self) -> int:
        """Of the state of the law's observer; 0 without sensors."""
        return max(len(self.states), len(self.learned)) if self.sensors else 0

    @property
    def measured(self) -> int:
        """How many of the `states` are the plant's own. Without sensors, each is measured."""
        return len(self.states) - self.pending

    def elements(self, name: str) -> list[str]:
        """The names of a vector's elements; for any other name, that alone."""
        size = dict(self.vectors).get(name)
        return [name] if size is None else [f"{name}_{i}" for i in range(size)]


@dataclass(frozen=True, eq=False)
class Data:
    """What may change in flight, time first. A limit that does not apply is infinite.

    In a receding problem, row 0 belongs to the present step.
    """

    lower: Array  # (N + 1, limits)
    upper: Array  # (N + 1, limits)
    nominal: Array  # (N, disturbances)
    below: Array  # (N, disturbances)
    above: Array  # (N, disturbances)
    parameter: Array  # (N + 1, parameters)

    def scaled(self, factor: float) -> "Data":
        """The same with all disturbance bounds multiplied by `factor`."""
        return replace(self, below=factor * self.below, above=factor * self.above)


@dataclass(frozen=True, eq=False)
class Step(ShownByField):
    u: Array
    """Always finite and within the input limits."""
    status: Status
    guaranteed: bool
    """Whether the limits hold from here on, as long as the assumptions do."""
    iterations: int
    assumptions_held: bool = True
    """False from the first evidence that an assumption failed, until `acknowledge`."""
    best_effort: bool = False
    """Whether the guarantee is lost, and `u` is from the uncertified plan of least violation."""
    certified_steps: float = 0
    """For how many steps, this one included, `guaranteed` speaks. With a loop it is infinite."""
    intervened: bool = False
    """Whether `filter` returned another input than it was asked for."""
    converged: bool = False
    """Whether the optimiser had settled when the step ended, so that more iterations would gain
    little. A wish that passes the filter counts; `act` has no optimiser."""


@dataclass(frozen=True, eq=False)
class Alarm(ShownByField):
    """The evidence against the assumptions since `reset` or `acknowledge`. True if there is any."""

    count: int = 0
    """How many measurements showed a fault."""
    step: int | None = None
    state: str | None = None
    measurement: Array | None = None
    """The first of them: its step, the state that showed it most if one did, and its value.
    With sensors, `state` names a sensor and `measurement` is the estimate."""
    factor: float = math.nan
    """The smallest factor on the stated disturbance bounds that explains each step. It is infinite
    if none does, and NaN with sensors or in a build without the certifier."""

    def __bool__(self) -> bool:
        return self.count > 0


class Violation(NamedTuple):
    """The earliest place where a plan fails."""

    name: str
    """The limit's name; "dynamics" if the model cannot be enclosed; or "loop" if no bound was
    found on where the loop's law leads. It is an angle's name if a law has a gain on that, and its
    set is nearly a period wide."""
    step: int
    """In a receding problem it counts from the plan's start, and `horizon` stands for the loop."""
    amount: float
    """How far the box passes the limit; infinite if it cannot be bounded."""


@dataclass(frozen=True, eq=False)
class Certificate:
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
    """What came of planning."""

    adopted: bool
    """Whether a certified plan was stored."""
    guaranteed: bool
    iterations: int


def named(plan: Plan, signature: Signature) -> Plan:
    """The same plan, which is from now on shown with the signature's names and units."""
    signals = *signature.states, *signature.inputs
    return titled(plan, [f"{one.name} [{one.unit}]" if one.unit else one.name for one in signals])
