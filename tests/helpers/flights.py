"""Flying a compiled controller against its model in long double, and judging without tolerance."""

import copy
from typing import NamedTuple

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.exact import evaluate

needs_long_double = pytest.mark.skipif(
    np.finfo(np.longdouble).nmant < 63, reason="long double is no wider than double here"
)


class Outcome(NamedTuple):
    breaches: list[str]
    reached: float
    """The largest share of a state's radius that was used, two or more steps into a plan."""


def sequences(model, plan, count, seed):
    """Levels from -1 to 1, as (run, step, disturbances then sensors). Row 0 is for the true start.

    Constant and alternating vertices, `count` random vertices and as many interior points, then
    the linearised worst cases. A constant disturbance stays at its level of step 0.
    """
    rng = np.random.default_rng(seed)
    shape = model.horizon + 1, model.nd + model.nx
    steady = np.ones(shape) * [*[[[1]], [[-1]]], *rng.choice([-1, 1], (count, 1, 1))]
    steady[2:] *= rng.choice([-1, 1], (count, 1, shape[1]))
    alternating = steady[:2] * (-1) ** np.arange(shape[0])[:, None]
    vertices, inner = rng.choice([-1, 1], (count, *shape)), rng.uniform(-1, 1, (count, *shape))
    runs = [steady, alternating, vertices, inner, _worst_cases(model, plan)]
    return held(model, np.concatenate(runs))


def held(model, levels):
    return np.where(np.pad(model.constant, (0, model.nx)), levels[:, 1:2], levels)


def _worst_cases(model, plan):
    """For each side of each limit: at the step with the least room, and at the last step."""
    n, nx, nd, data = model.horizon, model.nx, model.nd, model.data
    x, u, d, p = model.symbols()
    z = ca.vertcat(x, u, d)
    before = ca.SX.sym("before", model.nu)
    functions = model.f(x, u, d, p), model.h(x, u, d, p, before), model.h_end(x, u, d, p)
    slopes = [*(ca.jacobian(f, z) for f in functions), ca.jacobian(functions[1], before)]
    linearise = ca.Function("linearise", [x, u, d, p, before], slopes)
    previous = np.vstack([model.previous_input, plan.u])
    dz = np.zeros((nx + model.nu + nd, n + 1, nd + nx))
    dz[:nx, 0, nd:] = np.diag(model.measurement_error)
    dy = []
    for k in range(n):
        seen = dz[:nx].copy()
        seen[:, k + 1, nd:] += np.diag(model.measurement_error)
        earlier = dz[nx : nx + model.nu].copy()
        dz[nx:] = 0
        dz[nx : nx + model.nu] = np.tensordot(plan.K[k], seen, 1)
        dz[nx + model.nu :, k + 1, :nd] = np.diag(data.below[k] + data.above[k]) / 2
        f, h, _, moves = linearise(
            plan.x[k], plan.u[k], data.nominal[k], data.parameter[k], previous[k]
        )
        dh = np.tensordot(h.full(), dz, 1) + np.tensordot(moves.full(), earlier, 1)
        dy.append(np.concatenate([dz[: nx + model.nu], dh]))
        dz[:nx] = np.tensordot(f.full(), dz, 1)
    dz[nx:] = 0
    h = linearise(plan.x[n], 0, 0, data.parameter[n], 0)[2]
    dy.append(np.concatenate([dz[: nx + model.nu], np.tensordot(h.full(), dz, 1)]))

    constant = np.pad(model.constant, (0, nx))
    dy = [np.where(constant, one.sum(axis=1, keepdims=True), one) for one in dy]
    worst = []
    for sign, room in ((1, data.upper - plan.y_upper), (-1, plan.y_lower - data.lower)):
        room = np.where(model.enforced(), room, np.inf)
        for j, limit in enumerate(model.signature.limits):
            steps = {int(room[:, j].argmin()), limit.last}
            worst += [np.where(sign * dy[k][j] < 0, -1.0, 1.0) for k in sorted(steps)]
    return np.array(worst)


def fly(model, controller, levels, mode="act", *, data=None, state=None):
    """Fly a copy of `controller` to the end of the mission for each run of `levels`.

    `mode` is "act", "step", or "improve", which plans after each `act`. The truth is the described
    data and start, not their rounded copies, unless `data` or the true `state` is given.
    """
    data, n, nd = data or model.data, model.horizon, model.nd
    levels = np.asarray(levels, dtype=np.longdouble).transpose(1, 2, 0)
    errors = levels[:, nd:] * model.measurement_error[:, None]
    x = model.x0[:, None] + errors[0] if state is None else state[:, None] + 0 * errors[0]
    fleet = [copy.deepcopy(controller) for _ in range(x.shape[1])]
    for one in fleet:
        one.acknowledge()
    first, plans = controller.step_index, [controller.plan]
    enforced, graphs = model.enforced(first), model.enclosed
    breaches, reached = [], 0.0

    def judge(k, y, lower, upper, what):
        for j, run in np.argwhere(~((lower <= y) & (y <= upper)))[:1]:
            name = model.signature.limits[j].name
            breaches.append(f"{name} = {y[j, run]!r} {what} at step {k} of run {run} ({mode})")

    def boxes(k):
        sides = [(plan.y_lower[k - plan.start], plan.y_upper[k - plan.start]) for plan in plans]
        return np.array(sides).transpose(1, 2, 0)

    u = np.tile(model.previous_input[:, None], len(fleet))
    for k in range(first, n + 1):
        lower, upper = boxes(k)[:, : model.nx]
        before = u[model.remembered]
        judge(k, x, lower, upper, "leaves its set")
        if k >= plans[0].start + 2:
            reached = max(reached, (abs(2 * x - lower - upper) / (upper - lower)).max())
        u, d = np.zeros((model.nu, len(fleet))), np.zeros((nd, 1))
        if k < n:
            for run, (one, seen) in enumerate(zip(fleet, (x + errors[k + 1]).T, strict=True)):
                step = one.step(seen) if mode == "step" else one.act(seen)
                u[:, run] = step.u
                kept = step.guaranteed and (mode != "improve" or one.improve(budget=3).guaranteed)
                kept = kept and step.assumptions_held and one.monitor() and not step.best_effort
                if not kept or step.status not in (tg.Status.OPTIMIZED, tg.Status.FALLBACK):
                    breaches.append(f"{step} at step {k} of run {run} ({mode})")
            plans = plans if mode == "act" else [one.plan for one in fleet]
            share = (1 + levels[k + 1, :nd]) / 2
            d = share * data.above[k, :, None] - (1 - share) * data.below[k, :, None]
            d += data.nominal[k, :, None]
        p = data.parameter[k, :, None]
        y = np.vstack(
            [
                x,
                u,
                evaluate(graphs["path" if k < n else "end"].graph, x, np.vstack([u, before]), d, p),
            ]
        )
        judge(k, y, *boxes(k), "leaves its set")
        sides = (data.lower, -np.inf), (data.upper, np.inf)
        limits = (np.where(enforced[k - first], side[k], none)[:, None] for side, none in sides)
        judge(k, y, *limits, "breaks its limit")
        if k < n:
            x = evaluate(graphs["dynamics"].graph, x, u, d, p)
    return Outcome(breaches, float(reached))


def campaign(model, controller, count, seed=0):
    """Every sequence under the fallback, and a few of them while planning."""
    levels = sequences(model, controller.plan, count, seed)
    fallback = fly(model, controller, levels)
    few = np.random.default_rng(seed).permutation(levels)[: max(count // 4, 1)]
    planned = [fly(model, controller, few, mode).breaches for mode in ("step", "improve")]
    return Outcome([*fallback.breaches, *planned[0], *planned[1]], fallback.reached)
