"""Search for violations of the limits and the tube, and compare the C with the reference."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from tubegen._cli import arguments as shared
from tubegen._cli.output import Exit, prepare, save, say, table
from tubegen._cli.reads import FileClash
from tubegen._description.problem import Problem
from tubegen._product.build import build
from tubegen._targets.table import find_target
from tubegen._verification.check import Check
from tubegen._verification.strays import ADVICE
from tubegen._verification.target import check_target
from tubegen._verification.verification import Verification
from tubegen._verification.verify import verify
from tubegen_bindings import CompiledController


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_problem(parser, "verify")
    shared.add_world(parser)
    shared.add_changes(parser)
    shared.add_campaign(parser)
    shared.add_target(parser, "also compile for this processor, and run there")
    parser.add_argument("--toolchain", metavar="FILE", help="a CMake toolchain file for the target")
    parser.add_argument("--emulator", metavar="COMMAND", help="runs a program for the target")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the findings as JSON")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write them as JUnit XML")


def execute(arguments: argparse.Namespace) -> Exit:
    prepare(arguments.json, arguments.junit)
    try:
        problem = shared.problem_of(arguments)
        world = shared.world_options(arguments, problem)
        _, findings = examine(problem, world, arguments, arguments.toolchain, arguments.emulator)
    except FileClash:
        raise
    except Exception as error:
        # CI must not pick up the files of an earlier run that passed.
        failure = Check("setup", False, str(error))
        _write(Verification(Path(arguments.problem).stem, (failure,)), arguments)
        raise
    _write(findings, arguments)
    table(("ok" if c.passed else "FAILED", c.name, c.detail) for c in findings.checks)
    return conclude(findings)


def examine(
    problem: Problem,
    world: dict[str, Any],
    arguments: argparse.Namespace,
    toolchain: str | None = None,
    emulator: str | None = None,
) -> tuple[CompiledController, Verification]:
    """The checks on this machine, of the controller that `generate` writes, and on a target."""
    target = arguments.target or "host"
    options = shared.options_of(arguments, "build")
    options.setdefault("precision", find_target(target).precision)
    options.setdefault("resumable", find_target(target).resumable)
    there: list[Check] = []
    changes = shared.changes_of(arguments)
    # The target goes first, so that a missing tool is reported at once.
    if target != "host" or toolchain is not None or emulator is not None:
        there = check_target(
            problem, target, seed=arguments.seed, toolchain=toolchain, emulator=emulator, **options
        )
    controller = build(problem, tuned=False, **options)
    campaign = shared.campaign_options(arguments)
    findings = verify(problem, controller, changes=changes, **world, **campaign)
    checks = *findings.checks, *(replace(c, name=f"target/{c.name}") for c in there)
    settings = {**findings.settings, "target": target}
    return controller, replace(findings, checks=checks, settings=settings)


def conclude(findings: Verification) -> Exit:
    failed, count = [check for check in findings.checks if not check.passed], len(findings.checks)
    if isinstance(soft := findings.settings.get("soft limits"), list):
        say(f"\nSoft limits are not guaranteed, and were not checked: {', '.join(soft)}.")
    if findings.notes:
        say("\nSimulated on the differential equation itself, which no check counts:")
        table(("note", note.name, note.detail) for note in findings.notes)
        say(ADVICE)
    if isinstance(fineness := findings.settings.get("fineness"), dict):
        say(
            "\nThe guarantee is about the differential equation, at all times "
            f"(substeps {fineness['substeps']}, order {fineness['order']})."
        )
    if findings.costs:
        say("\nThe cost beside nominal MPC's, which no check counts:")
        table(("note" if c.passed else "WARNING", c.name, c.detail) for c in findings.costs)
    if not failed:
        poor = " But its cost is far above nominal MPC's." if findings.warnings else ""
        say(f"\n{findings.name}: all {count} checks passed.{poor}")
        return Exit.OK
    say(f"\nFAILED: {len(failed)} of {count} checks of {findings.name}; {failed[0].detail}")
    return Exit.FAILED


def _write(findings: Verification, arguments: argparse.Namespace) -> None:
    formats = (arguments.json, findings.to_json), (arguments.junit, findings.to_junit)
    pending = [(path, write) for path, write in formats if path is not None]
    for i, (path, write) in enumerate(pending):
        try:
            save(write, path)
        except OSError:
            # An earlier run's findings must not pass for this one's.
            for stale, _ in pending[i:]:
                if stale.is_file():
                    stale.resolve().unlink()
            raise
