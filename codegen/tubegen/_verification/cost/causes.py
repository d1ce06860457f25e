"""Why a flight costs more than nominal MPC's.

At steps where the excess accrues, IPOPT solves the controller's problem three times: with the
back-offs of the stored plan, without them, and without the loop too. Each solution is cheaper than
the one before, and the first than the plan. Those gains are put down to the optimiser, the
back-offs and the loop. The back-offs' gain is shared among the limits by multiplier times back-off.
"""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from tubegen._reference.law import slid
from tubegen._reference.planner import boxes_of
from tubegen._simulation.result import SIDES, Simulation
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import IPOPT_OPTIONS, STEADY_COST_SHARE, OrbitEnd, Transcription
from tubegen._verification.cost import settings
from tubegen._verification.cost.plans import returning_states
from tubegen_bindings import Array, Data, Plan

_OPTIONS = IPOPT_OPTIONS | {"ipopt.mu_init": 1e-4, "ipopt.max_iter": 200}
_EXACT = 1e-6  # of a scale: what rounding may leave of an equation
_LEAST = 1e-4  # An interior point leaves a trace of a multiplier on every limit.


@dataclass(frozen=True)
class Causes:
    """Shares of the excess. They add up to 1, or are all 0 if IPOPT found little to gain."""

    optimiser: float
    loop: float
    back_offs: dict[tuple[str, str], float]
    """By a limit's name and side, the largest first."""


def causes_of(
    model: Model, flight: Simulation, excess: Array, plans: Iterable[tuple[Plan, Data]]
) -> Causes:
    """`excess` is in each step of the flight, and `plans` has each step's plan and data."""
    # Each sample stands for an equal part of the excess.
    accrued = excess.clip(min=0).cumsum()
    parts = (np.arange(settings.PRICED_STEPS) + 0.5) / settings.PRICED_STEPS
    samples = np.bincount(np.searchsorted(accrued, parts * accrued[-1]))
    programs = functools.lru_cache(2)(lambda row, returning: _Program(model, row, returning))
    shares = np.zeros(2 + 2 * model.ny)
    for k, (count, (plan, data)) in enumerate(zip(samples, plans, strict=False)):
        if count:
            row, returning = 0 if model.window else k, returning_states(plan)
            task = _task(model, plan, k, flight.u[k - 1] if k else model.previous_input, data)
            own = programs(row, None if returning is None else tuple(returning))
            gains = _gains(task, own, programs(row, None) if plan.loop else None)
            # Gains that are far too small for the excess explain little of it.
            shares += count * gains / max(gains.sum(), excess[k])
    shares /= shares.sum() if shares.sum() > settings.NAMED_SHARE * samples.sum() else np.inf
    optimiser, loop, *prices = shares.tolist()
    limits = [(limit.name, side) for side in SIDES for limit in model.signature.limits]
    ranked = sorted(zip(limits, prices, strict=True), key=lambda pair: -pair[1])
    return Causes(optimiser, loop, {limit: share for limit, share in ranked if share > _LEAST})


def _gains(task: "_Task", own: "_Program", loopless: "_Program | None") -> Array:
    """Of the optimiser, of the loop, and of each lower and each upper limit; 0 if IPOPT fails."""
    gains = np.zeros(2 + 2 * task.limits.shape[-1])
    if (tight := own.solve(task, settings.PRICED_BACK_OFF)) is None:
        return gains
    gains[0] = own.cost(task, task.x, task.u) - tight.cost
    if (loose := own.solve(task, 0.0)) is not None:
        gains[2:] = (tight.cost - loose.cost) * tight.prices.ravel() / tight.prices.sum()
        if loopless and (best := loopless.solve(replace(task, pinned=[]), 0.0)):
            gains[1] = loopless.cost(task, loose.x, loose.u) - best.cost
    return np.nan_to_num(gains, posinf=0.0).clip(min=0)


@dataclass(frozen=True, eq=False)
class _Task:
    """The problem at one step. With a steady loop, `u` and the forecasts have a row for that."""

    x: Array
    u: Array
    previous: Array
    data: Data
    limits: Array
    back_offs: Array
    """Both are (2, steps + 1, outputs), with the lower side first. A back-off points inward."""
    pinned: list[int]
    """The states that must end as in `x`, on an orbit."""
    unrest: Array
    """By how much each state may miss its end, or its rest. The plan does too, for instance in a
    state that no input moves and that decays for ever."""


def _task(model: Model, plan: Plan, k: int, previous: Array, data: Data) -> _Task:
    row, first = 0 if model.window else k, k - plan.start
    if model.window:
        for _ in range(first):
            plan = slid(plan)
        first = 0
    x, u, loop, pinned = plan.x[first:], plan.u[first:], plan.loop, []
    y = model.outputs(x, u, data, row, previous=previous)
    limits, boxes = np.array([data.lower, data.upper])[:, row:], np.array(boxes_of(plan))[:, first:]
    forecast = data.nominal[-1]
    end = model.f(x[-2], u[-1], forecast, data.parameter[-2]).full().ravel()
    unrest = np.abs(end - x[-1]) + _EXACT * model.scales[: model.nx]
    if loop is not None and loop.orbit is None:
        unrest += np.abs(model.f(end, loop.u, forecast, data.parameter[-1]).full().ravel() - end)
        h = model.h(x[-1], loop.u, forecast, data.parameter[-1], u[-1]).full().ravel()
        y[-1], u = np.concatenate([x[-1], loop.u, h]), np.vstack([u, loop.u])
        data = replace(data, nominal=np.vstack([data.nominal, forecast]))
        limits[:, -1] = np.where(model.applies()[-1], limits[:, -1], limits[:, -2])
    elif loop is not None:
        pinned = np.flatnonzero(np.isfinite(loop.y_upper[: model.nx])).tolist()
        boxes[:, -1] = y[-1]
    inward = np.array([1.0, -1.0])[:, None, None]
    with np.errstate(invalid="ignore"):
        back_offs = inward * (y - boxes)
        if plan.path_lower is not None and plan.path_upper is not None:
            paths = np.array([plan.path_lower, plan.path_upper])[:, first:]
            between = np.minimum(inward * (y[:-1] - paths), inward * (y[1:] - paths))
            back_offs[:, 1:] = np.fmax(back_offs[:, 1:], between)
        back_offs = np.minimum(back_offs, inward * (y - limits))
    counts = np.isfinite(back_offs) & np.isfinite(limits) & (model.penalties == 0)
    back_offs = inward * np.where(counts, back_offs, 0.0).clip(min=0)
    return _Task(x, u, previous, data, limits, back_offs, pinned, 2 * unrest)


@dataclass(frozen=True, eq=False)
class _Optimum:
    x: Array
    u: Array
    cost: float
    prices: Array
    """Multiplier times back-off, (2, outputs), summed over the steps."""


class _Program:
    def __init__(self, model: Model, row: int, returning: Sequence[int] | None) -> None:
        self._model, self._row, self._steady = model, row, returning is not None
        self._problem = Transcription(model, row, rounded=True, returning=returning)
        self._solver = ca.nlpsol("priced", "ipopt", self._problem.nlp, _OPTIONS)

    def cost(self, task: _Task, x: Array, u: Array) -> float:
        model, n, data = self._model, len(x) - 1, self._window(task)
        cost = model.cost(x, u[:n], task.previous, data, self._row)
        if self._steady:
            rest = model.stage_cost(x[n], u[n], u[n - 1], data.parameter[-1], data.nominal[-1])
            cost += n * STEADY_COST_SHARE * float(rest)
        return cost

    def solve(self, task: _Task, share: float) -> _Optimum | None:
        """With that share of the back-offs. None if IPOPT fails."""
        arguments = self._arguments(task, share * task.back_offs)
        result = self._solver(**arguments)
        if not self._solver.stats()["success"]:
            return None
        found = self._problem.solution(result["x"].full(), task.x[0], True, 0)
        prices, loose = np.zeros((2, self._model.ny)), self._arguments(task, 0 * task.back_offs)
        for side, j in np.argwhere(task.back_offs.any(axis=1)) if share else ():
            alone = np.zeros_like(task.back_offs)
            alone[side, :, j] = task.back_offs[side, :, j]
            moved = self._arguments(task, alone)
            for kind in "xg":
                bound = ("lb", "ub")[side] + kind
                finite = np.isfinite(loose[bound])
                shift = moved[bound][finite] - loose[bound][finite]
                # A multiplier has the sign of the side that binds, and a shift the opposite one.
                products = -result[f"lam_{kind}"].full().ravel()[finite] * shift
                prices[side, j] += products.clip(min=0).sum()
        cost = self.cost(task, found.x, found.u)
        return _Optimum(found.x, found.u, cost, prices) if np.isfinite(cost) else None

    def _window(self, task: _Task) -> Data:
        return replace(task.data, nominal=task.data.nominal[: self._model.horizon])

    def _arguments(self, task: _Task, back_offs: Array) -> dict[str, Array]:
        limits, n = task.limits + back_offs, len(task.x) - 1
        slack = np.outer([-1, 1], task.unrest)
        limits[:, -1, task.pinned] = (task.x[-1] + slack)[:, task.pinned]
        if not self._steady:
            data = self._window(task)
            return self._problem.arguments(task.x, task.u[:n], task.previous, data, *limits)
        ends = (OrbitEnd(**vars(task.data), advance=side) for side in slack)
        least, most = (
            self._problem.arguments(task.x, task.u, task.previous, end, *limits) for end in ends
        )
        return least | {"ubg": most["ubg"]}
