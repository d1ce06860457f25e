"""The search of `build`: for a mission, or for a first window and then its loop."""

import contextlib
from dataclasses import replace

from tubegen._design import settings
from tubegen._design.changes import with_disturbance
from tubegen._design.constants import AGAIN, as_varying, is_accepted
from tubegen._design.design import find_design, finished, quick_plan
from tubegen._design.detection import uncertain_constant, undetectable_state
from tubegen._design.progress import Reporter
from tubegen._design.receding import LoopDesign
from tubegen._design.refusal import Refusal
from tubegen._design.workbench import Workbench
from tubegen._emission.design import Design
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._errors import NoValidPlan, ProblemError


def designed(sources: Sources, compiler: Compiler, report: Reporter) -> Design:
    if hidden := undetectable_state(sources.model):
        if sources.model.signature.loop:
            raise ProblemError(
                f"{hidden} With loop=False, it need only be bounded for one horizon."
            )
        report.always(hidden)
    elif advice := uncertain_constant(sources.model):
        report.always(advice)
    try:
        return _searched(sources, compiler, report)
    except NoValidPlan:
        if sources.model.constant.any():
            report(AGAIN)
            with contextlib.suppress(NoValidPlan):
                design = _searched(as_varying(sources), compiler, report)
                if is_accepted(design, sources, compiler):
                    return design
        raise


def would_build(sources: Sources, compiler: Compiler, *, thorough: bool) -> bool:
    """True only if `designed` succeeds, for this is how it begins, and it is repeatable."""
    model, silent = sources.model, Reporter(sources.model.name, enabled=False)
    workbench = Workbench(Sources(model.as_mission(), sources.options), compiler)
    try:
        if thorough:
            window = find_design(workbench, silent)
        elif (found := quick_plan(workbench, silent)) is None or not model.signature.loop:
            return found is not None
        else:
            window = finished(*found)
        if not model.signature.loop:
            return True
        return bool(LoopDesign(sources, compiler, window, silent).attempt(1.0))
    except NoValidPlan:
        return False


def _searched(sources: Sources, compiler: Compiler, report: Reporter) -> Design:
    model = sources.model
    if model.window is None:
        return _mission_design(sources, compiler, report)
    mission, share = model.as_mission(), 1.0
    if not model.signature.loop:
        return _mission_design(Sources(mission, sources.options), compiler, report)
    try:
        window = _mission_design(Sources(mission, sources.options), compiler, report)
    except NoValidPlan as failure:
        # The window only guides the search, and gains that lead up to a loop's may do better.
        share = failure.diagnosis.fraction if failure.diagnosis else 0.0
        if share < settings.NEARLY_VALID_WINDOW:
            raise
        share *= settings.NEARLY_VALID_WINDOW
        calmer = Sources(with_disturbance(mission, share), sources.options)
        try:
            window = _mission_design(calmer, compiler, report)
        except NoValidPlan:
            raise failure from None
    try:
        return LoopDesign(sources, compiler, window, report).design()
    except Refusal as refusal:
        refusal.leads.window_is_valid = share == 1
        raise


def _mission_design(sources: Sources, compiler: Compiler, report: Reporter) -> Design:
    """Soft limits do not keep the search out of regions where the model is very nonlinear. So if it
    fails, it is repeated with hard ones. Such a plan is valid for the given problem too."""
    try:
        return find_design(Workbench(sources, compiler), report)
    except NoValidPlan as failure:
        if not sources.model.penalties.any():
            raise
        report("trying again, within the soft limits")
        signature = sources.model.signature
        limits = tuple(replace(limit, penalty=0.0) for limit in signature.limits)
        hard = replace(sources.model, signature=replace(signature, limits=limits))
        try:
            return find_design(Workbench(Sources(hard, sources.options), compiler), report)
        except NoValidPlan:
            raise failure from None
