"""Which row of a file is its header, and what separates its cells."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from tubegen._profile.cells import tidy
from tubegen._profile.numerals import MISSING, is_numeric
from tubegen._profile.text import is_comment, split

_DELIMITERS = ",;\t| "
_LONGEST_TITLE = 200  # rows
_SAMPLE = 5  # rows of values, which show how many columns there are
_MARK = re.compile(r"(#+|%+|//) *")


class Header(NamedTuple):
    row: int
    """From 1."""
    headings: list[str]
    delimiter: str
    """That of the values."""


def find_header(text: str, is_known: Callable[[str], bool]) -> Header | None:
    """Take the delimiter, and the row, that give the most known names."""

    def known(header: Header | None) -> int:
        return sum(map(is_known, header.headings)) if header else 0

    starts = {delimiter: _first_rows(text, delimiter) for delimiter in _DELIMITERS}
    rows = (Header(i, row, one) for one in starts for i, row in enumerate(starts[one], 1))
    # Split at spaces, a title or a name of two words would look like a header.
    whole = (h for h in rows if h.delimiter != " " or all(map(is_known, filter(None, h.headings))))
    plain = max(whole, key=known, default=None)
    others = (header for one in starts for header in _fitting(starts[one], one))
    fitting, most = max(others, key=known, default=None), known(plain)
    same_row = fitting and plain and fitting.row == plain.row
    if known(fitting) > most or (same_row and known(fitting) == most > 0):
        return fitting
    if not plain or not most:
        return None
    if plain.delimiter == "," and len(plain.headings) == 1:
        # With one column, a comma can only be part of a number.
        return Header(plain.row, starts[";"][plain.row - 1], ";")
    return plain


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    rows = []
    with suppress(csv.Error):
        for row in islice(split(text, delimiter), _LONGEST_TITLE):
            rows.append([tidy(cell) for cell in row])
    return rows


def _fitting(rows: list[list[str]], delimiter: str) -> Iterator[Header]:
    """Headers that are told by having a name for each column of the values below: those behind a
    comment's mark, which may have a delimiter of their own, and those that spaces separate."""
    body = [i for i, row in enumerate(rows) if any(row) and not is_comment(row[0])]
    first = next((i for i in body if _has_values(rows[i])), len(rows))
    values = [_trimmed(rows[i]) for i in body if i >= first][:_SAMPLE]
    if not all(map(_has_values, values)):
        return
    width = max(map(len, values), default=0)
    counted = [row[0] for row in values]
    numbered = any(counted == [str(i + start) for i in range(len(values))] for start in (0, 1))
    for number, row in enumerate(rows[:first], 1):
        line = delimiter.join(row)
        if not (mark := _MARK.match(line)):
            spellings = [row] if delimiter == " " else []
        elif row[0] != mark[1]:
            others = _DELIMITERS.replace(delimiter, "") + " " * (delimiter == " ")
            spellings = [line[mark.end() :].split(one) for one in others]
        elif numbered and len(row) > 1 and row[1].lower() not in ("step", "k", "time", "t"):
            continue  # "#" may be the heading of the rows' numbers.
        else:
            others = _DELIMITERS.replace(delimiter, "")
            spellings = [row[1:], *(delimiter.join(row[1:]).split(one) for one in others)]
        for headings in map(_with_units, spellings):
            if len(headings) == width > 1 and not re.search("[,;|]", "".join(headings)):
                yield Header(number, headings, delimiter)


def _has_values(row: list[str]) -> bool:
    return len(row) > 1 and 2 * sum(map(is_numeric, row)) > sum(
        not MISSING.fullmatch(t) for t in row
    )


def _trimmed(row: list[str]) -> list[str]:
    return row[: max(j for j, text in enumerate(row) if text) + 1]


def _with_units(words: list[str]) -> list[str]:
    """A word in brackets belongs to the one before."""
    headings: list[str] = []
    for word in filter(None, map(str.strip, words)):
        if headings and word[0] in "[(":
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings
