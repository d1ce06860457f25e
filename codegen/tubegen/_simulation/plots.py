"""Figures of missions and plans. They do not go through pyplot, so they need no display."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from tubegen._simulation.path import FinePath
from tubegen._simulation.world import label
from tubegen_bindings import Array, Limit, Plan, Signal, Signature

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, RED, GREY = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#666666",
)  # fmt: skip
COLOURS = BLUE, ORANGE, GREEN, PINK, GREY
_PANEL_INCHES = 3.5, 2.3


class Flight(Protocol):
    """What is drawn of a `Simulation`, which calls this module and so cannot be named here."""

    @property
    def signature(self) -> Signature: ...
    @property
    def time(self) -> Array: ...
    @property
    def y(self) -> Array: ...
    @property
    def u(self) -> Array: ...
    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    @property
    def desired(self) -> Array | None: ...
    @property
    def path(self) -> FinePath | None: ...
    @property
    def iterations(self) -> NDArray[np.int_]: ...
    @property
    def seconds(self) -> Array: ...
    @property
    def replanned(self) -> NDArray[np.bool_]: ...
    def varied_parameters(self) -> list[Signal]: ...
    def __getitem__(self, name: str) -> Array: ...


class Picture(Figure):
    """A notebook shows it whether or not pyplot has ever been used there."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def signals(flights: Mapping[str, Flight]) -> Figure:
    """Missions of one problem side by side, with the first one's limits, pilot and data."""
    first = next(iter(flights.values()))
    signature = first.signature
    given = [*signature.disturbances, *first.varied_parameters()]
    shown = shown_outputs(signature)
    figure, axes = panels(signature, [*shown.values(), *given])
    for j, ax in zip(shown, axes, strict=False):
        for i, (name, flight) in enumerate(flights.items()):
            _flown(ax, flight, j, color=COLOURS[i % len(COLOURS)], label=name)
        if first.desired is not None and 0 <= (i := j - len(signature.states)) < first.u.shape[1]:
            trace(ax, signature, j, first.desired[:, i], color=GREY, linewidth=0.8, label="desired")
        lower, upper = first.lower[:, j].copy(), first.upper[:, j].copy()
        if (path := first.path) is not None and _has_path(signature, j):
            _boxes(ax, signature, path.box_lower[:, j], path.box_upper[:, j])
            lower[:-1], upper[:-1] = path.lower[:, j], path.upper[:, j]
        draw_limits(ax, signature, j, lower, upper, path is not None)
    for signal, ax in zip(given, axes[len(shown) :], strict=True):
        held = first[signal.name].take(np.arange(len(first.y)), mode="clip")
        time = first.time
        if first.path is not None and signal in signature.disturbances:
            held = first.path.d[:, signature.disturbances.index(signal)]
            held, time = np.append(held, held[-1]), np.linspace(0, time[-1], len(held) + 1)
        ax.plot(time, held, drawstyle="steps-post", color=GREY, linewidth=1)
    return with_legend(figure)


def plan_in_sets(signature: Signature, plan: Plan, y: Array, lower: Array, upper: Array) -> Figure:
    """`y` holds the plan's outputs, and `lower` and `upper` the limits."""
    shown = shown_outputs(signature)
    figure, axes = panels(signature, [*shown.values()])
    for j, ax in zip(shown, axes, strict=True):
        band(ax, signature, j, plan.y_lower[:, j], plan.y_upper[:, j])
        trace(ax, signature, j, y[:, j], color=BLUE, label="plan")
        draw_limits(ax, signature, j, lower[:, j], upper[:, j])
    return with_legend(figure)


def errors_in_sets(
    signature: Signature, plan: Plan, y: Array, flown: Sequence[Array], extreme: Sequence[Array]
) -> Figure:
    """How far the outputs of missions under the plan's feedback law stray from the plan's, `y`."""
    shown = shown_outputs(signature)
    titles = [Signal(f"{limit.name} error", limit.unit) for limit in shown.values()]
    figure, axes = panels(signature, titles)
    for j, ax in zip(shown, axes, strict=True):
        band(ax, signature, j, plan.y_lower[:, j] - y[:, j], plan.y_upper[:, j] - y[:, j])
        for group, style in (
            (flown, {"color": GREY, "linewidth": 0.4, "alpha": 0.2, "label": "random"}),
            (extreme, {"color": ORANGE, "linewidth": 1.2, "label": "extreme"}),
        ):
            for outputs in group:
                trace(ax, signature, j, outputs[:, j] - y[:, j], **style)
    return with_legend(figure)


def plan_between_samples(
    signature: Signature, plan: Plan, time: Array, y: Array, lower: Array, upper: Array
) -> Figure:
    """`time` and `y` are the plan's path, and `lower` and `upper` the limits."""
    assert plan.path_lower is not None and plan.path_upper is not None
    moving = [j for j in shown_outputs(signature) if _has_path(signature, j)]
    figure, axes = panels(signature, [signature.limits[j] for j in moving])
    for j, ax in zip(moving, axes, strict=True):
        _boxes(ax, signature, plan.path_lower[:, j], plan.path_upper[:, j])
        ax.plot(time.ravel(), y[..., j].ravel(), color=BLUE, linewidth=1.3, label="plan")
        ax.plot(time[:, 0], y[:, 0, j], ".", color=BLUE, markersize=3, label="sample")
        draw_limits(ax, signature, j, lower[:, j], upper[:, j], held=True)
    return with_legend(figure)


def with_window(figure: Figure, end: float) -> Figure:
    """Mark the time at which the first window ends."""
    for ax in figure.axes:
        ax.axvline(end, color=GREY, linestyle=":", linewidth=1)
    return figure


def effort(flights: Mapping[str, Flight], counted: str = "iterations") -> Figure:
    """The optimiser's work and the controller's time at each step."""
    signature = next(iter(flights.values())).signature
    figure, (work, time) = panels(signature, [Signal(counted, ""), Signal("step time", "ms")])
    figure.set_figwidth(3 * _PANEL_INCHES[0])
    for i, (name, flight) in enumerate(flights.items()):
        # Each mission's dots are smaller than the last one's, so that equal counts stay visible.
        at, size = flight.time[:-1], 1.6 * (len(flights) - i) + 0.6
        work.plot(at, flight.iterations, "o", markersize=size, color=COLOURS[i], label=name)
        time.semilogy(at, 1e3 * flight.seconds, "o", markersize=2.5, color=COLOURS[i])
        if (kept := ~flight.replanned).any():
            work.plot(at[kept], flight.iterations[kept], "x", color=RED, label="fallback")
    work.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    work.set_ylim(-0.3, work.get_ylim()[1] + 0.3)
    time.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    time.yaxis.set_major_formatter("{x:g}")
    time.minorticks_off()
    return with_legend(figure)


def shown_outputs(signature: Signature) -> dict[int, Limit]:
    """The outputs to draw, by their index. A pending input would only repeat its input."""
    pending = range(signature.measured, len(signature.states))
    return {j: limit for j, limit in enumerate(signature.limits) if j not in pending}


def panels(signature: Signature, shown: Sequence[Signal]) -> tuple[Figure, list[Axes]]:
    """One axes against time for each signal."""
    columns = 2 if len(shown) == 4 else min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    size = _PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows + 0.3
    figure = Picture(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(shown))]
    for ax, signal in zip(axes, shown, strict=True):
        name_axes(ax, "time [s]" if signature.dt else "step", label(signal))
        end = signature.horizon * (signature.dt or 1)
        ax.set_xlim(-0.02 * end, 1.02 * end)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5], integer=not signature.dt))
    return figure, axes


def name_axes(ax: Axes, across: str, up: str) -> None:
    # A unit such as "$/h" is text, not mathematics.
    ax.set_xlabel(across, parse_math=False)
    ax.set_ylabel(up, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(useOffset=False, scilimits=(-3, 6))
    ax.grid(alpha=0.25)


def with_legend(figure: Figure) -> Figure:
    """One entry for each label that occurs in any axes."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        legend = figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=6, frameon=False
        )
        for line in legend.get_lines():
            line.set(alpha=1, linewidth=1.5)
    return figure


def trace(ax: Axes, signature: Signature, j: int, values: Array, **style: object) -> None:
    """Output j against time. An input is held through its step."""
    time, held, (shown,) = _spanned(signature, signature.limits[j], values)
    shape = {"marker": "o"} if len(time) == 1 else {"drawstyle": "steps-post"} if held else {}
    ax.plot(time, shown)[0].set(**{"linewidth": 1.3, **shape, **style})


def band(ax: Axes, signature: Signature, j: int, lower: Array, upper: Array) -> None:
    time, held, (low, high) = _spanned(signature, signature.limits[j], lower, upper)
    area = ax.fill_between(time, low, high, step="post" if held else None, color=BLUE)
    area.set(alpha=0.22, linewidth=8 if len(time) == 1 else 0, label="tube")


def draw_limits(
    ax: Axes, signature: Signature, j: int, lower: Array, upper: Array, held: bool = False
) -> None:
    """Call it last. A limit far from what has been drawn is left out, so as not to flatten that.

    If `held`, each row lasts until the next sample.
    """
    style = {"color": RED, "linestyle": "--", "linewidth": 1, "label": "limit"}
    style |= {"drawstyle": "steps-post"} if held else {}
    least, most = ax.dataLim.intervaly
    varies = signature.limits[j].first == 0 and most - least > 1e-6 * abs(most)
    near = (most - least) / 2 if varies else np.inf
    for side in (lower, upper):
        if (np.isfinite(side) & (least - near <= side) & (side <= most + near)).any():
            # A limit that applies at one step alone has no line to show it.
            applies = np.pad(np.isfinite(side), 1)
            alone = applies[1:-1] & ~applies[:-2] & ~applies[2:]
            trace(ax, signature, j, side, **style)
            if alone.any():
                ax.plot(np.flatnonzero(alone) * (signature.dt or 1), side[alone], "x", color=RED)


def _has_path(signature: Signature, j: int) -> bool:
    """Whether output j has a path between the samples. An input is held, as is a pending one."""
    is_input = signature.measured <= j < len(signature.states) + len(signature.inputs)
    return not is_input and signature.limits[j].first == 0


def _flown(ax: Axes, flight: Flight, j: int, **style: object) -> None:
    if flight.path is None or not _has_path(flight.signature, j):
        trace(ax, flight.signature, j, flight.y[:, j], **style)
    else:
        y = _finite(flight.path.y[..., j].ravel())
        ax.plot(flight.path.time.ravel(), y)[0].set(linewidth=1.3, **style)


def _boxes(ax: Axes, signature: Signature, lower: Array, upper: Array) -> None:
    """Draw a box from each sample to the next."""
    if np.isfinite(lower).any():
        time = np.arange(len(lower) + 1).repeat(2)[1:-1] * (signature.dt or 1.0)
        area = ax.fill_between(time, _finite(lower).repeat(2), _finite(upper).repeat(2), color=BLUE)
        area.set(alpha=0.15, linewidth=0, label="tube between samples")


def _finite(values: Array) -> Array:
    return np.where(np.abs(values) < 1e300, values, np.nan)


def _spanned(signature: Signature, limit: Limit, *series: Array) -> tuple[Array, bool, list[Array]]:
    """The times at which an output exists, whether it is held, and its finite values there."""
    held = limit.last < signature.horizon
    steps = np.arange(limit.first, limit.last + 1 + held)
    values = [one[np.minimum(steps, limit.last)] for one in series]
    finite = [_finite(one) for one in values]
    return steps.astype(np.float64) * (signature.dt or 1.0), held, finite
