"""From a description to a model."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._description.problem import Problem
from tubegen._description.sizes import check_size
from tubegen._description.table import TABLES
from tubegen._errors import ProblemError
from tubegen._isolation import isolated
from tubegen._symbolic.graph import check_operations, differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.scheme import accurate_substeps, make_scheme
from tubegen._symbolic.window import Window
from tubegen_bindings import Array, Data, Limit, Signal, Signature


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

    def function(name: str, results: Sequence[ca.SX | int], *more: ca.SX) -> ca.Function:
        return _simplified(name, [x, u, d, p, *more], ca.SX(ca.vertcat(*results)))

    limits = (
        *(Limit(s.name, s.unit, 0, steps, s.penalty) for s in states),
        *(Limit(s.name, s.unit, 0, steps - 1) for s in inputs),
        *(Limit(c.name, c.unit, c.first, c.last, c.penalty) for c in constraints),
    )
    lower, upper = (np.full((steps + 1, len(limits)), none) for none in (-np.inf, np.inf))
    for j, (limit, item) in enumerate(zip(limits, [*states, *inputs, *constraints], strict=True)):
        lower[limit.first : limit.last + 1, j] = item.lower
        upper[limit.first : limit.last + 1, j] = item.upper

    def signals(group: Sequence[items.Item]) -> tuple[Signal, ...]:
        return tuple(Signal(item.name, item.unit) for item in group)

    def columns(series: Sequence[Array], rows: int = steps) -> Array:
        return np.array(series, dtype=float).reshape(len(series), rows).T.copy()

    data = Data(
        lower,
        upper,
        columns([item.nominal for item in disturbances]),
        columns([item.below for item in disturbances]),
        columns([item.above for item in disturbances]),
        columns([item.value for item in parameters], steps + 1),
    )
    x0, guess = np.array([s.initial for s in states]), columns([item.guess for item in inputs])
    f, scheme = function("f", [dynamics.expression]), None
    if dynamics.method != "discrete":
        start = [x0, guess[0], data.nominal[0], data.parameter[0]]
        dt, substeps = problem.dt or 0.0, dynamics.substeps
        if dynamics.continuous and dynamics.method != "exponential":
            substeps = max(
                substeps, accurate_substeps(differentiable(f), dynamics.method, dt, start)
            )
        scheme = make_scheme(f, dynamics.method, dt, substeps, start)
        f = function("f", [scheme.unrolled(x, u, d, p)])
    exact = {
        "dynamics": f,
        "path": function("h", [c.symbol if c.first < steps else 0 for c in constraints], previous),
        "end": function("h_end", [c.symbol if c.last == steps else 0 for c in constraints]),
    }
    stage = _simplified("stage_cost", [x, u, previous, p, d], problem._stage)
    terminal = _simplified("terminal_cost", [x, p, d], problem._terminal)
    called = {g.name() for one in (*exact.values(), stage, terminal) for g in one.find_functions(0)}
    groups = signals(states), signals(inputs), signals(disturbances), signals(parameters)
    vectors = tuple(problem._vectors.items())
    owners = dict.fromkeys(("lower", "upper"), (*states, *inputs, *constraints))
    series = {k: tuple(item.series(k) for item in group) for k, group in owners.items()}
    series |= {k: tuple(d.series(k) for d in disturbances) for k in ("nominal", "below", "above")}
    series["parameter"] = tuple(item.series("value") for item in parameters)
    kind = problem.receding, problem._loop, dynamics.continuous
    constants = tuple(item.name for item in disturbances if item.constant)
    return Model(
        signature=Signature(
            problem.name, steps, problem.dt, *groups, limits, vectors, *kind, constants=constants
        ),
        data=data,
        x0=x0,
        previous_input=np.array([item.initial for item in inputs]),
        guess=guess,
        measurement_error=np.array([item.measurement_error for item in states]),
        weights=problem._weights,
        steered=np.array(
            [False] * len(states) + [True] * len(inputs) + [c.steered for c in constraints]
        ),
        scheme=scheme,
        exact=exact,
        stage_cost=differentiable(stage),
        terminal_cost=differentiable(terminal),
        tables=tuple(TABLES[name] for name in sorted(called)),
        window=Window(series) if problem.receding else None,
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

    evaluations = dynamics.substeps * (1 if dynamics.method in ("discrete", "euler") else 4)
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
