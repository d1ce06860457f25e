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
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Solution, first_guess
from tubegen._symbolic.sweep import is_doubtful
from tubegen_bindings import Plan


@dataclass(frozen=True, eq=False)
class Attained:
    """How far a search got."""

    search: Search
    plan: Plan
    level: float
    """Where the plan is valid, as Search.use_level counts. At -1 it may not be."""


def find_design(workbench: Workbench, report: Reporter) -> Design:
    """A valid first plan (Assumption 5), with its weights and the optimiser's tuning."""
    if note := underflow_note(workbench.model, workbench.options):
        report.always(note)
    if advice := stiffness(workbench.model):
        report.always(advice)
    short: list[Attained] = []
    for group in _searches_of_a_build(workbench, report):
        found = _until_valid(group[:2])
        if found[-1].level < 1 and not short and (design := _by_surrogate(group[0], report)):
            return design
        found.sort(key=lambda one: -one.level)
        for one in itertools.chain(found, map(_directly_or_by_homotopy, group[2:])):
            if one.level < 1:
                one = _descended(_raised(one, 1.0, settings.LEAST_LEVEL_FOR_SQP))
            if one.level >= 1:
                return finished(one.search, one.plan)
            short.append(one)
    best = max(short, key=lambda one: one.level)
    report("finding out why there is no plan")
    with blaming_units(workbench.model, workbench.options):
        raise no_valid_plan(best.search, best.plan, best.level)


def quick_plan(workbench: Workbench, report: Reporter) -> tuple[Search, Plan] | None:
    """The valid plan that `find_design` comes to in its first stage, if there is one."""
    found = _until_valid(next(_searches_of_a_build(workbench, report))[:2])[-1]
    return (found.search, found.plan) if found.level >= 1 else None


def _searches_of_a_build(workbench: Workbench, report: Reporter) -> Iterator[list[Search]]:
    if stiffness(workbench.model):
        workbench.effort.factor *= settings.UNSTABLE_WORK_SHARE
    return searches(workbench, report)


def _until_valid(group: list[Search]) -> list[Attained]:
    found = []
    for search in group:
        found.append(_directly_or_by_homotopy(search))
        if found[-1].level >= 1:
            break
    return found


def _directly_or_by_homotopy(search: Search) -> Attained:
    """Algorithm 2 from the nominal optimum. If it fails, or jumps, the homotopy may do better."""
    search.use_level(1.0)
    search.workbench.use_weights(search.weights)
    direct, choice = search.optimise(search.start), search.choice
    if direct.valid and not search.is_jump(search.start, direct.plan):
        return Attained(search, direct.plan, 1.0)
    search.fit()
    found = _descended(_by_homotopy(search, 1.0))
    if not direct.valid or (found.level >= 1 and found.plan.cost < direct.plan.cost):
        return found
    search.use_level(1.0)
    search.use_choice(choice)
    return Attained(search, direct.plan, 1.0)


def _descended(found: Attained) -> Attained:
    return replace(found, plan=found.search.descend(found.plan)) if found.level >= 1 else found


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
        group = [Search(workbench, start, model.weights or "own", report)]
        cost = model.cost(start.x, start.u, model.previous_input, model.data)
        same = settings.SAME_OPTIMUM_SHARE * group[0].mission_cost
        if any(abs(cost - seen) <= same for seen in costs):
            continue
        costs.append(cost)
        report("looking for a first plan" + (f" from start {number}" if number > 1 else ""))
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
        both = [
            Search(workbench, start, model.weights or "own", lambda _: None)
            for start in (Solution(*first_guess(model), False, 0), first)
        ]
        own, ipopts = (search.solve_nominal() for search in both)
        gain = ipopts.plan.cost - own.plan.cost if ipopts.valid else math.inf
        if own.valid and gain > settings.BETTER_OPTIMUM_SHARE * both[1].mission_cost:
            yield Solution(own.plan.x, own.plan.u, True, 0)
    yield first
    yield from optima


def largest_margin(search: Search, goal: float) -> Attained:
    """The plan that is valid under the most disturbance, up to `goal` times the bounds."""
    return _raised(_by_homotopy(search, goal, at_any_cost=True), goal, 0.0)


def largest_margin_of_all(
    workbench: Workbench, goal: float, report: Callable[[str], None]
) -> Attained:
    """The best such plan, from every start."""
    found = []
    for search in itertools.chain.from_iterable(searches(workbench, report)):
        search.fit()
        found.append(largest_margin(search, goal))
    return max(found, key=lambda one: one.level)


def _raised(found: Attained, goal: float, least_for_sqp: float) -> Attained:
    """Each method goes on from where the one before has stalled, so none can lose its level."""
    if found.level > -1:
        search = found.search
        search.workbench.effort.allow(settings.CENTRES_WORK)
        found = Attained(search, *search.raise_by_centres(found.plan, found.level, goal))
    return raised_by_sqp(found, goal) if found.level > least_for_sqp else found


def raised_by_sqp(found: Attained, goal: float) -> Attained:
    effort = found.search.workbench.effort
    if not 0 < found.level < goal or effort.aside > settings.ALL_MARGIN_SQP_WORK * effort.factor:
        return found
    with effort.set_aside(settings.MARGIN_SQP_WORK):
        plan, level = found.search.maximise_margin_sqp(found.plan, found.level, goal)
    return Attained(found.search, plan, level)


def _by_homotopy(search: Search, goal: float, *, at_any_cost: bool = False) -> Attained:
    search.workbench.effort.allow(settings.HOMOTOPY_WORK)
    return Attained(search, *search.homotopy(goal, at_any_cost=at_any_cost))


def finished(search: Search, plan: Plan) -> Design:
    """The design with the weights and the set cost that suit a valid plan."""
    if _has_cost_or_limits(search.model):
        search.workbench.effort.allow(settings.REFINEMENT_WORK)
        plan = choose_gains(search, plan) if search.free else plan
        search.workbench.effort.allow(settings.REFINEMENT_WORK)
        plan = search.fit_set_cost(plan)
    online = replace(search.tuning, **_accuracy(settings.ONLINE_ACCURACY, search.workbench))
    return Design(search.weights, online, plan, fineness=search.workbench.fineness)


def _has_cost_or_limits(model: Model) -> bool:
    """Without either, no valid plan is better than another."""
    costs = (cost(*cost.sx_in()) for cost in (model.stage_cost, model.terminal_cost))
    limited = np.isfinite([model.data.lower, model.data.upper]).any()
    return bool(limited) or not all(cost.is_constant() for cost in costs)
