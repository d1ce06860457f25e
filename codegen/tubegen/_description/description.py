"""A problem as one immutable value. Every later stage reads this, and never the Problem itself."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from tubegen._description.items import (
    Constraint,
    Disturbance,
    Dynamics,
    Input,
    Item,
    Limited,
    Parameter,
    Sensor,
    State,
    Weights,
)


@dataclass(frozen=True, eq=False)
class Description:
    """What had been said of a Problem when `describe` was called. It need not be complete."""

    name: str
    horizon: int
    dt: float | None
    receding: bool
    loop: bool
    """Whether each plan of a receding problem ends in a loop."""
    delay: float
    states: tuple[State, ...]
    inputs: tuple[Input, ...]
    disturbances: tuple[Disturbance, ...]
    parameters: tuple[Parameter, ...]
    constraints: tuple[Constraint, ...]
    dynamics: Dynamics | None
    stage: ca.SX
    """The stage cost."""
    terminal: ca.SX
    """The terminal cost."""
    weights: Weights | None
    vectors: tuple[tuple[str, int], ...]
    """The name and the size of each vector. Its elements are among the items or the sensors."""
    sensors: tuple[Sensor, ...] = ()

    def __post_init__(self) -> None:
        """Copies of a problem share their arrays, so nobody may write to one."""
        profiles = (series for item in self.items for series in item.profiles.values())
        for part in *self.items, *profiles, *([self.weights] if self.weights else []):
            for value in vars(part).values():
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False

    @property
    def items(self) -> tuple[Item, ...]:
        return *self.disturbances, *self.parameters, *self.states, *self.inputs, *self.constraints

    @property
    def limited(self) -> tuple[Limited, ...]:
        """The items that have limits, in the order of the outputs y."""
        return *self.states, *self.inputs, *self.constraints

    @property
    def estimates(self) -> bool:
        """Whether its controller has the estimator."""
        uncertain = any(state.initial_error is not None for state in self.states)
        return bool(self.sensors) or uncertain or any(one.learn for one in self.disturbances)

    @property
    def names(self) -> set[str]:
        """The names that items, sensors and vectors have taken."""
        named = *self.items, *self.sensors
        return {*(name for name, _ in self.vectors), *(item.name for item in named)}

    def span(self, item: Item) -> tuple[int, int]:
        """The first and the last step at which an item has values."""
        if isinstance(item, Constraint):
            return item.first, item.last
        return 0, self.horizon - isinstance(item, Input | Disturbance)
