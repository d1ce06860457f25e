"""Units that a file states outside its table: in a title, a comment or a column of text."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tubegen._profile.cells import Cell
from tubegen._profile.numerals import starts_as_number
from tubegen._profile.sheet import Sheet
from tubegen._profile.units import is_multiple, is_time, is_unit, same_unit, seconds_in

_LABEL = re.compile(r"^[#%/!;* ]*(units?\b ?[:=]? ?)?", re.IGNORECASE)
_AROUND = "[(-)]\u2013\u2014"
# A word that follows "in", a bracket or the like, and ends its clause.
_MENTION = re.compile(r"(?:^|\bin |[\[(:=,;] ?)([^\s\[\]():=,;.]+)(?= ?(?:$|[\[\](),;.]|and\b))")


class Quantity(NamedTuple):
    """A column that is read."""

    column: int
    name: str
    unit: str
    """The unit in which its numbers are taken; empty if the problem gives none."""
    is_clock: bool = False


def unit_rows(sheet: Sheet, quantities: Sequence[Quantity]) -> Iterator[list[Cell]]:
    """The remarks that have a unit for each column, with their cells under the headings."""
    headed = max(cell.column for cell in sheet.header if cell.text) + 1
    for remark in sheet.remarks:
        texts = [_LABEL.sub("", remark[0].text), *(cell.text for cell in remark[1:])]
        while texts and not texts[-1]:
            texts.pop()
        if len(texts) == 1:  # A comment need not have the table's delimiter.
            texts = re.split(r" ?[,;|] ?| ", texts[0])
            if len(texts) != headed:
                continue
        elif len(texts) > headed and not texts[0]:
            del texts[0]
        texts += [""] * (len(sheet.header) - len(texts))
        given = [(one, text) for one in quantities if (text := texts[one.column].strip(_AROUND))]
        if not given or any(starts_as_number(text) for _, text in given):
            continue
        if any(_is_related(text, one) for one, text in given) or all(is_unit(t) for _, t in given):
            yield [Cell(text, remark[0].row, j) for j, text in enumerate(texts)]


def check_remarks(sheet: Sheet, unstated: Sequence[Quantity], in_use: Sequence[str]) -> None:
    """Refuse prose such as "wind in kN" that gives a column another unit than it is read in.

    `unstated` are the columns whose unit the table does not give, and `in_use` the units of all.
    """
    for cell, text in _prose(sheet):
        for found in _MENTION.finditer(text):
            unit, before = found[1], text[: found.start(1)]
            for one in unstated if is_unit(unit) else ():
                if not one.unit or same_unit(unit, one.unit):
                    continue
                name = re.escape(one.name).replace("_", "[_ ]")
                subject = rf"\b{name}s?([_ ](units?|is|are|given|bounds?))*\W*(in )?$"
                if re.search(subject, before, re.IGNORECASE):
                    differs = not one.is_clock or is_time(unit)
                else:
                    differs = is_multiple(unit, one.unit) and unit not in in_use
                if differs and not (one.is_clock and seconds_in(unit) == seconds_in(one.unit)):
                    cell.refuse(
                        f"this gives the unit {unit!r}, but {one.name!r} would be read in "
                        f"{one.unit!r}; put the column's unit in its heading, as in "
                        f"'{sheet.header[one.column].text} [{unit if one.is_clock else one.unit}]'"
                        + ", and convert the column if need be"
                        * (not one.is_clock)
                    )


def _is_related(text: str, quantity: Quantity) -> bool:
    if quantity.is_clock:
        return is_time(text)
    return same_unit(text, quantity.unit) or is_multiple(text, quantity.unit)


def _prose(sheet: Sheet) -> Iterator[tuple[Cell, str]]:
    joint = " " if sheet.delimiter == " " else ", "
    for remark in sheet.remarks:
        yield remark[0], joint.join(cell.text for cell in remark if cell.text).lstrip("#%/ ")
    for heading in sheet.header:
        if re.search(r"(\b|_)units?\b", heading.text, re.IGNORECASE):
            cells = sheet.columns[heading.column]
            first: dict[str, int] = {}
            for i, text in enumerate(cells.texts()):
                first.setdefault(text, i)
            for text, i in first.items():
                yield Cell(text, int(cells.rows[i]), cells.column), f"{heading.text}: {text}"
