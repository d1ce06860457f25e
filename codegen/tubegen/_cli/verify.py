"""Attack the controller's limits and error sets, and compare it with the reference."""

import argparse
from pathlib import Path

from tubegen._build import build
from tubegen._cli import arguments as shared
from tubegen._cli.output import Exit, prepare, say, table
from tubegen._description.problem import Problem
from tubegen._simulation.check import Check
from tubegen._simulation.verification import Verification
from tubegen._simulation.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_problem(parser)
    shared.add_world(parser)
    shared.add_campaign(parser)
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the findings as JSON")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write them as JUnit XML")


def execute(arguments: argparse.Namespace) -> Exit:
    prepare(arguments.json, arguments.junit)
    try:
        findings = _verify(shared.problem_of(arguments), arguments)
    except Exception as error:
        # CI must not pick up the files of an earlier run that passed.
        failure = Check("setup", False, str(error))
        _write(Verification(Path(arguments.problem).stem, (failure,)), arguments)
        raise
    _write(findings, arguments)
    table(("ok" if c.passed else "FAILED", c.name, c.detail) for c in findings.checks)
    return conclude(findings)


def conclude(findings: Verification) -> Exit:
    failed, count = [check for check in findings.checks if not check.passed], len(findings.checks)
    if not failed:
        say(f"\n{findings.name}: all {count} checks passed.")
        return Exit.OK
    say(f"\nFAILED: {len(failed)} of {count} checks of {findings.name}; {failed[0].detail}")
    return Exit.FAILED


def _verify(problem: Problem, arguments: argparse.Namespace) -> Verification:
    options = shared.world_options(arguments) | shared.campaign_options(arguments)
    return verify(problem, build(problem, **shared.build_options(arguments)), **options)


def _write(findings: Verification, arguments: argparse.Namespace) -> None:
    if arguments.json:
        findings.to_json(arguments.json)
    if arguments.junit:
        findings.to_junit(arguments.junit)
