"""What a feedback law costs after errors so large that its certificate says nothing."""

import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan


class RecoveryCost:
    """Simulates a law from states far off its plan, with clipped inputs that come half a step late.

    Errors cost by `weights`, and are compared with those of the law of `baseline`.
    """

    def __init__(self, model: Model, scale: Array, weights: Weights, baseline: Plan) -> None:
        self._model, self._weights = model, weights
        nx, nz, data = model.nx, model.nx + model.nu, model.data
        half = (data.upper - data.lower)[:-1, :nz] / 2
        starts, errors = [], []
        for k in sorted({0, model.horizon // settings.RECOVERY_START_DIVISOR}):
            room = np.minimum(half[k], settings.UNLIMITED_ROOM * scale[:nz])
            with np.errstate(all="ignore"):
                saturating = np.fmin.reduce(room[nx:, None] / np.abs(baseline.K[k]), axis=0)
            for demand in settings.RECOVERY_DEMANDS:
                size = np.fmin(abs(demand) * saturating, min(abs(demand), 1.0) * room[:nx] / 2)
                errors += list(np.diag(np.copysign(size, demand)))
                starts += [k] * nx
        self._starts, self._errors = np.array(starts), np.array(errors)
        self._f = model.f.map(len(starts))
        self._baseline = self._costs(baseline)

    def __call__(self, plan: Plan) -> float:
        """The mean logarithm of the ratio of its costs to the baseline's."""
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(self._costs(plan) / self._baseline, nan=1.0)
        return float(
            np.log(
                np.clip(ratios, 1 / settings.WORST_RECOVERY_RATIO, settings.WORST_RECOVERY_RATIO)
            ).mean()
        )

    def _costs(self, plan: Plan) -> Array:
        model, data, Q, R = self._model, self._model.data, self._weights.Q, self._weights.R
        inputs = np.s_[model.nx : model.nx + model.nu]
        x, late = plan.x[self._starts] + self._errors, 0 * plan.u[self._starts]
        costs = np.zeros(len(x))
        with np.errstate(all="ignore"):
            for i in range(min(settings.RECOVERY_STEPS, model.horizon - self._starts.max())):
                k = self._starts + i
                law = plan.u[k] + np.einsum("tij,tj->ti", plan.K[k], x - plan.x[k])
                change = np.clip(law, data.lower[k, inputs], data.upper[k, inputs]) - plan.u[k]
                u, late = plan.u[k] + (change + late) / 2, change
                x = self._f(x.T, u.T, data.nominal[k].T, data.parameter[k].T).full().T
                error = x - plan.x[k + 1]
                costs += (error @ Q * error).sum(axis=1) + (change @ R * change).sum(axis=1)
            costs += (error @ self._weights.Qf * error).sum(axis=1)
        return np.where(np.isfinite(costs), costs, np.inf)
