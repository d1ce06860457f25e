"""Diagonal LQR weights, and their search."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from tubegen._description.items import Weights
from tubegen._design.workbench import Workbench
from tubegen_bindings import Array, Plan

_SPAN = 12.0  # the natural logarithm of how far a weight may stray from Bryson's rule


class WeightSearch:
    """Weights are held as logarithms relative to Bryson's rule, 1 / scale^2: Q, R, then Qf."""

    def __init__(self, workbench: Workbench, scale: Array) -> None:
        self._workbench = workbench
        nx, nu = workbench.model.nx, workbench.model.nu
        self._bryson = np.concatenate([scale[: nx + nu], scale[:nx]]) ** -2.0
        self._parts = np.s_[:nx], np.s_[nx : nx + nu], np.s_[nx + nu :]
        self.logs = np.zeros(2 * nx + nu)

    @property
    def weights(self) -> Weights:
        """To four digits, so that what is printed is what is used."""
        return self._weights(
            np.array([float(f"{w:.4g}") for w in self._bryson * np.exp(self.logs)])
        )

    def use(self, logs: Array) -> None:
        self.logs = logs
        self._workbench.use_weights(self.weights)

    def scan(self, plan: Plan, loss: Callable[[Array, Array], float]) -> None:
        """Take the best ratio of R to Q, which is most of the choice."""
        trials = np.zeros((9, len(self.logs)))
        trials[:, self._parts[1]] = np.linspace(-8, 8, 9)[:, None]
        self.use(min(trials, key=self._objective(plan, loss)))

    def descend(
        self, plan: Plan, loss: Callable[[Array, Array], float], reach: float, iterations: int
    ) -> None:
        """Lower the loss of the plan's boxes, changing no logarithm by more than `reach`."""
        bounds = optimize.Bounds(
            np.maximum(self.logs - reach, -_SPAN), np.minimum(self.logs + reach, _SPAN)
        )
        result = optimize.minimize(
            self._objective(plan, loss),
            self.logs,
            method="L-BFGS-B",
            bounds=bounds,
            options={
                "maxiter": iterations,
                "maxfun": 2 * iterations * len(self.logs),
                "eps": 2e-3,
                "ftol": 1e-5,
            },
        )
        self.use(result.x)

    def _objective(
        self, plan: Plan, loss: Callable[[Array, Array], float]
    ) -> Callable[[Array], float]:
        probe = self._workbench.prober(plan)

        def objective(logs: Array) -> float:
            self._workbench.use_weights(self._weights(self._bryson * np.exp(logs)))
            return loss(*probe()[1:])

        return objective

    def _weights(self, diagonal: Array) -> Weights:
        return Weights(*(np.diag(diagonal[part]) for part in self._parts))
