"""Saying why a receding problem has no loop, or no way into one."""

import math

import numpy as np

from tubegen._design.diagnose import longer_horizons, missed_by, sensible
from tubegen._design.growth import Growth
from tubegen._design.loop_bench import LoopBench
from tubegen._design.loops import Trial
from tubegen._design.refusal import Leads, Refusal, excess_of
from tubegen._design.returning import no_orbit
from tubegen._errors import Diagnosis
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, Violation


def loop_refusal(
    bench: LoopBench, trial: Trial, certificate: Certificate | None, scale: Array
) -> Refusal:
    """`certificate` is that of the plan that leads into the trial's loop, if that is valid."""
    bench.use_weights(trial.weights)
    if certificate is not None:
        return _no_way_in(bench, certificate, trial.loop.x)
    model, miss, loop = bench.model, trial.violation, trial.loop
    assert miss is not None and model.window is not None
    points = trial.point if loop.orbit is None else trial.point + loop.orbit

    def boxes(disturbance: float, sensor: float) -> tuple[Array, Array]:
        bench.use_uncertainty(disturbance, sensor)
        found, violation = bench.loop_at(points)
        unbounded = np.inf if violation and math.isinf(violation.amount) else 0.0
        return found.y_lower[None] - unbounded, found.y_upper[None] + unbounded

    standing, growth = model.window.standing(model.horizon)[0], Growth(boxes, model.nx)
    excess = np.where(model.penalties == 0, excess_of(*boxes(1.0, 1.0), standing)[:, 0], 0.0)
    named = np.array([limit.name == miss.name for limit in model.signature.limits])
    rows = np.asarray(named if named.any() else excess.any(axis=0) | ~excess.any())
    is_curved = growth.feed_on_themselves(rows[None], 1.0)
    cause = "remainder" if is_curved else growth.dominant((0, np.flatnonzero(rows).tolist()), scale)
    bench.use_uncertainty(0.0, 0.0)
    cause = cause if bench.loop_at(points)[1] is None else "nominal"

    leads, orbits = Leads(), loop.orbit is not None and trial.closes
    if is_curved or math.isinf(miss.amount):
        what = "the tube about a steady state diverges, so the terminal condition cannot hold"
        miss = miss._replace(amount=math.inf)
    else:
        what = f"with the best terminal controller, {missed_by(model, miss)}, " + (
            f"at some phase of its orbit of {len(points)} steps"
            if orbits
            else "under the widest bounds and the narrowest limits of all later steps"
        )
        leads.excess = sensible(excess, scale)
    note, leads.period = ("", None) if orbits else no_orbit(model)
    return _refusal(model, f"{what}.{note}", miss, cause, leads)


def _no_way_in(bench: LoopBench, certificate: Certificate, steady_state: Array) -> Refusal:
    model, miss, plan = bench.model, certificate.violation, certificate.plan
    assert miss is not None

    def boxes(disturbance: float, sensor: float) -> tuple[Array, Array]:
        bench.use_uncertainty(disturbance, sensor)
        boxed = bench.certify_plan(plan).plan
        return boxed.y_lower, boxed.y_upper

    what = "there is a terminal controller, but no plan was found that reaches it"
    what += f" within {model.horizon} steps"
    leads = Leads(horizons=longer_horizons(model), steady_state=steady_state)
    missed = model.enforced() & excess_of(plan.y_lower, plan.y_upper, model.data).any(axis=0)
    if Growth(boxes, model.nx).feed_on_themselves(missed, 1.0):
        miss = miss._replace(amount=math.inf)
        return _refusal(model, f"{what}: the tube diverges.", miss, "remainder", leads)
    what += "" if miss.name in ("loop", "dynamics") else f" and keeps {miss.name!r}"
    return _refusal(model, f"{what}.", miss, "nominal", leads)


def _refusal(model: Model, what: str, miss: Violation, cause: str, leads: Leads) -> Refusal:
    return Refusal(
        f"no valid plan was found for {model.name!r}: {what}",
        Diagnosis(miss.name, miss.step, miss.amount, cause, 0.0),
        leads,
    )
