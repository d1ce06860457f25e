"""Find the smallest disturbance bounds that explain logged runs."""

import argparse
from pathlib import Path

from tubegen._cli.output import Exit, prepare, save, save_figure, say
from tubegen._cli.source import EXAMPLES, read_problem
from tubegen._logs.fit import fit_bounds
from tubegen._profile.units import TIME_UNITS

_PICTURES = ".png", ".svg", ".pdf"
_FITTING = "margin", "hold_out", "symmetric", "keep", "progress"
_OPTIONS = *_FITTING, "ignore", "decimal", "encoding", "time_unit"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "problem",
        metavar="PROBLEM",
        help=f"a .py file that defines `problem`, or an example: {', '.join(EXAMPLES)}",
    )
    add("logs", nargs="+", type=Path, metavar="LOG", help="a CSV file with one run")
    add("-o", "--output", type=Path, metavar="FILE", help="write the bounds, for --profile")
    add("--force", action="store_true", help="replace that file if it exists")
    add("--plot", type=Path, metavar="FILE", help="draw them, as .png, .svg or .pdf")
    add("--margin", type=float, metavar="SHARE", help="by which to widen them (default: 0.25)")
    add("--hold-out", type=float, metavar="SHARE", help="of the data, as a check (default: 0.25)")
    add("--symmetric", action="store_true", help="the same bound below and above")
    add("--keep", action="append", metavar="NAME", help="a disturbance or sensor that is known")
    add(
        "--state-error",
        action="append",
        type=_error,
        metavar="NAME=ERROR",
        help="of a logged state",
    )
    add("-q", "--quiet", dest="progress", action="store_false", help="show no progress")
    add = parser.add_argument_group("reading the logs").add_argument
    add("--column", action="append", type=_pair, metavar="NAME=HEADING", help="another heading")
    add("--ignore", action="append", metavar="HEADING", help="a column to skip")
    add("--time-unit", metavar="UNIT", help=f"of a clock whose heading has none: {TIME_UNITS}")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the code page, such as cp1252")


def execute(arguments: argparse.Namespace) -> Exit:
    output, plot = arguments.output, arguments.plot
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot needs a file that ends in {', '.join(_PICTURES)}, not {plot}")
    if output is not None and output.is_file() and not arguments.force:
        raise ValueError(f"{output} exists; name another file, or add --force")
    columns = dict(arguments.column or ())
    if len(columns) < len(arguments.column or ()):
        raise ValueError("--column gives one name two headings")
    problem = read_problem(arguments.problem)
    prepare(output, plot)
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    errors = dict(arguments.state_error or ())
    fitted = fit_bounds(problem, arguments.logs, columns=columns, state_error=errors, **options)
    say(str(fitted))
    if plot is not None:
        save_figure(fitted.plot(), plot)
    if output is not None:
        save(fitted.to_csv, output)
        say(f"wrote {output}; use it with --profile")
    return Exit.OK if fitted.passed else Exit.FAILED


def _error(text: str) -> tuple[str, float]:
    name, _, error = text.partition("=")
    try:
        return name.strip(), float(error)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=ERROR, with a number") from None


def _pair(text: str) -> tuple[str, str]:
    name, _, heading = text.partition("=")
    if not name or not heading:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=HEADING")
    return name.strip(), heading
