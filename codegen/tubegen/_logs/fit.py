"""The smallest disturbance bounds that explain logged flights, with a margin and a check."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tubegen._description import values
from tubegen._description.description import Description
from tubegen._description.problem import Problem, describe, edited
from tubegen._errors import ProblemError
from tubegen._isolation import isolated
from tubegen._logs import caveats
from tubegen._logs.columns import Signals
from tubegen._logs.explain import ACCURACY, Explainer
from tubegen._logs.motion import Motion
from tubegen._logs.read import Reading, Source, read_log
from tubegen._logs.result import FittedBounds, Trace
from tubegen._logs.search import Search, rounded_up
from tubegen._logs.sensor_errors import sensor_errors
from tubegen._logs.steps import Steps, gather, have_states, known_items
from tubegen._logs.tracking import tracked
from tubegen._progress import progress_bar
from tubegen._reference.angles import nearest_turn
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_MANY_STEPS = 10_000  # From here on, there is a progress bar.


@isolated()
def fit_bounds(
    problem: Problem,
    logs: Source | Iterable[Source],
    *,
    margin: float = 0.25,
    hold_out: float = 0.25,
    symmetric: bool = False,
    keep: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    progress: bool = True,
    state_error: Mapping[str, float] | None = None,
) -> FittedBounds:
    """Find the smallest disturbance bounds that explain every logged step. Other arguments are as
    for `read_profile`.

    Args:
        logs: One for each run: a CSV file, or a mapping from headings to arrays.
        margin: Each side moves out by this share of half the range.
        hold_out: The last share of the logs, or of a single log, that checks the margin.
        symmetric: Make `below` equal to `above`.
        keep: Disturbances and sensors whose stated bounds stand.
        columns: Maps the problem's names, or "time", to other headings.
        time_unit: The unit of a clock that states none, such as "us".
        state_error: With `measure`, how far each logged state may be from the true one.

    Raises:
        ProblemError: A log is faulty or ambiguous, or no disturbance in the model explains a step.
    """
    description, model = describe(problem), freeze(problem)
    margin, hold_out = values.scalar("margin", margin), values.scalar("hold_out", hold_out)
    if margin < 0:
        raise ProblemError(f"margin must not be negative, as {margin:g} is")
    if not 0 <= hold_out < 1:
        raise ProblemError(f"hold_out must be at least 0 and below 1, not {hold_out:g}")
    how = Reading(decimal, encoding, time_unit, bool(progress))
    kept, kept_sensors = _kept(description, model, _several(keep))
    error = _state_error(description, model, state_error or {})
    signals = Signals(description, known_items(description, model), columns or {}, _several(ignore))
    read = [read_log(one, signals, how, f"log {i}") for i, one in enumerate(_several(logs))]
    if not read:
        raise ProblemError("there is no log; give at least one")
    names, steps = [log.name for log in read], gather(description, model, read)
    seen = have_states(description, read)
    if state_error and not seen:
        raise ProblemError("state_error is set, but the logs do not hold all the states")
    steps = _unwrapped(model, steps) if seen else tracked(model, steps, names)
    held, needed, where = _held_out(steps, hold_out), None, ""
    passes, shown = 1 + held.any() + (not seen), how.progress and len(steps) >= _MANY_STEPS
    title = "explaining steps" + ("", ", twice", ", three times")[passes - 1]
    with progress_bar(title, int(passes) * len(steps), shown) as advance:
        explainer = Explainer(model, steps, error if seen else None, names, advance)
        search = Search(description, model, explainer, ~kept & explainer.acts, bool(symmetric))
        notes = caveats.of_logs(read)
        notes += caveats.of_motion(model, steps, explainer.nominal.x) if seen else []

        whole = explainer.explain(steps, search.smallest)
        if whole.left:
            logged = error if seen else None
            raise ProblemError(
                caveats.unexplained(model, steps, logged, names, whole, notes, any(kept))
            )
        smallest, bounds = search.widened(whole, 0.0), search.widened(whole, margin)
        notes += caveats.of_bounds(description, explainer, whole, kept)
        notes += caveats.of_coverage(description, steps)
        if not seen:
            notes[:0] = caveats.of_readings(search.factor(steps, search.stated * search.fitted)[0])

        if held.any():
            trial = search.widened(explainer.explain(steps.only(~held), search.smallest), margin)
            needed, k = search.factor(steps.only(held), trial)
            where = steps.only(held).place(k, names)

    sensors = sensor_errors(model, steps, names, held) if seen and description.sensors else {}
    sensors = {name: one for name, one in sensors.items() if name not in kept_sensors}
    notes += caveats.of_sensors(description, list(sensors)) if seen else []
    for one in sensors.values():
        if needed is not None and one.held_out(margin) > needed:
            needed, where = one.held_out(margin), one.place
    errors = {name: rounded_up((1 + margin) * one.largest) for name, one in sensors.items()}
    measured = tuple(replace(y, error=errors.get(y.name, y.error)) for y in description.sensors)

    fitted = {description.disturbances[j].name: int(j) for j in np.flatnonzero(search.fitted)}
    sides = {"below": bounds[0], "above": bounds[1]}
    profile = {f"{name}.{side}": sides[side][j] for name, j in fitted.items() for side in sides}

    def place(side: int, j: int) -> str:
        k = whole.binding[side, j]
        if whole.bounds[side, j] <= 10 * ACCURACY * explainer.scale[j]:
            return ""
        return names[steps.log[k]] if model.constant[j] else steps.place(k, names)

    return FittedBounds(
        problem=edited(problem.with_profile(profile), sensors=measured),
        bounds={name: (float(bounds[0, j]), float(bounds[1, j])) for name, j in fitted.items()},
        smallest={n: (float(smallest[0, j]), float(smallest[1, j])) for n, j in fitted.items()},
        set_by={name: (place(0, j), place(1, j)) for name, j in fitted.items()},
        margin=margin,
        steps=len(steps),
        held_out=needed,
        notes=tuple(notes),
        _trace=Trace(whole.offsets[..., search.fitted], steps.log, held, where, sensors),
        sensors=errors,
    )


def _unwrapped(model: Model, steps: Steps) -> Steps:
    """With each step's angles ending at the turn that the model predicts."""
    if not model.periods.any():
        return steps
    return replace(steps, after=nearest_turn(model, steps.after, Motion(model).nominal(steps).x))


def _several(given: Any) -> list[Any]:
    single = isinstance(given, str | os.PathLike) or hasattr(given, "items")
    return [given] if single or not isinstance(given, Iterable) else list(given)


def _kept(
    description: Description, model: Model, names: list[str]
) -> tuple[NDArray[np.bool_], list[str]]:
    """Whether each disturbance keeps its bounds, and the sensors that keep their errors."""
    known = [item.name for item in (*description.disturbances, *description.sensors)]
    kept, kinds = (
        np.zeros(len(known), dtype=bool),
        "disturbances" + " and sensors" * bool(description.sensors),
    )
    for name in names:
        elements = model.signature.elements(name)
        if not set(elements) <= set(known):
            raise ProblemError(f"keep names {name!r}, but the {kinds} are: {', '.join(known)}")
        kept |= np.isin(known, elements)
    return kept[: model.nd], [known[j] for j in np.flatnonzero(kept) if j >= model.nd]


def _state_error(description: Description, model: Model, given: Mapping[str, float]) -> Array:
    """How far each logged state may be from the true one."""
    if not hasattr(given, "items"):
        raise ProblemError(f"state_error must map names of states to errors, not {given!r}")
    if given and not description.sensors:
        raise ProblemError(
            "state_error is for a problem with `measure`; give the states a measurement_error"
        )
    known = [state.name for state in description.states]
    error = np.array([state.measurement_error for state in description.states], dtype=float)
    for name, value in given.items():
        elements, size = (
            model.signature.elements(name),
            values.scalar(f"state_error of {name!r}", value),
        )
        if not set(elements) <= set(known):
            raise ProblemError(
                f"state_error names {name!r}, but the states are: {', '.join(known)}"
            )
        if size < 0:
            raise ProblemError(f"state_error of {name!r} must not be negative, as {size:g} is")
        error[np.isin(known, elements)] = size
    return error


def _held_out(steps: Steps, share: float) -> NDArray[np.bool_]:
    """The last logs or, of a single one, the last steps. Some are always left to fit."""
    unit = steps.log if steps.log[-1] else np.arange(len(steps))
    count = int(unit[-1]) + 1
    held = min(max(round(share * count), 1), count - 1) if share else 0
    return np.asarray(unit >= count - held)
