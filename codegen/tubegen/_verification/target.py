"""Whether a controller does on a target what it does in Python."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tubegen._description.problem import Problem
from tubegen._emission.options import Options, Precision, Tightening
from tubegen._isolation import isolated
from tubegen._product.generate import controller_files
from tubegen._product.selftest import library_functions
from tubegen._simulation.flight import Mode, fly
from tubegen._simulation.patterns import Pattern
from tubegen._simulation.world import World, make_world
from tubegen._targets import elf, libm
from tubegen._targets.image import Image, compiled
from tubegen._targets.missions import Mission, fly_mission
from tubegen._targets.runner import Command, Runner, started
from tubegen._targets.table import find_target
from tubegen._verification.check import Check
from tubegen._verification.comparison import Comparison
from tubegen_bindings import Controller, load

_MISSIONS: dict[Mode, Pattern] = {"optimize": "square", "improve": "vertex", "fallback": "vertex"}
_SELFTEST = ("arithmetic", "C library", "first plan", "feedback", "certifier", "optimiser")
_COMPARED_PLANS = 3  # of each mission; the reference is slow
_COST_TOLERANCE = 0.01
_SWEEP = 1000  # arguments of each kind, for each function


@isolated()
def check_target(
    problem: Problem,
    target: str,
    *,
    precision: Precision | None = None,
    tightening: Tightening = "tight",
    toolchain: str | os.PathLike[str] | None = None,
    emulator: str | Sequence[str] | None = None,
    seed: int = 0,
    progress: bool = True,
    effort: float = 1.0,
) -> list[Check]:
    """Compile for `target`, fly whole missions there, and judge them on this machine.

    `toolchain` is a CMake toolchain file and `emulator` a command that runs a program, in place of
    the target's own. Raises BuildError if the controller cannot be compiled or run.
    """
    chosen = find_target(target)
    chosen.require(compiler=toolchain is None, emulator=toolchain is None and emulator is None)
    options = Options(
        chosen.precision if precision is None else precision, tightening, effort=effort
    )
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
    first = missions[0].plans[0]
    with_moves = Comparison(world, source, first) if world.model.remembered else None
    return [
        *checks,
        _limits(missions),
        _adopted_plans(load(source), missions, with_moves),
        _agreement(world, source, missions),
        _cost(world, load(source), missions),
    ]


def _selftest(runner: Runner, functions: list[str], options: Options) -> Check:
    """The project's own, and a sweep of the C library that is too long to carry on board."""
    if outcome := runner.ask(Command.SELFTEST).answer:
        part = _SELFTEST[outcome - 1]
        fault = f": {runner.library_fault()}" if part == "C library" else ""
        return Check("self-test", False, f"It failed in its {part} part{fault}.")
    detail = "The arithmetic, the C library and the recorded vectors hold."
    if findings := libm.sweep(runner, functions, options.real, _SWEEP):
        worst = max(findings, key=lambda finding: finding.error)
        passed = worst.error <= libm.ASSUMED_ERROR
        detail = f"{detail} At worst," if passed else "The C library is not accurate enough:"
        return Check("self-test", passed, f"{detail} {worst}.", {"library error": worst.error})
    return Check("self-test", True, detail)


def _symbols(image: Image, name: str, options: Options) -> Check:
    faults, needed = elf.audit(image.objects, name, single=options.precision == "single")
    if faults:
        return Check("symbols", False, f"The controller {'; '.join(faults)}.")
    needs = ", ".join(needed) or "nothing"
    return Check("symbols", True, f"No writable data or foreign name; it needs only {needs}.")


def _limits(missions: list[Mission]) -> Check:
    for mission in missions:
        flown, where = mission.flown, f"in the {mission.mode!r} mission"
        if flown.violations:
            first = flown.violations[0]
            detail = f"{first.name} broke by {first.amount:.3g} at step {first.step} {where}."
            return Check("limits", False, detail)
        if not flown.guaranteed.all():
            step = np.argmin(flown.guaranteed)
            return Check("limits", False, f"The guarantee lapsed at step {step} {where}.")
        if not flown.assumptions_held.all():
            step = np.argmin(flown.assumptions_held)
            return Check("limits", False, f"A false alarm was raised at step {step} {where}.")
    steps = sum(len(mission.flown.u) for mission in missions)
    detail = f"No limit broke in {len(missions)} missions, {steps} steps in all."
    return Check("limits", True, detail, {"missions": len(missions), "steps": steps})


def _adopted_plans(
    host: Controller, missions: list[Mission], with_moves: Comparison | None = None
) -> Check:
    """The host did not apply the target's inputs, so the reference judges limits on moves."""
    plans = [(plan, mission.flown.u) for mission in missions for plan in mission.plans]
    for plan, applied in plans:
        if with_moves is not None and plan.start > 0:
            verdict = with_moves.judge(plan, applied)
        else:
            verdict = host.certify(plan.origin, plan.u, plan.x, start=plan.start, gains=plan.K)
        if (miss := verdict.violation) is not None:
            detail = (
                f"The plan from step {plan.start} is not valid on the host: {miss.name} is missed "
                f"by {miss.amount:.3g} at step {miss.step}."
            )
            return Check("adopted plans", False, detail)
    detail = f"All {len(plans)} plans that the target stored are valid on the host."
    return Check("adopted plans", True, detail, {"plans": len(plans)})


def _agreement(world: World, project: Path, missions: list[Mission]) -> Check:
    """The reference works out gains, boxes and fallback inputs from the target's trajectories."""
    plans = [(first := missions[0].plans[0], missions[0].flown.u)]
    comparison = Comparison(world, project, first)
    comparison.gains(first, comparison.reference.lqr_gains(world.data, 0, first.x, first.u))
    fallback = next(mission.flown for mission in missions if mission.mode == "fallback")
    comparison.fallback_inputs(fallback.x[:-1] + fallback.sensor_error, fallback.u)
    for mission in missions:
        adopted = [(plan, mission.flown.u) for plan in mission.plans[1:]]
        plans += adopted[len(adopted) // 10 :: len(adopted) // _COMPARED_PLANS + 1]
    for plan, applied in plans:
        comparison.error_sets(plan, comparison.judge(plan, applied).plan)

    worst = max(comparison.checks(), key=lambda check: check.figures["difference"])
    what = worst.name.removeprefix("equivalence/")
    detail = f"Over {len(plans)} plans and a fallback mission, in the {what}, {worst.detail}."
    figures = {"difference": worst.figures["difference"], "plans": len(plans)}
    return Check("reference", worst.passed, detail, figures)


def _cost(world: World, host: Controller, missions: list[Mission]) -> Check:
    flown = missions[0].flown
    theirs = fly(world, host, flown.d, flown.sensor_error)
    allowed = _COST_TOLERANCE * max(abs(theirs.cost), abs(host.plan.cost), 1e-3)
    detail = (
        f"The optimised mission cost {flown.cost:.6g} with {flown.fallbacks} fallbacks, and "
        f"{theirs.cost:.6g} with {theirs.fallbacks} on the host."
    )
    figures = {"cost": flown.cost, "host cost": theirs.cost, "fallbacks": flown.fallbacks}
    return Check("cost", flown.cost <= theirs.cost + allowed, detail, figures)
