"""The tubegen command. Each subcommand is a module with `add_arguments` and `execute`."""

import argparse
import sys
from collections.abc import Sequence

from tubegen._cli import (
    audit,
    bounds,
    cache,
    clashes,
    export,
    generate,
    margin,
    prove,
    report,
    run,
    verify,
)
from tubegen._cli.output import Exit
from tubegen._cli.streams import lenient_streams
from tubegen._emission.render import VERSION
from tubegen._errors import BuildError, NoValidPlan

_SUBCOMMANDS = {
    "generate": generate,
    "audit": audit,
    "prove": prove,
    "run": run,
    "verify": verify,
    "margin": margin,
    "report": report,
    "bounds": bounds,
    "export": export,
    "cache": cache,
}


def main(argv: Sequence[str] | None = None) -> int:
    with lenient_streams() as stdout:
        status = _execute(_parser().parse_args(argv))
        stdout.flush()
        if stdout.failure is None:
            return status
        failed = _fail(f"cannot write to standard output: {stdout.failure}", Exit.BAD_INPUT)
        return status or failed


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tubegen",
        description="Robust nonlinear model predictive controllers, generated as certified C99.",
        epilog="Exit status: 0 success, 1 a limit broke or a check failed, 2 bad input, "
        "3 no valid plan, 4 the C could not be built.",
    )
    parser.add_argument("--version", action="version", version=f"tubegen {VERSION}")
    subparsers = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")
    for name, module in _SUBCOMMANDS.items():
        module.add_arguments(
            subparsers.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    return parser


def _execute(arguments: argparse.Namespace) -> int:
    try:
        with clashes.guarded(arguments):
            return int(_SUBCOMMANDS[arguments.subcommand].execute(arguments))
    except KeyboardInterrupt:
        return _fail("interrupted", Exit.INTERRUPTED)
    except NoValidPlan as error:
        return _fail(error, Exit.NO_VALID_PLAN)
    except BuildError as error:
        return _fail(error, Exit.BUILD_FAILED)
    except (ValueError, OSError) as error:
        return _fail(error, Exit.BAD_INPUT)


def _fail(message: object, status: Exit) -> int:
    print(f"tubegen: error: {message}", file=sys.stderr)
    return int(status)
