"""The description of a plant, its limits and its costs."""

import copy
from collections.abc import Iterable, Mapping
from typing import Literal

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tubegen._description import items, values
from tubegen._description.names import check_name, check_problem_name
from tubegen._description.profile import by_item, changed
from tubegen._description.sizes import check_size
from tubegen._description.values import Expression
from tubegen._errors import ProblemError


class Problem:
    """A mission of `horizon` steps of `dt` seconds each.

    Any limit, nominal value, bound or parameter is a scalar or one value per step; value k
    applies at step k. What also applies at the end takes `horizon + 1` values, or `horizon`
    values of which the last holds at the end too. A faulty call raises ProblemError and leaves
    the problem as it was.
    """

    def __init__(self, name: str, horizon: int, dt: float | None = None) -> None:
        self._name = check_problem_name(name)
        self._horizon = values.count("horizon", horizon)
        check_size("steps", self._horizon)
        self._dt = None if dt is None else values.scalar("dt", dt)
        if self._dt is not None and self._dt <= 0:
            raise ProblemError(f"dt must be positive, not {dt!r}")
        self._states: list[items.State] = []
        self._inputs: list[items.Input] = []
        self._disturbances: list[items.Disturbance] = []
        self._parameters: list[items.Parameter] = []
        self._constraints: list[items.Constraint] = []
        self._dynamics: items.Dynamics | None = None
        self._stage = ca.SX(0)
        self._terminal = ca.SX(0)
        self._weights: items.Weights | None = None

    @property
    def name(self) -> str:
        return self._name

    @property
    def horizon(self) -> int:
        return self._horizon

    @property
    def dt(self) -> float | None:
        return self._dt

    def state(
        self,
        name: str,
        initial: float,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        measurement_error: float = 0.0,
        unit: str = "",
    ) -> ca.SX:
        """Add a state. Its measurement is within `measurement_error` of the truth."""
        what = self._admit("state", name, unit, len(self._states))
        low, high = values.limits(what, lower, upper, self.horizon, final=True)
        error = values.scalar(f"measurement_error of {what}", measurement_error)
        if error < 0:
            raise ProblemError(f"measurement_error of {what} must not be negative")
        start = values.scalar(f"initial of {what}", initial)
        self._states.append(items.State(name, unit, ca.SX.sym(name), low, high, start, error))
        return self._states[-1].symbol

    def input(
        self,
        name: str,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        initial: float = 0.0,
        guess: ArrayLike | None = None,
        unit: str = "",
    ) -> ca.SX:
        """Add an input. `initial` is its value before step 0; `guess` seeds the first plan."""
        what = self._admit("input", name, unit, len(self._inputs))
        low, high = values.limits(what, lower, upper, self.horizon, final=False)
        start = values.scalar(f"initial of {what}", initial)
        seed = values.series(f"guess of {what}", start if guess is None else guess, self.horizon)
        symbol, previous = ca.SX.sym(name), ca.SX.sym(f"delta({name})")
        self._inputs.append(
            items.Input(name, unit, symbol, low, high, start, np.clip(seed, low, high), previous)
        )
        return symbol

    def disturbance(
        self,
        name: str,
        *,
        nominal: ArrayLike = 0.0,
        bound: ArrayLike | None = None,
        below: ArrayLike | None = None,
        above: ArrayLike | None = None,
        unit: str = "",
    ) -> ca.SX:
        """Add a disturbance that lies in [nominal - below, nominal + above].

        `bound` sets both sides. The disturbance is constant within a step.
        """
        what = self._admit("disturbance", name, unit, len(self._disturbances))
        if bound is not None and (below is not None or above is not None):
            raise ProblemError(f"{what} takes either bound, or below and above")
        sides = []
        for side, given in (("below", below), ("above", above)):
            label, value = (side, given) if bound is None else ("bound", bound)
            if value is None:
                raise ProblemError(f"{what} needs a bound, or both below and above")
            sides.append(values.distances(f"{label} of {what}", value, self.horizon))
        forecast = values.series(f"nominal of {what}", nominal, self.horizon)
        self._disturbances.append(items.Disturbance(name, unit, ca.SX.sym(name), forecast, *sides))
        return self._disturbances[-1].symbol

    def parameter(self, name: str, value: ArrayLike, *, unit: str = "") -> ca.SX:
        """Add a known quantity that may vary by step and may be changed in flight."""
        what = self._admit("parameter", name, unit, len(self._parameters))
        series = values.series(f"value of {what}", value, self.horizon, final=True)
        self._parameters.append(items.Parameter(name, unit, ca.SX.sym(name), series))
        return self._parameters[-1].symbol

    def delta(self, input: Expression) -> ca.SX:
        """An input's move, u[k] - u[k-1], for the stage cost. Takes a vector of inputs too."""
        if isinstance(input, list | tuple):
            input = values.expression("the argument of delta", input, len(input))
        if not isinstance(input, ca.SX) or input.is_empty():
            raise ProblemError(f"delta takes inputs of problem {self.name!r}, not {input!r}")
        moves = []
        for symbol in ca.vertsplit(ca.vec(input)):
            item = next((u for u in self._inputs if ca.is_equal(u.symbol, symbol)), None)
            if item is None:
                raise ProblemError(f"delta takes inputs of problem {self.name!r}, not {symbol}")
            moves.append(item.symbol - item.previous)
        return ca.SX(ca.vertcat(*moves))

    def set_next(self, expression: Expression) -> None:
        """Give the state one step later, in the order in which the states were added."""
        self._set_dynamics("set_next", expression, "discrete", 1)

    def set_ode(
        self,
        expression: Expression,
        *,
        method: Literal["euler", "rk4"] = "rk4",
        substeps: int = 1,
    ) -> None:
        """Give the state's time derivative. The guarantee is about its discretisation."""
        if method not in ("euler", "rk4"):
            raise ProblemError(f"unknown method {method!r}; use 'euler' or 'rk4'")
        if self.dt is None:
            raise ProblemError("set_ode needs the problem's dt")
        check_size("substeps", values.count("substeps", substeps))
        self._set_dynamics("set_ode", expression, method, int(substeps))

    def constrain(
        self,
        name: str,
        expression: Expression,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        at: Literal["path", "terminal"] = "path",
        unit: str = "",
    ) -> None:
        """Limit a scalar function of states, inputs and parameters.

        A path limit that involves no input also holds at the end.
        """
        what = self._admit("constraint", name, unit, len(self._constraints))
        if at not in ("path", "terminal"):
            raise ProblemError(f"{what}: unknown at={at!r}; use 'path' or 'terminal'")
        if lower is None and upper is None:
            raise ProblemError(
                f"{what} needs a limit: write constrain(name, h, upper=c) for h <= c"
            )
        h = self._expression(what, expression, 1, inputs=at == "path")
        uses_input = _uses(h, self._inputs)
        if not uses_input and not _uses(h, self._states):
            raise ProblemError(f"{what} depends on no state and no input")
        first = self.horizon if at == "terminal" else 0
        last = self.horizon - uses_input
        steps = 1 if at == "terminal" else self.horizon
        low, high = values.limits(what, lower, upper, steps, final=last - first == self.horizon)
        self._constraints.append(items.Constraint(name, unit, h, low, high, first, last))

    def minimize(self, stage: Expression = 0, terminal: Expression = 0) -> None:
        """Set the cost: `stage` summed over the steps, plus `terminal` at the end."""
        self._stage, self._terminal = (
            self._expression("the stage cost", stage, 1, inputs=True, moves=True),
            self._expression("the terminal cost", terminal, 1),
        )

    def set_feedback(self, Q: ArrayLike, R: ArrayLike, Qf: ArrayLike | None = None) -> None:
        """Pin the LQR weights of the feedback law, as diagonals or matrices. Qf defaults to Q."""
        if not self._states or not self._inputs:
            raise ProblemError("add the states and inputs before set_feedback")
        nx, nu = len(self._states), len(self._inputs)
        self._weights = items.Weights(
            values.weight("Q", Q, nx, definite=False),
            values.weight("R", R, nu, definite=True),
            values.weight("Qf", Q if Qf is None else Qf, nx, definite=False),
        )

    def with_profile(self, profile: Mapping[str, ArrayLike]) -> "Problem":
        """A copy with other forecasts, bounds, limits or parameters, as from `read_profile`.

        A key is an item's name and one of its arguments: "wind.nominal", "wind.bound",
        "speed.upper", "goal.value". The copy shares the symbols, and this problem is unchanged.
        """
        given, n = by_item(profile, self._items()), self.horizon
        other = copy.copy(self)
        other._states = [changed(item, given[item.name], n) for item in self._states]
        other._inputs = [changed(item, given[item.name], n) for item in self._inputs]
        other._disturbances = [changed(item, given[item.name], n) for item in self._disturbances]
        other._parameters = [changed(item, given[item.name], n) for item in self._parameters]
        other._constraints = [changed(item, given[item.name], n) for item in self._constraints]
        return other

    def _items(self) -> list[items.Item]:
        groups = self._disturbances, self._parameters, self._states, self._inputs, self._constraints
        return [item for group in groups for item in group]

    def _span(self, item: items.Item) -> tuple[int, int]:
        """The first and the last step at which an item has values."""
        if isinstance(item, items.Constraint):
            return item.first, item.last
        return 0, self.horizon - isinstance(item, items.Input | items.Disturbance)

    def _admit(self, kind: str, name: str, unit: str, present: int) -> str:
        """Check a new item's name and unit, and return how messages refer to it."""
        check_name(kind, name)
        check_size(f"{kind}s", present + 1)
        if any(item.name == name for item in self._items()):
            raise ProblemError(f"{kind} name {name!r} is already in use")
        if not isinstance(unit, str):
            raise ProblemError(f"unit of {kind} {name!r} must be text, not {unit!r}")
        return f"{kind} {name!r}"

    def _set_dynamics(self, call: str, expression: Expression, method: str, substeps: int) -> None:
        what = f"the dynamics ({call})"
        f = self._expression(what, expression, len(self._states), inputs=True, disturbances=True)
        self._dynamics = items.Dynamics(f, method, substeps)

    def _expression(
        self,
        what: str,
        value: Expression,
        size: int,
        *,
        inputs: bool = False,
        disturbances: bool = False,
        moves: bool = False,
    ) -> ca.SX:
        """Convert `value`, and check that it uses only states, parameters and the kinds given."""
        result = values.expression(what, value, size)
        groups = (
            ([item.symbol for item in self._states], True, "state"),
            ([item.symbol for item in self._parameters], True, "parameter"),
            ([item.symbol for item in self._inputs], inputs, "input"),
            ([item.symbol for item in self._disturbances], disturbances, "disturbance"),
            ([item.previous for item in self._inputs], moves, "input move"),
        )
        known = {s.element_hash(): (ok, kind) for symbols, ok, kind in groups for s in symbols}
        for symbol in ca.symvar(result):
            allowed, kind = known.get(symbol.element_hash(), (False, ""))
            if not kind:
                raise ProblemError(
                    f"{what} uses the stray symbol {symbol.name()!r}, "
                    f"which problem {self.name!r} did not create"
                )
            if not allowed:
                hint = "; make the input a state and limit its rate" if kind == "input move" else ""
                raise ProblemError(f"{what} cannot use the {kind} {symbol.name()!r}{hint}")
        return result


def _uses(expression: ca.SX, group: Iterable[items.Item]) -> bool:
    used = {symbol.element_hash() for symbol in ca.symvar(expression)}
    return any(item.symbol.element_hash() in used for item in group)
