"""Which rows of a log are one step apart."""

import math
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from tubegen._profile.cells import Cell, Cells
from tubegen._profile.units import seconds_in
from tubegen_bindings import Array

_DRIFT, _JITTER, _GAP = 0.01, 0.2, 1.5  # in steps: of the mean, of one row, and the least gap
# More faulty stamps than both this count and this share are no mishaps, but a faulty clock.
_FEW_FAULTS, _FAULTY_SHARE = 4, 0.25
_COUNTERS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


class Timeline(NamedTuple):
    steps: NDArray[np.int64]
    """Of each row."""
    joined: NDArray[np.bool_]
    """For each row but the last, whether the next is one step later."""


def inferred_unit(readings: Array, dt: float | None) -> str:
    """For a clock with no unit: that of a counter which puts the rows dt apart, or else seconds."""
    apart = np.diff(readings[np.isfinite(readings)])
    if dt is None or not (apart > 0).any():
        return "s"
    usual = _usual(apart[apart > 0]) / dt
    return next((unit for unit, size in _COUNTERS.items() if abs(usual * size - 1) <= _JITTER), "s")


def by_clock(cells: Cells, times: Array, dt: float | None, unit: str, notes: list[str]) -> Timeline:
    """`times` and `dt` are in seconds, or in steps if that is the `unit`. Otherwise that is the
    one in which the cells were read, and empty for dates."""
    for i in np.flatnonzero(np.abs(times) > 2**52 * (dt or 1.0)):
        cells[i].refuse(f"{cells[i].text!r} is too large for a time")
    apart = np.diff(times)
    if (usual := _usual(apart)) <= 0:
        _refuse_faults(cells, apart, apart <= 0)
    if dt is None:
        dt = usual
        notes.append(f"the problem has no dt, so the usual {dt:.6g} s between rows is one step")
    if abs(usual / dt - 1) > _JITTER:
        _refuse_spacing(cells[1], usual, dt, unit)
    apart = apart / dt
    joined = np.abs(apart - 1) <= _JITTER
    faulty = ~joined & (apart < _GAP)
    if faulty.sum() > max(_FEW_FAULTS, _FAULTY_SHARE * len(apart)):
        _refuse_faults(cells, apart, faulty)
    if abs(apart[joined].mean() - 1) > _DRIFT + _JITTER / joined.sum():
        _refuse_spacing(cells[1], dt * apart[joined].mean(), dt, unit)
    if (jitter := np.abs(apart - 1) * joined).max() > _DRIFT:
        notes.append(
            f"the clock jitters, and what that does to the states counts as disturbance: by "
            f"{jitter.max():.0%} of a step at row {cells.rows[jitter.argmax() + 1]}"
        )
    # Of two rows with one stamp, either may be the sample of that moment.
    shared = np.pad(apart == 0, 1)
    joined &= ~shared[:-2] & ~shared[2:]
    if faulty.any():
        notes.append(
            "stamps that are early, late, repeated or out of order, whose steps are left out: "
            f"{faulty.sum()}, from row {cells.rows[faulty.argmax() + 1]}"
        )
    steps = np.round(times[0] / dt) + np.append(0, np.cumsum(np.round(apart)))
    return Timeline(steps.clip(-(2**60), 2**60).astype(np.int64), joined)


def by_row(rows: NDArray[np.int64]) -> Timeline:
    """For a log with no clock. An empty row or a comment may stand for lost samples, so it is a
    gap."""
    apart = np.diff(rows)
    joined = apart <= min(apart.min(), 2)
    return Timeline(np.append(0, np.cumsum(np.where(joined, 1, 2))), joined)


def restart(timeline: Timeline) -> int | None:
    """The first row from which the clock runs through times that it has passed already."""
    starts = np.flatnonzero(timeline.joined)
    again = starts[1:][np.diff(timeline.steps[starts]) <= 0]
    return int(again[0]) if again.size else None


def _usual(apart: Array) -> float:
    return float(np.quantile(apart, 0.5, method="lower"))


def _refuse_faults(cells: Cells, apart: Array, faulty: NDArray[np.bool_]) -> NoReturn:
    """`apart` is in steps, unless no fault is positive."""
    i = int(faulty.argmax())
    before, cell, count = cells[i], cells[i + 1], f"{faulty.sum()} of {len(cells)} rows"
    remedy = "If each row is one step all the same, list the clock in the option ignore"
    if apart[i] < 0:
        cell.refuse(
            f"{cell.text!r} does not come after {before.text!r}, and {count} are like it; the "
            "rows must be in order"
        )
    if apart[i] == 0:
        cell.refuse(
            f"{cell.text!r} is also the time of the row before, and {count} are like it; log the "
            f"time with more digits. {remedy}"
        )
    cell.refuse(
        f"{cell.text!r} is {apart[i]:.3g} steps after {before.text!r}, which is neither one step "
        f"nor a gap, and {count} are like it; the clock is too irregular. {remedy}"
    )


def _refuse_spacing(cell: Cell, spacing: float, dt: float, unit: str) -> NoReturn:
    if unit == "steps":
        advice = _advice(dt / spacing)
        cell.refuse(f"the rows are {spacing:.6g} steps apart, and must be 1 apart; {advice}")
    advice, count = _advice(dt / spacing), spacing / (seconds_in(unit) or 1.0)
    # The rate is seldom off by a factor of some tens, and then the unit is the likelier cause.
    spacings = {
        name: count * (seconds_in(name) or 1.0) for name in (*_COUNTERS, "s", "min", "h", "d")
    }
    exact = [name for name, other in spacings.items() if abs(other / dt - 1) < _DRIFT]
    nearest = min((*_COUNTERS, "s"), key=lambda name: abs(math.log(spacings[name] / dt)))
    if unit and exact:
        advice = (
            f"if the clock is in {exact[0]}, head it 'time [{exact[0]}]', or give it no unit and "
            "set the option time_unit"
        )
    elif unit and seconds_in(nearest) != seconds_in(unit):
        advice = (
            f"if the clock is in {nearest}, set the option time_unit. They are then "
            f"{spacings[nearest]:.6g} s apart, so {_advice(dt / spacings[nearest])}"
        )
    cell.refuse(f"the rows are {spacing:.6g} s apart, and the problem's dt is {dt:.6g} s; {advice}")


def _advice(ratio: float) -> str:
    if _GAP < ratio < math.inf and abs(ratio - round(ratio)) < _DRIFT * ratio:
        return f"keep one row in {round(ratio)}, those at which a new input is given"
    return "log one row in each step, or change the problem's dt"
