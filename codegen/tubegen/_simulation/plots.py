"""Figures of missions and plans. They do not go through pyplot, so they need no display."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from tubegen._simulation.result import Simulation, label
from tubegen_bindings import Array, Limit, Plan, Signal, Signature

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, RED, GREY = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#666666",
)  # fmt: skip
COLOURS = BLUE, ORANGE, GREEN, PINK, GREY
_PANEL_INCHES = 3.5, 2.3


def signals(flights: Mapping[str, Simulation]) -> Figure:
    """Missions of one problem side by side, with the first one's limits, pilot and data."""
    first = next(iter(flights.values()))
    signature = first.signature
    given = [*signature.disturbances, *first.varied_parameters()]
    figure, axes = panels(signature, [*signature.limits, *given])
    for j, ax in enumerate(axes[: len(signature.limits)]):
        for i, (name, flight) in enumerate(flights.items()):
            trace(ax, signature, j, flight.y[:, j], color=COLOURS[i % len(COLOURS)], label=name)
        if first.desired is not None and 0 <= (i := j - len(signature.states)) < first.u.shape[1]:
            trace(ax, signature, j, first.desired[:, i], color=GREY, linewidth=0.8, label="desired")
        draw_limits(ax, signature, j, first.lower[:, j], first.upper[:, j])
    for signal, ax in zip(given, axes[len(signature.limits) :], strict=True):
        held = first[signal.name].take(np.arange(len(first.y)), mode="clip")
        ax.plot(first.time, held, drawstyle="steps-post", color=GREY, linewidth=1)
    return with_legend(figure)


def plan_in_sets(signature: Signature, plan: Plan, y: Array, lower: Array, upper: Array) -> Figure:
    """`y` holds the plan's outputs, and `lower` and `upper` the limits."""
    figure, axes = panels(signature, signature.limits)
    for j, ax in enumerate(axes):
        band(ax, signature, j, plan.y_lower[:, j], plan.y_upper[:, j])
        trace(ax, signature, j, y[:, j], color=BLUE, label="plan")
        draw_limits(ax, signature, j, lower[:, j], upper[:, j])
    return with_legend(figure)


def errors_in_sets(
    signature: Signature, plan: Plan, y: Array, flown: Sequence[Array], extreme: Sequence[Array]
) -> Figure:
    """How far the outputs of missions under the plan's feedback law stray from the plan's, `y`."""
    titles = [Signal(f"{limit.name} error", limit.unit) for limit in signature.limits]
    figure, axes = panels(signature, titles)
    for j, ax in enumerate(axes):
        band(ax, signature, j, plan.y_lower[:, j] - y[:, j], plan.y_upper[:, j] - y[:, j])
        for group, style in (
            (flown, {"color": GREY, "linewidth": 0.4, "alpha": 0.2, "label": "random"}),
            (extreme, {"color": ORANGE, "linewidth": 1.2, "label": "extreme"}),
        ):
            for outputs in group:
                trace(ax, signature, j, outputs[:, j] - y[:, j], **style)
    return with_legend(figure)


def with_window(figure: Figure, end: float) -> Figure:
    """Mark the time at which the first window ends."""
    for ax in figure.axes:
        ax.axvline(end, color=GREY, linestyle=":", linewidth=1)
    return figure


def effort(flights: Mapping[str, Simulation], counted: str = "iterations") -> Figure:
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


def panels(signature: Signature, shown: Sequence[Signal]) -> tuple[Figure, list[Axes]]:
    """One axes against time for each signal."""
    columns = 2 if len(shown) == 4 else min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    size = _PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows + 0.3
    figure = Figure(figsize=size, layout="constrained")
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
    area.set(alpha=0.22, linewidth=8 if len(time) == 1 else 0, label="error set")


def draw_limits(ax: Axes, signature: Signature, j: int, lower: Array, upper: Array) -> None:
    """Call it last. A limit far from what has been drawn is left out, so as not to flatten that."""
    least, most = ax.dataLim.intervaly
    varies = signature.limits[j].first == 0 and most - least > 1e-6 * abs(most)
    near = (most - least) / 2 if varies else np.inf
    for side in (lower, upper):
        if (np.isfinite(side) & (least - near <= side) & (side <= most + near)).any():
            # A limit that applies at one step alone has no line to show it.
            applies = np.pad(np.isfinite(side), 1)
            alone = applies[1:-1] & ~applies[:-2] & ~applies[2:]
            trace(ax, signature, j, side, color=RED, linestyle="--", linewidth=1, label="limit")
            if alone.any():
                ax.plot(np.flatnonzero(alone) * (signature.dt or 1), side[alone], "x", color=RED)


def _spanned(signature: Signature, limit: Limit, *series: Array) -> tuple[Array, bool, list[Array]]:
    """The times at which an output exists, whether it is held, and its finite values there."""
    held = limit.last < signature.horizon
    steps = np.arange(limit.first, limit.last + 1 + held)
    values = [one[np.minimum(steps, limit.last)] for one in series]
    finite = [np.where(np.abs(one) < 1e300, one, np.nan) for one in values]
    return steps.astype(np.float64) * (signature.dt or 1.0), held, finite
