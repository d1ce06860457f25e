"""Deciding what the generated code carries."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tubegen._design.causes import stiffness
from tubegen._design.diagnose import no_valid_plan
from tubegen._design.fineness import choose_fineness
from tubegen._design.gains import choose_gains
from tubegen._design.progress import Reporter
from tubegen._design.search import Search
from tubegen._design.starts import nominal_optima
from tubegen._design.workbench import Workbench
from tubegen._emission.magnitudes import blaming_units, underflow_note
from tubegen._emission.options import Design
from tubegen._symbolic.nlp import Solution, first_guess
from tubegen._symbolic.sweep import is_doubtful
from tubegen_bindings import Plan

# In flight the optimiser stops sooner, and keeps enough margin to be valid at the first attempt.
_FLIGHT_TOLERANCE, _FLIGHT_RESERVE = 1e-4, 0.01
_FLIGHT_MARGIN = {"double": 1e-5, "single": 1e-4}

# The work that each continuation, the descent from it and each polish may take; and that after
# which no further start is tried. An integrator that is unstable gets only a share of them.
_CONTINUATION_WORK, _DESCENT_WORK, _POLISH_WORK, _STARTS_WORK = 25.0, 12.0, 6.0, 30.0
_LEAP_WORK, _HOPELESS = 10.0, 0.05
# The same for each climb, and that after which there are no more. A build tries none from a lower
# share of the disturbance than _WITHIN_SIGHT.
_CLIMB_WORK, _ALL_CLIMBS_WORK, _WITHIN_SIGHT = 45.0, 100.0, 0.5
_OTHER_OPTIMUM, _FAR_OFF = 1e-3, 0.1  # costs that differ by these shares


@dataclass(frozen=True, eq=False)
class Reach:
    search: Search
    plan: Plan
    level: float
    """The multiple of the disturbance bounds at which the plan is valid; -1 if not even at 0."""


def find_design(workbench: Workbench, report: Reporter) -> Design:
    """A valid first plan (Assumption 5), with its weights and the optimiser's tuning."""
    best, effort = None, workbench.effort
    if note := underflow_note(workbench.model, workbench.options):
        report.always(note)
    if advice := stiffness(workbench.model):
        report.always(advice)
        effort.factor *= _HOPELESS
    for group in searches(workbench, report):
        for search in group[:2]:
            if (plan := _quickly(search)) is not None:
                return _finished(search, plan)
        for search in group:
            search.fit()
            if (direct := search.optimise(search.start)).valid:
                return _finished(search, direct.plan)
            reach = _continued(search, 1.0)
            reach = climbed(reach, 1.0) if reach.level > _WITHIN_SIGHT else reach
            if reach.level >= 1:
                effort.allow(_DESCENT_WORK)
                return _finished(search, search.descend(reach.plan))
            best = reach if best is None or reach.level > best.level else best
    assert best is not None
    report("finding out why there is no plan")
    with blaming_units(workbench.model, workbench.options):
        raise no_valid_plan(best.search, best.plan, best.level)


def _quickly(search: Search) -> Plan | None:
    """Algorithm 2 from the nominal optimum, or else in a few leaps."""
    workbench = search.workbench
    workbench.use_uncertainty(1.0)
    workbench.use_weights(search.weights)
    direct, choice = search.optimise(search.start), search.free and search.free.choice
    # From sets that diverge, Algorithm 2 may stumble on a valid plan far from the optimum.
    stumbled = not np.isfinite(search.start.y_upper).all() and (
        direct.plan.cost - search.start.cost > _FAR_OFF * abs(search.start.cost)
    )
    if direct.valid and not stumbled:
        return direct.plan
    workbench.effort.allow(_LEAP_WORK)
    plan, level = search.leap(1.0)
    if level >= 1:
        workbench.effort.allow(_DESCENT_WORK)
        plan = search.descend(plan)
        if not direct.valid or plan.cost < direct.plan.cost:
            return plan
    if not direct.valid:
        return None
    workbench.use_uncertainty(1.0)
    if search.free and choice:
        search.free.use(choice)
    return direct.plan


def searches(workbench: Workbench, report: Callable[[str], None]) -> Iterator[list[Search]]:
    """For each different start, one with the given weights, or several without."""
    model = workbench.model
    costs: list[float] = []
    report("solving the problem without disturbance")
    for number, start in enumerate(_starts(workbench), 1):
        cost = model.cost(start.x, start.u, model.previous_input, model.data)
        if any(math.isclose(cost, seen, rel_tol=1e-5) for seen in costs):
            continue
        costs.append(cost)
        report("looking for a first plan" + (f" from start {number}" if number > 1 else ""))
        group = [Search(workbench, start, model.weights or "own", report)]
        if model.signature.continuous and len(costs) == 1:
            choose_fineness(workbench, group[0].start)
            group = [Search(workbench, start, model.weights or "own", report)]
        if model.weights is None:
            group.append(Search(workbench, start, "bryson", report))
            # A search with free weights is local, and may miss what the plain ones find.
            own = group[0].tuning.recovery
            for Qf in [own.Qf] if np.array_equal(own.Qf, own.Q) else [own.Qf, own.Q]:
                group.append(Search(workbench, start, replace(own, Qf=Qf), report))
        yield group
        if workbench.effort.spent - workbench.effort.aside > _STARTS_WORK * workbench.effort.factor:
            return


def _starts(workbench: Workbench) -> Iterator[Solution]:
    """IPOPT's optima. Where it wanders, the compiled optimiser may do better, since each of its
    iterates obeys the dynamics."""
    model = workbench.model
    optima = nominal_optima(model, workbench.effort.factor)
    if is_doubtful(first := next(optima)):
        own, ipopts = (
            Search(workbench, start, model.weights or "own", lambda _: None).calm()
            for start in (Solution(*first_guess(model), False, 0), first)
        )
        gain = ipopts.plan.cost - own.plan.cost if ipopts.valid else math.inf
        if own.valid and gain > _OTHER_OPTIMUM * abs(own.plan.cost):
            yield Solution(own.plan.x, own.plan.u, True, 0)
    yield first
    yield from optima


def widest(search: Search, goal: float) -> Reach:
    """The plan that bears the most disturbance, up to `goal` times the bounds."""
    return climbed(_continued(search, goal), goal)


def widest_of_all(workbench: Workbench, goal: float, report: Callable[[str], None]) -> Reach:
    """The same, from every start."""
    found = []
    for search in itertools.chain.from_iterable(searches(workbench, report)):
        search.fit()
        found.append(widest(search, goal))
    return max(found, key=lambda reach: reach.level)


def climbed(reach: Reach, goal: float) -> Reach:
    effort = reach.search.workbench.effort
    if not 0 < reach.level < goal or effort.aside > _ALL_CLIMBS_WORK * effort.factor:
        return reach
    with effort.set_aside(_CLIMB_WORK):
        return Reach(reach.search, *reach.search.climb(reach.plan, reach.level, goal))


def _continued(search: Search, goal: float) -> Reach:
    """Continuation from no uncertainty: first on the sensor error, then on the disturbance."""
    workbench = search.workbench
    workbench.effort.allow(_CONTINUATION_WORK)
    calm = search.calm()
    if not calm.valid:
        return Reach(search, calm.plan, -1.0)
    plan = calm.plan
    if search.model.measurement_error.any():
        plan, level = search.widen(plan, lambda share: workbench.use_uncertainty(0.0, share), 1.0)
        if level < 1:
            return Reach(search, plan, level - 1)
    return Reach(search, *search.widen(plan, workbench.use_uncertainty, goal))


def _finished(search: Search, plan: Plan) -> Design:
    search.workbench.effort.allow(_POLISH_WORK)
    plan = choose_gains(search, plan) if search.free else plan
    search.workbench.effort.allow(_POLISH_WORK)
    plan = search.price_sets(plan)
    margin = _FLIGHT_MARGIN[search.workbench.options.precision]
    flight = replace(
        search.tuning, tolerance=_FLIGHT_TOLERANCE, margin=margin, reserve=_FLIGHT_RESERVE
    )
    return Design(search.weights, flight, plan, fineness=search.workbench.fineness)
