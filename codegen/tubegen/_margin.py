"""How much disturbance a problem can be certified for, and what stops it there."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tubegen._description.problem import Problem
from tubegen._design.design import Reach, searches, widest
from tubegen._design.diagnose import no_valid_plan, worst_miss
from tubegen._design.progress import Reporter
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Options, Precision, Tightening
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import host_compiler
from tubegen._isolation import isolated
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array, Plan

_LARGEST = 1e6

# A set narrower than this, relative to its output's size, is rounding and nothing else.
_ROUNDING = {"double": 1e-9, "single": 1e-4}


@dataclass(frozen=True, eq=False)
class DisturbanceMargin:
    scale: float
    """The largest factor on all disturbance bounds for which a valid plan was found. The search is
    local, so a larger one may exist. It is infinite if a million was not enough to find an end."""
    limit: str | None
    step: int | None
    """What binds: the limit that is missed, or "dynamics", when the bounds grow a little more."""
    reached: Mapping[str, float]
    """For each output, the share of its widest set that a simulated worst case spans, from 0 to 1.
    What is missing from 1 is the most that sharper sets could win."""
    plan: Plan
    """The plan that is valid at `scale`."""
    weights: Mapping[str, Array]
    """Its feedback weights, as keywords for `set_feedback`."""


@isolated()
def margin(
    problem: Problem,
    *,
    precision: Precision = "double",
    tightening: Tightening = "tight",
    progress: bool = True,
    effort: float = 1.0,
) -> DisturbanceMargin:
    """Find the largest disturbance that can be certified, whatever the plan costs.

    Without `set_feedback`, the weights are searched too. Raises NoValidPlan if there is no plan
    even without disturbance.
    """
    model, compiler = freeze(problem), host_compiler(tuned=True)
    options = Options(precision, tightening, vector_bytes=compiler.vector_bytes, effort=effort)
    with Reporter(model.name, progress) as report:
        report("writing and compiling the C")
        workbench, found = Workbench(Sources(model, options), compiler), []
        for search in itertools.chain.from_iterable(searches(workbench, report)):
            search.fit()
            found.append(widest(search, _LARGEST))
    best = max(found, key=lambda reach: reach.level)
    if best.level < 0:
        raise no_valid_plan(best.search, best.plan, best.level)
    reached = _reached(problem, best, _ROUNDING[precision])
    weights = dict(vars(best.search.weights))
    if best.level >= _LARGEST:
        return DisturbanceMargin(math.inf, None, None, reached, best.plan, weights)
    workbench.use_weights(best.search.weights)
    workbench.use_uncertainty(1.01 * best.level)
    miss = worst_miss(best.search, workbench.judge(best.plan))
    return DisturbanceMargin(best.level, miss.name, miss.step, reached, best.plan, weights)


def _reached(problem: Problem, reach: Reach, rounding: float) -> dict[str, float]:
    world = make_world(problem, None, scale=reach.level)
    worst = WorstCase(world, reach.plan)
    widths = np.where(world.model.enforced(), reach.plan.y_upper - reach.plan.y_lower, 0.0)
    reached = {}
    for j, limit in enumerate(world.model.signature.limits):
        k = int(widths[:, j].argmax())
        if widths[k, j] > rounding * reach.search.room.scale[j]:
            span = worst.push(j, k, +1).y[k, j] - worst.push(j, k, -1).y[k, j]
            reached[limit.name] = float(span / widths[k, j])
    return reached
