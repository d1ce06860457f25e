"""The smallest disturbance bounds that explain logged flights, with a margin and a check."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tubegen._description import values
from tubegen._description.description import Description
from tubegen._description.problem import Problem, describe
from tubegen._errors import ProblemError
from tubegen._isolation import isolated
from tubegen._logs import caveats
from tubegen._logs.columns import Signals
from tubegen._logs.explain import ACCURACY, Explainer, Explanation
from tubegen._logs.motion import Motion
from tubegen._logs.program import BoundsModel
from tubegen._logs.read import Reading, Source, read_log
from tubegen._logs.result import FittedBounds, Trace
from tubegen._logs.steps import Steps, gather, known_items
from tubegen._progress import progress_bar
from tubegen._reference.angles import nearest_turn
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_CONSTANT_WEIGHT = 0.5  # So a steady offset is attributed to a constant disturbance first.
_MANY_STEPS = 10_000  # From here on, there is a progress bar.
_DIGITS = Context(prec=4, rounding=ROUND_CEILING)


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
) -> FittedBounds:
    """Find the smallest disturbance bounds that explain every logged step. Other arguments are as
    for `read_profile`.

    Args:
        logs: One for each run: a CSV file, or a mapping from headings to arrays.
        margin: Each side moves out by this share of half the range.
        hold_out: The last share of the logs, or of a single log, that checks the margin.
        symmetric: Make `below` equal to `above`.
        keep: Disturbances whose stated bounds stand.
        columns: Maps the problem's names, or "time", to other headings.
        time_unit: The unit of a clock that states none, such as "us".

    Raises:
        ProblemError: A log is faulty or ambiguous, or no disturbance in the model explains a step.
    """
    description, model = describe(problem), freeze(problem)
    if model.sensing:
        raise ProblemError(
            "fit_bounds explains logs of the whole state, one step at a time; fit a description "
            f"of {model.name!r} without `measure`, initial_error and learn, and copy its bounds"
        )
    margin, hold_out = values.scalar("margin", margin), values.scalar("hold_out", hold_out)
    if margin < 0:
        raise ProblemError(f"margin must not be negative, as {margin:g} is")
    if not 0 <= hold_out < 1:
        raise ProblemError(f"hold_out must be at least 0 and below 1, not {hold_out:g}")
    how = Reading(decimal, encoding, time_unit, bool(progress))
    kept = _kept(model, _several(keep))
    signals = Signals(description, known_items(description, model), columns or {}, _several(ignore))
    read = [read_log(one, signals, how, f"log {i}") for i, one in enumerate(_several(logs))]
    if not read:
        raise ProblemError("there is no log; give at least one")
    names, steps = [log.name for log in read], gather(description, model, read)
    steps = _unwrapped(model, steps)
    held, needed, where = _held_out(steps, hold_out), None, ""
    total, shown = len(steps) * (2 if held.any() else 1), how.progress and len(steps) >= _MANY_STEPS
    with progress_bar("explaining steps" + ", twice" * bool(held.any()), total, shown) as advance:
        explainer = Explainer(model, steps, names, advance)
        search = _Search(description, model, explainer, ~kept & explainer.acts, bool(symmetric))
        notes = caveats.of_logs(read) + caveats.of_motion(model, steps, explainer.nominal.x)

        whole = explainer.explain(steps, search.smallest)
        if whole.left:
            raise ProblemError(caveats.unexplained(model, steps, names, whole, notes, any(kept)))
        smallest, bounds = search.widened(whole, 0.0), search.widened(whole, margin)
        notes += caveats.of_bounds(description, explainer, whole, kept)
        notes += caveats.of_coverage(description, steps)

        if held.any():
            trial = search.widened(explainer.explain(steps.only(~held), search.smallest), margin)
            needed, k = search.factor(steps.only(held), trial)
            where = steps.only(held).place(k, names)

    fitted = {description.disturbances[j].name: int(j) for j in np.flatnonzero(search.fitted)}
    sides = {"below": bounds[0], "above": bounds[1]}
    profile = {f"{name}.{side}": sides[side][j] for name, j in fitted.items() for side in sides}

    def place(side: int, j: int) -> str:
        k = whole.binding[side, j]
        if whole.bounds[side, j] <= 10 * ACCURACY * explainer.scale[j]:
            return ""
        return names[steps.log[k]] if model.constant[j] else steps.place(k, names)

    return FittedBounds(
        problem=problem.with_profile(profile),
        bounds={name: (float(bounds[0, j]), float(bounds[1, j])) for name, j in fitted.items()},
        smallest={n: (float(smallest[0, j]), float(smallest[1, j])) for n, j in fitted.items()},
        set_by={name: (place(0, j), place(1, j)) for name, j in fitted.items()},
        margin=margin,
        steps=len(steps),
        held_out=needed,
        notes=tuple(notes),
        _trace=Trace(whole.offsets[..., search.fitted], steps.log, held, where),
    )


def _unwrapped(model: Model, steps: Steps) -> Steps:
    """With each step's angles ending at the turn that the model predicts."""
    if not model.periods.any():
        return steps
    return replace(steps, after=nearest_turn(model, steps.after, Motion(model).nominal(steps).x))


class _Search:
    """What is asked of the bounds, which are (2, disturbances): below, then above."""

    def __init__(
        self,
        description: Description,
        model: Model,
        explainer: Explainer,
        fitted: NDArray[np.bool_],
        symmetric: bool,
    ) -> None:
        self.fitted, self._explainer, self._symmetric = fitted, explainer, symmetric
        self._weights = np.where(model.constant, _CONSTANT_WEIGHT, 1.0)
        stated = [
            [
                max(getattr(d, side).max(), d.series(side).values.max())
                for d in description.disturbances
            ]
            for side in ("below", "above")
        ]
        self._fixed = np.array(stated) * (~fitted & explainer.acts) / explainer.scale
        own = np.eye(model.nd)[:, fitted]
        apart = [np.hstack([own, 0 * own]), np.hstack([0 * own, own])]
        self.smallest = self._bounds_model(np.array([own, own] if symmetric else apart))

    def widened(self, explanation: Explanation, margin: float) -> Array:
        """The bounds with that margin and the solver's error, rounded up."""
        bounds = explanation.bounds
        if self._symmetric:
            bounds[:] = bounds.max(axis=0)
        bounds += margin * bounds.mean(axis=0) + 10 * ACCURACY * self._explainer.scale
        rounded = [float(_DIGITS.create_decimal_from_float(one)) for one in bounds.ravel()]
        return np.asarray(np.reshape(rounded, bounds.shape) * self.fitted)

    def factor(self, steps: Steps, bounds: Array) -> tuple[float, int]:
        """The least factor on `bounds` that explains the steps, and the step that needs it."""
        shares = bounds / self._explainer.scale
        found = self._explainer.explain(
            steps, self._bounds_model(shares[..., None] / (shares.sum() or 1))
        )
        for k, _ in found.left.values():
            return math.inf, k
        if not self.fitted.any():
            return 0.0, 0
        needed = found.bounds[:, self.fitted] / bounds[:, self.fitted]
        return float(needed.max()), int(found.binding[:, self.fitted].flat[needed.argmax()])

    def _bounds_model(self, shares: Array) -> BoundsModel:
        cost = self._weights @ shares.sum(axis=0)
        return BoundsModel(self._fixed, shares, np.where(cost > 0, cost, 1.0))


def _several(given: Any) -> list[Any]:
    single = isinstance(given, str | os.PathLike) or hasattr(given, "items")
    return [given] if single or not isinstance(given, Iterable) else list(given)


def _kept(model: Model, names: list[str]) -> NDArray[np.bool_]:
    known = [signal.name for signal in model.signature.disturbances]
    kept = np.zeros(model.nd, dtype=bool)
    for name in names:
        elements = model.signature.elements(name)
        if not set(elements) <= set(known):
            raise ProblemError(f"keep names {name!r}, but the disturbances are: {', '.join(known)}")
        kept |= np.isin(known, elements)
    return kept


def _held_out(steps: Steps, share: float) -> NDArray[np.bool_]:
    """The last logs or, of a single one, the last steps. Some are always left to fit."""
    unit = steps.log if steps.log[-1] else np.arange(len(steps))
    count = int(unit[-1]) + 1
    held = min(max(round(share * count), 1), count - 1) if share else 0
    return np.asarray(unit >= count - held)
