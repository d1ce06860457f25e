"""A finished description, frozen as discrete-time functions and arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._description import items
from tubegen._description.problem import Problem
from tubegen._description.sizes import check_size
from tubegen._errors import ProblemError
from tubegen._isolation import isolated
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.graph import check_operations
from tubegen_bindings import Array, Data, Limit, Plan, Signal, Signature


@dataclass(frozen=True, eq=False)
class Model:
    """The limited outputs are y = (x, u, h): states, inputs, then constraints."""

    signature: Signature
    data: Data
    x0: Array
    previous_input: Array
    guess: Array  # (N, nu)
    measurement_error: Array
    weights: items.Weights | None
    f: ca.Function  # (x, u, d, p) -> next x
    h: ca.Function  # (x, u, d, p) -> h before the end; 0 for a terminal constraint
    h_end: ca.Function  # (x, u, d, p) -> h at the end; 0 for one that involves an input
    stage_cost: ca.Function  # (x, u, previous u, p)
    terminal_cost: ca.Function  # (x, p)

    @property
    def name(self) -> str:
        return self.signature.name

    @property
    def horizon(self) -> int:
        return self.signature.horizon

    @property
    def nx(self) -> int:
        return len(self.signature.states)

    @property
    def nu(self) -> int:
        return len(self.signature.inputs)

    @property
    def nd(self) -> int:
        return len(self.signature.disturbances)

    @property
    def ny(self) -> int:
        return len(self.signature.limits)

    @property
    def nh(self) -> int:
        return self.ny - self.nx - self.nu

    @cached_property
    def enclosed(self) -> dict[str, Enclosed]:
        functions = {"dynamics": self.f, "path": self.h, "end": self.h_end}
        return {name: Enclosed(function) for name, function in functions.items()}

    @cached_property
    def ranges(self) -> Array:
        """A size for each output, from the description alone."""
        lower, upper = self.data.lower, self.data.upper
        limits = np.nan_to_num(np.vstack([lower, upper]), posinf=0.0, neginf=0.0)
        start = np.concatenate([self.x0, np.abs(self.guess).max(axis=0), np.zeros(self.nh)])
        magnitude = np.maximum(np.abs(limits).max(axis=0), np.abs(start))
        width = np.nan_to_num(upper - lower, posinf=0.0).max(axis=0)
        return np.where(width > 0, width, np.where(magnitude > 0, magnitude, 1.0))

    @cached_property
    def scales(self) -> Array:
        """`ranges` for a solver. A limit far beyond the start may only stand for "none", and too
        large a scale does much more harm than too small a one."""
        data, u = self.data, self.guess[0]
        pushed = self.f(self.x0, u, data.nominal[0] + data.above[0], data.parameter[0])
        h = self.h(self.x0, u, data.nominal[0], data.parameter[0]).full().ravel()
        x = np.maximum(np.abs(self.x0), np.abs(pushed.full().ravel()))
        start = np.concatenate([x, np.abs(self.guess).max(axis=0), np.abs(h)])
        return np.asarray(np.minimum(self.ranges, 100 * np.fmax(start, 1.0)))

    @property
    def negligible(self) -> Array:
        """For each state, a radius so small that the reduction of generators need not spare it."""
        return 1e-8 * self.scales[: self.nx]

    @property
    def kept_generators(self) -> int:
        """How many old generators the tight sets may keep."""
        each_step = self.nx + self.nd + int(np.count_nonzero(self.measurement_error))
        return min(self.horizon * each_step + self.nx, max(256, 32 * self.nx))

    @cached_property
    def certified_parameters(self) -> list[bool]:
        """For each parameter, whether more than the cost depends on it."""
        x, u, d, p = self.symbols()
        certified = ca.vertcat(*(f(x, u, d, p) for f in (self.f, self.h, self.h_end)))
        return [bool(ca.depends_on(certified, one)) for one in ca.vertsplit(p)]

    @cached_property
    def plant_parameters(self) -> list[bool]:
        """For each parameter, whether the dynamics depend on it."""
        x, u, d, p = self.symbols()
        return [bool(ca.depends_on(self.f(x, u, d, p), one)) for one in ca.vertsplit(p)]

    def magnitudes(self, plan: Plan) -> Array:
        """What each output's rounding error is relative to. The description may not say."""
        reached = np.abs([plan.y_lower, plan.y_upper]).max(axis=(0, 1))
        return np.asarray(np.maximum(self.scales, np.nan_to_num(reached, posinf=0.0)))

    def enforced(self, start: int = 0) -> NDArray[np.bool_]:
        """Which limits a plan from `start` must keep at each step. Its first state is data."""
        k = np.arange(start, self.horizon + 1)[:, None]
        first, last = np.array([(limit.first, limit.last) for limit in self.signature.limits]).T
        return np.asarray((first <= k) & (k <= last) & ((k > start) | (last < self.horizon)))

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
        """Fresh (x, u, d, p)."""
        x, u, d, p = (ca.SX.sym(name, self.f.nnz_in(i)) for i, name in enumerate("xudp"))
        return x, u, d, p

    def outputs(self, x: Array, u: Array, data: Data, start: int = 0) -> Array:
        """y along a trajectory from step `start` to the end; the inputs at the end are 0."""
        u = np.vstack([u, np.zeros(self.nu)])
        p, d = data.parameter[start:], np.zeros(self.nd)
        path = self.h.map(len(x) - 1)(x[:-1].T, u[:-1].T, d, p[:-1].T)
        end = self.h_end(x[-1], u[-1], d, p[-1])
        return np.hstack([x, u, np.hstack([path.full(), end.full()]).T])

    def cost(self, x: Array, u: Array, previous: Array, data: Data, start: int = 0) -> float:
        """The cost of a trajectory from step `start` to the end."""
        p = data.parameter[start:]
        before = np.vstack([previous, u[:-1]])
        stages = self.stage_cost.map(len(u))(x[:-1].T, u.T, before.T, p[:-1].T)
        return float(stages.full().sum()) + float(self.terminal_cost(x[-1], p[-1]))


@isolated()
def freeze(problem: Problem) -> Model:
    """Check that `problem` is complete, and take a copy that later edits do not reach."""
    if not isinstance(problem, Problem):
        raise ProblemError(f"expected a tubegen.Problem, not {type(problem).__name__}")
    states, inputs, constraints = problem._states, problem._inputs, problem._constraints
    disturbances, parameters, steps = problem._disturbances, problem._parameters, problem.horizon
    dynamics = _check_complete(problem)

    x, u, d, p = (_column(group) for group in (states, inputs, disturbances, parameters))
    previous = ca.vertcat(*(item.previous for item in inputs))

    def function(name: str, results: Sequence[ca.SX | int]) -> ca.Function:
        return _simplified(name, [x, u, d, p], ca.SX(ca.vertcat(*results)))

    f = function("f", [_discretise(dynamics, x, problem.dt or 0.0)])
    h = function("h", [c.symbol if c.first < steps else 0 for c in constraints])
    h_end = function("h_end", [c.symbol if c.last == steps else 0 for c in constraints])
    limits = (
        *(Limit(s.name, s.unit, 0, steps) for s in states),
        *(Limit(s.name, s.unit, 0, steps - 1) for s in inputs),
        *(Limit(c.name, c.unit, c.first, c.last) for c in constraints),
    )
    lower, upper = (np.full((steps + 1, len(limits)), none) for none in (-np.inf, np.inf))
    for j, (limit, item) in enumerate(zip(limits, [*states, *inputs, *constraints], strict=True)):
        lower[limit.first : limit.last + 1, j] = item.lower
        upper[limit.first : limit.last + 1, j] = item.upper

    def signals(group: Sequence[items.Item]) -> tuple[Signal, ...]:
        return tuple(Signal(item.name, item.unit) for item in group)

    def columns(series: Sequence[Array], rows: int = steps) -> Array:
        return np.array(series, dtype=float).reshape(len(series), rows).T.copy()

    groups = signals(states), signals(inputs), signals(disturbances), signals(parameters)
    return Model(
        signature=Signature(problem.name, steps, problem.dt, *groups, limits),
        data=Data(
            lower,
            upper,
            columns([item.nominal for item in disturbances]),
            columns([item.below for item in disturbances]),
            columns([item.above for item in disturbances]),
            columns([item.value for item in parameters], steps + 1),
        ),
        x0=np.array([item.initial for item in states]),
        previous_input=np.array([item.initial for item in inputs]),
        guess=columns([item.guess for item in inputs]),
        measurement_error=np.array([item.measurement_error for item in states]),
        weights=problem._weights,
        f=f,
        h=h,
        h_end=h_end,
        stage_cost=_simplified("stage_cost", [x, u, previous, p], problem._stage),
        terminal_cost=_simplified("terminal_cost", [x, p], problem._terminal),
    )


def _simplified(name: str, arguments: list[ca.SX], result: ca.SX) -> ca.Function:
    """Built anew, since the user's expression may have been made with simplification turned off."""
    fresh = [ca.SX.sym(f"i{i}", a.numel()) for i, a in enumerate(arguments)]
    rebuilt = ca.Function(name, arguments, [result]).call(fresh)
    return ca.Function(name, fresh, rebuilt, {"cse": True})


def _column(group: Sequence[items.Item]) -> ca.SX:
    return ca.SX(ca.vertcat(ca.SX(0, 1), *(item.symbol for item in group)))


def _check_complete(problem: Problem) -> items.Dynamics:
    what = f"problem {problem.name!r}"
    nx, nu = len(problem._states), len(problem._inputs)
    dynamics, weights = problem._dynamics, problem._weights
    if not nx or not nu:
        raise ProblemError(f"{what} needs at least one state and one input")
    if dynamics is None:
        raise ProblemError(f"{what} has no dynamics; call set_ode or set_next")
    if dynamics.expression.numel() != nx:
        late = problem._states[dynamics.expression.numel()].name
        raise ProblemError(f"state {late!r} was added after the dynamics were set, and has none")
    if weights is not None and (len(weights.Q), len(weights.R)) != (nx, nu):
        raise ProblemError(f"Q and R no longer fit {what}; call set_feedback after adding to it")

    evaluations = dynamics.substeps * (4 if dynamics.method == "rk4" else 1)
    size = evaluations * (ca.n_nodes(dynamics.expression) + 2 * nx)
    others = [problem._stage, problem._terminal, _column(problem._constraints)]
    check_size("operations in the model", size + sum(map(ca.n_nodes, others)))
    for state, expression in zip(problem._states, ca.vertsplit(dynamics.expression), strict=True):
        check_operations(f"the dynamics of {state.name!r}", expression, certified=True)
    for item in problem._constraints:
        check_operations(f"constraint {item.name!r}", item.symbol, certified=True)
    check_operations("the stage cost", problem._stage, certified=False)
    check_operations("the terminal cost", problem._terminal, certified=False)
    return dynamics


def _discretise(dynamics: items.Dynamics, x: ca.SX, dt: float) -> ca.SX:
    if dynamics.method == "discrete":
        return dynamics.expression

    def rate(state: ca.SX) -> ca.SX:
        return ca.SX(ca.substitute(dynamics.expression, x, state))

    h, state = dt / dynamics.substeps, x
    for _ in range(dynamics.substeps):
        k1 = rate(state)
        if dynamics.method == "euler":
            state = state + h * k1
        else:
            k2 = rate(state + h / 2 * k1)
            k3 = rate(state + h / 2 * k2)
            k4 = rate(state + h * k3)
            state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return state
