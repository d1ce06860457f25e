"""A description on its way to a Model. Each pass takes one System and returns another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._symbolic.scheme import Scheme
from tubegen._symbolic.window import Window
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class System:
    description: Description
    """It is complete. A pass may add states to it, and rewrite its expressions."""
    pending: int = 0
    """How many of the last states are a delay's pending inputs."""
    remembered: tuple[int, ...] = ()
    """The inputs whose previous value a constraint uses."""
    scheme: Scheme | None = None
    """How the dynamics are integrated, if they are a differential equation."""
    window: Window | None = None
    direct: bool = False
    """Whether a pass has made each state a sensor."""

    @property
    def dynamics(self) -> items.Dynamics:
        assert self.description.dynamics is not None
        return self.description.dynamics

    @property
    def symbols(self) -> list[ca.SX]:
        """(x, u, d, p)"""
        own = self.description
        return [
            column(group) for group in (own.states, own.inputs, own.disturbances, own.parameters)
        ]

    @property
    def previous(self) -> ca.SX:
        """The symbols of the inputs one step earlier."""
        return ca.SX(ca.vertcat(*(item.previous for item in self.description.inputs)))

    @property
    def initial_point(self) -> list[Array]:
        """The values of (x, u, d, p) at step 0, with the inputs' guess and the forecast."""
        return [
            np.array([item.initial for item in self.description.states]),
            np.array([item.guess[0] for item in self.description.inputs]),
            np.array([item.nominal[0] for item in self.description.disturbances]),
            np.array([item.value[0] for item in self.description.parameters]),
        ]

    def next_state(self) -> ca.Function:
        """(x, u, d, p) -> x one step later"""
        following = self.scheme.unrolled(*self.symbols) if self.scheme else self.dynamics.expression
        return simplified("f", self.symbols, following)

    def path_constraints(self) -> ca.Function:
        """(x, u, d, p, previous u) -> the constraints before the end; 0 for a terminal one"""
        end = self.description.horizon
        rows = (c.symbol if c.first < end else 0 for c in self.description.constraints)
        return simplified("h", [*self.symbols, self.previous], ca.SX(ca.vertcat(*rows)))

    def end_constraints(self) -> ca.Function:
        """(x, u, d, p) -> the constraints at the end; 0 for one that does not apply there"""
        end = self.description.horizon
        rows = (c.symbol if c.last == end else 0 for c in self.description.constraints)
        return simplified("h_end", self.symbols, ca.SX(ca.vertcat(*rows)))

    def readings(self) -> ca.Function:
        """(x, u, d, p) -> the sensors' readings, without any error"""
        return simplified("sensors", self.symbols, column(self.description.sensors))

    def rewritten(self, **fields: Any) -> "System":
        """With other values for these fields of the description."""
        return replace(self, description=replace(self.description, **fields))

    def with_states(self, states: Sequence[items.State], dynamics: ca.SX) -> "System":
        """With further states after the others, which get no feedback weight.

        `dynamics` are their next values or their rates, whichever the plant's dynamics are.
        """
        assert self.scheme is None, "states must be added before the dynamics are discretised"
        every, weights = (*self.description.states, *states), self.description.weights
        expression = ca.vertcat(self.dynamics.expression, dynamics)
        return self.rewritten(
            states=every,
            dynamics=replace(self.dynamics, expression=expression),
            weights=None if weights is None else weights.resized(len(every)),
        )


def column(group: Sequence[items.Item]) -> ca.SX:
    return ca.SX(ca.vertcat(ca.SX(0, 1), *(item.symbol for item in group)))


def simplified(name: str, arguments: list[ca.SX], result: ca.SX) -> ca.Function:
    """Built anew, since the user's expression may have been made with simplification turned off."""
    fresh = [ca.SX.sym(f"i{i}", a.numel()) for i, a in enumerate(arguments)]
    rebuilt = ca.Function(name, arguments, [result]).call(fresh)
    return ca.Function(name, fresh, rebuilt, {"cse": True})
