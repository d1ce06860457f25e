"""Numbers as spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import numpy as np

from tubegen._profile.cells import BLOCK, MANY_ROWS, Cell, Cells
from tubegen._profile.units import is_unit, same_unit
from tubegen._progress import progress_bar
from tubegen_bindings import Array

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})
_MARKS = {".": "point", ",": "comma"}
# Of these characters alone, a text is a number to NumPy just if it is one to `_parse`.
_BARE = {mark: re.compile(rf"[0-9eE\n{mark}+-]*") for mark in _MARKS}
_NUMBER = {
    mark: re.compile(
        rf"([+-]?) ?([1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\3\d{{3}})*|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+)? ?(\D.*)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)

MISSING = re.compile(
    r"|[-\u2013\u2014?]+|[-+\u2212]?(nan(\(\w*\))?|inf(inity)?|\u221e|1[.,]#[a-z]+\d*)"
    r"|n/?a|n\.a\.|<na>|nat|null|none|missing|\\n|#[a-z/0]+[!?]?|#+",
    re.IGNORECASE,
)
"""What programs and people write where they have no finite number."""


def is_numeric(text: str) -> bool:
    return any(_parse(text, mark, "") is not None for mark in _MARKS)


def starts_as_number(text: str) -> bool:
    return is_numeric(text) or bool(re.match(r"[(+-]?\d(?!/)", text))


def is_amount(text: str) -> bool:
    """Whether it is a number, even one that is not read, such as "±80", "< 2 m" or "5%"."""
    bare = text.translate(_PLAIN).lstrip("±+/-<>≤≥=~≈$€£([ ").rstrip(")]")
    found = re.fullmatch(r"(.*?\d) ?([^\d.,].*)", bare)
    return is_numeric(bare) or bool(found and is_numeric(found[1]) and is_unit(found[2]))


def read_numbers(
    columns: Sequence[tuple[Cells, str]], decimal: str | None, *, missing: bool, progress: bool
) -> list[Array]:
    """The values of columns whose cells may repeat their unit. One decimal mark holds for them all.

    With `missing`, a cell that stands for no finite number is NaN, and no fault.
    """
    count = len(columns[0][0])
    readings = {mark: np.empty((len(columns), count)) for mark in decimal or _MARKS}
    with progress_bar("reading numbers", count, progress and count >= MANY_ROWS) as advance:
        for block, start in enumerate(range(0, count, BLOCK)):
            faults: dict[str, tuple[int, int]] = {}  # The first cell that each mark fails on.
            for mark, values in readings.items():
                for j, (cells, unit) in enumerate(columns):
                    read = _read_block(cells.blocks[block], mark, unit, missing)
                    if isinstance(read, int):
                        faults[mark] = min(faults.get(mark, (count, 0)), (start + read, j))
                    else:
                        values[j, start : start + BLOCK] = read
            if len(faults) == len(readings):
                mark = max(faults, key=faults.__getitem__)
                _refuse(columns[faults[mark][1]][0][faults[mark][0]], mark, decimal is None)
            readings = {mark: values for mark, values in readings.items() if mark not in faults}
            advance(min(BLOCK, count - start))
    first, *others = readings.values()
    for other in others:
        for i, j in np.argwhere(((first != other) & ~np.isnan(first)).T)[:1]:
            (cell := columns[j][0][i]).refuse(
                f"{cell.text!r} could be {first[j, i]:.15g} or {other[j, i]:.15g}; "
                "set the option decimal to '.' or ','"
            )
    return list(first)


def _read_block(block: str, mark: str, unit: str, missing: bool) -> Array | int:
    """The values, or else the index of the first cell that has none."""
    if _BARE[mark].fullmatch(block):
        with suppress(ValueError):
            values = np.array(block.replace(",", ".").split("\n"), dtype=float)
            if np.isfinite(values).all():
                return values
    texts, read = block.split("\n"), {}
    for text in dict.fromkeys(texts):
        value = _parse(text, mark, unit)
        if missing and (MISSING.fullmatch(text) if value is None else math.isinf(value)):
            value = math.nan
        if value is None:
            return texts.index(text)
        read[text] = value
    return np.array([read[text] for text in texts])


def _refuse(cell: Cell, mark: str, inferred: bool) -> NoReturn:
    if not cell.text:
        cell.refuse("the value is missing")
    if (sign := re.fullmatch(r"\((.+)\)|(.+?) ?-", cell.text)) and is_numeric(sign[1] or sign[2]):
        cell.refuse(f"{cell.text!r} is not a number; if it is negative, put a minus sign before it")
    which = f" with a decimal {_MARKS[mark]}" if is_numeric(cell.text) else ""
    reason = ", as the cells before it have" if which and inferred else ""
    cell.refuse(f"{cell.text!r} is not a number{which}{reason}")


def _parse(text: str, mark: str, unit: str) -> float | None:
    if _BARE[mark].fullmatch(text):
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            return None
        return value if math.isfinite(value) else None
    text = text.translate(_PLAIN).removeprefix("'")
    if _INFINITY.fullmatch(text):
        return float(text)
    found = _NUMBER[mark].fullmatch(text)
    if found is None or (found[6] and not (unit and same_unit(found[6], unit))):
        return None
    whole = found[2].replace(found[3], "") if found[3] else found[2]
    value = float(f"{found[1]}0{whole}.{found[4] or ''}{found[5] or ''}")
    return value if math.isfinite(value) else None
