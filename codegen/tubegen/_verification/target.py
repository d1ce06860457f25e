"""Whether a controller does on a target what it does in Python."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tubegen._description.problem import Problem
from tubegen._emission.functions import OWN
from tubegen._emission.options import Options, Precision
from tubegen._isolation import isolated
from tubegen._product.c_library import library_functions
from tubegen._product.generate import controller_files
from tubegen._reference.sensed.estimate import SetEstimate
from tubegen._simulation.patterns import Pattern
from tubegen._simulation.world import World, make_world
from tubegen._targets import elf, libm
from tubegen._targets.image import Image, compiled
from tubegen._targets.missions import Kind, Mission, fly_mission
from tubegen._targets.runner import Command, Runner, started
from tubegen._targets.table import find_target
from tubegen._verification.check import Check
from tubegen._verification.comparison import Comparison
from tubegen._verification.promises import broken_promise, miscount, misjudgement, misreport
from tubegen._verification.replay import replay
from tubegen_bindings import Array, Controller, Plan, load

_MISSIONS: dict[Kind, Pattern] = {
    "optimize": "square",
    "improve": "vertex",
    "fallback": "vertex",
    "filter": "vertex",
}
_SELFTEST = "arithmetic", "C library", "first plan", "feedback", "certifier", "optimiser", "filter"
_COMPARED_PLANS = 3  # of each mission; the reference is slow
_COST_TOLERANCE = 0.01
_SWEEP = 1000  # arguments of each kind, for each function


@isolated()
def check_target(
    problem: Problem,
    target: str,
    *,
    precision: Precision | None = None,
    toolchain: str | os.PathLike[str] | None = None,
    emulator: str | Sequence[str] | None = None,
    seed: int = 0,
    progress: bool = True,
    **others: Any,
) -> list[Check]:
    """Compile for `target`, fly there, and judge the flights on this machine.

    `toolchain` is a CMake toolchain file and `emulator` a command that runs a program, in place of
    the target's own. `others` are fields of Options. Raises BuildError if the controller cannot be
    compiled or run.
    """
    chosen = find_target(target)
    chosen.require(compiler=toolchain is None, emulator=toolchain is None and emulator is None)
    others.setdefault("resumable", chosen.resumable)
    options = Options(chosen.precision if precision is None else precision, **others)
    world = make_world(problem, None)
    source, files = controller_files(world, options, progress=progress)
    with (
        compiled(problem.name, options, files, chosen, toolchain, emulator) as image,
        started(world.model, image.command) as runner,
    ):
        checks = [_selftest(runner, library_functions(world.model, source), options)]
        checks += [_symbols(image, problem.name, options)] if elf.is_elf(image.objects[0]) else []
        if runner.ask(Command.INIT).answer != 0:
            return [*checks, Check("limits", False, "The target cannot certify the first plan.")]
        missions = [fly_mission(world, runner, *kind, seed) for kind in _MISSIONS.items()]
    return [
        *checks,
        _limits(world, missions),
        (_estimated_plans if world.model.sensing else _adopted_plans)(load(source), missions),
        _agreement(world, source, missions),
        _cost(world, load(source), missions, seed),
        _filter(world, source, missions[-1]),
    ]


def _selftest(runner: Runner, functions: list[str], options: Options) -> Check:
    """The project's own, and a sweep of the functions that is too long to carry on board."""
    if outcome := runner.ask(Command.SELFTEST).answer:
        part = _SELFTEST[outcome - 1]
        fault = f": {runner.library_fault()}" if part == "C library" else ""
        return Check("self-test", False, f"It failed in its {part} part{fault}.")
    detail = "The arithmetic, the C library and the recorded vectors hold."
    if findings := libm.sweep(runner, functions, options.real, _SWEEP):
        worst = max(findings, key=lambda finding: finding.error)
        passed = worst.error <= libm.ASSUMED_ERROR
        own = worst.function in (*OWN, "sincos")
        culprit = "The controller's own function, as compiled," if own else "The C library"
        detail = f"{detail} At worst," if passed else f"{culprit} is not accurate enough:"
        return Check("self-test", passed, f"{detail} {worst}.", {"library error": worst.error})
    return Check("self-test", True, detail)


def _symbols(image: Image, name: str, options: Options) -> Check:
    faults, needed = elf.audit(image.objects, name, single=options.precision == "single")
    if faults:
        return Check("symbols", False, f"The controller {'; '.join(faults)}.")
    needs = ", ".join(needed) or "nothing"
    return Check("symbols", True, f"No writable data or foreign name; it needs only {needs}.")


def _limits(world: World, missions: list[Mission]) -> Check:
    for mission in missions:
        if fault := broken_promise(world.model, mission.flown) or miscount(world.model, mission):
            return Check("limits", False, f"{fault} in the {mission.mode!r} run.")
    steps = sum(len(mission.flown.u) for mission in missions)
    detail = f"No limit broke in {len(missions)} runs, {steps} steps in all."
    return Check("limits", True, detail, {"missions": len(missions), "steps": steps})


def _adopted_plans(host: Controller, missions: list[Mission]) -> Check:
    """The host is offered each at its step, and so has the target's window and last input."""
    for mission in missions:
        host.reset()
        for plan in mission.plans:
            steps = slice(host.step_index, plan.start)
            replay(host, mission.measured[steps], mission.flown.u[steps])
            if (refusal := _offered(host, plan.origin, plan)) is not None:
                return refusal
    return _all_valid(sum(len(mission.plans) for mission in missions))


def _estimated_plans(host: Controller, missions: list[Mission]) -> Check:
    """The same with sensors. The host makes its own estimate from the target's readings and inputs.
    The first plan comes before any reading, and the self-test has compared its boxes."""
    for mission in missions:
        host.reset()
        flown, readings = mission.flown, mission.measured
        for plan in mission.plans[1:]:
            for k in range(host.step_index, plan.start):
                host.observe(readings[k], flown.u[k])
            if (refusal := _offered(host, readings[plan.start], plan)) is not None:
                return refusal
    return _all_valid(sum(len(mission.plans) - 1 for mission in missions))


def _offered(host: Controller, measurement: Array, plan: Plan) -> Check | None:
    miss = host.offer(measurement, plan.u, plan.x, gains=plan.K, loop=plan.loop).violation
    if miss is None:
        return None
    detail = (
        f"The plan from step {plan.start} is not valid on the host: {miss.name} is "
        f"missed by {miss.amount:.3g} at step {miss.step}."
    )
    return Check("adopted plans", False, detail)


def _all_valid(count: int) -> Check:
    detail = f"All {count} plans that the target stored are valid on the host."
    return Check("adopted plans", True, detail, {"plans": count})


def _agreement(world: World, project: Path, missions: list[Mission]) -> Check:
    """The reference works out gains, boxes and fallback inputs from the target's trajectories."""
    comparison = Comparison(world, project, first := missions[0].plans[0])
    plans: list[tuple[Plan, Array, SetEstimate | None]] = [(first, missions[0].flown.u, None)]
    comparison.first_gains(load(project).plan.K)
    fallback = next(mission for mission in missions if mission.mode == "fallback")
    comparison.fallback_inputs(fallback.measured, fallback.flown.u)
    for mission in missions:
        own = [] if mission.wishes else mission.plans[1:]
        estimates = comparison.estimates(mission) if own else []
        adopted = [(plan, mission.flown.u, estimates[plan.start]) for plan in own]
        plans += adopted[len(adopted) // 10 :: len(adopted) // _COMPARED_PLANS + 1]
        if world.model.window is not None:
            comparison.window(mission)
    for plan, applied, estimate in plans:
        comparison.reach(plan)
        comparison.error_sets(plan, comparison.judge(plan, applied, estimate).plan)

    worst = max(comparison.checks(), key=lambda check: check.figures["difference"])
    what = worst.name.removeprefix("equivalence/")
    detail = f"Over {len(plans)} plans and a fallback run, in the {what}, {worst.detail}."
    figures = {"difference": worst.figures["difference"], "plans": len(plans)}
    return Check("reference", worst.passed, detail, figures)


def _cost(world: World, host: Controller, missions: list[Mission], seed: int) -> Check:
    flown = missions[0].flown
    theirs = fly_mission(world, host, "optimize", _MISSIONS["optimize"], seed).flown
    allowed = _COST_TOLERANCE * max(abs(theirs.cost), abs(host.plan.cost), 1e-3)
    detail = (
        f"The optimised run cost {flown.cost:.6g} with {flown.fallbacks} fallbacks, and "
        f"{theirs.cost:.6g} with {theirs.fallbacks} on the host."
    )
    figures = {"cost": flown.cost, "host cost": theirs.cost, "fallbacks": flown.fallbacks}
    return Check("cost", flown.cost <= theirs.cost + allowed, detail, figures)


def _filter(world: World, project: Path, mission: Mission) -> Check:
    comparison = Comparison(world, project, mission.plans[0])
    if fault := misreport(mission) or misjudgement(comparison, mission):
        return Check("filter", False, f"{fault}.")
    count, steps = mission.flown.interventions, len(mission.wishes)
    detail = f"It said that it intervened in {count} of {steps} steps, and the reference agrees."
    return Check("filter", True, detail, {"intervened": count, "steps": steps})
