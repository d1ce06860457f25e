"""The size of each output y = (x, u, h), and of the cost, over the plant's range of operation.

A size is a distance, which the description alone decides. It changes with its output's unit and
with no other, since only like quantities are compared. It is the width of the limits wherever the
plant can fill them, so that it does not depend on the start. A limit far beyond what the plant can
reach may only stand for "none", and counts as that.

The inputs come first, from their limits and from the limits that they would break. Flights with
such inputs then show how far the states and the constraints' functions move.
"""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen_bindings import Array

# A limit counts if it lies within so many times what the flights reach.
_WITHIN_REACH = 10.0
# A controller uses about this share of what the flights reach, which have no goal to stop at.
_USED_SHARE = 0.125
# An input's limit counts unless a pulse this many times smaller breaks another within a few steps.
_BEYOND_PULSE, _FEW_STEPS = 100.0, 8
# A size is the width of the limits, if that is at most so many times what it would be without them.
_WITHIN_USE = 4.0
# No limit counts that is so many times what the goals and the disturbances ask of an input.
_BEYOND_NEED = 1e6
_ROUNDING = 1e-9  # A motion below this share of a value is its rounding.
_PAIRS = 5  # of opposite flights; each holds its inputs for half as long as the one before
# A state diverges if its growth in a step has risen for so many steps, to more than this factor.
_RISING_STEPS, _DIVERGING_GROWTH = 4, 1.2
# So it does if that growth rises from more than this, or if pushes of a gentle share of the size
# move it so many times less.
_SUDDEN_GROWTH, _GENTLE_SHARE, _DIVERGING_RATIO = 100.0, 0.125, 1e4
_SOUND_SHARE = 0.75  # of the steps before that shows
_SAMPLES = 32  # points of the range of operation
# A crossing is bracketed among these distances, and then found by so many bisections.
_DISTANCES, _BISECTIONS = 16.0 ** np.arange(-25, 26), 30
# A constraint's own crossing lies at about these multiples of where it has used a slight share of
# its slack.
_MULTIPLES, _SLIGHT_SHARE = 2.0 ** (np.arange(64) / 2), 1e-3


@dataclass(frozen=True, eq=False)
class Described:
    """The members are named as in Model and in its Data."""

    f: ca.Function
    h: ca.Function
    h_end: ca.Function
    cost_slopes: ca.Function
    steps: int
    x0: Array
    guess: Array
    widest: Array  # (2, ny), the lower and the upper limits
    tightest: Array
    nominal: Array
    radius: Array  # of each disturbance
    parameter: Array
    profiles: list[Array]  # each parameter's values, also beyond a first window
    measurement_error: Array
    periods: Array


class Sizes:
    def __init__(self, plant: Described) -> None:
        self._plant, self._nx = plant, len(plant.x0)
        nx, nz = self._nx, self._nx + len(plant.guess)
        self._lower, self._upper = plant.widest
        self._z = z = np.append(plant.x0, plant.guess.clip(self._lower[nx:nz], self._upper[nx:nz]))
        with np.errstate(all="ignore"):
            self._y = np.append(z, self._constraints(z[None])[0])
            width = self._upper - self._lower
            width[:nx] = np.where(plant.periods > 0, plant.periods, width[:nx])
            self._width = np.where(width > 0, width, np.inf)
            self._near = np.fmin.reduce(np.abs(plant.tightest - self._y), initial=np.inf)
            self.outputs = self._outputs()
            worthwhile = np.maximum(self._repaid, 2 * self._goals[:nz])[nx:]
        self.used = np.append(self.outputs[:nx], np.minimum(self.outputs[nx:nz], worthwhile))
        """The sizes of (x, u), with each input's cut to what its cost lets a plan use."""

    def samples(self) -> tuple[Array, Array, Array]:
        """Rows of (x, u), d and p from all over the range of operation: a Latin hypercube."""
        least, most = self._box(self.used)
        shares = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, (len(least), 1))
        spread = np.random.default_rng(0).permuted(shares, axis=1).T
        return least + spread * (most - least), *self._rows()

    def _outputs(self) -> Array:
        nx, nz = self._nx, len(self._z)
        driving = self._driving()
        reach = self._reach(driving[nx:])
        within = _WITHIN_REACH * reach
        limits = np.array([self._near, np.pad(self._chords / 2, (0, len(reach) - nz))])
        nearby = np.minimum(np.where(limits <= within, limits, 0.0).max(axis=0), 2 * reach)
        known = np.maximum(np.minimum(self._goals, within), nearby)
        sizes = np.maximum(_USED_SHARE * reach, 2 * known)
        sizes = np.where(self._width <= np.maximum(within, _WITHIN_USE * sizes), self._width, sizes)
        # A state that nothing moves, or only a parameter, drives the others as an input does.
        sizes = np.where(reach > 0, sizes, np.append(driving, self._last_resort[nz:]))
        sizes[nx:nz] = driving[nx:]
        return np.asarray(np.minimum(sizes, self._width))

    def _driving(self) -> Array:
        """The size of each state and input as a cause, from pulses of one step in it.

        A pulse toward a limit that is near cannot be undone by one the other way, so its whole
        response counts. Otherwise only that of the first few steps does.
        """
        nz = len(self._z)
        width, near, goals = (one[:nz] for one in (self._width, self._near, self._goals))
        (early, peak, _), needed, spans = self._responses, self._needed, self._state_spans
        breaking, soon = (
            np.minimum(np.maximum(_pulse(spans, one), needed), self._chords)
            for one in (peak, early)
        )
        near = _finite(np.where(near <= _BEYOND_PULSE * soon, near, 0.0))
        least = 2 * np.maximum(near, goals)
        counts = np.isfinite(width) & (width <= _WITHIN_USE * np.maximum(least, breaking))
        sizes = np.where(counts, width, np.maximum(least, np.minimum(breaking, self._repaid)))
        is_idle = np.isinf(sizes) | ((needed > 0) & (sizes > _BEYOND_NEED * needed))
        sizes = np.where(is_idle, np.maximum(needed, 2 * goals), sizes)
        return np.where(sizes > 0, np.minimum(sizes, width), self._last_resort[:nz])

    @cached_property
    def _needed(self) -> Array:
        """The least pulse that moves some state as far as its goal, or as the uncertainty does."""
        _, peak, spread = self._responses
        pulses = [_pulse(distances, peak) for distances in (spread, self._goals[: self._nx])]
        return np.asarray(_finite(np.array(pulses)).max(axis=0))

    @cached_property
    def _repaid(self) -> Array:
        """The pulse that costs as much as the states do, far off, for the whole horizon."""
        nx, curvature = self._nx, self._cost_slopes[1].mean(axis=1).clip(min=0)
        far = np.maximum(_finite(self._state_spans), self._goals[:nx])
        saving = self._plant.steps * curvature[:nx] @ far**2
        return np.sqrt(saving / curvature) if saving else np.full(len(curvature), np.inf)

    @cached_property
    def _state_spans(self) -> Array:
        """How far each state may move. A start at one of its limits says nothing about how far it
        may go the other way."""
        nx, span = self._nx, np.minimum(self._width, 2 * np.maximum(self._near, self._goals))
        is_clear = self._moved(self._near)[:nx] > self._responses[2]
        return np.minimum(np.where(is_clear, span[:nx], self._width[:nx]), self._chords[:nx])

    @cached_property
    def _last_resort(self) -> Array:
        """Where nothing moves. If all of these are 0 too, the problem is the same in any unit."""
        sizes = np.ones(len(self._y))
        for hint in np.abs(self._y), 2 * self._near, self._width:
            sizes = np.where((hint > 0) & np.isfinite(hint), hint, sizes)
        return sizes

    @cached_property
    def _cost_slopes(self) -> tuple[Array, Array]:
        """At the start, with a column for each of `_rows`."""
        z, (d, p) = np.split(self._z, [self._nx]), self._rows()
        slope, curvature = self._plant.cost_slopes.map(_SAMPLES)(*z, d.T, p.T)
        return _finite(slope.full()), _finite(curvature.full())

    @cached_property
    def _goals(self) -> Array:
        """How far each state or input is from its cheapest value, by a Newton step in it alone."""
        slope, curvature = self._cost_slopes
        far = _finite(np.abs(slope) / curvature * (curvature > 0)).max(axis=1)
        return self._moved(np.pad(far, (0, len(self._y) - len(far))))

    @cached_property
    def _slopes(self) -> tuple[Array, Array, Array, float]:
        """A, B and E at the start, and A's growth in a step. A is divided by that, as feedback
        would keep an unstable mode from growing."""
        plant, nx = self._plant, self._nx
        x, u, d, p = plant.f.sx_in()
        J = ca.Function("J", [x, u, d, p], [ca.jacobian(plant.f(x, u, d, p), ca.vertcat(x, u, d))])
        at = *np.split(self._z, [nx]), plant.nominal[0], plant.parameter[0]
        A, B, E = np.hsplit(_finite(J(*at).full()), [nx, len(self._z)])
        growth = max(1.0, float(np.abs(np.linalg.eigvals(A)).max()))
        return A / growth, B, E, growth

    @cached_property
    def _responses(self) -> tuple[Array, Array, Array]:
        """Each state's largest response to a unit pulse in each state and input, within a few steps
        and within the horizon; and how far the uncertainty spreads it, without feedback."""
        plant, nz = self._plant, len(self._z)
        A, B, E, _ = self._slopes
        response = np.hstack([A, B, E * plant.radius])
        early = peak = np.zeros((self._nx, nz))
        spread = plant.measurement_error
        for k in range(plant.steps):
            peak = np.fmax(peak, np.abs(response[:, :nz]))
            early = peak if k < _FEW_STEPS else early
            spread, response = spread + np.abs(response[:, nz:]).sum(axis=1), A @ response
        return early, peak, spread

    @cached_property
    def _ends(self) -> Array:
        """How far down and up each state or input can move alone within the constraints that the
        start keeps. It takes values and no slopes, for a norm or its square has none at its centre.
        """
        nz = len(self._z)
        lower, upper = self._lower[nz:], self._upper[nz:]
        slack = self._moved(np.fmin(self._y - self._lower, self._upper - self._y))[nz:]
        if not (kept := slack > 0).any():
            return np.full((2, nz), np.inf)
        ways = np.vstack([-np.eye(nz), np.eye(nz)])

        def first_beyond(least: Array, most: Array, distances: Array) -> Array:
            def crossed(distances: Array) -> Array:
                h = self._constraints((self._z + distances[..., None] * ways).reshape(-1, nz))
                broken = ((h < least) | (h > most)) & kept
                return np.asarray(broken.any(axis=1).reshape(distances.shape))

            grid = crossed(distances)
            beyond = np.take_along_axis(distances, grid.argmax(axis=0)[None], axis=0)[0]
            ratio = distances[1] / distances[0]
            for _ in range(_BISECTIONS):
                ratio **= 0.5
                beyond = np.where(crossed(beyond / ratio), beyond / ratio, beyond)
            return np.where(grid.any(axis=0), beyond, np.inf)

        # A grid may step over an obstacle, so it must be the same grid in any units.
        slight, start = _SLIGHT_SHARE * slack, self._y[nz:]
        felt = first_beyond(start - slight, start + slight, np.outer(_DISTANCES, np.ones(2 * nz)))
        ends = first_beyond(lower, upper, np.outer(_MULTIPLES, _finite(felt))).reshape(2, nz)
        return np.asarray(np.where(ends <= _WITHIN_REACH * ends.min(axis=0), ends, np.inf))

    @cached_property
    def _chords(self) -> Array:
        """The width between those ends, or twice the distance to the only one."""
        width = self._ends.sum(axis=0)
        return np.asarray(np.where(np.isfinite(width), width, 2 * self._ends.min(axis=0)))

    def _reach(self, inputs: Array) -> Array:
        """The range of each output in flights with inputs and disturbances at random ends of their
        ranges. The states stop at their limits. The widest pair is left out, as it may diverge."""
        plant, nx, n = self._plant, self._nx, self._plant.steps
        least, most = (side[nx:] for side in self._box(np.append(np.zeros(nx), inputs)))
        random, held = np.random.default_rng(0), np.arange(n) * 2 ** np.arange(_PAIRS)[:, None] // n
        signs = random.choice([-1.0, 1.0], (_PAIRS, 2**_PAIRS, len(inputs) + len(plant.radius)))
        signs = np.take_along_axis(signs, held[..., None], axis=1)
        pushes, gusts = np.split(np.concatenate([signs, -signs]), [len(inputs)], axis=2)
        u = (least + most + pushes * (most - least)) / 2

        x, *rest = given = plant.f.sx_in()
        after = plant.f(plant.x0 + (x - plant.x0) / self._slopes[-1], *rest)
        lower, upper = (
            np.minimum(self._lower[:nx], plant.x0),
            np.maximum(self._upper[:nx], plant.x0),
        )
        after = ca.if_else(ca.fabs(after) < np.inf, ca.fmin(ca.fmax(after, lower), upper), np.nan)
        constraints = plant.h(*given, self._z[nx:]), plant.h_end(*given)
        step = ca.Function("step", given, [after, *map(ca.densify, constraints)])
        flights = step.mapaccum(n).map(2 * _PAIRS)

        def fly(u: Array, share: float) -> list[Array]:
            d = plant.nominal[:n] + share * gusts * plant.radius
            columns = (a.reshape(2 * _PAIRS * n, a.shape[2]).T for a in (u, d))
            flown = flights(plant.x0, *columns, plant.parameter[:n].T)
            return [v.full().T.reshape(2, _PAIRS, n, v.size1()) for v in flown]

        states, path, end = fly(u, 1.0)
        gentle = fly(self._z[nx:] + _GENTLE_SHARE * (u - self._z[nx:]), _GENTLE_SHARE)[0]
        y = np.concatenate([states, u.reshape(2, _PAIRS, n, -1), self._either(path, end)], axis=3)
        y = np.where(_before_diverging(states - plant.x0, gentle - plant.x0), y, np.nan)
        top, bottom = (np.fmax.reduce(side * (y - self._y), (0, 2), initial=0) for side in (1, -1))
        sensor = np.pad(plant.measurement_error, (0, len(self._y) - nx))
        return self._moved(_finite(np.sort(top + bottom, axis=0)[-2]) + 2 * sensor)

    def _constraints(self, z: Array) -> Array:
        """h for each row of (x, u), with the inputs at rest."""
        plant, (x, u) = self._plant, np.vsplit(z.T, [self._nx])
        given = x, u, plant.nominal[0], plant.parameter[0]
        return self._either(plant.h(*given, u).full().T, plant.h_end(*given).full().T)

    def _either(self, path: Array, end: Array) -> Array:
        """Each is 0 for the constraints that only the other has."""
        return np.where(path != 0, path, end)

    def _box(self, sizes: Array) -> tuple[Array, Array]:
        """Of those widths, about the start or between the constraints, and within the limits."""
        lower, upper = self._lower[: len(sizes)], self._upper[: len(sizes)]
        down, up = np.where(np.isfinite(self._ends).all(axis=0), self._ends, 0.0)
        middle = self._z + (up - down) / 2
        least = np.maximum(np.minimum(middle - sizes / 2, upper - sizes), lower)
        return least, np.minimum(least + sizes, upper)

    def _rows(self) -> tuple[Array, Array]:
        """Forecasts and parameters from evenly spaced steps."""

        def spaced(values: Array) -> Array:
            return np.asarray(values[np.linspace(0, len(values) - 1, _SAMPLES).astype(int)])

        parameters = np.array([spaced(values) for values in self._plant.profiles])
        return spaced(self._plant.nominal), parameters.reshape(-1, _SAMPLES).T

    def _moved(self, distance: Array) -> Array:
        return np.where(distance > _ROUNDING * np.abs(self._y), distance, 0.0)


def stage_size(slope: Array, curvature: Array, sizes: Array) -> float:
    """What a stage could save if each variable moved alone, by up to its size; in the mean over
    the columns. For a sum of squares that is the cost itself, less any constant."""
    pull, bend = np.abs(_finite(slope)).T * sizes, _finite(curvature).T * sizes**2
    move = np.divide(pull, bend, out=np.ones(pull.shape), where=bend > pull)
    return float((pull * move - bend.clip(min=0) * move**2 / 2).sum(axis=1).mean())


def _before_diverging(deviations: Array, gentle: Array) -> NDArray[np.bool_]:
    """Which steps of each flight count; the last two axes are the steps and the states.

    An escape to infinity is told by its growth, since a far limit would stop it short of overflow.
    """
    steps, furthest = deviations.shape[-2], np.maximum.accumulate(np.abs(deviations), axis=-2)
    growth = furthest / np.roll(furthest, 1, axis=-2)
    rising = growth > (1 + _ROUNDING) * np.roll(growth, 1, axis=-2)
    escapes = (growth > _DIVERGING_GROWTH) & (np.arange(steps)[:, None] > _RISING_STEPS)
    for back in range(_RISING_STEPS):
        escapes &= np.roll(rising, back, axis=-2)
    sudden = rising & (np.roll(growth, 1, axis=-2) > _SUDDEN_GROWTH) & np.isfinite(growth)
    escapes |= np.roll(sudden & (np.arange(steps)[:, None] > 1), -1, axis=-2)
    gently = np.maximum.accumulate(np.abs(gentle), axis=-2)
    escapes |= (gently > 0) & (furthest > _DIVERGING_RATIO * gently)
    failed = np.asarray((escapes | ~np.isfinite(deviations)).any(axis=-1, keepdims=True))
    end = np.where(failed.any(axis=-2), (_SOUND_SHARE * failed.argmax(axis=-2)) // 1, steps)
    return np.asarray(np.arange(steps)[:, None] < end[..., None, :])


def _pulse(distances: Array, response: Array) -> Array:
    """For each column, the least pulse that moves some state by its distance, unless that is 0."""
    pulses = np.where(distances > 0, distances, np.inf)[:, None] / response
    return np.asarray(np.fmin.reduce(pulses, initial=np.inf))


def _finite(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0.0, neginf=0.0)
