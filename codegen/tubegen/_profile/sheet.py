"""From a file's bytes to rows of cells."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn

from tubegen._errors import ProblemError

_DELIMITERS = ",;\t| "
_LONGEST_TITLE = 200  # rows

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Cell:
    text: str
    row: int
    """From 1, as a spreadsheet shows it."""
    column: int
    """From 0."""

    def refuse(self, why: str) -> NoReturn:
        letters, rest = "", self.column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        raise ProblemError(f"row {self.row}, column {letters}: {why}")


@dataclass(frozen=True)
class Sheet:
    """The header and what follows it, without empty rows. All rows are equally long."""

    header: list[Cell]
    rows: list[list[Cell]]
    delimiter: str
    gaps: list[int]
    """The empty rows between values, unless the whole file is double-spaced."""
    remarks: list[list[Cell]] = field(default_factory=list)
    """The rows above the header, and the comments. They may have any length."""


def decode(content: bytes, encoding: str | None) -> str:
    """Names and numbers are ASCII, so a wrong code page can spoil only a unit, which is checked."""
    if content.startswith(_WORKBOOKS):
        raise ProblemError("this is a workbook or an archive; save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content.count(0) > len(content) / 4:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ProblemError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ProblemError(f"this is not {encoding} text: {error}") from None
        return content.decode("cp1252", errors="replace")


def find_sheet(text: str, is_known: Callable[[str], bool]) -> Sheet | None:
    """Take the delimiter, and the row as the header, that give the most known names."""
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    best: tuple[int, int, int, str] | None = None
    for preference, delimiter in enumerate(_DELIMITERS):
        for index, row in enumerate(_split(text, delimiter, _LONGEST_TITLE)):
            known = sum(is_known(cell) for cell in row)
            # Split at spaces, a title or a name of two words would look like a header.
            if known and (delimiter != " " or known == sum(map(bool, row))):
                candidate = -known, preference, index, delimiter
                best = candidate if best is None else min(best, candidate)
    if best is None:
        return None
    *_, start, delimiter = best
    rows = _split(text, delimiter, None)
    if delimiter == "," and len(rows[start]) == 1:
        delimiter = ";"  # With one column, a comma can only be part of a number.
        rows = _split(text, delimiter, None)
    kept = {
        number: row
        for number, row in enumerate(rows[start:], start + 1)
        if number == start + 1 or (any(row) and not _is_comment(row[0]))
    }
    width = max(map(len, kept.values()))
    header, *body = (
        [Cell(cell, number, j) for j, cell in enumerate(row + [""] * (width - len(row)))]
        for number, row in kept.items()
    )
    between = range(body[0][0].row, max(kept)) if body else ()
    gaps = [number for number in between if not any(rows[number - 1])]
    spaced = all(number + 1 not in kept for number in kept) and len(gaps) == len(body) - 1
    remarks = [
        [Cell(cell, number, j) for j, cell in enumerate(row)]
        for number, row in enumerate(rows, 1)
        if any(row) and number not in kept
    ]
    return Sheet(header, body, delimiter, [] if spaced else gaps, remarks)


def _is_comment(cell: str) -> bool:
    """A spreadsheet's #N/A, #REF! or #### is a missing value and must not be skipped."""
    return cell == "#" or cell.startswith("# ") or (cell[:1] == "#" and cell != cell.upper())


def _split(text: str, delimiter: str, most: int | None) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if len(rows) == most:
                break
            rows.append([_tidy(cell) for cell in row])
    except csv.Error as error:
        if most is None:
            raise ProblemError(f"row {len(rows) + 1}: {error}; is a quote left open?") from None
    return rows


def _tidy(cell: str) -> str:
    """One plain space for any white space, and no invisible characters."""
    if not cell.isascii():
        cell = "".join(c for c in cell if unicodedata.category(c) != "Cf").translate(_FULL_WIDTH)
    return " ".join(cell.split())
