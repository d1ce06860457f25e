"""From a file's bytes to its text, and from that to rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

from tubegen._errors import ProblemError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PIECE = re.compile(r".{1,65536}[^\r\n]*(?:\r\n?|\n)?", re.DOTALL)


def decode(content: bytes, encoding: str | None) -> str:
    """Names and numbers are ASCII, so a wrong code page can spoil only a unit, which is checked."""
    if content.startswith(_WORKBOOKS):
        raise ProblemError("this is a workbook or an archive; save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content.count(0) > len(content) / 4:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ProblemError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ProblemError(f"this is not {encoding} text: {error}") from None
        text = content.decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def split(text: str, delimiter: str) -> Iterator[list[str]]:
    """The rows, as they are needed. It may raise csv.Error."""
    # A StringIO takes four bytes for each character, so it gets some whole lines at a time.
    lines = chain.from_iterable(io.StringIO(one[0], newline="") for one in _PIECE.finditer(text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_comment(cell: str) -> bool:
    """A spreadsheet's #N/A, #REF! or #### is a missing value and must not be skipped."""
    return cell[:1] == "#" and (cell[1:2] in ("", " ") or cell != cell.upper())
