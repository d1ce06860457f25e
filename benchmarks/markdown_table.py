"""The benchmarks' tables, printed as they stand in the manual.

A benchmark declares each table once and supplies only what it measures. Ratios and summary rows are
computed here, and tests/project/test_tables.py holds the manual to the same declarations.
"""

import itertools
import operator
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

Cell = float | str | None
"""Text is printed as it is, in any column, and None leaves the cell blank."""
Row = Sequence[Cell]
Style = str | Callable[[float], str]

MEAN, LEAST = "geometric mean", "least"
SUMMARIES: dict[str, Callable[[list[float]], float]] = {MEAN: statistics.geometric_mean, LEAST: min}


def significant(digits: int) -> Style:
    """As the format "g", but with separators in place of a large exponent."""
    return lambda value: f"{float(f'{value:.{digits}g}'):,.15g}"


@dataclass(frozen=True)
class Column:
    heading: str
    style: Style | None = None
    """A format specification or a function. A column without one holds text."""
    of: tuple[str, ...] = ()
    """The headings from which `formula` computes this column. A row has no cell for it."""
    formula: Callable[..., float] = operator.truediv
    summaries: tuple[str, ...] = ()
    detail: bool = False
    """The manual leaves it out, so it is printed in a second table."""

    def text(self, cell: Cell) -> str:
        if cell is None or isinstance(cell, str) or self.style is None:
            return "" if cell is None else str(cell)
        return self.style(cell) if callable(self.style) else format(cell, self.style)


class Table:
    def __init__(self, caption: str, *columns: Column) -> None:
        if len({column.heading for column in columns}) < len(columns):
            raise ValueError(f"two columns of {caption!r} have the same heading")
        self.caption, self.columns = caption, columns
        self.main = [column for column in columns if not column.detail]
        self.summaries = [name for name in SUMMARIES if any(name in c.summaries for c in columns)]
        self._measured = [column.heading for column in columns if not column.of]

    def failed(self, label: str, reason: str) -> Row:
        """The row of a case that gave no figures."""
        return [f"{label}: {reason}", *[None] * (len(self._measured) - 1)]

    def lines(self, rows: Iterable[Row]) -> Iterator[str]:
        """Each row's line comes as soon as the row has been measured."""
        yield from ("", f"{self.caption}:", "", *_head(self.main))
        records = []
        for row in rows:
            records.append(self._completed(row))
            yield _line(self.main, records[-1])
        for name in self.summaries:
            summary: dict[str, Cell] = {self.main[0].heading: name}
            for column in self.main:
                figures = _figures([record[column.heading] for record in records])
                if name in column.summaries and figures:
                    summary[column.heading] = SUMMARIES[name](figures)
            yield _line(self.main, summary)
        if any(column.detail for column in self.columns):
            labels = itertools.takewhile(lambda column: column.style is None, self.main)
            columns = [*labels, *(column for column in self.columns if column.detail)]
            yield from ("", "Details of the same rows:", "", *_head(columns))
            yield from (_line(columns, record) for record in records)

    def show(self, rows: Iterable[Row]) -> None:
        for line in self.lines(rows):
            print(line, flush=True)

    def _completed(self, row: Row) -> dict[str, Cell]:
        if len(row) != len(self._measured):
            raise ValueError(f"the row {row} does not fit the columns {self._measured}")
        record = dict(zip(self._measured, row, strict=True))
        for column in self.columns:
            if column.of:
                operands = _figures([record[heading] for heading in column.of])
                record[column.heading] = column.formula(*operands) if operands else None
        return record


def _figures(cells: list[Cell]) -> list[float]:
    """Empty if one is missing, since a mean of the others would hide the failure."""
    figures = [cell for cell in cells if cell is not None and not isinstance(cell, str)]
    return figures if len(figures) == len(cells) else []


def _head(columns: list[Column]) -> tuple[str, str]:
    rule = "|".join("---" if column.style is None else "---:" for column in columns)
    return f"| {' | '.join(column.heading for column in columns)} |", f"|{rule}|"


def _line(columns: list[Column], record: dict[str, Cell]) -> str:
    return f"| {' | '.join(column.text(record.get(column.heading)) for column in columns)} |"
