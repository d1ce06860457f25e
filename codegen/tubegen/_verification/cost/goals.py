"""Which parameters are goals, and how far each can range."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._description.description import Description
from tubegen._simulation.buffered import Buffered
from tubegen._simulation.world import World
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, ProximalCost, Transcription, first_guess
from tubegen._verification.cost import settings
from tubegen_bindings import Array

_STEPS = 2.0 ** np.arange(-60, 61)  # A search along a parameter whose unit is unknown.
_BISECTIONS = 30
_NUDGE = 1e-6  # of a size. A plant often starts at zero, where a norm has no slope.


@dataclass(frozen=True)
class Span:
    """The values through which parameter `index` is moved."""

    index: int
    lower: float
    upper: float
    rate: float = np.inf

    def at(self, level: float) -> float:
        """From -1 at the lower end to +1 at the upper."""
        return ((1 - level) * self.lower + (1 + level) * self.upper) / 2


def spans(
    description: Description, world: World, steps: int, widths: Array, returning: list[int] | None
) -> list[Span]:
    """Of a receding problem's goals, on which only the cost depends, and its measured parameters.

    A goal has its stated range, or its profile's, or else the range that takes the cost's optimum
    as far as the plant can go in so many `steps`. A weight has no such range, and is left alone.
    `widths` are the tube's, and `returning` the states that a steady loop holds.
    """
    model, found, unknown = world.model, [], []
    cost = _Cost(model)
    for j, item in enumerate(description.parameters):
        least, most = model.series("parameter", j).range_from(0)
        bounded = np.isfinite([item.lower, item.upper]).all()
        if model.certified_parameters[j]:
            # A profile of a measured parameter is the truth, which a flight follows.
            if bounded and least == most:
                found.append(Span(j, item.lower, item.upper, item.rate))
        elif not cost.pulled_by(j).any():
            continue
        elif bounded:
            found.append(Span(j, item.lower, item.upper, item.rate))
        elif least < most:
            found.append(Span(j, least, most, item.rate))
        else:
            unknown.append(j)
    points = []
    if unknown:
        pulled = np.any([cost.pulled_by(j) for j in unknown], axis=0)
        points = list(_extremes(world, pulled, steps, widths, returning))
    for j, least, most in _implied(world, cost, unknown, points):
        item = description.parameters[j]
        least, most = np.clip([least, most], item.lower, item.upper).tolist()
        found.append(Span(j, least, most, item.rate))
    return sorted((one for one in found if one.lower < one.upper), key=lambda one: one.index)


def alternating(count: int) -> Array:
    return np.asarray((-1.0) ** np.arange(count))


class _Cost:
    """The stage and the terminal cost together, at rest at a point z = (x, u)."""

    def __init__(self, model: Model) -> None:
        x, u, d, p = model.symbols()
        self._z, self._forecast = ca.vertcat(x, u), model.data.nominal[0]
        cost = model.stage_cost(x, u, u, p, d) + model.terminal_cost(x, p, d)
        self._slopes = ca.densify(ca.gradient(cost, p)) if p.numel() else p
        self._evaluate = Buffered(ca.Function("slopes", [self._z, p, d], [self._slopes]))

    def pulled_by(self, j: int) -> NDArray[np.bool_]:
        """The states and inputs whose cost parameter j changes."""
        used = {symbol.element_hash() for symbol in ca.symvar(self._slopes[j])}
        return np.array([one.element_hash() in used for one in ca.vertsplit(self._z)])

    def slope(self, j: int, z: Array, p: Array, value: float) -> float:
        """In parameter j, where that has this value."""
        moved = np.concatenate([p[:j], [value], p[j + 1 :]])
        return float(self._evaluate(z, moved, self._forecast)[j])


def _implied(
    world: World, cost: _Cost, goals: list[int], points: list[Array]
) -> Iterator[tuple[int, float, float]]:
    """The goal that belongs to a point is the value for which that point costs least."""
    model, p = world.model, world.data.parameter[0]
    start = np.append(world.x0, model.previous_input)

    def fitted(j: int, z: Array) -> float:
        return _minimum(lambda value: cost.slope(j, z, p, value), p[j])

    for j in goals:
        values = [value for z in (start, *points) if np.isfinite(value := fitted(j, z))]
        # The weight w in (w * e) ** 2 is best at 0 wherever the plant is, but for rounding.
        if not values or np.ptp(values) <= 1e-6 * np.abs([*values, p[j]]).max():
            continue
        span = Span(j, min(values), max(values))
        ends = [span.at(level) for level in (-settings.OVERSHOOT, settings.OVERSHOOT)]
        defined = np.isfinite([cost.slope(j, start, p, end) for end in ends])
        least, most = np.where(defined, ends, [span.lower, span.upper]).tolist()
        yield j, least, most


def _minimum(slope: Callable[[float], float], start: float) -> float:
    """The nearest minimum downhill of `start`, from the slope alone; NaN if there is none."""
    uphill = np.sign(slope(start))
    if uphill == 0:
        return start
    near = start
    for far in start - uphill * _STEPS:
        if not uphill * slope(far) > 0:
            break
        near = far
    else:
        return np.nan
    # The cost must rise again, beyond any flat stretch and before it ceases to be defined.
    turns = any(uphill * slope(start + times * (far - start)) < 0 for times in (1, 4, 64))
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        near, far = (middle, far) if uphill * slope(middle) > 0 else (near, middle)
    return float(near) if turns or uphill * slope(far) < 0 else np.nan


def _extremes(
    world: World, pulled: NDArray[np.bool_], steps: int, widths: Array, returning: list[int] | None
) -> Iterator[Array]:
    """The points furthest out in the `pulled` states and inputs that the plant can reach in so
    many steps, within its limits. With a loop, it must be able to stay there."""
    model = world.model.as_mission(steps)
    nx, nz, data = model.nx, model.nx + model.nu, model.data
    start = np.append(world.x0, model.previous_input)
    size = np.maximum(model.scales, settings.RESTING_WIDTHS * widths)[:nz]
    reach = settings.UNLIMITED * size
    reach[:nx] = np.where(model.periods > 0, model.periods / 4, reach[:nx])
    solver = Ipopt(Transcription(model, rounded=True, proximal=True, returning=returning))
    x, u = first_guess(model)
    if returning is not None:
        data, u = model.rows(0, steps + 1), np.vstack([u, u[-1]])
        data = replace(data, parameter=data.parameter[:-1])
    lower, upper = (np.vstack([side[:steps], side[steps - 1]]) for side in (data.lower, data.upper))
    count = int(pulled.sum())
    ways = np.array([np.ones(count), alternating(count)])
    for signs in np.unique(np.vstack([ways, -ways]), axis=0):
        target = start.copy()
        target[pulled] += signs * reach[pulled]
        target = target.clip(lower[-1, :nz], upper[-1, :nz])
        weight = pulled / np.maximum(np.abs(target - start), size) ** 2
        goal = ProximalCost(*(np.tile(one, (steps + 1, 1)) for one in (weight, target)))
        guess = x + _NUDGE * (target - start).clip(-size, size)[:nx]
        found = solver.solve(guess, u, model.previous_input, data, lower, upper, goal)
        if returning is not None and not found.converged:
            # No steady state is in reach, as where a state that no input moves is still decaying.
            yield from _extremes(world, pulled, steps, widths, None)
            return
        z = np.append(found.x[len(found.u) - 1], found.u[-1])
        if (np.abs(z - start) > settings.UNLIMITED / 2 * size)[pulled].any():
            z = start + (z - start) / settings.UNLIMITED
        yield z
