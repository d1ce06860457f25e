"""Show with Frama-C that a generated project's trusted C has no run-time error."""

import argparse
from pathlib import Path

from tubegen._cli.output import Exit, say
from tubegen._targets.eva import analyse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, metavar="DIR", help="what `generate` wrote, or its NAME.c"
    )


def execute(arguments: argparse.Namespace) -> Exit:
    analyses = analyse(arguments.directory)
    for found in analyses:
        say(
            f"{found.part}: {len(found.alarms)} alarms in {found.functions} functions; "
            f"{found.reached} of their {found.statements} statements can be reached"
        )
        for alarm in found.alarms:
            say(f"  {alarm}")
    if any(found.part == "frames" for found in analyses):
        say(
            "not covered: the optimiser, and its search across calls. A certificate's stages are "
            "taken to come in order, with its state as the last call left it"
        )
    return Exit.FAILED if any(found.alarms for found in analyses) else Exit.OK
