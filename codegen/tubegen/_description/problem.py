"""The description of a plant, its limits and its costs."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias, TypeVar

import casadi as ca
from numpy.typing import ArrayLike

from tubegen._description import constructors, copies, floats, items, symbols, values, vectors
from tubegen._description.description import Description
from tubegen._description.display import problem_html
from tubegen._description.methods import Method, check_method
from tubegen._description.names import check_name, check_problem_name
from tubegen._description.profile import by_item, changed, changed_receding
from tubegen._description.sizes import check_size
from tubegen._description.values import Expression
from tubegen._errors import ProblemError

T = TypeVar("T", bound=items.Item)
Unit: TypeAlias = str | Sequence[str]
_STATE_OR_PARAMETER = "state", "parameter"
_ANY = *_STATE_OR_PARAMETER, "input", "input move", "disturbance"


class Problem:
    """A plant, its limits and its cost.

    Limits, guesses, forecasts, bounds and parameters take one number, or one for each step. A
    faulty call raises ProblemError and changes nothing.

    Args:
        name: Also the prefix in C. Every name is a letter, then letters, digits and single
            underscores: at most 48, and no keyword of C, C++ or CasADi.
        horizon: The steps of the mission, or the prediction horizon if `receding`.
        dt: The sample time in seconds. `set_ode` needs it.
        receding: Run without end, in place of one shrinking-horizon mission.
        loop: End receding plans in a terminal controller. Without one, the guarantee covers only
            the horizon.
        delay: The steps from a measurement until its input acts. A fraction needs `continuous`
            dynamics.

    Attributes:
        name, horizon, dt, receding, delay: As given.
    """

    def __init__(
        self,
        name: str,
        horizon: int,
        dt: float | None = None,
        *,
        receding: bool = False,
        loop: bool = True,
        delay: float = 0,
    ) -> None:
        for label, flag in ("receding", receding), ("loop", loop):
            if flag not in (True, False):
                raise ProblemError(f"{label} must be True or False, not {flag!r}")
        if not loop and not receding:
            raise ProblemError(
                "loop=False is for a receding problem; a mission has no terminal controller"
            )
        self._receding, self._loop = bool(receding), bool(receding and loop)
        self._name = check_problem_name(name)
        self._horizon = values.count("horizon", horizon)
        check_size("steps", self._horizon)
        if receding and self._horizon < 3:
            raise ProblemError(f"a receding problem needs a horizon of 3 or more, not {horizon}")
        self._dt = None if dt is None else values.scalar("dt", dt)
        if self._dt is not None and self._dt <= 0:
            raise ProblemError(f"dt must be positive, not {dt!r}")
        self._delay = values.delay(delay, self._horizon)
        self._states: list[items.State] = []
        self._inputs: list[items.Input] = []
        self._disturbances: list[items.Disturbance] = []
        self._parameters: list[items.Parameter] = []
        self._constraints: list[items.Constraint] = []
        self._sensors: list[items.Sensor] = []
        self._dynamics: items.Dynamics | None = None
        self._stage = ca.SX(0)
        self._terminal = ca.SX(0)
        self._weights: items.Weights | None = None
        self._vectors: dict[str, int] = {}
        floats.protect(self)

    def __repr__(self) -> str:
        counts = f"{len(self._states)} state(s), {len(self._inputs)} input(s)"
        span = "a receding horizon" if self.receding else "a mission"
        return f"<Problem {self.name!r}: {counts}, {span} of {self.horizon} step(s)>"

    def _repr_html_(self) -> str:
        facts = {key: getattr(self, key) for key in ("horizon", "dt", "receding", "delay")}
        facts["dynamics"] = self._dynamics.method if self._dynamics else "not set"
        facts["continuous"] = bool(self._dynamics and self._dynamics.continuous)
        return problem_html(self.name, [*facts.items()], describe(self).items)

    def __copy__(self) -> Self:
        """A copy shares the symbols, and what is added to one is not added to the other."""
        return copies.duplicate(self, lambda value: value[:] if type(value) is list else value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copies.duplicate(self, lambda value: copy.deepcopy(value, memo))

    def __getstate__(self) -> copies.Packed:
        return copies.packed(vars(self))

    def __setstate__(self, state: copies.Packed) -> None:
        vars(self).update(copies.unpacked(state))
        floats.protect(self)

    @property
    def name(self) -> str:
        return self._name

    @property
    def horizon(self) -> int:
        return self._horizon

    @property
    def dt(self) -> float | None:
        return self._dt

    @property
    def receding(self) -> bool:
        return self._receding

    @property
    def delay(self) -> float:
        return self._delay

    def state(
        self,
        name: str,
        initial: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        measurement_error: ArrayLike = 0.0,
        unit: Unit = "",
        size: int | None = None,
        penalty: ArrayLike | None = None,
        period: ArrayLike | None = None,
        initial_error: ArrayLike | None = None,
    ) -> ca.SX:
        """Add a state, and return its symbol.

        Args:
            name: Unique within the problem.
            initial: The value at step 0. Several values make a vector.
            lower, upper: Limits on the true state.
            measurement_error: Bounds the error of each measurement. Not with `measure`.
            unit: A label, never converted.
            size: Makes a vector, with elements `NAME_0`, `NAME_1` and so on.
            penalty: Makes the limits soft, as in `constrain`.
            period: Makes an angle, which has no limits. It is from 1e-9 to 1e9, is the model's
                period to 14 digits, and covers `abs(initial)` and five times `measurement_error`.
            initial_error: Bounds the error of `initial`; by default `measurement_error`.
        """
        check_name("state", name)
        if size is None and (start := values.array(f"initial of state {name!r}", initial)).size > 1:
            size = len(start)
        given = {"initial": initial, "lower": lower, "upper": upper, "unit": unit}
        given |= {"measurement_error": measurement_error, "penalty": penalty, "period": period}
        given |= {"initial_error": initial_error}
        return self._add("state", self._states, constructors.state, name, size, given)

    def input(
        self,
        name: str,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        initial: ArrayLike = 0.0,
        guess: ArrayLike | None = None,
        unit: Unit = "",
        size: int | None = None,
    ) -> ca.SX:
        """Add an input, and return its symbol. Other arguments are as for `Problem.state`.

        Args:
            lower, upper: Hard limits. Equal ones fix the input.
            initial: The value before step 0, for `delta` and a delay.
            guess: Starts the search for the first plan; by default `initial`.
        """
        given = {"lower": lower, "upper": upper, "initial": initial, "guess": guess, "unit": unit}
        return self._add("input", self._inputs, constructors.input, name, size, given)

    def disturbance(
        self,
        name: str,
        *,
        nominal: ArrayLike = 0.0,
        bound: ArrayLike | None = None,
        below: ArrayLike | None = None,
        above: ArrayLike | None = None,
        constant: bool | Sequence[bool] = False,
        unit: Unit = "",
        size: int | None = None,
        learn: bool | Sequence[bool] = False,
        drift: ArrayLike = 0.0,
    ) -> ca.SX:
        """Add a bounded disturbance, and return its symbol. Other arguments are as for
        `Problem.state`.

        Args:
            nominal: The forecast.
            bound: It lies within this of `nominal`.
            below, above: One distance for each side, in place of `bound`.
            constant: It keeps one unknown value, until a setter changes its forecast or bounds.
            learn: Estimate this constant online, and narrow its bounds.
            drift: The most that a learned constant moves in a step.
        """
        given = {"nominal": nominal, "bound": bound, "below": below, "above": above, "unit": unit}
        given |= {"constant": constant, "learn": learn, "drift": drift}
        return self._add(
            "disturbance", self._disturbances, constructors.disturbance, name, size, given
        )

    def parameter(
        self,
        name: str,
        value: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        unit: Unit = "",
        size: int | None = None,
    ) -> ca.SX:
        """Add a known quantity that may change online, and return its symbol. Other arguments are
        as for `Problem.state`.

        Args:
            value: Its value, or its forecast if it is measured.
            lower, upper: The range of a measured parameter.
            rate: The most that a measured parameter moves in a step.
        """
        given = {"value": value, "lower": lower, "upper": upper, "rate": rate, "unit": unit}
        return self._add("parameter", self._parameters, constructors.parameter, name, size, given)

    def symbol(self, name: str) -> ca.SX:
        """Return an item's symbol, as is needed to extend an unpickled problem.

        Args:
            name: The item's.
        """
        known = {item.name: item.symbol for item in (*describe(self).items, *self._sensors)}
        if isinstance(name, str) and name in self._vectors:
            return ca.SX(ca.vertcat(*(known[f"{name}_{i}"] for i in range(self._vectors[name]))))
        if not isinstance(name, str) or name not in known:
            raise ProblemError(f"unknown name {name!r}; there are {', '.join(known) or 'none'}")
        return ca.SX(known[name])

    def delta(self, input: Expression) -> ca.SX:
        """Return the move `u[k] - u[k-1]`, for the stage cost or a constraint.

        Args:
            input: An input's symbol, or a vector of them.
        """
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
        """Set discrete-time dynamics.

        Args:
            expression: The next state, in the order in which the states were added.
        """
        self._set_dynamics("set_next", expression, "discrete", 1)

    def set_ode(
        self,
        expression: Expression,
        *,
        method: Method = "rk4",
        substeps: int = 1,
        continuous: bool = False,
    ) -> None:
        """Set continuous-time dynamics. The guarantee is about their discretisation, unless
        `continuous`.

        Args:
            expression: The state's derivative, ordered as in `set_next`.
            method: The Runge-Kutta method. "exponential" suits stiff plants: it is exact for the
                linearisation at the initial state, `guess` and forecast.
            substeps: Its steps in each sample time.
            continuous: Guarantee the differential equation itself, between the samples too.
                `method` and `substeps` then affect only the optimiser.
        """
        if continuous not in (True, False):
            raise ProblemError(f"continuous must be True or False, not {continuous!r}")
        check_method(method)
        if self.dt is None:
            raise ProblemError("set_ode needs the problem's dt")
        check_size("substeps", values.count("substeps", substeps))
        self._set_dynamics("set_ode", expression, method, int(substeps), bool(continuous))

    def constrain(
        self,
        name: str,
        expression: Expression,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        at: Literal["path", "terminal"] = "path",
        unit: Unit = "",
        penalty: ArrayLike | None = None,
    ) -> None:
        """Limit a function of states, inputs, moves, disturbances and parameters. Other arguments
        are as for `Problem.state`.

        Args:
            expression: A scalar or a vector.
            lower, upper: At least one is needed.
            at: At every step, or only at a mission's end.
            penalty: Makes the limits soft, and not guaranteed: an excess e costs `penalty * e**2`.
        """
        what, path = f"constraint {check_name('constraint', name)!r}", at == "path"
        if at not in ("path", "terminal"):
            raise ProblemError(f"{what}: unknown at={at!r}; use 'path' or 'terminal'")
        if self.receding and not path:
            raise ProblemError(
                f"{what} is terminal, but receding problem {self.name!r} has no end; make it a "
                "path limit, or leave it out: the terminal condition is chosen for you"
            )
        if lower is None and upper is None:
            raise ProblemError(
                f"{what} needs a limit: write constrain(name, h, upper=c) for h <= c"
            )
        column = self._expression(what, expression, None, *(_ANY if path else _STATE_OR_PARAMETER))
        functions = iter(ca.vertsplit(column))

        def make(name: str, given: constructors.Given, horizon: int) -> items.Constraint:
            h = next(functions)
            steered = symbols.uses(
                h, [s for item in self._inputs for s in (item.symbol, item.previous)]
            )
            if not steered and not symbols.uses(h, [item.symbol for item in self._states]):
                raise ProblemError(f"constraint {name!r} depends on no state and no input")
            ends_early = steered or symbols.uses(h, [item.symbol for item in self._disturbances])
            span = 0 if path else horizon, horizon - ends_early
            return constructors.constraint(name, given, h, span, horizon, steered=steered)

        given = {"lower": lower, "upper": upper, "unit": unit, "penalty": penalty}
        size = column.numel() if column.numel() > 1 else None
        self._add("constraint", self._constraints, make, name, size, given)

    def measure(
        self, name: str, expression: Expression, *, error: ArrayLike, unit: Unit = ""
    ) -> None:
        """Add a sensor. The controller then takes the readings, in order, in place of the state.
        Other arguments are as for `Problem.state`.

        Args:
            expression: A scalar or vector function of the states alone.
            error: Bounds the error of each reading.
        """
        what = f"sensor {check_name('sensor', name)!r}"
        column = self._expression(what, expression, None, "state")
        functions = iter(ca.vertsplit(column))

        def make(name: str, given: constructors.Given, _: int) -> items.Sensor:
            h = next(functions)
            if not symbols.uses(h, [item.symbol for item in self._states]):
                raise ProblemError(f"sensor {name!r} depends on no state")
            return constructors.sensor(name, given, h)

        size = column.numel() if column.numel() > 1 else None
        self._add("sensor", self._sensors, make, name, size, {"error": error, "unit": unit})

    def minimize(self, stage: Expression = 0, terminal: Expression = 0) -> None:
        """Set the cost. A second call replaces it, and warns if that drops a term.

        Args:
            stage: Summed over the steps. A disturbance stands for its forecast.
            terminal: Added at the horizon's end. It cannot use inputs.
        """
        stage = self._expression("the stage cost", stage, 1, *_ANY)
        terminal = self._expression(
            "the terminal cost", terminal, 1, *_STATE_OR_PARAMETER, "disturbance"
        )
        for kind, old, new in ("stage", self._stage, stage), ("terminal", self._terminal, terminal):
            if symbols.drops_one(old, new):
                warnings.warn(
                    f"minimize replaces the whole cost of problem {self.name!r}, so this call "
                    f"drops the {kind} cost that was set before; give all terms in one call",
                    stacklevel=2,
                )
        self._stage, self._terminal = stage, terminal

    def set_feedback(self, Q: ArrayLike, R: ArrayLike, Qf: ArrayLike | None = None) -> None:
        """Fix the feedback law's LQR weights, which are otherwise searched. Each is a number, a
        diagonal or a symmetric matrix.

        Args:
            Q: On the states; positive semidefinite.
            R: On the inputs; positive definite.
            Qf: On the last state; by default `Q`.
        """
        if not self._states or not self._inputs:
            raise ProblemError("add the states and inputs before set_feedback")
        nx, nu = len(self._states), len(self._inputs)
        self._weights = items.Weights(
            values.weight("Q", Q, nx, definite=False),
            values.weight("R", R, nu, definite=True),
            values.weight("Qf", Q if Qf is None else Qf, nx, definite=False),
        )

    def with_profile(self, profile: Mapping[str, ArrayLike]) -> "Problem":
        """Return a copy with other forecasts, bounds, limits or parameters. It shares the symbols.

        Args:
            profile: Values under keys such as "wind.nominal", "wind.bound", "speed.upper" and
                "goal.value".
        """
        description, change = describe(self), changed_receding if self.receding else changed
        given = by_item(profile, description.items, self._vectors)
        groups = {
            group: [change(i, given[i.name], self.horizon) for i in getattr(description, group)]
            for group in ("states", "inputs", "disturbances", "parameters", "constraints")
        }
        return edited(self, **groups)

    def _items(self) -> tuple[items.Item, ...]:
        return describe(self).items

    def _add(
        self,
        kind: str,
        group: list[T],
        make: Callable[[str, constructors.Given, int], T],
        name: str,
        size: int | None,
        given: constructors.Given,
    ) -> ca.SX:
        """Add one item, or all the elements of a vector, or nothing."""
        check_name(kind, name)
        count = 1 if size is None else values.count(f"size of {kind} {name!r}", size)
        check_size(f"{kind}s", len(group) + count)
        each = list(vectors.elements(kind, name, size, given))
        taken = describe(self).names
        for own, arguments in [(name, {"unit": ""}), *each]:
            if check_name(kind, own) in taken:
                raise ProblemError(f"{kind} name {own!r} is already in use")
            if not isinstance(unit := arguments["unit"], str):
                raise ProblemError(f"unit of {kind} {own!r} must be text, not {unit!r}")
        made = [
            constructors.receding_item(kind, make, own, arguments, self.horizon)
            if self.receding and kind != "sensor"
            else make(own, arguments, self.horizon)
            for own, arguments in each
        ]
        group += made
        if size is not None:
            self._vectors = self._vectors | {name: count}
        return ca.SX(ca.vertcat(*(item.symbol for item in made)))

    def _set_dynamics(
        self,
        call: str,
        expression: Expression,
        method: str,
        substeps: int,
        continuous: bool = False,
    ) -> None:
        what = f"the dynamics ({call})"
        f = self._expression(
            what, expression, len(self._states), *_STATE_OR_PARAMETER, "input", "disturbance"
        )
        self._dynamics = items.Dynamics(f, method, substeps, continuous)

    def _expression(self, what: str, value: Expression, size: int | None, *kinds: str) -> ca.SX:
        """Convert `value`, which may use only these kinds of the problem's own symbols."""
        result = values.expression(what, value, size)
        symbols.check_kinds(what, result, describe(self), kinds)
        return result


def describe(problem: Problem) -> Description:
    """The problem as it is now. Later calls on the problem do not change the result."""
    if not isinstance(problem, Problem):
        raise ProblemError(f"expected a tubegen.Problem, not {type(problem).__name__}")
    return Description(
        name=problem._name,
        horizon=problem._horizon,
        dt=problem._dt,
        receding=problem._receding,
        loop=problem._loop,
        delay=problem._delay,
        states=tuple(problem._states),
        inputs=tuple(problem._inputs),
        disturbances=tuple(problem._disturbances),
        parameters=tuple(problem._parameters),
        constraints=tuple(problem._constraints),
        dynamics=problem._dynamics,
        stage=ca.SX(problem._stage),
        terminal=ca.SX(problem._terminal),
        weights=problem._weights,
        vectors=tuple(problem._vectors.items()),
        sensors=tuple(problem._sensors),
    )


def edited(problem: Problem, **fields: Any) -> Problem:
    """A copy that shares the symbols, with other values for these fields of its Description.

    The caller answers for them: they are not checked as the arguments of Problem's methods are.
    """
    description, other = replace(describe(problem), **fields), copy.copy(problem)
    for name in fields:
        value, old = getattr(description, name), getattr(problem, f"_{name}")
        setattr(other, f"_{name}", type(old)(value) if isinstance(old, list | dict) else value)
    return other
