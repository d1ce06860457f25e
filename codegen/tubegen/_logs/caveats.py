"""What a user should know before trusting the bounds, in words."""

import numpy as np
from numpy.typing import NDArray

from tubegen._description.description import Description
from tubegen._logs.explain import Explainer, Explanation
from tubegen._logs.read import Log, widest_limits
from tubegen._logs.steps import Steps
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_FEW_STEPS, _FEW_FLIGHTS = 20, 5
_CORRELATED, _OUT_OF_SCALE = 0.9, 1.4  # a correlation, and a ratio
_COVERED = 0.5  # of the width of the limits
_NEGLIGIBLE = 1e-4  # of a disturbance's scale


def of_logs(logs: list[Log]) -> list[str]:
    """Of notes that differ only after a colon, the first stands for all."""
    kinds: dict[str, list[str]] = {}
    for log in logs:
        for note in log.notes:
            kinds.setdefault(note.partition(": ")[0], []).append(f"{log.name}: {note}")
    return [
        first + f"; likewise in {len(more)} more" * bool(more) for first, *more in kinds.values()
    ]


def of_coverage(description: Description, steps: Steps) -> list[str]:
    """A note on each limit's range of which the logs cover less than half."""
    narrow = []
    flown = np.hstack([steps.before, steps.u]).T
    for item, values in zip([*description.states, *description.inputs], flown, strict=True):
        lower, upper = widest_limits(item)
        if 0 < upper - lower < np.inf:
            share = np.ptp(values.clip(lower, upper)) / (upper - lower)
            narrow += [f"{item.name!r} {share:.0%}"] * int(share < _COVERED)
    note = "the logs span only part of some limits, and say nothing of the rest: "
    return [note + ", ".join(narrow)] if narrow else []


def of_motion(model: Model, steps: Steps, predicted: Array) -> list[str]:
    """A wrong unit or sample time that no heading shows makes a state's moves out of scale."""
    notes = []
    for i, state in enumerate(model.signature.states[: model.nm]):
        moves = np.array([steps.after[:, i], predicted[:, i]]) - steps.before[:, i]
        (logged, both), (_, modelled) = np.cov(moves, bias=True)
        if len(steps) < _FEW_STEPS or abs(both) <= _CORRELATED * np.sqrt(logged * modelled):
            continue
        if not 1 / _OUT_OF_SCALE < both / modelled < _OUT_OF_SCALE:
            notes.append(
                f"{state.name!r} moves {both / modelled:.3g} times as far in a step as the model "
                "says; check the units, the signs and the sample time"
            )
    return notes


def of_bounds(
    description: Description, explainer: Explainer, found: Explanation, kept: NDArray[np.bool_]
) -> list[str]:
    notes = []
    for j, item in enumerate(description.disturbances):
        name, offsets = repr(item.name), found.offsets[..., j]
        if kept[j] or not explainer.acts[j]:
            why = "as was asked" if kept[j] else "since it moves no state in these logs"
            notes.append(f"{name} keeps its stated bounds, {why}")
            continue
        if np.abs(offsets).max() < _NEGLIGIBLE * explainer.scale[j]:
            notes.append(
                f"the logs can be explained without {name}, so its bounds are next to nothing; "
                "sensor errors or other disturbances may hide it, and the option keep spares it"
            )
        elif item.constant:
            if (count := len(np.unique(offsets))) < _FEW_FLIGHTS:
                notes.append(f"{name} is constant, so its bounds rest on {count} of its values")
        elif offsets.min() > 0 or offsets.max() < 0:
            notes.append(
                f"{name} is always on one side of its forecast; moving that by "
                f"{(offsets.min() + offsets.max()) / 2:.4g} would give narrower bounds"
            )
        stated = item.below, item.above, item.series("below").values, item.series("above").values
        if any(np.ptp(one) for one in stated):
            notes.append(f"the stated bounds of {name} vary by step, and the new ones do not")
    if any(state.measurement_error for state in description.states):
        notes.append(
            "sensor errors explain all that they can, so a measurement_error that is stated too "
            "large makes these bounds too small"
        )
    return notes


def of_readings(factor: float) -> list[str]:
    """For logs without the states. `factor` is the least that the stated bounds need."""
    stated = (
        f"the stated bounds, times {factor:.3g} or more, explain the readings"
        if factor < np.inf
        else "no factor on the stated bounds explains the readings"
    )
    return [
        "the logs hold readings and not the states, so the sensors' stated errors explain all that "
        "they can. A disturbance that hides in those errors is not seen, and may be far larger "
        "than these bounds, whatever the held-out check says. Log the states too, or keep the "
        "bounds that you know",
        stated,
    ]


def of_sensors(description: Description, fitted: list[str]) -> list[str]:
    """For logs with the states."""
    notes = []
    if others := [repr(one.name) for one in description.sensors if one.name not in fitted]:
        notes.append(f"these sensors keep their stated errors: {', '.join(others)}")
    if fitted:
        notes.append(
            "the sensors' errors take the logged states as true. A profile cannot hold them, so "
            "write them into `measure`, or use the fitted problem"
        )
    return notes


def unexplained(
    model: Model,
    steps: Steps,
    error: Array | None,
    names: list[str],
    found: Explanation,
    notes: list[str],
    kept: bool,
) -> str:
    """`error` is that of the logged states, if there are any."""
    lines, states = [], model.signature.states
    option = "state_error" if model.sensing and not model.sensing.direct else "measurement_error"
    for signal, (k, miss) in found.left.items():
        if signal in states:
            what, i = "state", states.index(signal)
            remedy = "it needs a disturbance of its own, or "
            remedy += "a sensor needs a larger error" if error is None else f"a larger {option}"
            if error is not None and not error[i] and miss < 1e-4 * np.abs(steps.after[:, i]).max():
                remedy += ", which should also cover the rounding of the log's digits"
        elif signal in model.signature.disturbances:
            what, remedy = (
                "the moves of",
                "it needs a larger drift, or another disturbance beside it",
            )
        else:
            what, remedy = "sensor", "it needs a larger error, or the model a further disturbance"
        amount = f"{miss:.3g} {signal.unit}".strip()
        lines.append(
            f"{steps.place(k, names)}: no disturbance in the model explains {what} "
            f"{signal.name!r}, which is missed by {amount} in a step; {remedy}"
            + ". Or else the bounds that are kept are too small"
            * bool(kept)
        )
    if error is None:
        lines.append("note: the search for the states is local, and a sharp bend can mislead it")
    return "\n".join([*lines, *(f"note: {note}" for note in notes)])
