"""Reading one logged flight, from a CSV file or from arrays."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tubegen._description import items
from tubegen._errors import ProblemError
from tubegen._logs import clock
from tubegen._logs.columns import CLOCKS, Column, Signals, listed, near, unused
from tubegen._logs.dates import Spelt, spelt_out
from tubegen._logs.sources import from_arrays, from_text
from tubegen._profile.cells import Cell, Cells
from tubegen._profile.columns import STEP, TIME
from tubegen._profile.numerals import MISSING, read_numbers, starts_as_number
from tubegen._profile.remarks import Quantity, check_remarks, unit_rows
from tubegen._profile.sheet import Sheet
from tubegen._profile.text import decode
from tubegen._profile.timing import unit_in_cells
from tubegen._profile.units import TIME_UNITS, seconds_in
from tubegen_bindings import Array

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_TIME, _STEP = CLOCKS[TIME], CLOCKS[STEP]
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|(sum|mean|average):?", re.IGNORECASE)
_NOTED_EXCESS, _REFUSED_EXCESS = 0.5, 3  # of a value over its limits, in widths of those limits


@dataclass(frozen=True, eq=False)
class Log:
    name: str
    rows: NDArray[np.int64]
    """The row of each sample, as a spreadsheet shows it, or its index in the arrays."""
    steps: NDArray[np.int64]
    joined: NDArray[np.bool_]
    """For each sample but the last, whether the next is one step later."""
    ambiguous_date: str
    """If there is one, all `steps` may be off by whole days."""
    values: dict[str, Array]
    """By item. NaN is a missing value."""
    units: dict[str, str]
    notes: list[str]


@dataclass(frozen=True)
class Reading:
    """The options of `fit_bounds` that say how cells are read."""

    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ProblemError(f"unknown decimal {self.decimal!r}; use '.' or ','")
        unit = self.time_unit
        if unit is not None and not (unit and isinstance(unit, str) and seconds_in(unit)):
            raise ProblemError(f"unknown time_unit {unit!r}; use {TIME_UNITS}")


def read_log(source: Source, signals: Signals, how: Reading, name: str) -> Log:
    """`name` is for a source that is not a file."""
    notes: list[str] = []
    try:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            text = decode(Path(source).read_bytes(), how.encoding)
            sheet = from_text(text, signals, notes, how.progress)
            del text
        else:
            sheet, how = from_arrays(source), replace(how, decimal=".")
        return _log(name, sheet, signals, how, notes)
    except ProblemError as error:
        raise ProblemError(f"{name}: {error}") from None


def widest_limits(item: items.Limited) -> tuple[float, float]:
    lower, upper = item.series("lower").values, item.series("upper").values
    return min(item.lower.min(), lower.min()), max(item.upper.max(), upper.max())


def _log(name: str, sheet: Sheet, signals: Signals, how: Reading, notes: list[str]) -> Log:
    columns = signals.find(sheet.header)
    if _TIME in columns:
        columns.pop(_STEP, None)
    elif how.time_unit and _STEP not in columns:
        sheet.header[0].refuse(
            "the option time_unit is set, but no column is a clock; name its heading in the "
            f"option columns. The other headings are: {listed(unused(sheet.header, columns))}"
        )
    body = _take_units(sheet, columns)
    if len(body) < 2:
        sheet.header[0].refuse("a log needs two rows of values")
    _check_for_summary(body)
    cells = {key: body.columns[column.heading.column] for key, column in columns.items()}
    # Where commas separate the cells and no number holds one, a point is a decimal point.
    if sheet.delimiter == "," and not any(one.has(",") for one in cells.values()):
        how = replace(how, decimal=how.decimal or ".")

    values, spelt, unit = _numbers(columns, cells, signals.dt, how, notes)
    quantities = {key: _quantity(key, column, unit or "s") for key, column in columns.items()}
    unstated = [one for key, one in quantities.items() if not columns[key].unit]
    check_remarks(sheet, unstated, [columns[key].unit or q.unit for key, q in quantities.items()])
    kept, (steps, joined) = _samples(columns, cells, values, signals, unit, notes)

    read = {key: column for key, column in columns.items() if column.item}
    for key, column in read.items():
        _check_values(column, cells[key], values[key], notes)
    if others := unused(sheet.header, columns):
        notes.append(f"the columns {listed(others)} are not used")
    notes += [_absent(item, others) for item in signals.optional if item.name not in read]
    return Log(
        name=name,
        rows=body.columns[0].rows[kept],
        steps=steps,
        joined=joined,
        ambiguous_date=spelt.ambiguous,
        values={key: values[key][kept] for key in read},
        units={key: column.unit for key, column in read.items()},
        notes=[note for note in notes if note],
    )


def _take_units(sheet: Sheet, columns: dict[str, Column]) -> Sheet:
    """Give the columns the units that rows of units state. Returns the sheet without those."""
    rows = list(unit_rows(sheet, [_quantity(key, column, "s") for key, column in columns.items()]))
    if len(sheet) and _is_unit_row([sheet.columns[c.heading.column][0] for c in columns.values()]):
        rows, sheet = [*rows, sheet.row(0)], sheet.without_first_row()
    for row in rows:
        for key, column in columns.items():
            cell = row[column.heading.column]
            unit = cell.text[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", cell.text) else cell.text
            columns[key] = column.with_unit(cell, "" if MISSING.fullmatch(unit) else unit)
    return sheet


def _quantity(key: str, column: Column, time_unit: str) -> Quantity:
    if key == _TIME:
        return Quantity(column.heading.column, TIME, time_unit, is_clock=True)
    return Quantity(column.heading.column, key, column.item.unit if column.item else "")


def _is_unit_row(cells: list[Cell]) -> bool:
    if all(re.fullmatch(r"[-\u2013\u2014]", cell.text) for cell in cells):
        return True  # Taken for a sample, it would shift every step of a log without a clock.
    texts = [cell.text for cell in cells if not MISSING.fullmatch(cell.text)]
    return bool(texts) and not any(map(starts_as_number, texts))


def _check_for_summary(sheet: Sheet) -> None:
    for column, cell in zip(sheet.columns, sheet.row(-1), strict=True):
        if _SUMMARY.fullmatch(cell.text) and sum(one == cell.text for one in column.texts()) == 1:
            cell.refuse(f"the row {cell.text!r} is no sample; delete it")


def _numbers(
    columns: dict[str, Column],
    cells: dict[str, Cells],
    dt: float | None,
    how: Reading,
    notes: list[str],
) -> tuple[dict[str, Array], Spelt, str]:
    """The values, with NaN for a missing one and times in seconds; the times that were spelt out;
    and the unit in which the others were read, if there are any."""
    given = {
        key: (cells[key], column.unit or (column.item.unit if column.item else ""))
        for key, column in columns.items()
    }
    spelt, unit = Spelt(np.zeros(0)), ""
    if _TIME in columns:
        spelt = spelt_out(cells[_TIME], dt)
        plain = cells[_TIME].replaced(~np.isnan(spelt.seconds), "")
        if not all(map(MISSING.fullmatch, plain.texts())):
            unit = _stated_unit(columns[_TIME], plain, how.time_unit)
        given[_TIME] = plain, unit or "s"
    read = read_numbers([*given.values()], how.decimal, missing=True, progress=how.progress)
    values = dict(zip(given, read, strict=True))
    if _TIME in columns:
        if not unit and np.isfinite(values[_TIME]).any():
            unit = clock.inferred_unit(values[_TIME], dt)
            if unit != "s":
                notes.append(
                    f"the clock has no unit, and is taken to be in {unit}, since that puts the "
                    "rows one step apart; the option time_unit states it"
                )
        counted = (seconds_in(unit) or 1.0) * values[_TIME]
        values[_TIME] = np.where(np.isnan(spelt.seconds), counted, spelt.seconds)
    return values, spelt, unit


def _stated_unit(column: Column, cells: Cells, option: str | None) -> str:
    heading = column.heading
    if seconds_in(column.unit) is None:
        heading.refuse(
            f"{column.unit!r} is not a unit of time; use {TIME_UNITS}. If {heading.text!r} is no "
            "clock, list it in the option ignore"
        )
    unit = unit_in_cells(cells, column.unit) or column.unit
    if unit and option and seconds_in(unit) != seconds_in(option):
        heading.refuse(f"the clock is in {unit!r}, but the option time_unit says {option!r}")
    return unit or option or ""


def _samples(
    columns: dict[str, Column],
    cells: dict[str, Cells],
    values: dict[str, Array],
    signals: Signals,
    unit: str,
    notes: list[str],
) -> tuple[NDArray[np.bool_], clock.Timeline]:
    """Which rows are samples, and their steps."""
    rows = next(iter(cells.values())).rows
    if (key := next((key for key in (_TIME, _STEP) if key in columns), None)) is None:
        notes.append(
            "with no clock, a dropped sample or a wrong sample time cannot be seen; the option "
            "columns can name one"
        )
        return np.ones(len(rows), dtype=bool), clock.by_row(rows)
    timed = np.isfinite(values[key])
    same = [(v[1:] == v[:-1]) | (np.isnan(v[1:]) & np.isnan(v[:-1])) for v in values.values()]
    repeated = timed & np.append(False, np.all(same, axis=0))
    if (kept := timed & ~repeated).sum() < 2:
        columns[key].heading.refuse("a log needs two rows of values, with their time")
    dt, unit = (signals.dt, unit) if key == _TIME else (1.0, "steps")
    stamps = cells[key].only(kept)
    timeline = clock.by_clock(stamps, values[key][kept], dt, unit, notes)
    if (again := clock.restart(timeline)) is not None:
        if signals.constants:
            stamps[again].refuse(
                f"the clock starts again at {stamps[again].text!r}, and {signals.constants[0]!r} "
                "has one value in each run; put each run in a file of its own"
            )
        notes.append(f"the clock starts again, and all counts as one run: row {stamps.rows[again]}")
    for left, what in (~timed, "rows with no time"), (repeated, "rows that repeat the one before"):
        if left.any():
            notes.append(f"{what}, left out: {left.sum()}, from row {rows[left.argmax()]}")
    if columns[key].counts_from_first_row:
        timeline = timeline._replace(steps=timeline.steps - timeline.steps[0])
    return kept, timeline


def _check_values(column: Column, cells: Cells, values: Array, notes: list[str]) -> None:
    item, there = column.item, np.isfinite(values)
    if not there.any():
        column.heading.refuse(f"{column.heading.text!r} has no values")
    if isinstance(item, items.Disturbance) and item.constant:
        for i in np.flatnonzero(there & (values != values[there][0])):
            cells[i].refuse(f"{item.name!r} is constant, so its forecast cannot change in a run")
    if not isinstance(item, items.Limited):
        return
    lower, upper = widest_limits(item)
    beyond = np.nan_to_num(np.maximum(lower - values, values - upper), neginf=0.0)
    worst, width = cells[beyond.argmax()], upper - lower
    if np.isinf(width) and isinstance(item, items.State):
        width = max(abs(one) for one in (lower, upper, item.initial) if np.isfinite(one))
    if not width > 0 or beyond.max() <= _NOTED_EXCESS * width:
        return
    limits = f"the limits of {item.name!r}, {lower:.6g} to {upper:.6g}"
    if beyond.max() > _REFUSED_EXCESS * width and not column.unit:
        worst.refuse(
            f"{worst.text!r} is far outside {limits}; is it in another unit, or a mark for a "
            f"missing value? If it is right, head the column '{item.name} [{item.unit or 'unit'}]'"
        )
    notes.append(f"the run is well outside {limits}: row {worst.row} has {worst.text}")


def _absent(item: items.Item, others: list[str]) -> str:
    if isinstance(item, items.Parameter):
        return (
            f"no column gives {item.name!r}{near(item.name, others)}, so the problem's value holds"
        )
    if hint := near(item.name, others) or near(f"{item.name} forecast", others):
        return f"no column is headed '{item.name} forecast'{hint}, so the problem's forecast holds"
    return ""
