"""Deciding what the generated code carries."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tubegen._design import settings
from tubegen._design.causes import stiffness
from tubegen._design.diagnose import no_valid_plan
from tubegen._design.fineness import choose_fineness
from tubegen._design.gains import choose_gains
from tubegen._design.progress import Reporter
from tubegen._design.search import Search
from tubegen._design.starts import nominal_optima
from tubegen._design.surrogate import surrogate_of
from tubegen._design.workbench import Workbench
from tubegen._emission.design import Design
from tubegen._emission.magnitudes import blaming_units, underflow_note
from tubegen._emission.sources import Sources
from tubegen._errors import NoValidPlan, ProblemError
from tubegen._symbolic.nlp import Solution, first_guess
from tubegen._symbolic.sweep import is_doubtful
from tubegen_bindings import Plan


@dataclass(frozen=True, eq=False)
class Attained:
    """How far a search got."""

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
        effort.factor *= settings.UNSTABLE_WORK_SHARE
    for number, group in enumerate(searches(workbench, report)):
        for search in group[:2]:
            if (plan := _quickly(search)) is not None:
                return _finished(search, plan)
        if number == 0 and (design := _by_surrogate(group[0], report)) is not None:
            return design
        for search in group:
            search.fit()
            if (direct := search.optimise(search.start)).valid:
                return _finished(search, direct.plan)
            found = _by_homotopy(search, 1.0)
            if found.level > settings.LEAST_LEVEL_FOR_SQP:
                found = raised_by_sqp(found, 1.0)
            if found.level >= 1:
                effort.allow(settings.DESCENT_WORK)
                return _finished(search, search.descend(found.plan))
            best = found if best is None or found.level > best.level else best
    assert best is not None
    report("finding out why there is no plan")
    with blaming_units(workbench.model, workbench.options):
        raise no_valid_plan(best.search, best.plan, best.level)


def _quickly(search: Search) -> Plan | None:
    """Algorithm 2 from the nominal optimum, or else by a coarse homotopy."""
    workbench = search.workbench
    workbench.use_uncertainty(1.0)
    workbench.use_weights(search.weights)
    direct, choice = search.optimise(search.start), search.free and search.free.choice
    # From sets that diverge, Algorithm 2 may end at a valid plan far from the optimum.
    far_off = not np.isfinite(search.start.y_upper).all() and (
        direct.plan.cost - search.start.cost
        > settings.FAR_FROM_OPTIMUM_SHARE * abs(search.start.cost)
    )
    if direct.valid and not far_off:
        return direct.plan
    workbench.effort.allow(settings.COARSE_HOMOTOPY_WORK)
    plan, level = search.coarse_homotopy(1.0)
    if level >= 1:
        workbench.effort.allow(settings.DESCENT_WORK)
        plan = search.descend(plan)
        if not direct.valid or plan.cost < direct.plan.cost:
            return plan
    if not direct.valid:
        return None
    workbench.use_uncertainty(1.0)
    if search.free and choice:
        search.free.use(choice)
    return direct.plan


def _by_surrogate(search: Search, report: Reporter) -> Design | None:
    """Where certificates are dear: the design for a cheaper model, with its plan adapted."""
    workbench, start = search.workbench, search.start
    if workbench.effort.certificate < settings.DEAR_CERTIFICATE:
        return None
    model = surrogate_of(workbench.model, start.x, start.u, search.tuning.scale)
    if model is None:
        return None
    report("searching with fewer substeps")
    try:
        sources = Sources(model, workbench.options)
        design = find_design(Workbench(sources, workbench.compiler), report)
    except (NoValidPlan, ProblemError):
        return None
    report("adapting that plan to the problem's own substeps")
    plan = design.plan
    own = Search(workbench, Solution(plan.x, plan.u, True, 0), design.weights, report)
    own.tuning = replace(design.tuning, **_accuracy(settings.SEARCH_ACCURACY, workbench))
    attempts = workbench.certify_plan(workbench.roll_out(own.start)), own.optimise(own.start)
    valid = [attempt.plan for attempt in attempts if attempt.valid]
    return replace(design, plan=min(valid, key=lambda one: one.cost)) if valid else None


def _accuracy(table: dict[str, settings.Accuracy], workbench: Workbench) -> dict[str, Any]:
    return table[workbench.options.precision]._asdict()


def searches(workbench: Workbench, report: Callable[[str], None]) -> Iterator[list[Search]]:
    """For each different start, one with the given weights, or several without."""
    model = workbench.model
    costs: list[float] = []
    report("solving the problem without disturbance")
    for number, start in enumerate(_starts(workbench), 1):
        cost = model.cost(start.x, start.u, model.previous_input, model.data)
        if any(math.isclose(cost, seen, rel_tol=settings.SAME_OPTIMUM_SHARE) for seen in costs):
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
        effort = workbench.effort
        if effort.spent - effort.aside > settings.ALL_STARTS_WORK * effort.factor:
            return


def _starts(workbench: Workbench) -> Iterator[Solution]:
    """IPOPT's optima. Where it wanders, the compiled optimiser may do better, since each of its
    iterates obeys the dynamics."""
    model = workbench.model
    optima = nominal_optima(model, workbench.effort.factor)
    if is_doubtful(first := next(optima)):
        own, ipopts = (
            Search(workbench, start, model.weights or "own", lambda _: None).solve_nominal()
            for start in (Solution(*first_guess(model), False, 0), first)
        )
        gain = ipopts.plan.cost - own.plan.cost if ipopts.valid else math.inf
        if own.valid and gain > settings.BETTER_OPTIMUM_SHARE * abs(own.plan.cost):
            yield Solution(own.plan.x, own.plan.u, True, 0)
    yield first
    yield from optima


def largest_margin(search: Search, goal: float) -> Attained:
    """The plan that is valid under the most disturbance, up to `goal` times the bounds."""
    return raised_by_sqp(_by_homotopy(search, goal), goal)


def largest_margin_of_all(
    workbench: Workbench, goal: float, report: Callable[[str], None]
) -> Attained:
    """The best such plan, from every start."""
    found = []
    for search in itertools.chain.from_iterable(searches(workbench, report)):
        search.fit()
        found.append(largest_margin(search, goal))
    return max(found, key=lambda one: one.level)


def raised_by_sqp(found: Attained, goal: float) -> Attained:
    effort = found.search.workbench.effort
    if not 0 < found.level < goal or effort.aside > settings.ALL_MARGIN_SQP_WORK * effort.factor:
        return found
    with effort.set_aside(settings.MARGIN_SQP_WORK):
        plan, level = found.search.maximise_margin_sqp(found.plan, found.level, goal)
    return Attained(found.search, plan, level)


def _by_homotopy(search: Search, goal: float) -> Attained:
    """A homotopy from no uncertainty: first in the sensor error, then in the disturbance."""
    workbench = search.workbench
    workbench.effort.allow(settings.CENTRES_WORK)
    nominal = search.solve_nominal()
    if not nominal.valid:
        return Attained(search, nominal.plan, -1.0)
    plan = nominal.plan
    if search.model.measurement_error.any():
        plan, level = search.homotopy_by_centres(
            plan, lambda share: workbench.use_uncertainty(0.0, share), 1.0
        )
        if level < 1:
            return Attained(search, plan, level - 1)
    return Attained(search, *search.homotopy_by_centres(plan, workbench.use_uncertainty, goal))


def _finished(search: Search, plan: Plan) -> Design:
    search.workbench.effort.allow(settings.REFINEMENT_WORK)
    plan = choose_gains(search, plan) if search.free else plan
    search.workbench.effort.allow(settings.REFINEMENT_WORK)
    plan = search.fit_set_cost(plan)
    online = replace(search.tuning, **_accuracy(settings.ONLINE_ACCURACY, search.workbench))
    return Design(search.weights, online, plan, fineness=search.workbench.fineness)
