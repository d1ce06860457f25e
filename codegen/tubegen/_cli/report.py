"""Verify the controller, and write the evidence as one self-contained web page."""

import argparse
from pathlib import Path

from tubegen._cli import arguments as shared
from tubegen._cli.output import Exit, prepare, save_bytes, say
from tubegen._cli.verify import conclude, examine
from tubegen._product.generate import resources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_problem(parser, "report")
    shared.add_world(parser)
    shared.add_pilot(parser)
    shared.add_changes(parser)
    shared.add_campaign(parser)
    shared.add_target(parser, "also run on this processor, and measure the resources there")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")


def execute(arguments: argparse.Namespace) -> Exit:
    from tubegen._report.page import page  # Matplotlib is slow to import

    problem = shared.problem_of(arguments)
    world, pilot = shared.world_options(arguments, problem), shared.pilot_of(arguments, problem)
    prepare(arguments.output)
    controller, findings = examine(problem, world, arguments)
    measured = resources(
        problem, target=arguments.target or "host", **shared.options_of(arguments, "build")
    )
    text = page(problem, controller, findings, measured, pilot=pilot, **world)
    save_bytes(text.encode(), arguments.output)
    say(f"wrote {arguments.output}")
    return conclude(findings)
