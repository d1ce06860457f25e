"""The first plan in the C, against the problem's start and limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from tubegen._audit.image import Image
from tubegen._audit.numbers import NEAREST, Findings, equal, rounding
from tubegen._audit.plant import Plant, column
from tubegen_bindings import Array

_FLIGHTS = 16
_PIECES = 16  # of a step of a differential equation, at least
_SLACK = 1e-9  # of an output's size, for the rounding of the flights themselves


@dataclass(frozen=True)
class Plan:
    """With a loop, row N of the boxes is the loop's, and the law has a row for each of its phases
    from there on."""

    x: Array
    u: Array
    gain: Array
    lower: Array
    upper: Array
    observer: Array | None = None
    """With sensors, the numbers of each row's tg_observer."""
    initial: Array | None = None


def read(plant: Plant, image: Image) -> Plan:
    (found,), nx, nu = image.get("first_plan", "plan"), plant.nx, plant.nu
    ny = len(plant.outputs)
    shapes = {"x": (nx,), "u": (nu,), "gain": (nu, nx), "lower": (ny,), "upper": (ny,)}
    arrays = {key: found[key].astype(float).reshape(-1, *shape) for key, shape in shapes.items()}
    if plant.description.loop:
        points = np.concatenate([found["loop.x"], found["loop.u"]])[None]
        if image.numbers["ORBIT"]:
            offsets = found["loop.orbit"].reshape(-1, nx + nu)
            points = points + np.roll(offsets, -int(found["loop.phase"]) - plant.horizon, axis=0)
        gains = np.tile(found["loop.gain"].reshape(nu, nx), (len(points), 1, 1))
        arrays["x"] = np.vstack([arrays["x"][:-1], points[:, :nx]])
        arrays["u"] = np.vstack([arrays["u"][:-1], points[:, nx:]])
        arrays["gain"] = np.vstack([arrays["gain"], gains])
    if plant.sensors:
        rows = [found["observer"], *([found["loop.observer"]] if plant.description.loop else [])]
        arrays["observer"] = np.concatenate(rows).astype(float).reshape(len(arrays["gain"]), -1)
        arrays["initial"] = found["initial"].astype(float)
    return Plan(**arrays)


def stored(plant: Plant, image: Image) -> Findings:
    (found,), n, names = image.get("first_plan", "plan"), plant.horizon, plant.names
    members, period = found.dtype.names, int(image.numbers["ORBIT"])
    for member in [key for key in ("start", "step", "loop.phase") if key in members]:
        yield from equal(f"the first plan's {member}", found[member], 0)
    origin = found["origin"], plant.start
    yield from rounding(lambda j: f"the initial value of {names[j]}", *origin, image.real, NEAREST)
    for member in [key for key in members if key in ("x", "u", "gain") or key.startswith("loop.")]:
        if not np.isfinite(found[member]).all():
            yield f"the first plan's {member} is not finite"

    for prefix, label in [("", "box")] + [("path_", "path")] * plant.dynamics.continuous:
        lower, upper = (
            found[prefix + side].astype(float).reshape(-1, len(names))
            for side in ("lower", "upper")
        )
        k = np.arange(len(lower))
        for j, output in enumerate(plant.outputs):
            least, most = (side.at(0, n + 2 + period) for side in (output.lower, output.upper))
            applies = (k >= output.first) & (k <= output.last)
            if plant.description.loop:  # The last row holds steps with the limits of any of these.
                least[n], most[n], applies = least[n:].min(), most[n:].max(), k >= 0
            applies &= (k > 0) | output.steered | bool(prefix)
            inside = (lower[:, j] >= least[k]) & (upper[:, j] <= most[k])
            # The first path leaves out what is no further out than the start, which may be all.
            inside &= (lower[:, j] <= upper[:, j]) | (bool(prefix) & (k == 0))
            for step in np.flatnonzero(applies & ~inside & (output.penalty == 0))[:1].tolist():
                yield (
                    f"the first plan's {label} of {output.name} at step {step} is "
                    f"[{lower[step, j]}, {upper[step, j]}], which is not within its limits"
                )


def flights(plant: Plant, plan: Plan) -> Findings:
    """Fly the law with each disturbance and sensor error at one end or the other of its range."""
    pieces = max(_PIECES, 4 * plant.dynamics.substeps)
    y = _fly(plant, plan, 2 * pieces)
    rows = np.minimum(np.arange(len(y)), plant.horizon)
    with np.errstate(all="ignore"):
        slack = _SLACK * np.fmax.reduce(np.abs(y), axis=(0, 2))[:, None]
        if plant.dynamics.continuous:
            error = np.abs(y - _fly(plant, plan, pieces)).max(axis=2, keepdims=True)
            slack = 1000 * slack + 10 * np.maximum.accumulate(error)
        outside = (y < plan.lower[rows, :, None] - slack) | (y > plan.upper[rows, :, None] + slack)
    for k, j, _ in np.argwhere(outside).tolist():
        output = plant.outputs[j]
        if output.first <= k and (k <= output.last or plant.description.loop):
            yield f"the first plan's feedback law takes {output.name} out of its tube at step {k}"
            return


def _fly(plant: Plant, plan: Plan, pieces: int) -> Array:
    """The outputs, by step, output and flight."""
    description, n, rng = plant.description, plant.horizon, np.random.default_rng(0)
    period = len(plan.gain) - n
    steps = 3 * n + 2 * (period - 1) if description.loop else n
    step = (_flow(plant, pieces) if plant.dynamics.continuous else plant.step).map(_FLIGHTS)
    path, end = plant.path.map(_FLIGHTS), plant.end.map(_FLIGHTS)

    def data(field: str) -> Array:
        group = description.parameters if field == "value" else description.disturbances
        columns = [plant.series(item, field).at(0, steps + 1) for item in group]
        return np.reshape(columns, (len(group), steps + 1)).T[:, :, None]

    def signs(count: int, constant: Any = False) -> Array:
        """Half of the flights keep their first ones, and the first two are all alike."""
        drawn = rng.choice([-1.0, 1.0], (steps + 1, count, _FLIGHTS))
        drawn[:, :, :2] = -1, 1
        return np.where(constant | (np.arange(_FLIGHTS) < _FLIGHTS // 2), drawn[:1], drawn)

    # One that drifts may as well stay where it is.
    constant = np.array([item.constant for item in description.disturbances], dtype=bool)[:, None]
    d = data("nominal") + np.where(signs(plant.nd, constant) > 0, data("above"), -data("below"))
    p, noise = data("value").repeat(_FLIGHTS, 2), signs(plant.nx) * np.c_[plant.sensor]
    for j in np.flatnonzero(plant.ranged).tolist():
        item = description.parameters[j]
        for k, sign in enumerate(signs(1)[1:, 0]):
            p[k + 1, j] = np.clip(p[k, j] + sign * item.rate, item.lower, item.upper)
    x = np.c_[plant.start] - noise[0]
    u, found = np.c_[plant.previous_input].repeat(_FLIGHTS, 1), []
    law = _observed_law(plant, plan, signs(len(plant.sensors))) if plant.sensors else None
    with np.errstate(all="ignore"):
        for k in range(steps + (not description.loop)):
            row, previous = k if k < n else n + (k - n) % period if period else n - 1, u
            if law is None:
                u = np.c_[plan.u[row]] + plan.gain[row] @ (x + noise[k] - np.c_[plan.x[row]])
            else:
                u = law(k, row, x)
            given = [ca.DM(a) for a in (x, u, d[k], p[k])]
            h = path(*given, previous) if k < steps else end(*given)
            found.append(np.vstack([x, u, h.full().reshape(-1, _FLIGHTS)]))
            x = step(*given).full()
    return np.array(found)


def _observed_law(plant: Plant, plan: Plan, signs: Array) -> Callable[[int, int, Array], Array]:
    """(step, row, the states of the flights) -> their inputs. It must see each step in turn."""
    assert plan.observer is not None and plan.initial is not None
    rows, state, count = plan.observer, np.c_[plan.initial].repeat(_FLIGHTS, 1), len(plant.sensors)
    noise, readings = signs * np.c_[[s.error for s in plant.sensors]], plant.readings.map(_FLIGHTS)

    def law(k: int, row: int, x: Array) -> Array:
        expected, bias, gain = np.split(rows[row], [count, count + plant.observer])
        y = readings(x, 0, 0, 0).full() + noise[k] - np.c_[expected]
        change = gain.reshape(-1, plant.observer + count) @ np.vstack([state, y])
        state[:] = np.c_[bias] + change[plant.nu :]
        return np.asarray(np.c_[plan.u[row]] + change[: plant.nu])

    return law


def _flow(plant: Plant, pieces: int) -> ca.Function:
    """A step of the differential equation, by the classical Runge-Kutta method."""
    arguments = [ca.MX.sym("a", a.numel()) for a in (plant.x, plant.u, plant.d, plant.p)]
    x, rest = arguments[0], column([plant.u, plant.d, plant.p])
    for phase, share in enumerate(plant.phases):
        h, rates = float(share) * (plant.description.dt or 0) / pieces, [ca.SX.zeros(plant.nx)]
        for ahead in 0, h / 2, h / 2, h:
            rates.append(plant.stated(plant.x + ahead * rates[-1], plant.u, plant.d, plant.p))
        change = h / 6 * (rates[1] + 2 * rates[2] + 2 * rates[3] + rates[4])
        piece = ca.Function("piece", [plant.x, rest], [plant.x + change]).fold(pieces)
        x = piece(x, ca.repmat(ca.vertcat(*arguments[1:]), 1, pieces))
        if phase == 0 and plant.nx > plant.nm:
            x = ca.vertcat(x[: plant.nm], ca.vertcat(x, arguments[1])[plant.nm + plant.nu :])
    return ca.Function("flow", arguments, [x])
