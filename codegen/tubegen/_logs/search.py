"""The bounds that are sought, and how they are rounded."""

import math
from decimal import ROUND_CEILING, Context

import numpy as np
from numpy.typing import NDArray

from tubegen._description.description import Description
from tubegen._logs.explain import ACCURACY, Explainer, Explanation
from tubegen._logs.program import BoundsModel
from tubegen._logs.steps import Steps
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_CONSTANT_WEIGHT = 0.5  # So a steady offset is attributed to a constant disturbance first.
_DIGITS = Context(prec=4, rounding=ROUND_CEILING)


def rounded_up(bound: float) -> float:
    return float(_DIGITS.create_decimal_from_float(bound))


class Search:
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
        self._weights = np.array(
            [_CONSTANT_WEIGHT if d.constant else 1.0 for d in description.disturbances]
        )
        stated = [
            [
                max(getattr(d, side).max(), d.series(side).values.max())
                for d in description.disturbances
            ]
            for side in ("below", "above")
        ]
        self.stated = np.array(stated)
        self._fixed = self.stated * (~fitted & explainer.acts) / explainer.scale
        own = np.eye(model.nd)[:, fitted]
        apart = [np.hstack([own, 0 * own]), np.hstack([0 * own, own])]
        self.smallest = self._bounds_model(np.array([own, own] if symmetric else apart))

    def widened(self, explanation: Explanation, margin: float) -> Array:
        """The bounds with that margin and the solver's error, rounded up."""
        bounds = explanation.bounds
        if self._symmetric:
            bounds[:] = bounds.max(axis=0)
        bounds += margin * bounds.mean(axis=0) + 10 * ACCURACY * self._explainer.scale
        rounded = [rounded_up(one) for one in bounds.ravel()]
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
        given = bounds[:, self.fitted]
        needed = found.bounds[:, self.fitted] / np.where(given > 0, given, np.inf)
        return float(needed.max()), int(found.binding[:, self.fitted].flat[needed.argmax()])

    def _bounds_model(self, shares: Array) -> BoundsModel:
        cost = self._weights @ shares.sum(axis=0)
        return BoundsModel(self._fixed, shares, np.where(cost > 0, cost, 1.0))
