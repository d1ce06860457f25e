"""Which row belongs to which step."""

import math
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from tubegen._description.sizes import LARGEST
from tubegen._profile.cells import Cells
from tubegen._profile.numerals import MISSING
from tubegen._profile.units import seconds_in
from tubegen_bindings import Array

Between: TypeAlias = Literal["hold", "linear"]

_ROUNDED = 0.01  # steps; a spreadsheet saves times with only the digits that it shows
_STOPWATCH = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
DATE = re.compile(r"\d{1,4}([-/.])(\d\d?|[A-Za-z]{3,9})\1\d{2,4}(?!\d)")


@dataclass(frozen=True)
class Extent:
    """The steps that a profile is for."""

    horizon: int
    receding: bool
    period: int | None

    @property
    def most_rows(self) -> int:
        """The most rows that a file without a clock may have."""
        if self.receding and self.period is None:
            return LARGEST["steps in a profile"]
        return (self.period or self.horizon) + 1

    def count(self, steps: Array, final: bool) -> int:
        """How many values a column gives, from rows at these steps."""
        if self.receding:
            return self.period or math.ceil(steps[-1]) + 1
        return self.horizon + final


def unit_in_cells(cells: Cells, stated: str) -> str:
    """The unit of time that follows a clock's first number, as in MATLAB's "0.1 sec", if any."""
    given = (i for i, text in enumerate(cells.texts()) if not MISSING.fullmatch(text))
    if (index := next(given, None)) is None:
        return ""
    found = re.fullmatch(r"[-+\d.,eE]*\d ?([^\W\d]+)", (cell := cells[index]).text)
    if found is None or seconds_in(found[1]) is None:
        return ""
    if stated and seconds_in(stated) != seconds_in(found[1]):
        cell.refuse(f"{cell.text!r} is not in {stated!r}, the unit of its column")
    return found[1]


def stopwatch(text: str) -> float | None:
    """The seconds in h:mm:ss."""
    if (found := _STOPWATCH.fullmatch(text)) is None:
        return None
    return 3600 * float(found[1]) + 60 * float(found[2]) + float(found[3].replace(",", "."))


def durations(cells: Cells) -> Array:
    """The seconds in each cell that is h:mm:ss, and NaN for the others."""
    seconds = np.full(len(cells), np.nan)
    for i, text in enumerate(cells.texts() if cells.has(":") or DATE.match(cells[0].text) else ()):
        if (value := stopwatch(text)) is not None:
            seconds[i] = value
        elif re.fullmatch(r"\d+:\d\d([.,]\d+)?", text):
            cells[i].refuse(f"{text!r} could be h:mm or m:ss; write h:mm:ss, or a plain number")
        elif DATE.match(text):
            cells[i].refuse(
                f"{text!r} is a date, and does not say when the mission starts; give the time "
                "since its start"
            )
    return seconds


def check_count(cells: Cells, extent: Extent) -> None:
    """Without a clock, row k is step k."""
    least, most = extent.period or extent.horizon, extent.most_rows
    whose = "period" if extent.period else "mission"
    wanted, advice = f"the {whose} needs {least}, or {most} with one for its end", ""
    if extent.receding and extent.period is None:
        wanted = f"it needs from {least}, for the horizon, to {most:,}"
        advice = "; if it repeats, set the option period"
    if len(cells) < least:
        cells[-1].refuse(
            f"the profile ends after {len(cells)} rows of values, and {wanted}{advice}"
        )
    if len(cells) > most:
        cells[most].refuse(
            f"the profile has {len(cells)} rows of values, and {wanted}; "
            f"delete the rest{'' if extent.receding else ', or add a time column'}"
        )


def positions(cells: Cells, steps: Array, extent: Extent, between: Between | None) -> Array:
    """Check a clock's readings, in steps, and move those that were rounded onto their step."""
    for i in np.flatnonzero(np.diff(steps) <= 0):
        cells[i + 1].refuse(f"{cells[i + 1].text!r} does not come after {cells[i].text!r}")
    steps, whole = steps.copy(), np.round(steps)
    nearest_first = np.argsort(np.abs(steps - whole), kind="stable")
    nearest = nearest_first[np.unique(whole[nearest_first], return_index=True)[1]]
    rounded = nearest[np.abs(steps - whole)[nearest] <= _ROUNDED]
    steps[rounded] = whole[rounded]
    _check_cover(cells, steps, extent, between)
    if between is None:
        inside = np.flatnonzero(steps >= 0)[: None if extent.receding else extent.horizon + 1]
        for k in np.flatnonzero(steps[inside] != np.arange(len(inside))):
            i = inside[k]
            if extent.receding or min(k, steps[i]) < extent.horizon:
                cells[i].refuse(
                    f"{cells[i].text!r} is not the time of step {k}, so the rows are not one per "
                    "step; set the option between to 'hold' or 'linear'"
                )
    return steps


def _check_cover(cells: Cells, steps: Array, extent: Extent, between: Between | None) -> None:
    if steps[0] > 0:
        cells[0].refuse(f"the profile starts at {cells[0].text!r}, and the mission at 0")
    last, advice = extent.horizon - 1, "; if it repeats, set the option period" * extent.receding
    if extent.period:
        # The next period's first row follows the last, so that may be far from the end.
        last = 0 if between else extent.period - 1
        advice = ", or else set the option between to 'hold' or 'linear'" * (between is None)
    if steps[-1] < last:
        cells[-1].refuse(
            f"the profile ends at {cells[-1].text!r}, in step {int(steps[-1])}, "
            f"and must reach step {last}{advice}"
        )
    end = extent.most_rows - 1
    for i in np.flatnonzero(steps > end) if extent.receding else ():
        what = "the end of the period" if extent.period else "the last that a profile can have"
        cells[i].refuse(f"{cells[i].text!r} is past step {end:,}, {what}")


def closed(
    cells: Cells, steps: Array, values: Array, period: int, between: Between | None
) -> tuple[Array, Array]:
    """The rows of a column, with one at the end of the period, which is the next one's start."""
    first = sample(steps, values, 1, between)[0]
    if steps[-1] < period:
        return np.append(steps, period), np.append(values, first)
    if not math.isclose(
        values[-1], first, abs_tol=1e-9 * np.abs(values[np.isfinite(values)]).max(initial=0)
    ):
        cells[-1].refuse(
            f"{cells[-1].text!r} is at the end of the period of {period} steps, so it must equal "
            f"the value at its start, {first:.15g}; correct the period, or delete the row"
        )
    return steps, values


def sample(steps: Array, values: Array, count: int, between: Between | None) -> Array:
    """The values at steps 0 to count - 1. Past the last row, that row holds."""
    at = np.arange(count)
    if between == "linear":
        return np.asarray(np.interp(at, steps, values))
    return values[np.searchsorted(steps, at, side="right") - 1]
