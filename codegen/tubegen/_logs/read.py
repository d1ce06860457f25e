"""Reading one logged flight, from a CSV file or from arrays."""

import csv
import io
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
from tubegen._profile.columns import STEP, TIME
from tubegen._profile.numerals import MISSING, is_numeric, read_numbers, starts_as_number
from tubegen._profile.remarks import Quantity, check_remarks, unit_rows
from tubegen._profile.sheet import Cell, Sheet, decode, find_sheet
from tubegen_bindings import Array

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_PLAIN = re.compile(r"-?\d{1,30}(\.\d*)?([eE][+-]?\d\d?)?", re.ASCII)
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|(sum|mean|average):?", re.IGNORECASE)
_NOTED_EXCESS, _REFUSED_EXCESS = 0.5, 3  # of a value over its limits, in widths of those limits


@dataclass(frozen=True, eq=False)
class Log:
    name: str
    rows: NDArray[np.int64]
    """The row of each sample, as a spreadsheet shows it, or its index in the arrays."""
    steps: NDArray[np.int64]
    values: dict[str, Array]
    """By item. NaN is a missing value."""
    units: dict[str, str]
    notes: list[str]


def read_log(
    source: Source,
    signals: Signals,
    *,
    name: str = "log",
    decimal: str | None = None,
    encoding: str | None = None,
) -> Log:
    """`name` is for a source that is not a file."""
    notes: list[str] = []
    try:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            sheet = _from_text(decode(Path(source).read_bytes(), encoding), signals, notes)
        else:
            sheet, decimal = _from_arrays(source), "."
        return _log(name, sheet, signals, decimal, notes)
    except ProblemError as error:
        raise ProblemError(f"{name}: {error}") from None


def widest_limits(item: items.Limited) -> tuple[float, float]:
    lower, upper = item.series("lower").values, item.series("upper").values
    return min(item.lower.min(), lower.min()), max(item.upper.max(), upper.max())


def _from_text(text: str, signals: Signals, notes: list[str]) -> Sheet:
    sheet = find_sheet(text, signals.is_known)
    if sheet is None:
        names = ", ".join(item.name for item in signals.required)
        raise ProblemError(
            f"no row is a header with the states and inputs ({names}); name their headings in "
            "the option columns"
        )
    headed = max(cell.column for cell in sheet.header if cell.text)
    for cell in (cell for row in sheet.rows for cell in row[headed + 1 :]):
        if is_numeric(cell.text):
            cell.refuse(f"{cell.text!r} has no heading; does a comma split a number in this row?")
    if not sheet.rows:
        return sheet

    # A row that has lost a cell has the later ones under the wrong headings, or was cut short.
    lines = csv.reader(
        io.StringIO(text.replace("\ufeff", ""), newline=""),
        delimiter=sheet.delimiter,
        skipinitialspace=True,
    )
    lengths = np.array([len(line) for line in lines])[[row[0].row - 1 for row in sheet.rows]]
    short = lengths < min(np.bincount(lengths).argmax(), headed + 1)
    if short.any():
        first = sheet.rows[short.argmax()][0].row
        notes.append(f"rows with too few cells, left out: {short.sum()}, from row {first}")
    rows = [
        [Cell("", cell.row, cell.column) for cell in row] if is_short else row
        for row, is_short in zip(sheet.rows, short, strict=True)
    ]
    return replace(sheet, rows=rows)


def _from_arrays(source: Mapping[str, Any]) -> Sheet:
    """As the cells of a file, so that both are read alike. A matrix is a vector's columns."""
    if not hasattr(source, "items"):
        raise ProblemError(
            f"a log is a file's path, or maps names to arrays; not a {type(source).__name__}"
        )
    columns: list[tuple[str, list[Any]]] = []
    for heading, given in source.items():
        values: Any = np.ma.asarray(given)  # A masked value becomes None, and so is missing.
        if values.ndim not in (1, 2):
            raise ProblemError(f"{heading!r} must have a value, or a row, for each sample")
        if values.dtype.kind == "m":
            values = np.ma.array(values.data / np.timedelta64(1, "s"), mask=values.mask)
        values = values.astype({"M": str, "b": float}.get(values.dtype.kind, values.dtype))
        if values.ndim == 1 or values.shape[1] == 1:
            columns.append((str(heading), values.ravel().tolist()))
        else:
            name, *unit = str(heading).partition(" ")
            columns += [
                ("".join([f"{name}_{i}", *unit]), v) for i, v in enumerate(values.T.tolist())
            ]
    count = max((len(values) for _, values in columns), default=0)
    if not count:
        raise ProblemError("there are no values")
    for heading, column in columns:
        if len(column) < count - 1:  # The last sample needs no input.
            raise ProblemError(f"{heading!r} has {len(column)} values, and another has {count}")
    rows = [
        [
            Cell(str(values[k]) if k < len(values) else "", k, j)
            for j, (_, values) in enumerate(columns)
        ]
        for k in range(count)
    ]
    return Sheet([Cell(heading, 0, j) for j, (heading, _) in enumerate(columns)], rows, ",", [])


def _log(name: str, sheet: Sheet, signals: Signals, decimal: str | None, notes: list[str]) -> Log:
    columns, rows = signals.find(sheet.header), sheet.rows
    if CLOCKS[TIME] in columns:
        columns.pop(CLOCKS[STEP], None)
    quantities = {key: _quantity(key, column) for key, column in columns.items()}
    rows_of_units = list(unit_rows(sheet, [*quantities.values()]))
    if rows and _is_unit_row([rows[0][column.heading.column] for column in columns.values()]):
        rows_of_units, rows = [*rows_of_units, rows[0]], rows[1:]
    for row in rows_of_units:
        for key, column in columns.items():
            cell = row[column.heading.column]
            unit = cell.text[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", cell.text) else cell.text
            columns[key] = column.with_unit(cell, "" if MISSING.fullmatch(unit) else unit)
    unstated = [one for key, one in quantities.items() if not columns[key].unit]
    check_remarks(sheet, unstated, [columns[key].unit or q.unit for key, q in quantities.items()])
    for cell in rows[-1] if rows else ():
        if _SUMMARY.fullmatch(cell.text) and rows[-1] is not rows[0] and _is_new(cell, rows):
            cell.refuse(f"the row {cell.text!r} is no sample; delete it")
    cells = {key: [row[column.heading.column] for row in rows] for key, column in columns.items()}
    values = _numbers(columns, cells, decimal, sheet.delimiter)

    key = next((key for key in CLOCKS.values() if key in columns), "")
    timed = np.isfinite(values[key]) if key else np.ones(len(rows), dtype=bool)
    if timed.sum() < 2:
        sheet.header[0].refuse(f"a log needs two rows of values{', with their time' * bool(key)}")
    numbers = np.array([row[0].row for row in rows])[timed]
    if not key:
        steps = clock.by_row(numbers)
        notes.append("with no clock, a dropped sample or a wrong sample time cannot be seen")
    else:
        dt, unit = (signals.dt, "s") if key == CLOCKS[TIME] else (1.0, "steps")
        readings = [cell for cell, has in zip(cells[key], timed, strict=True) if has]
        steps = clock.by_clock(readings, values[key][timed], dt, unit, notes)
    if not timed.all():
        first = rows[timed.argmin()][0].row
        notes.append(f"rows with no time, left out: {(~timed).sum()}, from row {first}")

    read = {key: column for key, column in columns.items() if column.item}
    for key, column in read.items():
        _check_values(column, cells[key], values[key], notes)
    if others := unused(sheet.header, columns):
        notes.append(f"the columns {listed(others)} are not used")
    notes += [_absent(item, others) for item in signals.optional if item.name not in read]
    kept = {key: values[key][timed] for key in read}
    units = {key: column.unit for key, column in read.items()}
    return Log(name, numbers, steps, kept, units, [note for note in notes if note])


def _quantity(key: str, column: Column) -> Quantity:
    if key == CLOCKS[TIME]:
        return Quantity(column.heading.column, TIME, "s", is_clock=True)
    return Quantity(column.heading.column, key, column.item.unit if column.item else "")


def _is_unit_row(cells: list[Cell]) -> bool:
    if all(re.fullmatch(r"[-\u2013\u2014]", cell.text) for cell in cells):
        return True  # Taken for a sample, it would shift every step of a log without a clock.
    texts = [cell.text for cell in cells if not MISSING.fullmatch(cell.text)]
    return bool(texts) and not any(map(starts_as_number, texts))


def _is_new(cell: Cell, rows: list[list[Cell]]) -> bool:
    return all(row[cell.column].text != cell.text for row in rows[:-1])


def _numbers(
    columns: dict[str, Column], cells: dict[str, list[Cell]], decimal: str | None, delimiter: str
) -> dict[str, Array]:
    """NaN where a value is missing. Times are in seconds."""
    # Where commas separate the cells and no number holds one, a point is a decimal point.
    if delimiter == "," and not any("," in cell.text for one in cells.values() for cell in one):
        decimal = decimal or "."
    values = {key: np.full(len(one), np.nan) for key, one in cells.items()}
    units: dict[Cell, str] = {}
    places: list[tuple[Cell, Array, int, float]] = []
    for key, column in columns.items():
        is_time, own = key == CLOCKS[TIME], values[key]
        factor = clock.unit_in_seconds(column) if is_time else 1.0
        for i, cell in enumerate(cells[key]):
            if decimal == "." and _PLAIN.fullmatch(cell.text):
                own[i] = factor * float(cell.text)
            elif is_time and (seconds := clock.spelt_out(cell)) is not None:
                own[i] = seconds
            elif not MISSING.fullmatch(cell.text):
                units[cell] = column.unit or (column.item.unit if column.item else "s" * is_time)
                places.append((cell, own, i, factor))
    numbers = read_numbers(dict(sorted(units.items(), key=lambda entry: entry[0].row)), decimal)
    for cell, own, i, factor in places:
        own[i] = factor * numbers[cell] if np.isfinite(numbers[cell]) else np.nan
    return values


def _check_values(column: Column, cells: list[Cell], values: Array, notes: list[str]) -> None:
    item, there = column.item, np.isfinite(values)
    if not there.any():
        column.heading.refuse(f"{column.heading.text!r} has no values")
    if isinstance(item, items.Disturbance) and item.constant:
        for i in np.flatnonzero(there & (values != values[there][0])):
            cells[i].refuse(f"{item.name!r} is constant, so its forecast cannot change in a flight")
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
    notes.append(f"the flight is well outside {limits}: row {worst.row} has {worst.text}")


def _absent(item: items.Item, others: list[str]) -> str:
    if isinstance(item, items.Parameter):
        return (
            f"no column gives {item.name!r}{near(item.name, others)}, so the problem's value holds"
        )
    if hint := near(item.name, others) or near(f"{item.name} forecast", others):
        return f"no column is headed '{item.name} forecast'{hint}, so the problem's forecast holds"
    return ""
