"""A log's cells, from a CSV file or from arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tubegen._errors import ProblemError
from tubegen._logs.columns import Signals
from tubegen._profile.cells import BLOCK, Cell, Cells, packed
from tubegen._profile.numerals import is_numeric
from tubegen._profile.sheet import Sheet, find_sheet


def from_text(text: str, signals: Signals, notes: list[str], progress: bool) -> Sheet:
    """Rows that are no samples are kept, but empty, so that no step crosses them."""
    sheet = find_sheet(text, signals.is_known, progress)
    if sheet is None:
        names = ", ".join(item.name for item in signals.required)
        raise ProblemError(
            f"no row is a header with the states and inputs ({names}); name their headings in "
            "the option columns"
        )
    headed = max(cell.column for cell in sheet.header if cell.text)
    for column in sheet.columns[headed + 1 :]:
        for cell in (column[i] for i, one in enumerate(column.texts()) if one and is_numeric(one)):
            cell.refuse(f"{cell.text!r} has no heading; does a comma split a number in this row?")
    if not len(sheet):
        return sheet

    # A row that has lost a cell has the later ones under the wrong headings, or was cut short.
    short = sheet.lengths < min(int(np.bincount(sheet.lengths).argmax()), headed + 1)
    # A logger that is started again may write its header again.
    name = next(cell for cell in reversed(sheet.header) if signals.is_known(cell.text))
    again = np.zeros(len(sheet), dtype=bool)
    if sheet.columns[name.column].has(name.text):
        again = np.array([one == name.text for one in sheet.columns[name.column].texts()]) & ~short
        again[0] = False  # That may be a row of units, in which "m" stands under "m".
        for i in np.flatnonzero(again):
            again[i] = [one.text for one in sheet.row(int(i))] == [one.text for one in sheet.header]
    for rows, what in (short, "rows with too few cells"), (again, "repeated headers"):
        if rows.any():
            first = sheet.columns[0].rows[rows.argmax()]
            notes.append(f"{what}, left out: {rows.sum()}, from row {first}")
    return replace(sheet, columns=[one.replaced(short | again, "") for one in sheet.columns])


def from_arrays(source: Mapping[str, Any]) -> Sheet:
    """As the cells of a file, so that both are read alike. A matrix is a vector's columns."""
    if not hasattr(source, "items"):
        raise ProblemError(
            f"a log is a file's path, or maps names to arrays; not a {type(source).__name__}"
        )
    given: list[tuple[str, Any]] = []
    for heading, array in source.items():
        values = np.ma.asarray(array)
        if values.ndim not in (1, 2):
            raise ProblemError(f"{heading!r} must have a value, or a row, for each sample")
        if values.ndim == 1 or values.shape[1] == 1:
            given.append((str(heading), values.ravel()))
        else:
            name, *unit = str(heading).partition(" ")
            given += [("".join([f"{name}_{i}", *unit]), one) for i, one in enumerate(values.T)]
    count = max((len(values) for _, values in given), default=0)
    if not count:
        raise ProblemError("there are no values")
    header, columns, rows = [], [], np.arange(count)
    for j, (heading, values) in enumerate(given):
        if len(values) < count - 1:  # The last sample needs no input.
            raise ProblemError(f"{heading!r} has {len(values)} values, and another has {count}")
        blocks = [_block(values[k : k + BLOCK], min(BLOCK, count - k)) for k in rows[::BLOCK]]
        header.append(Cell(heading, 0, j))
        columns.append(Cells(blocks, rows, j))
    return Sheet(header, columns, ",", np.full(count, len(columns)))


def _block(values: Any, count: int) -> str:
    """A masked value becomes None, and so is missing."""
    if values.dtype.kind == "m":
        seconds = np.ma.array(values.data / np.timedelta64(1, "s"), mask=values.mask)
        texts = [f"{one} s" if np.isfinite(one) else "" for one in seconds.filled(np.nan).tolist()]
    else:
        kind = {"M": str, "b": float}.get(values.dtype.kind, values.dtype)
        texts = list(map(str, values.astype(kind).tolist()))
    return packed(texts + [""] * (count - len(texts)))
