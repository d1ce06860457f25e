"""The compiled controller against the Python reference."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tubegen._description.problem import Problem
from tubegen._isolation import isolated
from tubegen._product.build import build
from tubegen._simulation.result import room
from tubegen._simulation.world import World, make_world
from tubegen._verification.check import Check
from tubegen._verification.comparison import Comparison
from tubegen_bindings import Array, CompiledController, Plan

_PLANS, _ROLLOUT_STEPS = 8, 4


def assert_equivalent(
    problem: Problem, controller: CompiledController | None = None, *, seed: int = 0
) -> None:
    """Raise AssertionError unless the compiled controller agrees with the Python reference.

    They are compared on the first plan and on random ones: states, gains, error sets, verdict and
    fallback input. `controller` defaults to the one that `generate` writes.
    """
    __tracebackhide__ = True
    controller = compiled(problem, controller, progress=False)
    checks = check_equivalence(make_world(problem, controller), controller, seed)
    if failed := [f"{check.name}: {check.detail}" for check in checks if not check.passed]:
        raise AssertionError("\n".join(failed))


def compiled(problem: Problem, controller: object, *, progress: bool) -> CompiledController:
    if controller is None:
        return build(problem, tuned=False, progress=progress)
    if not isinstance(controller, CompiledController):
        raise TypeError(f"expected a compiled controller, not {type(controller).__name__}")
    return controller


@isolated()
def check_equivalence(world: World, controller: CompiledController, seed: int) -> list[Check]:
    plan, rng = controller.plan, np.random.default_rng(seed)
    comparison = Comparison(world, controller.directory, plan)
    flown, states = copy.deepcopy(controller), rng.uniform(plan.x_lower, plan.x_upper)[:-1]
    comparison.fallback_inputs(states, np.array([flown.act(x).u for x in states]))
    certifies = comparison.options["parts"] != "fallback"
    verdicts = [_random_plans(comparison, controller, rng)] if certifies else []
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
    reference, data, valid, differing = comparison.reference, comparison.model.data, 0, []
    for start, x, u, roll_out in _proposals(comparison, rng):
        judging, applied = controller, None
        if comparison.model.remembered:  # The first move is from the input that was applied.
            judging = copy.deepcopy(controller)
            applied = np.array([judging.act(state).u for state in comparison.first.x[:start]])
        found = judging.certify(x[0], u, None if roll_out else x, start=start)
        x = reference.roll_out(data, start, x[0], u) if roll_out else x
        gains = reference.lqr_gains(data, start, x, u)
        wanted = comparison.judge(replace(found.plan, origin=x[0], x=x, u=u, K=gains), applied)
        comparison.note("states", found.plan.x - x, start, 0)
        comparison.gains(found.plan, gains)
        comparison.error_sets(found.plan, wanted.plan)
        valid += wanted.valid
        if found.valid != wanted.valid and not _is_borderline(comparison, wanted.plan):
            differing.append(found.violation or wanted.violation)
    detail = f"the same on {_PLANS} plans, of which {valid} are valid"
    if differing and (at := differing[0]):
        detail = f"only one of the two rejects a plan, for limit {at.name} at step {at.step}"
    return Check("equivalence/verdict", not differing, detail, {"valid": valid})


def _proposals(
    comparison: Comparison, rng: np.random.Generator
) -> Iterator[tuple[int, Array, Array, bool]]:
    """The first plan, then ever larger departures from it that its gains keep bounded."""
    model, plan, n = comparison.model, comparison.first, comparison.model.horizon
    yield 0, plan.x, plan.u, False
    for i, size in enumerate(np.geomspace(1e-4, 2, _PLANS - 1)):
        # An open-loop rollout is kept short, because an unstable plant amplifies rounding.
        roll_out = i % 3 == 0
        start = int(rng.integers(max(n - _ROLLOUT_STEPS, 0) if roll_out else 0, n))
        noise = size * comparison.ranges[model.nx : model.nx + model.nu]
        x, u = [plan.x[start]], []
        for k in range(start, n):
            law = plan.u[k] + plan.K[k] @ (x[-1] - plan.x[k])
            u.append(law + noise * rng.uniform(-0.5, 0.5, model.nu))
            x.append(comparison.reference.roll_out(model.data, k, x[-1], u[-1][None])[1])
        if np.isfinite(x).all():
            yield start, np.array(x), np.array(u), roll_out


def _is_borderline(comparison: Comparison, plan: Plan) -> bool:
    model = comparison.model
    limits = model.data.lower[plan.start :], model.data.upper[plan.start :]
    left = np.minimum(room(plan.y_lower, *limits)[0], room(plan.y_upper, *limits)[1])
    least = (left / comparison.ranges)[model.enforced(plan.start)].min(initial=np.inf)
    return bool(abs(least) <= comparison.tolerance)
