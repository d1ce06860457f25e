"""The record of one mission."""

import csv
import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.path import FinePath
from tubegen._simulation.world import label, names
from tubegen_bindings import Alarm, Array, Data, Estimate, Signal, Signature, Status, Violation
from tubegen_bindings._internal import html_table, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True)
class Margin:
    """The closest approach to a limit.

    Attributes:
        amount: The distance; negative if violated.
        step: When.
        side: "lower" or "upper".
        time: In seconds, for a continuous plant.
    """

    amount: float
    step: int
    side: str
    time: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One closed-loop run. Arrays have time first, and `run["name"]` gives any signal.

    Attributes:
        signature: Its `horizon` is the run's length.
        time, x, u, d, sensor_error: The true values.
        y, lower, upper: States, inputs and constraints side by side, and their limits.
        cost: The problem's; in a receding run, without the terminal cost.
        status, guaranteed, certified_steps, assumptions_held, best_effort: From each `Step`.
        intervened, iterations, converged: Likewise.
        replanned: Which steps stored a new plan.
        fallbacks, interventions: How many steps stored none, and how many intervened.
        seconds: Each step's computing time.
        desired: The pilot's inputs.
        alarm: At the end.
        data, estimates: At each step.
        path: A continuous plant between its samples. Margins and violations include it.
    """

    signature: Signature
    y: Array
    lower: Array
    upper: Array
    d: Array
    sensor_error: Array
    status: tuple[Status, ...]
    guaranteed: NDArray[np.bool_]
    replanned: NDArray[np.bool_]
    iterations: NDArray[np.int_]
    seconds: Array
    cost: float
    assumptions_held: NDArray[np.bool_] = field(default_factory=lambda: np.ones(0, dtype=bool))
    best_effort: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=bool))
    alarm: Alarm | None = None
    certified_steps: Array = field(default_factory=lambda: np.zeros(0))
    intervened: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=bool))
    desired: Array | None = None
    data: Data | None = None
    path: FinePath | None = None
    converged: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=bool))
    estimates: tuple[Estimate, ...] = ()

    def __repr__(self) -> str:
        more = "" if self.desired is None else f", interventions={self.interventions}"
        return (
            f"Simulation({self.signature.name!r}, cost={self.cost:.6g}, "
            f"violations={len(self.violations)}, fallbacks={self.fallbacks}{more})"
        )

    def _repr_html_(self) -> str:
        facts: list[tuple[str, object]] = [("steps", len(self.status)), ("cost", self.cost)]
        facts += [("violations", len(self.violations)), ("fallbacks", self.fallbacks)]
        facts += [("steps not guaranteed", np.count_nonzero(~self.guaranteed))]
        facts += [] if self.alarm is None else [("alarms", self.alarm.count)]
        facts += [] if self.desired is None else [("interventions", self.interventions)]
        margins = self.margins | self.soft_margins
        rows = (
            (label(limit), m.amount, m.side, m.step, m.amount >= 0)
            for limit in self.signature.limits
            if (m := margins.get(limit.name)) is not None
        )
        heading = "limit", "margin", "side", "step", "kept"
        summary = html_table(f"Simulation of {self.signature.name}", (), facts)
        return summary + html_table("Smallest margins", heading, rows)

    def __getitem__(self, name: str) -> Array:
        limits, disturbances = names(self.signature.limits), names(self.signature.disturbances)
        if (elements := self.signature.elements(name)) != [name]:
            return np.column_stack([self[element] for element in elements])
        if name in names(self.signature.inputs):
            return self.y[:-1, limits.index(name)]
        if name in limits:
            return self.y[:, limits.index(name)]
        if name in disturbances:
            return self.d[:, disturbances.index(name)]
        parameters = names(self.signature.parameters)
        if name in parameters and self.data is not None:
            return self.data.parameter[:, parameters.index(name)]
        known = ", ".join(limits + disturbances + parameters)
        raise KeyError(f"unknown signal {name!r}; there are: {known}")

    @property
    def time(self) -> Array:
        """Of each state, in seconds, or in steps if the problem has no dt."""
        return np.arange(len(self.y), dtype=np.float64) * (self.signature.dt or 1.0)

    @property
    def x(self) -> Array:
        return self.y[:, : self.signature.measured]

    @property
    def u(self) -> Array:
        return self.y[:-1, len(self.signature.states) :][:, : len(self.signature.inputs)]

    @property
    def fallbacks(self) -> int:
        """How many steps went on with the stored plan."""
        return int(np.count_nonzero(~self.replanned))

    @property
    def interventions(self) -> int:
        return int(np.count_nonzero(self.intervened))

    @property
    def margins(self) -> dict[str, Margin]:
        """For each hard limit."""
        return self._margins(soft=False)

    @property
    def soft_margins(self) -> dict[str, Margin]:
        """For each soft limit."""
        return self._margins(soft=True)

    @property
    def violations(self) -> tuple[Violation, ...]:
        """Every violation of a hard limit, earliest first, with no tolerance."""
        room, limits = self._room.min(axis=0), self.signature.limits
        broken = np.argwhere((room < 0) & [not limit.penalty for limit in limits])
        return tuple(Violation(limits[j].name, int(k), float(-room[k, j])) for k, j in broken)

    def _margins(self, *, soft: bool) -> dict[str, Margin]:
        margins = ByName(self.signature, _least)
        for j, limit in enumerate(self.signature.limits):
            room = self._room[:, :, j].T
            k, side = np.unravel_index(np.argmin(room), room.shape)
            if room[k, side] < np.inf and bool(limit.penalty) == soft:
                margins[limit.name] = Margin(
                    float(room[k, side]), int(k), SIDES[side], self._time_of(side, k, j)
                )
        return margins

    @cached_property
    def _room(self) -> Array:
        least = room(self.y, self.lower, self.upper)
        if (path := self.path) is not None:
            after = path.y[:, 1:]  # A step's first point is its sample.
            for side, y in enumerate((after.min(axis=1), after.max(axis=1))):
                between = room(y, path.lower, path.upper)[side]
                least[side, :-1] = np.minimum(least[side, :-1], between)
        return least

    def _time_of(self, side: np.intp, k: np.intp, j: int) -> float | None:
        """When in step k output j has least room on that side."""
        if (path := self.path) is None:
            return None
        if room(self.y[k], self.lower[k], self.upper[k])[side, j] == self._room[side, k, j]:
            return float(self.time[k])
        between = room(path.y[k, 1:, j], path.lower[k, j, None], path.upper[k, j, None])
        return float(path.time[k, 1 + between[side].argmin()])

    def varied_parameters(self) -> list[Signal]:
        """Return the parameters that changed."""
        parameters = self.signature.parameters if self.data else ()
        return [one for one in parameters if np.ptp(self[one.name])]

    def plot(self) -> "Figure":
        """Plot each signal within its limits."""
        from tubegen._simulation.plots import signals

        return signals({self.signature.name: self})

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each step, without loss.

        Args:
            path: The file.
        """
        signature = self.signature
        columns: list[tuple[str, list[object]]] = [("step", list(range(len(self.y))))]
        if signature.dt is not None:
            columns.append(("time [s]", self.time.tolist()))
        for signal in (*signature.limits, *signature.disturbances):
            columns.append((label(signal), self[signal.name].tolist()))
        for signal, error in zip(signature.readings, self.sensor_error.T, strict=False):
            if error.any():
                columns.append((f"sensor error of {label(signal)}", error.tolist()))
        columns += [
            ("controller status", [status.name for status in self.status]),
            ("controller guaranteed", self.guaranteed.astype(int).tolist()),
            ("controller iterations", self.iterations.tolist()),
            ("controller time [s]", self.seconds.tolist()),
            ("controller assumptions held", self.assumptions_held.astype(int).tolist()),
            ("controller best effort", self.best_effort.astype(int).tolist()),
            ("controller certified steps", self.certified_steps.tolist()),
            ("controller converged", self.converged.astype(int).tolist()),
        ]
        if self.desired is not None:
            columns.append(("controller intervened", self.intervened.astype(int).tolist()))
            for signal, desired in zip(signature.inputs, self.desired.T, strict=True):
                columns.append((f"desired {label(signal)}", desired.tolist()))
        columns += [(label(one), self[one.name].tolist()) for one in self.varied_parameters()]
        # Without the byte-order mark, Excel misreads a unit such as °C.
        encoding = "utf-8" if all(title.isascii() for title, _ in columns) else "utf-8-sig"
        with io.StringIO() as file:
            writer = csv.writer(file)
            writer.writerow(_without_formula(title) for title, _ in columns)
            for k in range(len(self.y)):
                cells = (values[k] if k < len(values) else "" for _, values in columns)
                writer.writerow(cell if cell == cell else "" for cell in cells)
            write_whole(path, file.getvalue().encode(encoding))


SIDES = ("lower", "upper")


class ByName(dict[str, T]):
    """An entry for each scalar. A vector's name gives what `combine` makes of its elements'."""

    def __init__(self, signature: Signature, combine: Callable[[list[T]], T]) -> None:
        self._signature, self._combine = signature, combine

    def __missing__(self, name: str) -> T:
        if not (found := [self[one] for one in self._signature.elements(name) if one in self]):
            raise KeyError(name)
        return self._combine(found)


def _least(margins: list[Margin]) -> Margin:
    return min(margins, key=lambda margin: margin.amount)


def room(y: Array, lower: Array, upper: Array) -> Array:
    """The distance to each side of the limits, (2, ...). NaN breaks every limit that applies."""
    with np.errstate(invalid="ignore"):
        distance = np.stack([y - lower, upper - y])
    distance[np.isnan(distance)] = -np.inf
    return np.where(np.isfinite([lower, upper]), distance, np.inf)


def _without_formula(title: str) -> str:
    """A title starts with a name, but a spreadsheet may split it and run what follows."""
    return re.sub(r"""([;,] ?)(?=["=+@-])""", r"\1'", " ".join(title.split()))
