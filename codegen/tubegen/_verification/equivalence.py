"""The compiled controller against the Python reference."""

import copy
from dataclasses import replace
from functools import partial

import numpy as np

from tubegen._description.problem import Problem
from tubegen._isolation import isolated
from tubegen._product.build import build
from tubegen._reference.planner import boxes_of
from tubegen._simulation.world import World, make_world
from tubegen._targets.missions import PILOTED_STEPS, fly_mission
from tubegen._verification.check import Check
from tubegen._verification.comparison import Comparison
from tubegen._verification.promises import misjudgement, misreport
from tubegen._verification.proposals import proposals
from tubegen_bindings import Array, Certificate, CompiledController, Controller, Plan
from tubegen_bindings._internal import read_manifest

_STORED_PLANS = 3
_FILTER_VERSION, _SMOOTH_VERSION = 3, 5  # of the controller's format


def assert_equivalent(
    problem: Problem, controller: CompiledController | None = None, *, seed: int = 0
) -> None:
    """Compare the C with the reference, on the first plan and seven random ones. Arguments are as
    for `verify`.

    Raises:
        AssertionError: They differ by over 1e-9 of a variable's range, or 1e-3 in single precision.
            Gains are compared just off any kink.
    """
    __tracebackhide__ = True
    controller = compiled(problem, controller, progress=False)
    checks = compare(problem, controller, seed)
    if failed := [f"{check.name}: {check.detail}" for check in checks if not check.passed]:
        raise AssertionError("\n".join(failed))


def compiled(problem: Problem, controller: object, *, progress: bool) -> CompiledController:
    if controller is None:
        return build(problem, tuned=False, progress=progress)
    if not isinstance(controller, CompiledController):
        raise TypeError(f"expected a compiled controller, not {type(controller).__name__}")
    return controller


def has_filter(controller: CompiledController) -> bool:
    manifest = read_manifest(controller.directory)
    return bool(manifest["options"]["parts"] == "full" and manifest["version"] >= _FILTER_VERSION)


def can_smooth(controller: CompiledController) -> bool:
    return bool(read_manifest(controller.directory)["version"] >= _SMOOTH_VERSION)


def compare(problem: Problem, controller: CompiledController, seed: int) -> list[Check]:
    if controller.signature.receding or controller.signature.sensors:
        controller = copy.deepcopy(controller)
        controller.reset()
    return check_equivalence(make_world(problem, controller), controller, seed)


@isolated()
def check_equivalence(world: World, controller: CompiledController, seed: int) -> list[Check]:
    plan, rng = controller.plan, np.random.default_rng(seed)
    comparison, verdicts = Comparison(world, controller.directory, plan), []
    in_flight = world.model.window is not None or world.model.sensing is not None
    if not in_flight:
        flown, states = copy.deepcopy(controller), rng.uniform(plan.x_lower, plan.x_upper)[:-1]
        comparison.fallback_inputs(states, np.array([flown.act(x).u for x in states]))
    else:
        fallback = fly_mission(world, controller, "fallback", "vertex", seed)
        comparison.fallback_inputs(fallback.measured, fallback.flown.u)
        if world.model.window is not None:
            comparison.window(fallback)
        if fallback.flown.estimates and not has_filter(controller):
            comparison.estimates(fallback)
    if comparison.options["parts"] != "fallback":
        verdicts.append(_random_plans(comparison, controller, rng))
    if has_filter(controller) and in_flight:
        verdicts.append(_stored_plans(comparison, world, controller, seed))
    if has_filter(controller):
        verdicts.append(_filter(comparison, world, controller, seed))
    return [_first_plan(comparison), *comparison.checks(), *verdicts]


def _first_plan(comparison: Comparison) -> Check:
    violation = comparison.judge(comparison.first).violation
    detail = "the reference finds the first plan valid"
    if violation is not None:
        detail = (
            f"by the reference, the first plan misses limit {violation.name} at step "
            f"{violation.step}, by {violation.amount:.3g}"
        )
    return Check("equivalence/first plan", violation is None, detail)


def _random_plans(
    comparison: Comparison, controller: CompiledController, rng: np.random.Generator
) -> Check:
    count, valid, differing = 0, 0, []
    for proposal in proposals(comparison, controller, rng):
        given, start = proposal.plan, comparison.task(proposal.plan).k
        states = None if proposal.roll_out else given.x
        found = proposal.judge.certify(given.x[0], given.u, states, start=start, loop=given.loop)
        comparison.note("states", found.plan.x - given.x, given.start, 0)
        gains_for = partial(_compiled_gains, proposal.judge, start)
        gains = comparison.gains(replace(given, K=found.plan.K), gains_for)
        given = replace(given, origin=given.x[0], K=gains, _observers=found.plan._observers)
        wanted = _counterpart(comparison, found, given, proposal.applied)
        comparison.error_sets(found.plan, wanted.plan)
        count, valid = count + 1, valid + wanted.valid
        # Single-precision rounding can keep a loop that hardly contracts from closing.
        late = controller.precision == "single" and found.violation and found.violation[0] == "loop"
        excused = late or comparison.is_open(found.violation)
        if found.valid != wanted.valid and not (excused or comparison.is_borderline(wanted.plan)):
            differing.append(found.violation or wanted.violation)
    detail = f"the same on {count} plans, of which {valid} are valid"
    if differing and (at := differing[0]):
        detail = f"only one of the two rejects a plan, for limit {at.name} at step {at.step}"
    return Check("equivalence/verdict", not differing, detail, {"valid": valid})


def _compiled_gains(judge: Controller, start: int, plan: Plan) -> Array:
    return judge.certify(plan.x[0], plan.u, plan.x, start=start, loop=plan.loop).plan.K


def _counterpart(
    comparison: Comparison, found: Certificate, plan: Plan, applied: Array | None
) -> Certificate:
    """The reference's certificate, by the enclosure that gave the compiled one.

    Where rounding may have decided whether the sharp one was needed, that is the nearer.
    """
    quick = comparison.judge(plan, applied)
    if not found.valid or (quick.valid and not comparison.is_borderline(quick.plan)):
        return quick

    def distance(other: Certificate) -> float:
        with np.errstate(invalid="ignore"):
            gaps = np.abs(np.subtract(boxes_of(other.plan), boxes_of(found.plan)))
        return float(np.nansum(gaps / comparison.ranges))

    return min(quick, comparison.judge(plan, applied, sharp=True), key=distance)


def _stored_plans(
    comparison: Comparison, world: World, controller: CompiledController, seed: int
) -> Check:
    """In flight the window is elsewhere, the controller chooses loops of its own, and with sensors
    a plan starts from the estimate."""
    mission = fly_mission(world, controller, "optimize", "vertex", seed)
    name, adopted = "equivalence/stored plans", mission.plans[1:]
    sample = adopted[:: -(len(adopted) // _STORED_PLANS + 1)]
    estimates = comparison.estimates(mission)
    for plan in sample:
        comparison.reach(plan)
        verdict = comparison.judge(plan, mission.flown.u, estimates[plan.start])
        comparison.error_sets(plan, verdict.plan)
        if (miss := verdict.violation) and not comparison.is_borderline(verdict.plan):
            detail = f"by the reference, the plan from step {plan.start} misses limit {miss.name}"
            return Check(name, False, detail)
    detail = f"the reference finds {len(sample)} of them valid, out of {len(adopted)} in a run"
    return Check(name, True, detail, {"plans": len(sample)})


def _filter(
    comparison: Comparison, world: World, controller: CompiledController, seed: int
) -> Check:
    """The reference is slow, so a mission is piloted at its end, where plans are short."""
    n, model = world.model.horizon, world.model
    piloted = range(max(n - PILOTED_STEPS, 0), n) if model.window is None else None
    mission = fly_mission(world, controller, "filter", "vertex", seed, piloted)
    fault = misreport(mission) or misjudgement(comparison, mission)
    count = mission.flown.interventions
    detail = f"the reference agrees; it intervened in {count} of {len(mission.wishes)} steps"
    detail = fault[0].lower() + fault[1:] if fault else detail
    return Check("equivalence/filter", fault is None, detail, {"intervened": count})
