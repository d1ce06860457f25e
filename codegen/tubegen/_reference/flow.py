"""A step of the differential equation, enclosed as tg_flow.c and tg_between.c do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.arc import Arc, Field, States, bowed, next_start, sides, solve
from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen._symbolic.flow import Fineness, Flow
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

Enclose: TypeAlias = Callable[[Zonotope], Enclosure]

_TRIES = 5
_SPARE_RADIUS, _SPARE_TRAVEL, _SPARE_NEGLIGIBLE = 2.0**-6, 2.0**-4, 2.0**-12
_SPARE_DRIFT, _AMPLE = 8, 64
# A remainder that is 0 in some substeps still gives its channel a direction there, as in the C.
_TINY = 2.0**-400


@dataclass(frozen=True, eq=False)
class _Path(Zonotope):
    """What lies both in the zonotope and within `box` of its centre."""

    box: Array

    @property
    def radius(self) -> Array:
        return self.box


@dataclass(frozen=True, eq=False)
class _Substep:
    start: States
    arc: Arc
    ends: tuple[Array, Array]
    """The boxes of the states at its start and its end."""
    path: _Path
    after: States
    """The start of the next."""


class FlowEncloser:
    """Some of the compiled code's choices depend on its machine `epsilon`, so that is given."""

    def __init__(self, model: Model, fineness: Fineness, epsilon: float) -> None:
        self._model, self.fineness, self._epsilon = model, fineness, epsilon
        self.flow = Flow(model)
        self._shares = self.flow.shares.astype(float)
        counts = [int(0.999 * share * fineness.substeps) + 1 for share in self.flow.phases]
        pairs = zip(self.flow.phases, counts, strict=True)
        self._lengths = [float(share / count) for share, count in pairs for _ in range(count)]
        self._switch = counts[0]
        """After so many substeps, a delay's pending inputs move up."""
        self._channels = np.array(model.channels, dtype=bool)
        curved = model.enclosed_rate.tape.curved | model.enclosed["path"].tape.curved
        self._curved = np.isin(np.arange(model.nx), list(curved))

    def reachable(self, Z: Zonotope, rate: Enclose) -> Zonotope:
        """The next states, for the monitor. Each disturbance keeps the sum of its generators."""
        *_, last = self._substeps(Z, rate, self._curved)
        end, each = last.after, 2 * self._model.segments
        varying = int(self._channels[: self._model.nd].sum())
        own = end.E[:, : varying * each].reshape(len(end.E), varying, each)
        rest = np.abs(own - own.mean(axis=2, keepdims=True)).sum(axis=(1, 2))
        rest += np.abs(end.E[:, varying * each :]).sum(axis=1)
        return Zonotope(end.centre, np.hstack([end.J @ Z.G, own.sum(axis=2), np.diag(rest)]))

    def step(
        self, Z: Zonotope, rate: Enclose, constraints: Enclose, limits: Array, *, opening: bool
    ) -> tuple[Enclosure, Array, Array]:
        """The next state's enclosure, its further generators, and the sides of the outputs' boxes
        over the whole step. `limits` are sides too, and the `opening` step is a plan's first."""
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
        return (
            Enclosure(end.centre, end.J, end.E[:, -nx:].diagonal()),
            end.E[:, :-nx],
            np.max(boxes, 0),
        )

    def _substeps(
        self, Z: Zonotope, rate: Enclose, wanted: NDArray[np.bool_]
    ) -> Iterator[_Substep]:
        """The radii that are not `wanted` are taken over the box of Z."""
        model, nx, order = self._model, self._model.nx, self.fineness.order
        unknowns = np.zeros((nx, model.carried_errors + nx))
        start = States(Z.c[:nx], np.eye(nx, len(Z.c)), unknowns, np.zeros(nx))
        field, first, last = (
            self._field(Z, rate, self._lengths[0]),
            sides(Z.c, Z.radius)[:, :nx],
            -1,
        )

        def box(end: States, exact: NDArray[np.bool_]) -> Array:
            return sides(end.centre, np.where(exact, end.radius(Z), end.size(Z)))

        for m, length in enumerate(self._lengths):
            if m == self._switch:
                field = self._field(_framed(Z, start, first.mean(axis=0)), rate, length)
            arc = solve(field, start, Z, order)
            reach = bowed(first, box(arc.end, self._curved), arc.bow)
            caution = np.ones(nx)
            for _ in range(_TRIES):
                frame, radius = self._guess(Z, start, arc, reach, caution)
                path = _framed(Z, frame, radius)
                arc = solve(field := self._field(path, rate, length), start, Z, order)
                reach = bowed(first, second := box(arc.end, wanted), arc.bow)
                # Picard's test: no path can leave a set that holds the solution strictly.
                inside = reach < sides(frame.centre, radius)
                fits = inside.all(axis=0) & (
                    _stray(Z, start, arc, frame.centre, frame.J) < frame.rest
                )
                if fits.all():
                    break
                caution = np.where(fits, caution, 2 * caution)
            else:
                raise ArithmeticError
            segment = m * model.segments // len(self._lengths)
            pairs = range(2 * segment, model.carried_errors, 2 * model.segments)
            weight = 1 / (arc.end.size(Z) + model.negligible[:nx])
            after = next_start(arc, pairs, weight, self._epsilon, first=segment != last)
            ends = first, second
            if m + 1 == self._switch:
                after, second = self._moved_up(Z, after, second)
            yield _Substep(start, arc, ends, path, after)
            start, first, last = after, second, segment

    def _moved_up(self, Z: Zonotope, states: States, box: Array) -> tuple[States, Array]:
        """Each pending input becomes the element of z that lies one input further on."""
        model = self._model
        own, moved = model.nm, np.s_[model.nm + model.nu : model.nx + model.nu]
        taken = Z.c, np.eye(len(Z.c)), np.zeros((len(Z.c), states.E.shape[1])), np.zeros(len(Z.c))
        pairs = zip(vars(states).values(), taken, strict=True)
        after = States(*(np.concatenate([kept[:own], new[moved]]) for kept, new in pairs))
        return after, np.hstack([box[:, :own], sides(Z.c, Z.radius)[:, moved]])

    def _field(self, over: Zonotope, rate: Enclose, length: float) -> Field:
        found, nd, shares = rate(over), self._model.nd, length * self._shares
        varying, bent = len(over.c) - nd + np.flatnonzero(self._channels[:nd]), self._channels[nd:]
        slope, remainders = shares @ found.J, shares * (found.remainder + _TINY)
        push = np.hstack([slope[:, varying] * over.radius[varying], remainders[:, bent]])
        slope[:, varying] = 0.0
        slip = np.abs(remainders[:, ~bent]).sum(axis=1)
        return Field(shares @ found.value, slope, over.c[: self._model.nx], push, slip)

    def _guess(
        self, Z: Zonotope, start: States, arc: Arc, reach: Array, caution: Array
    ) -> tuple[States, Array]:
        """The states of a set about the arc, and their radius. `reach` is the arc's box."""
        centre, radius, J = (reach[1] - reach[0]) / 2, reach.mean(axis=0), (start.J + arc.end.J) / 2
        spare = _SPARE_TRAVEL * np.abs(arc.end.centre - start.centre) + _SPARE_DRIFT * arc.drift
        spare += _SPARE_NEGLIGIBLE * self._model.negligible[: len(spare)]
        spare = caution * (spare + _SPARE_RADIUS * radius)
        loose = (1 + caution * _SPARE_TRAVEL) * _stray(Z, start, arc, centre, J) + spare
        frame = States(centre, J, np.zeros((len(J), 0)), loose)
        return frame, radius + np.where(self._curved, spare, _AMPLE * spare)

    def _state_box(self, substep: _Substep, limits: Array, *, opening: bool) -> Array:
        """A state that starts at rest, on or past a limit, may be turned back at once."""
        arc, (start, end) = substep.arc, substep.ends
        box = bowed(start, end, arc.bow)
        if not opening:
            return box
        turn = -arc.bow[::-1] - 2 * arc.drift
        turned = (turn > 0) & (arc.onset <= np.sqrt(self._epsilon) * turn)
        outside = sides(substep.start.centre, 0 * arc.drift) >= limits
        return np.where(outside & turned, end, _way_in(box, end, arc.bow))

    def _constraint_box(
        self, substep: _Substep, Z: Zonotope, h: Enclosure, *, opening: bool
    ) -> Array:
        """`h` holds along the path, so its linear part follows the chord and the bow."""

        def at(states: States) -> Array:
            ending = _framed(Z, states, states.size(Z))
            value = h.value + h.J @ (ending.c - substep.path.c)
            return sides(value, np.abs(h.J @ ending.G).sum(axis=1) + h.remainder)

        slopes, (below, above) = h.J[:, : self._model.nx], substep.arc.bow
        bow = sides(slopes @ (above - below) / 2, np.abs(slopes) @ (above + below) / 2)
        box = bowed(at(substep.start), end := at(substep.arc.end), bow)
        if not np.isfinite(box).all():
            raise ArithmeticError
        return np.where(self.flow.affine, _way_in(box, end, bow), box) if opening else box


def _framed(Z: Zonotope, states: States, radius: Array) -> _Path:
    """Z, with other states."""
    nx = len(radius)
    G = np.hstack([np.vstack([states.J @ Z.G, Z.G[nx:]]), np.eye(len(Z.c), nx) * states.loose])
    return _Path(np.append(states.centre, Z.c[nx:]), G, np.append(radius, Z.radius[nx:]))


def _stray(Z: Zonotope, start: States, arc: Arc, centre: Array, J: Array) -> Array:
    """How far the path can be from centre + J dz."""
    ends = (
        np.abs(end.centre - centre) + np.abs(end.J - J) @ Z.radius + end.loose
        for end in (start, arc.end)
    )
    return np.asarray(np.maximum(*ends) + arc.bow.max(axis=0) / 4)


def _way_in(box: Array, end: Array, bow: Array) -> Array:
    """What is linear in the states stays under the larger of this and a plan's start."""
    return np.asarray(np.minimum(end + np.maximum(bow, 0), box))
