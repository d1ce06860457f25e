"""An estimate of how much wider than the exact sets of a linear loop its boxed sets are.

It only chooses the order reduction and its threshold, and any choice is sound.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tubegen._description.items import Weights
from tubegen_bindings import Array

# As in the certifier, at its default coarseness.
_PERIOD, _SMALL_SCORE = 4, 2.0**-11


@dataclass(frozen=True, eq=False)
class LinearLoop:
    """The next state is A x + B u + E w, with |w| <= 1. LQR feeds back x plus a sensor's error."""

    A: Array
    B: Array
    E: Array
    sensor: Array
    weights: Weights

    def wrapping(self, steps: int, most: int, negligible: Array, coarsening: int = 1) -> float:
        """The largest ratio of a state's widest radius to its exact one, if `most` generators are
        kept, and the threshold is so many times the usual one. It is 1 where the loop's numbers are
        not finite, since nothing is known then."""
        with np.errstate(all="ignore"):
            try:
                gains = list(self._gains_backwards(steps))[::-1]
            except np.linalg.LinAlgError:
                return 1.0
            boxed = self._widest(gains, most, negligible, coarsening * _SMALL_SCORE)
            ratio = (boxed + negligible) / (self._widest(gains, None, negligible) + negligible)
        return float(ratio[np.isfinite(ratio)].max(initial=1.0))

    def _gains_backwards(self, steps: int) -> Iterator[Array]:
        A, B, P = self.A, self.B, self.weights.Qf
        for _ in range(steps):
            K = -np.linalg.solve(self.weights.R + B.T @ P @ B, B.T @ P @ A)
            P = self.weights.Q + A.T @ P @ (A + B @ K)
            P = (P + P.T) / 2
            yield np.asarray(K, dtype=float)

    def _widest(
        self, gains: list[Array], most: int | None, negligible: Array, least: float = 0.0
    ) -> Array:
        """Each state's largest radius. Without `most`, nothing is boxed."""
        noise = np.diag(self.sensor)[:, self.sensor > 0]
        G, widest = noise, self.sensor
        for k, K in enumerate(gains, 1):
            G = np.hstack([(self.A + self.B @ K) @ G, self.B @ K @ noise, self.E])
            if k % _PERIOD == 0:
                radius = np.abs(G).sum(axis=1)
                widest = np.maximum(widest, radius)
                if most is not None:
                    G = _boxed(G, radius + negligible, most, least)
        return widest


def _boxed(G: Array, radius: Array, most: int, least: float) -> Array:
    """After Girard's reduction."""
    relative = np.abs(G) / radius[:, None]
    score = relative.sum(axis=0) - relative.max(axis=0)
    kept = score > np.sort(score)[:-most].max(initial=least)
    return np.hstack([G[:, kept], np.diag(np.abs(G[:, ~kept]).sum(axis=1))])
