"""Numbers as spreadsheets write them."""

import math
import re
from collections.abc import Mapping

from tubegen._profile.sheet import Cell
from tubegen._profile.units import is_unit, same_unit

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})
_MARKS = {".": "point", ",": "comma"}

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


def read_numbers(units: Mapping[Cell, str], decimal: str | None) -> dict[Cell, float]:
    """The value of each cell, which may repeat its unit. One decimal mark holds for them all."""
    marks = list(_MARKS) if decimal is None else [decimal]
    readings: dict[str, dict[Cell, float]] = {mark: {} for mark in marks}
    for cell, unit in units.items():
        if not cell.text:
            cell.refuse("the value is missing")
        values = {mark: _parse(cell.text, mark, unit) for mark in readings}
        if all(value is None for value in values.values()):
            mark = f" with a decimal {_MARKS[next(iter(values))]}" if is_numeric(cell.text) else ""
            reason = ", as the cells before it have" if mark and decimal is None else ""
            cell.refuse(f"{cell.text!r} is not a number{mark}{reason}")
        for mark, value in values.items():
            if value is None:
                del readings[mark]
            else:
                readings[mark][cell] = value
    first, *others = readings.values()
    for other in others:
        for cell, value in first.items():
            if other[cell] != value:
                cell.refuse(
                    f"{cell.text!r} could be {value:.15g} or {other[cell]:.15g}; "
                    "set the option decimal to '.' or ','"
                )
    return first


def _parse(text: str, mark: str, unit: str) -> float | None:
    text = text.translate(_PLAIN).removeprefix("'")
    if re.fullmatch(r"[+-]?inf(inity)?", text, re.IGNORECASE):
        return float(text)
    group = "," if mark == "." else "."
    found = re.fullmatch(
        rf"([+-]?) ?([1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\3\d{{3}})*|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+)? ?(\D.*)?",
        text,
        re.ASCII,
    )
    if found is None or (found[6] and not (unit and same_unit(found[6], unit))):
        return None
    whole = re.sub(r"\D", "", found[2])
    value = float(f"{found[1]}0{whole}.{found[4] or ''}{found[5] or ''}")
    return value if math.isfinite(value) else None
