"""Flying a controller against its differential equation in long double, with no tolerance."""

import copy
from typing import NamedTuple

import numpy as np

import tubegen as tg
from helpers.exact import evaluate

PIECES = 8
"""A disturbance may take a new value so many times in a step."""


class Outcome(NamedTuple):
    breaches: list[str]
    paths: np.ndarray
    """The outputs, as (step, point in it, output, run)."""


def sequences(model, steps, count, seed):
    """Levels from -1 to 1, as (run, step, piece, disturbances then sensors), with one more step.

    Constant vertices, square waves with periods from two pieces to many steps, and random ones.
    """
    rng, width = np.random.default_rng(seed), model.nd + model.nx
    time = np.arange((steps + 1) * PIECES).reshape(-1, PIECES, 1)
    halves = np.geomspace(1, 6 * PIECES, 2 * count).round()
    waves = [
        (-1) ** ((time + rng.integers(half)) // half) * rng.choice([-1, 1], width)
        for half in halves
    ]
    signs = [np.ones(width), -np.ones(width), *rng.choice([-1, 1], (count, width))]
    steady = [np.broadcast_to(sign, waves[0].shape) for sign in signs]
    return np.concatenate([steady, waves, rng.choice([-1, 1], (count, *waves[0].shape))])


def fly(model, controller, levels, mode="act", *, fine=2):
    """Fly a copy of `controller` for each run, by RK4 with `fine` substeps in each piece.

    `mode` is "act", "step", "improve", "filter" (with wild wishes), or a function of the step that
    gives one of them.
    """
    levels = np.asarray(levels, dtype=np.longdouble).transpose(1, 2, 3, 0)
    steps, nx, nd, rng = len(levels) - 1, model.nx, model.nd, np.random.default_rng(0)
    data = model.window.data(0, steps) if model.window else model.data
    errors = levels[:, 0, nd:] * model.measurement_error[:, None]
    x, h = model.x0[:, None] + errors[0], np.longdouble(model.signature.dt) / (PIECES * fine)
    fleet = [copy.deepcopy(controller) for _ in range(x.shape[1])]
    u, breaches, paths = np.tile(model.previous_input[:, None], len(fleet)), [], []
    swept = (model.penalties == 0) & [limit.first == 0 for limit in model.signature.limits]

    def judge(k, y, lower, upper, what):
        outside = np.argwhere(~((lower <= y) & (y <= upper)))
        for j, run in dict(outside[:, -2:].tolist()).items():
            breaches.append(f"{model.signature.limits[j].name} {what} in step {k} of run {run}")

    def decide(how, one, seen):
        if how == "filter":
            step = one.filter(seen, model.scales[nx:][: model.nu] * rng.normal(size=model.nu))
        else:
            step = one.step(seen) if how == "step" else one.act(seen)
        plan = one.plan
        kept = step.guaranteed and (how != "improve" or one.improve(budget=3).guaranteed)
        kept = kept and step.assumptions_held and one.monitor() and not step.best_effort
        if not kept or step.status not in (tg.Status.OPTIMIZED, tg.Status.FALLBACK):
            breaches.append(f"{step} at step {k} ({how})")
        return step.u, plan

    for k in range(steps):
        how, before = mode(k) if callable(mode) else mode, u[model.remembered]
        u, plans = zip(*map(decide, [how] * len(fleet), fleet, (x + errors[k + 1]).T), strict=True)
        u, p = np.array(u).T, data.parameter[k, :, None]
        inputs, path = np.vstack([u, before]), []
        for piece in levels[k + 1, :, :nd]:
            share = (1 + piece) / 2
            d = share * data.above[k, :, None] - (1 - share) * data.below[k, :, None]
            given = inputs, d + data.nominal[k, :, None], p
            for i in range(fine + 1):
                x = _rk4(model.enclosed_rate.graph, x, h, given) if i else x
                path.append(np.vstack([x, u, evaluate(model.enclosed["path"].graph, x, *given)]))
        paths.append(path := np.array(path))

        def boxes(name, later=0, plans=plans, k=k):
            sides = [
                [getattr(a, f"{name}_{s}")[k - a.start + later] for a in plans]
                for s in ("lower", "upper")
            ]
            return np.array(sides).transpose(0, 2, 1)

        judge(k, x, *boxes("x", 1), "leaves its set at the end")
        # A plan's first box may leave out what is no further out than the start, as a limit does.
        fresh = np.array([plan.start == k for plan in plans]) | bool(model.window)
        start = np.where(fresh & ~model.steered[:, None], path[0], np.nan)
        lower, upper = boxes("path")
        judge(k, path, np.fmin(lower, start), np.fmax(upper, start), "leaves its path's box")
        start = np.where(k == 0, start, np.nan)
        lower, upper = (
            np.where(swept, s[k], no)[:, None]
            for s, no in ((data.lower, -np.inf), (data.upper, np.inf))
        )
        judge(k, path, np.fmin(lower, start), np.fmax(upper, start), "breaks its limit")
    return Outcome(breaches, np.array(paths))


def _rk4(rate, x, h, given):
    a = evaluate(rate, x, *given)
    b = evaluate(rate, x + h / 2 * a, *given)
    c = evaluate(rate, x + h / 2 * b, *given)
    return x + h / 6 * (a + 2 * (b + c) + evaluate(rate, x + h * c, *given))
