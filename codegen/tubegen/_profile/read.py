"""Reading a profile for a problem."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tubegen._description import values as checked
from tubegen._description.problem import Problem, describe
from tubegen._description.series import periodic
from tubegen._description.sizes import check_size
from tubegen._errors import ProblemError
from tubegen._profile import timing
from tubegen._profile.cells import Cell, Cells
from tubegen._profile.columns import STEP, TIME, Headings, Target
from tubegen._profile.numerals import MISSING, is_amount, read_numbers, starts_as_number
from tubegen._profile.remarks import Quantity, check_remarks, unit_rows
from tubegen._profile.sheet import Sheet, find_sheet
from tubegen._profile.text import decode
from tubegen._profile.units import TIME_UNITS, same_unit, seconds_in
from tubegen_bindings import Array


@dataclass(frozen=True)
class _Column:
    target: Target
    heading: Cell
    unit: str
    cells: Cells


def read_profile(
    path: str | os.PathLike[str],
    problem: Problem,
    *,
    decimal: Literal[".", ","] | None = None,
    between: timing.Between | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    period: int | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Read per-step values from a CSV file, for `Problem.with_profile`.

    Args:
        path: The file.
        problem: Gives the names and units.
        decimal: The decimal mark, if the file does not show it.
        between: How to sample rows that are not one for each step.
        ignore: Headings of columns to skip.
        encoding: The code page, if not Unicode or Windows-1252.
        period: The steps after which a receding profile repeats.
        progress: Show a bar for a long file.

    Raises:
        ProblemError: A value is missing, faulty or ambiguous. The message names its row and column.
    """
    description = describe(problem)
    if decimal not in (None, ".", ","):
        raise ProblemError(f"unknown decimal {decimal!r}; use '.' or ','")
    if between not in (None, "hold", "linear"):
        raise ProblemError(f"unknown between {between!r}; use 'hold' or 'linear'")
    if period is not None:
        if not problem.receding:
            raise ProblemError(
                f"period is for a receding problem, and {problem.name!r} is a mission"
            )
        period = checked.count("period", period)
        check_size("steps in a profile", period)
    extent = timing.Extent(problem.horizon, problem.receding, period)
    skipped = {name.strip().lower() for name in ([ignore] if isinstance(ignore, str) else ignore)}
    headings = Headings(description)
    try:
        sheet = find_sheet(decode(Path(path).read_bytes(), encoding), headings.is_known, progress)
        if sheet is None:
            raise ProblemError(
                f"no row is a header for problem {problem.name!r}; "
                f"the columns may be: time, {headings.offered}"
            )
        columns = _columns(sheet, headings, skipped, extent.most_rows)
        if len(sheet.header) == 1 and sheet.gaps and problem.receding and period is None:
            # Any count of rows would do, so nothing else would show that later steps had shifted.
            Cell("", sheet.gaps[0], 0).refuse("the value is missing; fill it in, or delete the row")
        # Where commas separate the cells and no number holds one, a point is a decimal point.
        if sheet.delimiter == "," and not any(column.cells.has(",") for column in columns):
            decimal = decimal or "."
        numbers = _numbers(columns, decimal, progress)
        return _values(columns, numbers, problem.dt, extent, between)
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None


def _columns(sheet: Sheet, headings: Headings, skipped: set[str], most_rows: int) -> list[_Column]:
    meanings = {
        cell: headings.resolve(cell) for cell in sheet.header if cell.text.lower() not in skipped
    }
    known = {cell.column: target for cell, (target, _) in meanings.items() if target}
    quantities = [
        Quantity(j, t.key.partition(".")[0], "s" if t.key == TIME else t.unit, t.key == TIME)
        for j, t in known.items()
    ]
    body, rows_of_units = sheet, list(unit_rows(sheet, quantities))
    if len(sheet) and _is_unit_row(sheet.row(0), known, room_for_values=len(sheet) <= most_rows):
        rows_of_units, body = [*rows_of_units, sheet.row(0)], sheet.without_first_row()
    if not len(body):
        sheet.header[0].refuse("there are no values under the header")

    columns: dict[str, _Column] = {}
    for heading, (target, unit) in meanings.items():
        cells = body.columns[heading.column]
        if target is None:
            _check_unused(heading, cells, headings)
            continue
        for cell in (row[heading.column] for row in rows_of_units):
            if cell.text.strip("[(-)]\u2013\u2014"):
                second = cell.text.strip("[()]") if cell.text[0] in "[(" else cell.text
                _check_unit(cell, second, target)
                if unit and not same_unit(unit, second):
                    cell.refuse(f"the unit is {second!r}, but the heading says {unit!r}")
                unit = second
        _check_unit(heading, unit, target)
        if target.key == TIME:
            unit = timing.unit_in_cells(cells, unit) or unit
        name = target.key.removesuffix(".bound")
        for key in [target.key] if name == target.key else [f"{name}.below", f"{name}.above"]:
            if key in columns:
                heading.refuse(f"{heading.text!r} repeats {columns[key].heading.text!r}")
            columns[key] = _Column(Target(key, target.unit, target.final), heading, unit, cells)
    if not columns.keys() - {TIME, STEP}:
        sheet.header[0].refuse(f"no column gives values; they may be: {headings.offered}")
    stated = {column.heading.column: column.unit for column in columns.values()}
    unstated = [one for one in quantities if not stated[one.column]]
    check_remarks(sheet, unstated, [stated[one.column] or one.unit for one in quantities])
    return list(columns.values())


def _is_unit_row(row: list[Cell], known: dict[int, Target], *, room_for_values: bool) -> bool:
    """It must be told from a first row of missing values, such as "n/a", or all steps shift."""
    texts = {target: row[j].text for j, target in known.items()}
    if texts and {text.strip() for text in texts.values()} <= {"-", "\u2013", "\u2014"}:
        # A row of values would have its time. Without a clock, only the count of rows can tell.
        if room_for_values and not any(t.key in (TIME, STEP) for t in texts):
            (first := row[min(known)]).refuse(
                f"{first.text!r} is not a number; if the row stands for units, delete it, or add "
                "a column 'step'"
            )
        return True
    return not any(map(starts_as_number, texts.values())) and any(
        text[0] in "[("
        or same_unit(text, target.unit)
        or (target.key == TIME and seconds_in(text) is not None)
        for target, text in texts.items()
        if text
    )


def _check_unused(heading: Cell, cells: Cells, headings: Headings) -> None:
    """Notes and row numbers are skipped. Other numbers may be a bound with a misspelt name."""
    if heading.column == 0 and heading.text in ("", "#"):
        first = int(cells[0].text == "1")
        if all(text == str(i) for i, text in enumerate(cells.texts(), first)):
            return
    texts = Counter(cells.texts())
    amounts = set(filter(is_amount, texts))
    strays = amounts | set(filter(starts_as_number, texts.keys() - amounts))
    if not strays:
        return
    if not heading.text:
        stray = cells[next(i for i, text in enumerate(cells.texts()) if text in strays)]
        stray.refuse(f"{stray.text!r} has no heading; does a comma split a number here?")
    # A limit that seldom applies has few numbers, and one word such as "off" everywhere else.
    words = {text.lower() for text in texts.keys() - amounts if not MISSING.fullmatch(text)}
    sparse = amounts and (len(words) <= 1 or headings.resembles(heading.text))
    if 2 * sum(texts[text] for text in strays) < len(cells) - texts[""] and not sparse:
        return
    heading.refuse(
        f"{heading.text!r} is not a name in the problem; {headings.suggestion(heading.text)} "
        "To skip the column, list it in the option ignore"
    )


def _check_unit(cell: Cell, unit: str, target: Target) -> None:
    if target.key == TIME and seconds_in(unit) is None:
        cell.refuse(f"{unit!r} is not a unit of time; use {TIME_UNITS}")
    if unit and target.unit and not same_unit(unit, target.unit):
        hint = "" if unit.isascii() else " If it looks garbled, set the option encoding"
        cell.refuse(
            f"the unit is {unit!r}, but the problem has {target.key.partition('.')[0]!r} in "
            f"{target.unit!r}; convert the column, or spell the unit as the problem does.{hint}"
        )


def _numbers(columns: list[_Column], decimal: str | None, progress: bool) -> dict[str, Array]:
    """By key. Times are in seconds."""
    spelt = next((timing.durations(one.cells) for one in columns if one.target.key == TIME), None)
    distinct = {}  # A bound's column serves two keys.
    for column in columns:
        cells, unit = column.cells, column.unit or column.target.unit
        if spelt is not None and column.target.key == TIME:
            cells, unit = cells.replaced(~np.isnan(spelt), "0"), unit or "s"
        distinct[column.heading] = cells, unit
    read = read_numbers([*distinct.values()], decimal, missing=False, progress=progress)
    numbers = {one.target.key: read[[*distinct].index(one.heading)] for one in columns}
    for column in columns:
        if spelt is not None and column.target.key == TIME:
            factor = seconds_in(column.unit) or 1.0
            numbers[TIME] = np.where(np.isnan(spelt), factor * numbers[TIME], spelt)
    return numbers


def _values(
    columns: list[_Column],
    numbers: dict[str, Array],
    dt: float | None,
    extent: timing.Extent,
    between: timing.Between | None,
) -> dict[str, Any]:
    by_key = {column.target.key: column for column in columns}
    for column in columns:
        _check_range(column, numbers, by_key, between)

    clock = by_key.get(TIME) or by_key.get(STEP)
    if clock is None:
        timing.check_count(columns[0].cells, extent)
        steps = np.arange(len(columns[0].cells), dtype=float)
    else:
        if (dt := dt if TIME in by_key else 1.0) is None:
            clock.heading.refuse("the problem has no dt; give it one, or use a column 'step'")
        steps = timing.positions(clock.cells, numbers[clock.target.key] / dt, extent, between)
    profile = {}
    for key, column in by_key.items():
        if key not in (TIME, STEP):
            rows = steps, numbers[key]
            if extent.period:
                rows = timing.closed(column.cells, *rows, extent.period, between)
            values = timing.sample(*rows, extent.count(steps, column.target.final), between)
            profile[key] = periodic(values) if extent.period else values
    return profile


def _check_range(
    column: _Column,
    numbers: dict[str, Array],
    by_key: dict[str, _Column],
    between: timing.Between | None,
) -> None:
    key, field, values = column.target.key, column.target.field, numbers[column.target.key]
    no_limit = {"lower": -np.inf, "upper": np.inf}.get(field, np.nan)
    for i in np.flatnonzero(np.isinf(values) & (values != no_limit)):
        column.cells[i].refuse(f"{column.heading.text!r} cannot be {values[i]}")
    if between == "linear" and values.min() != values.max():
        for i in np.flatnonzero(np.isinf(values)):
            column.cells[i].refuse(
                "an infinite limit cannot be interpolated; set between to 'hold'"
            )
    for i in np.flatnonzero(values < 0) if field in ("below", "above") else ():
        cell = column.cells[i]
        cell.refuse(f"{cell.text!r} is negative, but a bound is a distance from the forecast")
    if field == "lower" and (upper := by_key.get(key.removesuffix(field) + "upper")):
        for i in np.flatnonzero(values > numbers[upper.target.key]):
            low, high = column.cells[i], upper.cells[i]
            low.refuse(f"the lower limit {low.text} is above the upper, {high.text}")
