"""Which rows of a log are one step apart."""

import re
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from tubegen._logs.columns import Column
from tubegen._profile import timing
from tubegen._profile.sheet import Cell
from tubegen._profile.units import seconds_in
from tubegen_bindings import Array

_DRIFT, _JITTER, _GAP = 0.01, 0.2, 1.5  # in steps: of the mean, of one row, and the least gap
_SHORT = {"us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "usec": 1e-6, "ns": 1e-9}


def unit_in_seconds(clock: Column) -> float:
    seconds = _SHORT.get(clock.unit.lower()) or seconds_in(clock.unit)
    if seconds is None:
        clock.heading.refuse(
            f"{clock.unit!r} is not a unit of time; use ns, us, ms, s, min, h or d. If "
            f"{clock.heading.text!r} is no clock, list it in the option ignore"
        )
    return seconds


def spelt_out(cell: Cell) -> float | None:
    """The seconds in h:mm:ss, or in a date and a time as ISO 8601 has them."""
    if ":" not in cell.text:
        return None
    if not re.match(r"\d{4}-\d\d-\d\d[T ]", cell.text):
        return timing.duration(cell)
    try:
        moment = datetime.fromisoformat(cell.text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def by_clock(
    cells: list[Cell], times: Array, dt: float | None, unit: str, notes: list[str]
) -> NDArray[np.int64]:
    """The step of each row. `unit` is that of `times` and `dt`: "s" or "steps"."""
    apart = np.diff(times)
    for i in np.flatnonzero(apart <= 0):
        cells[i + 1].refuse(
            f"{cells[i + 1].text!r} does not come after {cells[i].text!r}; the rows must be in "
            "order, with each sample once and each flight in a file of its own"
        )
    usual = float(np.quantile(apart, 0.5, method="lower"))
    if dt is None:
        dt = usual
        notes.append(f"the problem has no dt, so the usual {dt:.6g} s between rows is one step")
    apart, single = apart / dt, apart < _GAP * dt
    if abs(usual / dt - 1) > _JITTER:
        _refuse_spacing(cells[1], usual, dt, unit)
    if abs(apart[single].mean() - 1) > _DRIFT + _JITTER / single.sum():
        _refuse_spacing(cells[1], dt * apart[single].mean(), dt, unit)
    jitter = np.abs(apart - 1) * single
    for i in np.flatnonzero(jitter > _JITTER):
        cells[i + 1].refuse(
            f"{cells[i + 1].text!r} is {apart[i]:.3g} steps after {cells[i].text!r}, which is "
            "neither one step nor a gap; correct the time, or delete the row"
        )
    if jitter.max() > _DRIFT:
        notes.append(
            f"the clock jitters, and what that does to the states counts as disturbance: by "
            f"{jitter.max():.0%} of a step at row {cells[jitter.argmax() + 1].row}"
        )
    counts = np.where(single, 1, np.maximum(np.round(apart), 2))
    steps = np.round(times[0] / dt) + np.append(0, np.cumsum(counts))
    for i in np.flatnonzero(np.abs(steps) > 2**52):
        cells[i].refuse(f"{cells[i].text!r} is too large for a time")
    return np.asarray(steps, dtype=np.int64)


def by_row(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """The step of each row of a log with no clock. An empty row or a comment may stand for lost
    samples, so it is a gap."""
    apart = np.diff(rows)
    return np.append(0, np.cumsum(np.where(apart > min(apart.min(), 2), 2, 1)))


def _refuse_spacing(cell: Cell, spacing: float, dt: float, unit: str) -> None:
    ratio, advice = dt / spacing, "log one row in each step, or change the problem's dt"
    if ratio > _GAP and abs(ratio - round(ratio)) < _DRIFT * ratio:
        advice = f"keep one row in {round(ratio)}, those at which a new input is given"
    for name, factor in ("ms", 1e3), ("us", 1e6), ("ns", 1e9), ("min", 1 / 60), ("h", 1 / 3600):
        if unit == "s" and abs(ratio * factor - 1) < _DRIFT:
            advice = f"if the clock is in {name}, head it 'time [{name}]'"
    step = f"the problem's dt is {dt:.6g} s" if unit == "s" else "must be 1 apart"
    cell.refuse(f"the rows are {spacing:.6g} {unit} apart, and {step}; {advice}")
