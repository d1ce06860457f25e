"""What `fit_bounds` gives."""

import csv
import io
import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tubegen._description.problem import Problem, describe
from tubegen._errors import ProblemError
from tubegen._logs.search import rounded_up
from tubegen._logs.sensor_errors import SensorError
from tubegen_bindings import Array
from tubegen_bindings._internal import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAUTION = (
    "Data do not prove a bound. They show that smaller bounds are wrong, and not that these are\n"
    "right: another run may exceed them. Watch assumptions_held."
)


@dataclass(frozen=True, eq=False)
class Trace:
    """One explanation of the logs, for the plot."""

    offsets: Array  # (steps, pieces, fitted disturbances)
    log: NDArray[np.int64]
    held: NDArray[np.bool_]
    hardest: str
    """The place of the held-out step that needs most."""
    sensors: dict[str, SensorError]


@dataclass(frozen=True, eq=False)
class FittedBounds:
    """The result of `fit_bounds`. Each pair is (below, above).

    Attributes:
        problem: A copy with the new bounds.
        bounds, smallest: With and without the margin.
        set_by: The log and the rows that determine each side.
        margin: As given.
        steps: How many were explained.
        held_out: The factor that the held-out data need on the bounds that the rest give.
        notes: What was left out or assumed.
        sensors: Each sensor's error with the margin, if the logs hold states and readings.
    """

    problem: Problem
    bounds: dict[str, tuple[float, float]]
    smallest: dict[str, tuple[float, float]]
    set_by: dict[str, tuple[str, str]]
    margin: float
    steps: int
    held_out: float | None
    notes: tuple[str, ...]
    _trace: Trace = field(repr=False)
    sensors: dict[str, float] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """False if `held_out` exceeds 1."""
        return self.held_out is None or self.held_out <= 1

    def __str__(self) -> str:
        logs = int(self._trace.log[-1]) + 1
        lines = [f"{self.problem.name}: {self.steps:,} steps of {logs} log{'s' * (logs > 1)}"]
        rows = [
            ("disturbance", "side", "smallest", f"with {100 * self.margin:g}% margin", "set by")
        ]
        for name, pair in self.bounds.items():
            sides = zip(
                ("below", "above"), self.smallest[name], pair, self.set_by[name], strict=True
            )
            rows += [(self._label(name), s, f"{a:g}", f"{b:g}", by) for s, a, b, by in sides]
        if self.sensors:
            rows.append(("sensor", "", "", "", ""))
        for name, one in self._trace.sensors.items():
            errors = rounded_up(one.largest), self.sensors[name]
            rows.append((self._label(name), "error", f"{errors[0]:g}", f"{errors[1]:g}", one.place))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += table if self.bounds or self.sensors else ["  there is no disturbance to fit"]
        return "\n".join([*lines, self._verdict(), *(f"note: {n}" for n in self.notes), _CAUTION])

    def plot(self) -> "Figure":
        """Plot the disturbances within their bounds."""
        from tubegen._logs.plot import offsets_in_bounds  # Matplotlib is slow to import.

        panels = [(self._label(n), self.smallest[n], self.bounds[n]) for n in self.bounds]
        return offsets_in_bounds(panels, self._trace.offsets, self._trace.log, self._trace.held)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the bounds as a profile.

        Args:
            path: The file.
        """
        if not self.bounds:
            raise ProblemError("no disturbance was fitted, so there is no profile to write")
        header = [self._label(name, side) for name in self.bounds for side in (" below", " above")]
        values = [value for pair in self.bounds.values() for value in pair]
        taken = {item.name for item in describe(self.problem).items}
        counted = "step" not in taken  # Otherwise the rows count themselves.
        encoding = "utf-8" if all(title.isascii() for title in header) else "utf-8-sig"
        with io.StringIO() as file:
            writer = csv.writer(file)
            writer.writerow(["step"] * counted + header)
            writer.writerows([k] * counted + values for k in range(self.problem.horizon))
            write_whole(path, file.getvalue().encode(encoding))

    def _label(self, name: str, side: str = "") -> str:
        own = describe(self.problem)
        unit = next(item.unit for item in (*own.disturbances, *own.sensors) if item.name == name)
        return f"{name}{side} [{unit}]" if unit else name + side

    def _verdict(self) -> str:
        if self.held_out is None:
            return "held out: nothing, so the margin is not checked"
        trace = self._trace
        logs = len(np.unique(trace.log[trace.held]))
        what = (
            f"{logs} logs"
            if logs > 1
            else "log"
            if trace.log[-1]
            else f"{trace.held.sum():,} steps"
        )
        need = (
            f"{self.held_out:.3g} times" if self.held_out < math.inf else "more than any factor on"
        )
        text = f"held out: the last {what}, needing {need} the bounds that the rest give"
        if self.passed:
            return text
        return (
            f"FAILED: {text}, at {trace.hardest}.\nThe bounds above explain that step too, but "
            "have not settled: log more, or raise the margin."
        )
