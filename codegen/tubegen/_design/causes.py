"""Causes of failure that have a name: a stiff plant, a start outside the limits, and an operation
that a set cannot pass."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._description.items import Weights
from tubegen._description.methods import TABLEAUX
from tubegen._design import settings
from tubegen._reference.certifier import Certifier, UndefinedConstraint
from tubegen._reference.intervals import Undefined
from tubegen._symbolic.flow import MOST_SUBSTEPS, Fineness, Flow
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.operations import ON_TAPES
from tubegen._symbolic.scheme import jacobian_at
from tubegen_bindings import Array, Plan

_EDGES = {op: row.undefined for op, row in ON_TAPES.items() if row.undefined}


def stiffness(model: Model) -> str | None:
    """Advice, if the integrator blows up a mode that the plant damps at its start."""
    scheme, data = model.scheme, model.data
    if model.signature.continuous:
        return _too_stiff_to_enclose(model)
    if scheme is None or scheme.method not in TABLEAUX or model.signature.dt is None:
        return None
    at = [model.x0, model.guess[0], data.nominal[0], data.parameter[0]]
    modes = np.linalg.eigvals(jacobian_at(differentiable(scheme.rate), at)[0]) * model.signature.dt
    damped = modes[modes.real < -1]

    def is_stable(substeps: int) -> bool:
        return all(abs(TABLEAUX[scheme.method].amplification(z / substeps)) <= 1 for z in damped)

    if is_stable(scheme.substeps):
        return None
    counts = range(scheme.substeps, settings.MOST_ADVISED_SUBSTEPS + 1)
    enough = next((n for n in counts if is_stable(n)), None)
    fastest = model.signature.dt / np.abs(damped).max()
    return (
        f"the plant is stiff: it has a time constant of {fastest:.3g}, for which {scheme.method!r} "
        f"is unstable with substeps={scheme.substeps}. Use set_ode(..., method='exponential')"
        + (f", or at least substeps={enough}" if enough else "")
    )


def _too_stiff_to_enclose(model: Model) -> str | None:
    fastest, dt = Flow(model).fastest, model.signature.dt or 0.0
    if fastest * dt <= settings.LONGEST_SUBSTEP * MOST_SUBSTEPS:
        return None
    return (
        f"the plant is too stiff for continuous=True: it has a time constant of about "
        f"{1 / fastest:.3g}, and a step of {dt:.3g} has at most {MOST_SUBSTEPS} substeps. Shorten "
        f"the step to {MOST_SUBSTEPS / fastest:.2g}, put the fast states at their steady values, "
        "or leave the option out and use method='exponential'"
    )


def passed_at(model: Model, x: Array) -> Array:
    """How far that state is past each hard lower limit (row 0) and upper limit (row 1) of step 1,
    among those that no input has a part in."""
    y, data = _outputs_of_state(model)(x)[0].full().ravel(), model.data
    with np.errstate(invalid="ignore"):
        past = np.array([data.lower[1] - y, y - data.upper[1]])
    return np.where(_binds_the_state(model) & (past > 0), past, 0.0)


def start_within_limits(model: Model, depth: float) -> Array | None:
    """A state near the start, by Gauss-Newton steps. It is inside each limit that it passed, by
    that share of its output's size."""
    x, scale, outputs = model.x0.copy(), model.scales[: model.nm], _outputs_of_state(model)
    lower, upper = model.data.lower[1], model.data.upper[1]
    aims, inward = np.full(model.ny, np.nan), depth * np.minimum(upper - lower, model.scales)
    for _ in range(settings.START_PROJECTIONS):
        new = np.select(list(passed_at(model, x) > 0), [lower + inward, upper - inward], np.nan)
        aims = np.where(np.isnan(aims), new, aims)
        y, slopes = (one.full()[~np.isnan(aims)] for one in outputs(x))
        if not np.isfinite(slopes).all():
            return None
        slopes = slopes[:, : model.nm] * scale
        sizes = np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
        gap = aims[~np.isnan(aims), None] - y
        x[: model.nm] += scale * np.linalg.lstsq(slopes / sizes, gap / sizes)[0].ravel()
    return None if passed_at(model, x).any() or not np.isfinite(x).all() else x


def _binds_the_state(model: Model) -> NDArray[np.bool_]:
    on_path = np.array([limit.first == 0 for limit in model.signature.limits])
    return np.asarray(model.enforced()[1] & on_path & ~model.steered)


def _outputs_of_state(model: Model) -> ca.Function:
    """x -> y, and its Jacobian."""
    x, (_, u, d, p) = model.symbols()[0], model.initial_point
    y = ca.vertcat(x, u, model.h(x, u, d, p, u))
    return ca.Function("outputs", [x], [y, ca.jacobian(y, x)])


def undefined_operation(
    model: Model, weights: Weights, plan: Plan, *, paper: bool, fineness: Fineness | None = None
) -> str | None:
    """Where the plan's sets first meet a pole or an edge, if they do."""
    certifier = Certifier(model, weights, paper=paper, fineness=fineness)
    step = 0
    sets = certifier.error_sets(
        model.data, 0, model.x0, plan.x, plan.u, plan.K, model.previous_input
    )
    try:
        with np.errstate(all="ignore"):
            for k, _ in enumerate(sets):
                step = k
    except UndefinedConstraint as error:
        item, step, cause = f"constraint {error.args[0]!r}", error.args[1], error.__cause__
    except Undefined as error:
        states = (
            repr(model.signature.states[i].name) for i in _states_of(model, error.results, paper)
        )
        item, cause = (
            f"the dynamics of {', '.join(states)}" if error.results else "the dynamics",
            error,
        )
    except (ArithmeticError, ValueError):
        return None
    else:
        return None
    if not isinstance(cause, Undefined) or cause.operation not in _EDGES:
        return None
    spans = " and ".join(f"{a.lo:.3g} to {a.hi:.3g}" for a in cause.operands)
    found = f"in {item}, at step {step}, the operand of {_EDGES[cause.operation]}: it spans {spans}"
    # At step 0 no plan can move the operand. A constant is for a set, not a plan, past the edge.
    ways, span = (
        ["state that edge as a limit, since the search cannot see it"] * (step > 0),
        cause.operands[0],
    )
    if cause.operation in ("sqrt", "log") and 0 <= span.lo + span.hi < np.inf and span.hi > 0:
        ways.append(f"add {span.hi - span.lo:.2g} to the operand")
    return found + (f". To keep it away, {', or '.join(ways)}" if ways else "")


def _states_of(model: Model, results: Sequence[int], paper: bool) -> list[int]:
    """A result past the states is a term that several of their rates share."""
    by_rate = (model.is_staged and not paper) or model.signature.continuous
    shares = model.enclosed_rate.tape.shares if by_rate else ()
    weights = [*np.eye(model.nx), *shares]
    return [j for j in range(model.nx) if any(weights[i][j] for i in results)]
