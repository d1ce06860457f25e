"""Plans near and far from the first, on which two certifiers must agree."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tubegen._reference.law import slid
from tubegen._verification.comparison import Comparison
from tubegen._verification.replay import replay
from tubegen_bindings import Array, Controller, Loop, Plan

_PLANS, _ROLLOUT_STEPS = 8, 4


@dataclass(frozen=True, eq=False)
class Proposal:
    plan: Plan
    """Only its start, trajectory and loop count."""
    roll_out: bool
    """Whether the controller is to work out the states."""
    judge: Controller
    """One that is at the right step, where that matters."""
    applied: Array | None
    """The inputs that brought it there."""


def proposals(
    comparison: Comparison, controller: Controller, rng: np.random.Generator
) -> Iterator[Proposal]:
    """The first plan, then ever larger departures from it that its gains keep bounded, and then
    the first plan with other loops."""
    model, first, n = comparison.model, comparison.first, comparison.model.horizon
    yield Proposal(first, False, controller, None)
    for i, size in enumerate(np.geomspace(1e-4, 2, _PLANS - 1)):
        # An open-loop rollout is kept short, because an unstable plant amplifies rounding.
        roll_out = i % 3 == 0 and model.window is None
        start = int(rng.integers(max(n - _ROLLOUT_STEPS, 0) if roll_out else 0, n))
        judge, applied = controller, None
        if model.remembered or model.signature.pending or model.window is not None:
            judge = copy.deepcopy(controller)
            applied = _advance(judge, first, start)
        plan = _departure(comparison, start, size, rng)
        if np.isfinite(plan.x).all():
            yield Proposal(plan, roll_out, judge, applied)
    for loop in _other_loops(first.loop) if first.loop else ():
        yield Proposal(replace(first, loop=loop), False, controller, None)


def _advance(judge: Controller, first: Plan, steps: int) -> Array:
    """Take it along the plan, and return the inputs. Without readings it learns nothing."""
    if not judge.signature.sensors:
        return replay(judge, first.x[:steps], first.u[:steps])
    for u in first.u[:steps]:
        judge.observe(np.full(len(judge.signature.sensors), np.nan), u)
    return first.u[:steps]


def _departure(comparison: Comparison, start: int, size: float, rng: np.random.Generator) -> Plan:
    model, guide = comparison.model, comparison.first
    task = comparison.task(replace(guide, start=start))
    x, u = [guide.x[start]], []
    for _ in range(start - task.k):
        guide = slid(guide)
    noise = size * comparison.ranges[model.nx : model.nx + model.nu]
    for k in range(task.k, model.horizon):
        law = guide.u[k] + guide.K[k] @ (x[-1] - guide.x[k])
        u.append(law + noise * rng.uniform(-0.5, 0.5, model.nu))
        x.append(comparison.reference.roll_out(task.data, k, x[-1], u[-1][None])[1])
    return replace(guide, start=start, origin=x[0], x=np.array(x), u=np.array(u))


def _other_loops(loop: Loop) -> Iterator[Loop]:
    """With less feedback, with more, with the wrong sign, and with a law that leads elsewhere."""
    for factor in 0.7, 1.2, -0.2:
        yield replace(loop, K=factor * loop.K)
    yield replace(loop, x=loop.x + 0.5 * np.abs(loop.axes).sum(axis=1)[: len(loop.x)])
