"""From a file's text to a header and columns of cells."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from tubegen._errors import ProblemError
from tubegen._profile.cells import BLOCK, MANY_ROWS, Cell, Cells, packed, tidy
from tubegen._profile.header import Header, find_header
from tubegen._profile.text import is_comment, split
from tubegen._progress import progress_bar


@dataclass(frozen=True, eq=False)
class Sheet:
    """The header and what follows it, without empty rows. Each heading has a column."""

    header: list[Cell]
    columns: list[Cells]
    delimiter: str
    lengths: NDArray[np.int64]
    """How many cells each row had in the file."""
    gaps: list[int] = field(default_factory=list)
    """The empty rows between values, unless the whole file is double-spaced."""
    remarks: list[list[Cell]] = field(default_factory=list)
    """The rows above the header, and the comments. They may have any length."""

    def __len__(self) -> int:
        return len(self.lengths)

    def row(self, index: int) -> list[Cell]:
        return [column[index] for column in self.columns]

    def without_first_row(self) -> "Sheet":
        later = np.arange(len(self)) > 0
        columns = [column.only(later) for column in self.columns]
        return replace(self, columns=columns, lengths=self.lengths[1:])


def find_sheet(text: str, is_known: Callable[[str], bool], progress: bool) -> Sheet | None:
    """None if no row has a heading that is known."""
    if (header := find_header(text, is_known)) is None:
        return None
    remarks: list[list[Cell]] = []
    empty: list[int] = []
    blocks: list[list[str]] = []
    places = [np.zeros((2, 0), dtype=np.int64)]
    body, total = _body(text, header, remarks, empty), text.count("\n") or text.count("\r")
    with progress_bar("splitting rows", total, progress and total >= MANY_ROWS) as advance:
        while some := list(islice(body, BLOCK)):
            numbers, rows = zip(*some, strict=True)
            blocks.append([packed(texts) for texts in zip_longest(*rows, fillvalue="")])
            places.append(np.array([numbers, list(map(len, rows))]))
            advance(len(rows))

    kept, lengths = np.hstack(places)
    width = max([len(header.headings), *map(len, blocks)])
    for block, place in zip(blocks, places[1:], strict=True):
        block += ["\n" * (place.shape[1] - 1)] * (width - len(block))
    headings = header.headings + [""] * (width - len(header.headings))
    gaps = [number for number in empty if len(kept) and kept[0] < number < kept[-1]]
    spaced = (np.diff(kept, prepend=header.row) > 1).all() and len(gaps) == len(kept) - 1
    return Sheet(
        [Cell(heading, header.row, j) for j, heading in enumerate(headings)],
        [Cells([block[j] for block in blocks], kept, j) for j in range(width)],
        header.delimiter,
        lengths,
        [] if spaced else gaps,
        remarks,
    )


def _body(
    text: str, header: Header, remarks: list[list[Cell]], empty: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """Each row of values with its number. The others go to `remarks` and `empty`."""
    number, start = 0, header.row
    try:
        for number, row in enumerate(split(text, header.delimiter), 1):
            if number > start and row and row[0][:1].isdigit():  # Most rows, and quickly told.
                yield number, row
                continue
            first = tidy(row[0]) if row else ""
            if not first and not any(map(tidy, row)):
                empty.append(number)
            elif number > start and not is_comment(first):
                yield number, row
            elif number != start:
                remarks.append([Cell(tidy(cell), number, j) for j, cell in enumerate(row)])
    except csv.Error as error:
        raise ProblemError(f"row {number + 1}: {error}; is a quote left open?") from None
