"""Flights of a controller with sensors, which are held to its tube and its estimate."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize

from tubegen._simulation.integrator import Integrator, Ode

_PLANT_ROUNDING = 1e-13


@dataclass(frozen=True)
class Sequence:
    start: np.ndarray
    d: np.ndarray  # (steps, disturbances)
    v: np.ndarray  # (steps, sensors)


def from_levels(model, levels, start=None, error=None):
    """Levels from -1 to 1: of the start, and then of each step's disturbances and sensors. With
    several rows, each field has a first axis for them."""
    nx, nd, data = model.nx, model.nd, model.data
    steps = levels[..., nx:].reshape(*levels.shape[:-1], -1, nd + len(model.reading_error))
    d = (
        data.nominal[0]
        + np.where(steps[..., :nd] > 0, data.above[0], data.below[0]) * steps[..., :nd]
    )
    moves = np.where(model.constant, 0.0, np.inf)
    moves[model.learned] = (1 - 1e-9) * model.sensing.drift[model.learned]
    for k in range(1, d.shape[-2]):
        d[..., k, :] = d[..., k, :].clip(d[..., k - 1, :] - moves, d[..., k - 1, :] + moves)
    start = model.x0 if start is None else start
    error = model.start_error if error is None else error
    return Sequence(start + error * levels[..., :nx], d, steps[..., nd:] * model.reading_error)


def level_count(model, steps):
    return model.nx + steps * (model.nd + len(model.reading_error))


def under_law(model, controller, flights):
    """The states and inputs, by flight and step, under the stored law as NumPy computes it."""
    stored, plan, n = controller._observers(), controller.plan, model.horizon
    x, outputs = flights.start.T, []
    state = np.c_[stored["initial"]].repeat(x.shape[1], axis=1)
    for k in range(flights.d.shape[1]):
        row = stored["observer"][k] if k < n else stored["loop.observer"]
        expected, bias, gain = map(np.array, row)
        y = model.sensors(x).full() + flights.v[:, k].T
        result = gain @ np.vstack([state, y - np.c_[expected]])
        u = np.c_[plan.u[k] if k < n else plan.loop.u] + result[: model.nu]
        state = np.c_[bias] + result[model.nu :]
        outputs.append(np.vstack([x, u]))
        x = model.f(x, u, flights.d[:, k].T, model.data.parameter[0]).full()
    return np.transpose(outputs, (2, 0, 1))


def worst_sequences(model, controller, steps, **start):
    """For each state and input, at the last step, those that push it furthest to first order. For
    a linear plant they are the worst of all."""
    count = level_count(model, steps)
    nudges = 1e-4 * np.vstack([np.eye(count), -np.eye(count)])
    y = under_law(model, controller, from_levels(model, nudges, **start))[:, -1]
    signs = np.where(y[:count] < y[count:], -1.0, 1.0).T
    return [from_levels(model, levels, **start) for levels in np.vstack([signs, -signs])]


def random_sequences(model, steps, count, seed, **start):
    """At vertices, which are kept for one step, for several, or throughout."""
    rng = np.random.default_rng(seed)
    width = model.nd + len(model.reading_error)
    for i in range(count):
        held = (np.arange(steps) + steps) // (1, 3, steps)[i % 3] % steps
        levels = rng.choice([-1.0, 1.0], (steps, width))[held]
        yield from_levels(model, np.append(rng.choice([-1.0, 1.0], model.nx), levels), **start)


def without(sequence, *steps):
    """The same, with the first sensor's readings missing at those steps."""
    v = sequence.v.copy()
    v[list(steps), 0] = np.nan
    return replace(sequence, v=v)


def breaches(model, controller, sequence, calls="a"):
    """What went wrong in one flight. `calls` has a letter for each step, and its last one stays:
    step, act, or act and then improve. A guarantee may lapse only for a missing reading."""
    flown, x, found = copy.deepcopy(controller), sequence.start, []
    integrator = Integrator(Ode(model)) if model.signature.continuous else None
    names = [limit.name for limit in model.signature.limits]
    has_estimate, first, complete = flown._has_estimate(), flown.step_index, True
    for k, (d, v) in enumerate(zip(sequence.d, sequence.v, strict=True)):
        call, y = calls[min(k, len(calls) - 1)], model.measurement(x) + v
        promised = flown.certified_steps > 0
        step = flown.step(y) if call == "s" else flown.act(y)
        if call == "i":
            flown.improve()
        complete = not np.isnan(v).any()
        if promised and complete and not step.guaranteed:
            found.append(f"step {k} is not guaranteed")
        if not flown.assumptions_held:
            found.append(f"step {k} raises the alarm")
        if step.guaranteed:
            plan, z = flown.plan, np.append(x, step.u)
            row = min(first + k - plan.start, len(plan.y_lower) - 1)
            slack = _PLANT_ROUNDING * (1 + np.abs(z))
            inside = (plan.y_lower[row, : len(z)] - slack <= z) & (
                z <= plan.y_upper[row, : len(z)] + slack
            )
            found += [f"{names[j]} leaves its tube at step {k}" for j in np.flatnonzero(~inside)]
        if has_estimate:
            estimate = flown.estimate
            truths = [*x[: model.nm], *d[model.learned]]
            for (name, (_, lower, upper)), truth in zip(estimate.items(), truths, strict=True):
                if not (estimate.guaranteed and lower <= truth <= upper):
                    found.append(f"{name} leaves its estimate at step {k}")
        p = model.data.parameter[0]
        if integrator is None:
            x = model.f(x, step.u, d, p).full().ravel()
        else:
            x = integrator.following(x, step.u, integrator.step(x, step.u, d[None], p))
    return found


def exact_bounds(model, readings, inputs):
    """Of a linear plant: the least and the greatest last state that those data allow."""
    count = level_count(model, len(readings))
    flights = from_levels(model, np.vstack([np.zeros(count), np.eye(count)]))
    x, y = flights.start.T, []
    for k, u in enumerate(inputs):
        y.append(model.sensors(x).full() + flights.v[:, k].T)
        if k < len(inputs) - 1:
            x = model.f(x, u, flights.d[:, k].T, model.data.parameter[0]).full()
    y = np.vstack(y)
    slopes, missing = y[:, 1:] - y[:, :1], np.ravel(readings) - y[:, 0]
    ends = [
        [
            sign * scipy.optimize.linprog(sign * row, A_eq=slopes, b_eq=missing, bounds=(-1, 1)).fun
            for row in x[:, 1:] - x[:, :1]
        ]
        for sign in (1, -1)
    ]
    return x[:, 0] + np.array(ends)
