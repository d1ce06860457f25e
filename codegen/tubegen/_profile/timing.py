"""Which row belongs to which step."""

import re
from typing import Literal, TypeAlias

import numpy as np

from tubegen._profile.sheet import Cell
from tubegen_bindings import Array

Between: TypeAlias = Literal["hold", "linear"]

_ROUNDED = 0.01  # steps; a spreadsheet saves times with only the digits that it shows


def duration(cell: Cell) -> float | None:
    """The seconds in h:mm:ss."""
    if re.fullmatch(r"\d+:\d\d([.,]\d+)?", cell.text):
        cell.refuse(f"{cell.text!r} could be h:mm or m:ss; write h:mm:ss, or a plain number")
    found = re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell.text)
    if found is None:
        return None
    return 3600 * float(found[1]) + 60 * float(found[2]) + float(found[3].replace(",", "."))


def check_count(cells: list[Cell], horizon: int) -> None:
    """Without a clock, row k is step k."""
    wanted = f"the mission needs {horizon}, or {horizon + 1} with one for its end"
    if len(cells) < horizon:
        cells[-1].refuse(f"the profile ends after {len(cells)} rows of values, and {wanted}")
    if len(cells) > horizon + 1:
        cells[horizon + 1].refuse(
            f"the profile has {len(cells)} rows of values, and {wanted}; "
            "delete the rest, or add a time column"
        )


def positions(cells: list[Cell], steps: Array, horizon: int, between: Between | None) -> Array:
    """Check a clock's readings, in steps, and move those that were rounded onto their step."""
    for i in np.flatnonzero(np.diff(steps) <= 0):
        cells[i + 1].refuse(f"{cells[i + 1].text!r} does not come after {cells[i].text!r}")
    steps = steps.copy()
    for k in range(horizon + 1):
        nearest = np.abs(steps - k).argmin()
        if abs(steps[nearest] - k) <= _ROUNDED:
            steps[nearest] = k
    if steps[0] > 0:
        cells[0].refuse(f"the profile starts at {cells[0].text!r}, and the mission at 0")
    if steps[-1] < horizon - 1:
        cells[-1].refuse(
            f"the profile ends at {cells[-1].text!r}, in step {int(steps[-1])}, "
            f"and must reach step {horizon - 1}"
        )
    if between is None:
        inside = np.flatnonzero(steps >= 0)
        for k, i in enumerate(inside[: horizon + 1]):
            if steps[i] != k and (k < horizon or steps[i] < horizon):
                cells[i].refuse(
                    f"{cells[i].text!r} is not the time of step {k}, so the rows are not one per "
                    "step; set the option between to 'hold' or 'linear'"
                )
    return steps


def sample(steps: Array, values: Array, count: int, between: Between | None) -> Array:
    """The values at steps 0 to count - 1. Past the last row, that row holds."""
    at = np.arange(count)
    if between == "linear":
        return np.asarray(np.interp(at, steps, values))
    return values[np.searchsorted(steps, at, side="right") - 1]
