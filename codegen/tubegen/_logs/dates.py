"""Times that are spelt out: dates, times of day and durations."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from tubegen._profile.cells import Cells
from tubegen._profile.timing import DATE, stopwatch
from tubegen_bindings import Array

_HOUR, _DAY = 3600.0, 86400.0
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d|\d{4}-\d\d-\d\d$")
_TWO_FIELDS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)")
# Those of pandas and Python, and MATLAB's dd:hh:mm:ss.
_WITH_DAYS = re.compile(r"(\d+)(?: days?,? |:)(\d+:\d\d:\d\d(?:[.,]\d+)?)")
_AFTER_THE_HOUR = re.compile(r"(?<=\d):([0-5]\d)(?::([0-5]\d|60)(?:[.,](\d+)|:(\d{3}))?)?(?![\d:])")
_ORDERS = (False, False), (True, False), (False, True)  # Is the day first, and is the year?


class Spelt(NamedTuple):
    seconds: Array
    """NaN where a cell is not spelt out."""
    ambiguous: str = ""
    """A date that may be another day. The differences between the times hold all the same."""


def spelt_out(cells: Cells, dt: float | None) -> Spelt:
    seconds = np.full(len(cells), np.nan)
    if not any(re.search(r"[:/T]|\d[-.]\w+[-.]\d", block) for block in cells.blocks):
        return Spelt(seconds)
    two_fields = np.zeros(len(cells), dtype=bool)
    # A parser that knows every spelling is slow, so it gets each hour once.
    hours: dict[str, list[int]] = {}
    for i, text in enumerate(cells.texts()):
        if (value := _directly(text)) is not None:
            seconds[i] = value
        elif found := _TWO_FIELDS.fullmatch(text):
            seconds[i], two_fields[i] = 60 * float(found[1]) + float(found[2].replace(",", ".")), 1
        elif found := _AFTER_THE_HOUR.search(text):
            seconds[i] = 60 * int(found[1]) + float(f"{found[2] or 0}.{found[3] or found[4] or 0}")
            hours.setdefault(f"{text[: found.start()]}:00:00{text[found.end() :]}", []).append(i)
        elif DATE.fullmatch(text):
            seconds[i] = 0.0
            hours.setdefault(text, []).append(i)
    if two_fields.any():
        seconds[two_fields] = _minutes_or_hours(cells.only(two_fields), seconds[two_fields], dt)
    ambiguous = _add_hours(cells, hours, seconds) if hours else ""
    there = ~np.isnan(seconds)
    if (seconds[there] < 2 * _DAY).all():  # A time of day, even with its zone's offset.
        seconds[there] = _unwrapped(seconds[there], _DAY)
    return Spelt(seconds, ambiguous)


def _directly(text: str) -> float | None:
    if _ISO.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if (found := _WITH_DAYS.fullmatch(text)) and (rest := stopwatch(found[2])) is not None:
        return _DAY * float(found[1]) + rest
    return stopwatch(text)


def _minutes_or_hours(cells: Cells, counts: Array, dt: float | None) -> Array:
    """The seconds in m:ss or in h:mm. A fraction tells which it is, or else the sample time."""
    if not cells.has(".") and not cells.has(","):
        if dt is None or len(counts) < 2:
            cells[0].refuse(f"{cells[0].text!r} could be h:mm or m:ss; write h:mm:ss")
        if np.median(np.diff(counts)) * np.sqrt(60) < dt:
            return 60 * counts
    return _unwrapped(counts, _HOUR) if counts.max() < _HOUR else counts


def _unwrapped(seconds: Array, period: float) -> Array:
    """Going on past each midnight, or each full hour."""
    return np.asarray(seconds + period * np.cumsum(np.diff(seconds, prepend=0) < -period / 2))


def _add_hours(cells: Cells, hours: dict[str, list[int]], seconds: Array) -> str:
    """Whether the day or the month is first matters only where the date changes. There the order
    holds that keeps the rows closest. Returns a date for which that leaves a choice."""
    readings = np.array([[_parsed(text, *order) for text in hours] for order in _ORDERS])
    places = list(hours.values())
    for j in np.flatnonzero(np.isnan(readings).all(axis=0)):
        (cell := cells[places[j][0]]).refuse(
            f"{cell.text!r} is no date or time that is understood; write it as in "
            "'2026-03-04 10:00:00.25' or '04-Mar-2026 10:00:00.25', or as a number"
        )
    readings = np.where(np.isnan(readings), np.nanmax(readings, axis=0), readings)
    spans = np.abs(np.diff(readings)).sum(axis=1)
    best, *others = readings[spans == spans.min()]
    for indices, start in zip(places, best, strict=True):
        seconds[indices] += start
    return cells[places[0][0]].text if any(other[0] != best[0] for other in others) else ""


def _parsed(text: str, day_first: bool, year_first: bool) -> float:
    from dateutil import parser  # Few logs need it.

    try:
        moment = parser.parse(
            text,
            default=datetime(1970, 1, 1),
            dayfirst=day_first and not re.match(r"\d{4}", text),
            yearfirst=year_first,
            tzinfos=lambda _, offset: offset or 0,  # A zone's name alone gives no offset.
        )
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, ArithmeticError):
        return np.nan
