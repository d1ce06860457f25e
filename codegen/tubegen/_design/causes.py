"""Causes of failure that have a name: a stiff plant, and an operation that a set cannot pass."""

from collections.abc import Sequence

import numpy as np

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
from tubegen_bindings import Plan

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


def undefined_operation(
    model: Model, weights: Weights, plan: Plan, *, paper: bool, fineness: Fineness | None = None
) -> str | None:
    """Where the plan's sets first meet a pole or an edge, unless they have diverged by then."""
    certifier = Certifier(model, weights, paper=paper, fineness=fineness)
    radius, step = np.zeros(model.ny), 0
    sets = certifier.error_sets(
        model.data, 0, model.x0, plan.x, plan.u, plan.K, model.previous_input
    )
    try:
        with np.errstate(all="ignore"):
            for k, (_, found) in enumerate(sets):
                step, radius = k, found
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
    if (
        radius
        > settings.DIVERGED_RANGES
        * np.maximum(model.ranges, np.abs(model.outputs(plan.x, plan.u, model.data)).max(axis=0))
    ).any():
        return None
    spans = " and ".join(f"{a.lo:.3g} to {a.hi:.3g}" for a in cause.operands)
    return f"in {item}, at step {step}, the operand of {_EDGES[cause.operation]}: it spans {spans}"


def _states_of(model: Model, results: Sequence[int], paper: bool) -> list[int]:
    """A result past the states is a term that several of their rates share."""
    by_rate = (model.is_staged and not paper) or model.signature.continuous
    shares = model.enclosed_rate.tape.shares if by_rate else ()
    weights = [*np.eye(model.nx), *shares]
    return [j for j in range(model.nx) if any(weights[i][j] for i in results)]
