"""Flying a receding controller against its model in long double, and judging without tolerance."""

import copy

import numpy as np

import tubegen as tg
from helpers.exact import evaluate
from helpers.flights import held

KINDS = "lower", "upper", "nominal", "below", "above", "parameter"


def described(model, steps):
    """The data of the first `steps` steps and more, as arrays that a test may change."""
    return model.window.data(0, steps + 2 * model.horizon)


def sequences(model, steps, count, seed):
    """Levels from -1 to 1, as (run, step, disturbances then sensors). Row 0 is for the true start.

    Square waves of several periods between vertices, which excite any mode, and random vertices.
    """
    rng, width = np.random.default_rng(seed), model.nd + model.nx
    k = np.arange(steps + 1)[:, None]
    periods = [steps + 1, 1, *np.geomspace(2, 2 * model.horizon, count).round()]
    waves = [(-1) ** (k // period) * rng.choice([-1, 1], width) for period in periods]
    steady = np.ones((2, steps + 1, width)) * [[[1]], [[-1]]]
    vertices = rng.choice([-1, 1], (count, steps + 1, width))
    return held(model, np.concatenate([steady, waves, vertices]))


def fly(model, controller, levels, mode="act", *, data=None, state=None, previous=None, first=0):
    """Fly a copy of `controller` for each run of `levels`, and return what went wrong.

    `mode` is "act", "step", "improve", "filter" (with wild wishes), or a function of the step that
    gives one of them. The truth is `data` from row `first`, and `state` if that is given.
    """
    levels = np.asarray(levels, dtype=np.longdouble).transpose(1, 2, 0)
    steps, nd, graphs = len(levels) - 1, model.nd, model.enclosed
    data, rng = data or described(model, steps), np.random.default_rng(0)
    errors = levels[:, nd:] * model.measurement_error[:, None]
    x = model.x0[:, None] + errors[0] if state is None else state[:, None] + 0 * errors[0]
    fleet = [copy.deepcopy(controller) for _ in range(x.shape[1])]
    for one in fleet:
        one.acknowledge()
    before = model.previous_input if previous is None else previous
    u = before[:, None] + np.zeros(len(fleet))
    hard, breaches = model.penalties == 0, []

    def judge(k, y, lower, upper, what):
        for j, run in np.argwhere(~((lower <= y) & (y <= upper)))[:1]:
            name = model.signature.limits[j].name
            breaches.append(f"{name} = {y[j, run]!r} {what} at step {k} of run {run}")

    for i, k in enumerate(range(first, first + steps)):
        how, moved = mode(i) if callable(mode) else mode, u[model.remembered]
        u, boxes = np.zeros(u.shape), []
        for run, (one, seen) in enumerate(zip(fleet, (x + errors[i + 1]).T, strict=True)):
            if how == "filter":
                step = one.filter(
                    seen, model.scales[model.nx :][: model.nu] * rng.normal(size=model.nu)
                )
            else:
                step = one.step(seen) if how == "step" else one.act(seen)
            plan, u[:, run] = one.plan, step.u
            row = (one.step_index - 1 - plan.start) % 2**31
            boxes.append((plan.y_lower[row], plan.y_upper[row]))
            kept = step.guaranteed and (how != "improve" or one.improve(budget=3).guaranteed)
            kept = kept and step.assumptions_held and one.monitor() and not step.best_effort
            if not kept or step.status not in (tg.Status.OPTIMIZED, tg.Status.FALLBACK):
                breaches.append(f"{step} at step {k} of run {run} ({how})")
        share = (1 + levels[i + 1, :nd]) / 2
        d = share * data.above[k, :, None] - (1 - share) * data.below[k, :, None]
        d, p = d + data.nominal[k, :, None], data.parameter[k, :, None]
        y = np.vstack([x, u, evaluate(graphs["path"].graph, x, np.vstack([u, moved]), d, p)])
        judge(k, y, *np.array(boxes).transpose(1, 2, 0), "leaves its set")
        enforced = hard & (model.steered | (i > 0))
        sides = (data.lower, -np.inf), (data.upper, np.inf)
        judge(k, y, *(np.where(enforced, s[k], no)[:, None] for s, no in sides), "breaks its limit")
        x = evaluate(graphs["dynamics"].graph, x, u, d, p)
    return breaches
