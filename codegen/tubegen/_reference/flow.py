"""A step of the differential equation, enclosed as tg_step_ode.c and tg_ode_path.c do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tubegen._reference import tuning
from tubegen._reference.forms import plain_range
from tubegen._reference.inclusion import (
    Inclusion,
    Solution,
    States,
    chord_range,
    next_start,
    sides,
    solve,
)
from tubegen._reference.polytope import Polytope, slabs_of, spread
from tubegen._reference.zonotope import Enclosure, Step, Zonotope
from tubegen._symbolic.flow import Fineness, Flow
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

Enclose: TypeAlias = Callable[[Zonotope], Enclosure]

# A remainder that is 0 in some substeps still gives its channel a direction there, as in the C.
_TINY = 2.0**-400


@dataclass(frozen=True, eq=False)
class _APriori(Polytope):
    """An a priori enclosure: what lies both in the zonotope and within `box` of its centre."""

    box: Array

    @property
    def radius(self) -> Array:
        return self.box


@dataclass(frozen=True, eq=False)
class _Substep:
    start: States
    solution: Solution
    ends: tuple[Array, Array]
    """The boxes of the states at its start and its end."""
    path: _APriori
    after: States
    """The start of the next."""


class FlowEncloser:
    """Some of the compiled code's choices depend on its machine `epsilon`, so that is given."""

    def __init__(self, model: Model, fineness: Fineness, epsilon: float) -> None:
        self._model, self.fineness, self._epsilon = model, fineness, epsilon
        self.flow = Flow(model)
        self._shares = self.flow.shares.astype(float)
        counts = [
            int(tuning.NEARLY_ONE * share * fineness.substeps) + 1 for share in self.flow.phases
        ]
        pairs = zip(self.flow.phases, counts, strict=True)
        self._lengths = [float(share / count) for share, count in pairs for _ in range(count)]
        self._switch = counts[0]
        """After so many substeps, a delay's pending inputs move up."""
        self._channels = np.array(model.channels, dtype=bool)
        curved = model.enclosed_rate.tape.curved | model.enclosed["path"].tape.curved
        self._curved = np.isin(np.arange(model.nx), list(curved))

    @cached_property
    def coarse(self) -> Self:
        """The same with the substeps of a coarse step."""
        substeps = -(-self.fineness.substeps // tuning.COARSE_SUBSTEPS)
        return type(self)(self._model, Fineness(substeps, self.fineness.order), self._epsilon)

    def reachable(self, Z: Zonotope, rate: Enclose) -> Enclosure:
        """The next states, by forms alone. The sum of a disturbance's generators is its slope."""
        *_, last = self._substeps(Z, rate, self._curved)
        end, each = last.after, 2 * self._model.segments
        varying = int(self._channels[: self._model.nd].sum())
        own = end.E[:, : varying * each].reshape(len(end.E), varying, each)
        error = np.abs(own - own.mean(axis=2, keepdims=True)).sum(axis=(1, 2))
        error += np.abs(end.E[:, varying * each :]).sum(axis=1)
        J, rows = end.J.copy(), np.flatnonzero(self._channels[: self._model.nd]) - self._model.nd
        J[:, rows] += own.sum(axis=2) / np.where(Z.radius[rows] > 0, Z.radius[rows], 1.0)
        return Enclosure(end.centre, J, error)

    def step(
        self, Z: Zonotope, rate: Enclose, constraints: Enclose, limits: Array, *, opening: bool
    ) -> Step:
        """`limits` are upper bounds on -y and on y, and the `opening` step is a plan's first."""
        model, nx = self._model, self._model.nx
        held = sides(Z.c, Z.radius)[:, nx : nx + model.nu]
        wanted, boxes = self._curved | np.isfinite(limits[:, :nx]).any(axis=0), []
        for m, substep in enumerate(self._substeps(Z, rate, wanted)):
            first = opening and m == 0
            box = [self._state_box(substep, limits[:, :nx], opening=first), held]
            if model.nh:
                h = constraints(substep.path)
                box.append(self._constraint_box(substep, Z, h, opening=first))
            boxes.append(np.hstack(box))
        end = substep.after
        state = Enclosure(end.centre, end.J, end.E[:, -nx:].diagonal())
        return Step(state, end.E[:, :-nx], np.max(boxes, 0))

    def _substeps(
        self, Z: Zonotope, rate: Enclose, wanted: NDArray[np.bool_]
    ) -> Iterator[_Substep]:
        """The radii that are not `wanted` are taken over the box of Z."""
        model, nx, order = self._model, self._model.nx, self.fineness.order
        unknowns = np.zeros((nx, model.carried_errors + nx))
        start = States(Z.c[:nx], np.eye(nx, len(Z.c)), unknowns, np.zeros(nx))
        inclusion = self._inclusion(Z, rate, self._lengths[0])
        first, last = sides(Z.c, Z.radius)[:, :nx], -1

        def box(end: States, exact: NDArray[np.bool_]) -> Array:
            return sides(end.centre, np.where(exact, end.radius(Z), end.size(Z)))

        for m, length in enumerate(self._lengths):
            if m == self._switch:
                inclusion = self._inclusion(_framed(Z, start, first.mean(axis=0)), rate, length)
            solution = solve(inclusion, start, Z, order)
            hull = chord_range(first, box(solution.end, self._curved), solution.chord_deviation)
            inflation = np.ones(nx)
            for _ in range(tuning.PICARD_TRIES):
                frame, radius = self._guess(Z, start, solution, hull, inflation)
                path = _framed(Z, frame, radius)
                solution = solve(inclusion := self._inclusion(path, rate, length), start, Z, order)
                second = box(solution.end, wanted)
                hull = chord_range(first, second, solution.chord_deviation)
                # Picard's test: no path can leave a set that holds the solution strictly.
                inside = hull < sides(frame.centre, radius)
                fits = inside.all(axis=0) & (
                    _path_from_frame(Z, start, solution, frame.centre, frame.J) < frame.error
                )
                if fits.all():
                    break
                inflation = np.where(fits, inflation, tuning.MARGIN_GROWTH * inflation)
            else:
                raise ArithmeticError
            segment = m * model.segments // len(self._lengths)
            pairs = range(2 * segment, model.carried_errors, 2 * model.segments)
            weight = 1 / (solution.end.size(Z) + model.negligible[:nx])
            after = next_start(solution, pairs, weight, self._epsilon, first=segment != last)
            ends = first, second
            if m + 1 == self._switch:
                after, second = self._moved_up(Z, after, second)
            yield _Substep(start, solution, ends, path, after)
            start, first, last = after, second, segment

    def _moved_up(self, Z: Zonotope, states: States, box: Array) -> tuple[States, Array]:
        """Each pending input becomes the element of z that lies one input further on."""
        model = self._model
        own, moved = model.nm, np.s_[model.nm + model.nu : model.nx + model.nu]
        taken = Z.c, np.eye(len(Z.c)), np.zeros((len(Z.c), states.E.shape[1])), np.zeros(len(Z.c))
        pairs = zip(vars(states).values(), taken, strict=True)
        after = States(*(np.concatenate([kept[:own], new[moved]]) for kept, new in pairs))
        return after, np.hstack([box[:, :own], sides(Z.c, Z.radius)[:, moved]])

    def _inclusion(self, over: Zonotope, rate: Enclose, length: float) -> Inclusion:
        found, nd, shares = rate(over), self._model.nd, length * self._shares
        varying = len(over.c) - nd + np.flatnonzero(self._channels[:nd])
        nonlinear = self._channels[nd:]
        slope, remainders = shares @ found.J, shares * (found.remainder + _TINY)
        channels = np.hstack([slope[:, varying] * over.radius[varying], remainders[:, nonlinear]])
        slope[:, varying] = 0.0
        rate_error = np.abs(remainders[:, ~nonlinear]).sum(axis=1)
        return Inclusion(
            shares @ found.value, slope, over.c[: self._model.nx], channels, rate_error
        )

    def _guess(
        self, Z: Zonotope, start: States, solution: Solution, hull: Array, inflation: Array
    ) -> tuple[States, Array]:
        """The states of an a priori enclosure, and their radius. `hull` is the solution's box."""
        centre, radius = (hull[1] - hull[0]) / 2, hull.mean(axis=0)
        J = (start.J + solution.end.J) / 2
        margin = (
            tuning.MARGIN_TRAVEL * np.abs(solution.end.centre - start.centre)
            + tuning.MARGIN_ERROR * solution.error_bound
        )
        margin += tuning.MARGIN_NEGLIGIBLE * self._model.negligible[: len(margin)]
        margin = inflation * (margin + tuning.MARGIN_RADIUS * radius)
        distance = _path_from_frame(Z, start, solution, centre, J)
        remainder = (1 + inflation * tuning.MARGIN_TRAVEL) * distance + margin
        frame = States(centre, J, np.zeros((len(J), 0)), remainder)
        return frame, radius + np.where(self._curved, margin, tuning.LINEAR_MARGINS * margin)

    def _state_box(self, substep: _Substep, limits: Array, *, opening: bool) -> Array:
        """A state that starts at rest, on or past a limit, may be turned back at once."""
        solution, (start, end) = substep.solution, substep.ends
        box = chord_range(start, end, solution.chord_deviation)
        if not opening:
            return box
        turn = -solution.chord_deviation[::-1] - 2 * solution.error_bound
        turned = (turn > 0) & (solution.initial_rate <= np.sqrt(self._epsilon) * turn)
        outside = sides(substep.start.centre, 0 * solution.error_bound) >= limits
        return np.where(outside & turned, end, _opening_box(box, end, solution.chord_deviation))

    def _constraint_box(
        self, substep: _Substep, Z: Zonotope, h: Enclosure, *, opening: bool
    ) -> Array:
        """`h` holds along the path, so its linear part follows the chord and its deviation."""

        def at(states: States) -> Array:
            ending = _framed(Z, states, states.size(Z))
            value = h.value + h.J @ (ending.c - substep.path.c)
            return sides(value, spread(ending, h.J) + h.remainder)

        slopes, (below, above) = h.J[:, : self._model.nx], substep.solution.chord_deviation
        deviation = sides(slopes @ (above - below) / 2, np.abs(slopes) @ (above + below) / 2)
        box = chord_range(at(substep.start), end := at(substep.solution.end), deviation)
        if not np.isfinite(box).all():
            raise ArithmeticError
        excepted = np.logical_and(opening, self.flow.affine)
        return np.where(
            excepted, _opening_box(box, end, deviation), np.minimum(box, plain_range(h))
        )


def _framed(Z: Zonotope, states: States, radius: Array) -> _APriori:
    """Z, with other states."""
    nx = len(radius)
    G = np.hstack([np.vstack([states.J @ Z.G, Z.G[nx:]]), np.eye(len(Z.c), nx) * states.remainder])
    centre, box = np.append(states.centre, Z.c[nx:]), np.append(radius, Z.radius[nx:])
    return _APriori(centre, G, slabs_of(Z), box)


def _path_from_frame(
    Z: Zonotope, start: States, solution: Solution, centre: Array, J: Array
) -> Array:
    """How far the path can be from centre + J dz."""
    ends = (
        np.abs(end.centre - centre) + np.abs(end.J - J) @ Z.radius + end.remainder
        for end in (start, solution.end)
    )
    return np.asarray(np.maximum(*ends) + solution.chord_deviation.max(axis=0) / 4)


def _opening_box(box: Array, end: Array, deviation: Array) -> Array:
    """What is linear in the states stays under the larger of this and a plan's start."""
    return np.asarray(np.minimum(end + np.maximum(deviation, 0), box))
