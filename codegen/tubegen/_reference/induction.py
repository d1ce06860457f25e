"""The search for a polytope that holds the loop's response, as in the rounds of tg_loop.c."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._reference import tuning
from tubegen._reference.polytope import Polytope
from tubegen._reference.response import LinearModel, Response
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


class NoLoop(Exception):
    """No polytope was found that holds the loop's response."""


@dataclass(eq=False)
class Guess:
    """The z = (x, u, v) with |normals @ (z - origin - shift)| <= radius; the box comes first."""

    model: Model
    start: Zonotope
    """The plan's last set under the loop's law, with the disturbances. Its centre is the origin."""
    in_loop: NDArray[np.bool_]
    normals: Array
    shift: Array
    radius: Array

    @classmethod
    def around(
        cls, model: Model, start: Zonotope, in_loop: NDArray[np.bool_], slabs: Array
    ) -> "Guess":
        n = len(in_loop)
        normals = np.vstack([np.eye(n), slabs]) * in_loop
        radius = np.abs(normals @ start.G[:n]).sum(axis=1)
        return cls(model, start, in_loop, normals, np.zeros(n), radius)

    @property
    def polytope(self) -> Polytope:
        """An angle outside the loop may be anywhere on its circle."""
        n, nx = len(self.shift), self.model.nx
        box = np.append(self.radius[:n], self.start.radius[n:])
        box[:nx] = np.where(self.in_loop[:nx], box[:nx], self.model.half_periods)
        slabs = list(zip(self.normals[n:] * box[:n], self.radius[n:], strict=True))
        return Polytope(self.start.c + np.pad(self.shift, (0, self.model.nd)), np.diag(box), slabs)

    @property
    def _reach(self) -> Array:
        return np.asarray(np.abs(self.shift) + self.radius[: len(self.shift)])

    def holds(self, response: Response, excess: Array, radius: Array) -> bool:
        """Whether the response stays within `radius`, for as long as the loop stays in here."""
        bound = response.bound(self.shift, self._reach, excess)
        return bool((bound <= radius).all() and np.isfinite(radius).all())

    def move_to(self, response: Response, excess: Array, factor: float = 1.0) -> None:
        reach = self._reach
        self.shift = (response.lowest + response.highest)[: len(reach)] / 2
        self.radius = factor * response.bound(self.shift, reach, excess)


def close(
    guess: Guess,
    fit: Callable[[Polytope], LinearModel],
    respond: Callable[[LinearModel, float], Response],
    *,
    sharp: bool,
) -> int:
    """Change the guess until the loop never leaves it. Returns the steps of the response."""
    tolerance = tuning.SHARP_TAIL_SHARE if sharp else tuning.TAIL_SHARE
    growth = tuning.SHARP_EXCESS_GROWTH if sharp else tuning.EXCESS_GROWTH
    allowed = np.zeros(len(guess.shift))

    def widen(excess: Array) -> None:
        np.maximum(allowed, excess, out=allowed)
        for _ in range(tuning.TAIL_ROUNDS):
            guess.move_to(response, allowed, 1 + tuning.POLYTOPE_MARGIN * tolerance)

    def is_worth_fitting() -> bool:
        """Whether, by an estimate, the guess would hold a new fit's response. If not, it grows."""
        gain = linear.growth(own)
        worth = guess.holds(response, gain, (1 + tolerance) * guess.radius)
        if not worth:
            widen(tuning.ESTIMATE_GROWTH * gain)
        return worth

    linear = fit(guess.polytope)
    response, sums, stale = respond(linear, tolerance), 1, False
    widen(allowed)
    fitted = guess.radius  # what the model calls for by itself
    for _ in range(tuning.LOOP_ROUNDS - 1):
        own, refit = fit(over := guess.polytope), stale
        if refit and not is_worth_fitting():
            continue
        if refit:
            linear, response, sums, allowed[:] = own, respond(own, tolerance), sums + 1, 0.0
        excess = linear.excess(own, over)
        if guess.holds(response, excess, guess.radius):  # This is the inductive step.
            guess.move_to(response, excess)
            return response.steps
        near = refit or guess.holds(response, excess, tuning.REFIT_GROWTH * fitted)
        if stale := not near and sums < tuning.MOST_SUMS:
            is_worth_fitting()
        else:
            widen(growth * excess)
        fitted = guess.radius if refit else fitted
    raise NoLoop
