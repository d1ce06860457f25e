"""How much disturbance a problem can be certified for, and what stops it there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tubegen._description.items import Weights
from tubegen._description.problem import Problem
from tubegen._design.constants import largest_margin_from_varying
from tubegen._design.design import largest_margin, largest_margin_of_all, searches
from tubegen._design.diagnose import no_valid_plan, worst_miss
from tubegen._design.loop_refusal import loop_refusal
from tubegen._design.progress import Reporter
from tubegen._design.receding import LoopDesign
from tubegen._design.remedies import with_remedies
from tubegen._design.settings import ROUNDING_SHARE
from tubegen._design.workbench import Workbench
from tubegen._emission.design import Design
from tubegen._emission.options import Precision, Tightening, checked
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler, host_compiler
from tubegen._isolation import isolated
from tubegen._simulation.world import World, make_world
from tubegen._simulation.worst_case import WorstCase
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array, Plan
from tubegen_bindings._internal import html_table

_LARGEST = 1e6
_LOOP_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class DisturbanceMargin:
    """The result of `margin`.

    Attributes:
        scale: The factor; infinite beyond a million. The search is local.
        limit, step: What fails just above it, as in a `Violation`.
        reached: The share of each output's tube that a simulated worst case spans.
        plan: Valid at `scale`.
        weights: Its keywords for `set_feedback`.
    """

    scale: float
    limit: str | None
    step: int | None
    reached: Mapping[str, float]
    plan: Plan
    weights: Mapping[str, Array]

    def _repr_html_(self) -> str:
        rows = [(name, getattr(self, name)) for name in ("scale", "limit", "step")]
        reached = html_table("Share of the tube that is reached", (), self.reached.items())
        return html_table("Disturbance margin", (), rows) + reached


@isolated()
def margin(
    problem: Problem,
    *,
    precision: Precision = "double",
    tightening: Tightening = "tight",
    progress: bool = True,
    effort: float = 1.0,
    coarseness: float = 1.0,
) -> DisturbanceMargin:
    """Find the largest factor on the disturbance bounds that can be certified. Arguments and errors
    are as for `build`.
    """
    options, call = checked("margin", locals())
    model, compiler = freeze(problem), host_compiler(tuned=True)
    options = replace(options, vector_bytes=compiler.vector_bytes)
    with Reporter(model.name, call.progress) as report:
        report("writing and compiling the C")
        sources = Sources(model, options)
        find = _of_loop if model.signature.loop else _of_mission
        with with_remedies(sources, compiler, report):
            found, sizes = find(sources, compiler, report)
    world = make_world(problem, None, scale=min(found.scale, _LARGEST), steps=model.horizon)
    weights = dict(vars(Weights(**found.weights).resized(model.nm)))
    found = replace(found, weights=weights)
    return replace(found, reached=_reached(world, found.plan, ROUNDING_SHARE[precision] * sizes))


def _of_mission(
    sources: Sources, compiler: Compiler, report: Reporter
) -> tuple[DisturbanceMargin, Array]:
    """The margin, but for `reached`, and the size of each output."""
    mission = Sources(sources.model.as_mission(), sources.options)
    best = largest_margin_of_all(Workbench(mission, compiler), _LARGEST, report)
    if mission.model.constant.any() and best.level < _LARGEST:
        other = largest_margin_from_varying(mission, compiler, _LARGEST, report)
        best = other if other and other.level > best.level else best
    workbench = best.search.workbench
    if best.level < 0:
        raise no_valid_plan(best.search, best.plan, best.level)
    weights, sizes = dict(vars(best.search.weights)), best.search.room.scale
    if best.level >= _LARGEST:
        return DisturbanceMargin(math.inf, None, None, {}, best.plan, weights), sizes
    workbench.use_weights(best.search.weights)
    workbench.use_uncertainty(1.01 * best.level)
    miss = worst_miss(best.search, workbench.certify_plan(best.plan))
    return DisturbanceMargin(best.level, miss.name, miss.step, {}, best.plan, weights), sizes


def _of_loop(
    sources: Sources, compiler: Compiler, report: Reporter
) -> tuple[DisturbanceMargin, Array]:
    """A design for the first window, with as much disturbance as it allows, starts the search."""
    workbench = Workbench(Sources(sources.model.as_mission(), sources.options), compiler)
    found = []
    for search in next(searches(workbench, report)):
        search.fit()
        found.append(largest_margin(search, 1.0))
        if found[-1].level >= 1:
            break
    guide = max(found, key=lambda one: one.level)
    if guide.level < 0:
        raise no_valid_plan(guide.search, guide.plan, guide.level)
    window = Design(
        guide.search.weights, guide.search.tuning, guide.plan, fineness=workbench.fineness
    )
    closing = LoopDesign(sources, compiler, window, report)
    level, best, beyond = closing.largest_margin(_LARGEST, _LOOP_TOLERANCE)
    if not best or best.certificate is None:
        raise loop_refusal(best.bench, best.trial, best.certificate, closing.tuning.scale)
    plan, weights, sizes = (
        best.certificate.plan,
        dict(vars(best.trial.weights)),
        window.tuning.scale,
    )
    if beyond is None:
        return DisturbanceMargin(math.inf, None, None, {}, plan, weights), sizes
    miss = beyond.violation
    return DisturbanceMargin(level, miss.name, miss.step, {}, plan, weights), sizes


def _reached(world: World, plan: Plan, rounding: Array) -> dict[str, float]:
    worst = WorstCase(world, plan)
    widths = np.where(world.model.enforced(), plan.y_upper - plan.y_lower, 0.0)
    if plan.loop is not None:
        widths[-1] = 0  # That row holds the loop's boxes too.
    reached = {}
    for j, limit in enumerate(world.model.signature.limits):
        k = int(widths[:, j].argmax())
        if widths[k, j] > rounding[j]:
            span = worst.push(j, k, +1).y[k, j] - worst.push(j, k, -1).y[k, j]
            reached[limit.name] = float(span / widths[k, j])
    return reached
