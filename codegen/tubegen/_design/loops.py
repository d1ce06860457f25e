"""Choosing the weights of the terminal law, for the room that its loop leaves."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.loop_bench import LoopBench
from tubegen._design.returning import Dependence
from tubegen._design.steady import SteadyStates
from tubegen_bindings import Array, Loop, Violation

_DIVERGED = 1e9  # the crowding of a loop whose response has no bound


@dataclass(frozen=True, eq=False)
class Trial:
    weights: Weights
    loop: Loop
    violation: Violation | None
    crowding: float
    """It grows with the share of each limit's room that the loop's boxes take."""

    @property
    def closes(self) -> bool:
        return self.crowding < _DIVERGED

    @property
    def point(self) -> Array:
        return np.append(self.loop.x, self.loop.u)


def _grade(trial: Trial) -> float:
    """Its crowding on a coarse scale, so that rounding does not decide between equal weights."""
    logarithm = math.log(min(trial.crowding, _DIVERGED) + settings.SLIGHT_CROWDING)
    return settings.CROWDING_STEP * round(logarithm / settings.CROWDING_STEP)


class LoopSearch:
    def __init__(self, bench: LoopBench, steady: SteadyStates, scale: Array) -> None:
        self.bench, self._steady, self._scale = bench, steady, scale
        self._points = list(steady.candidates(bench.drifting))
        self._maximise_room = steady.room_maximiser(bench.drifting)
        width = steady.upper - steady.lower
        self._limited = (np.isfinite(steady.lower) | np.isfinite(steady.upper)) & (width > 0)
        y = steady.outputs(self._points[0])
        nearest = np.fmin(y - steady.lower, steady.upper - y)
        self._room = np.minimum(width, np.fmax(2 * nearest, scale))[self._limited]
        aimed = np.isin(np.arange(len(width)), np.flatnonzero(Dependence(bench.model).in_cost))
        self._importance = np.where(aimed, settings.GOAL_IMPORTANCE, 1.0)[self._limited]
        # What is learned moves the steady state, and a loop about that reaches twice as far to one
        # side. So a state that has a set point must not stray far, even if it has no limit.
        self._roaming = aimed & ~self._limited & bool(bench.model.learned)
        if self._roaming.any():
            self._roaming &= steady.movable(self._points[0], bench.drifting)

    def trials(self, weights: Weights, level: float, *, free: bool) -> list[Trial]:
        """The best first, with the disturbance bounds multiplied by `level`. The given weights are
        among them, and come first unless they are `free` and others leave clearly more room."""
        self.bench.use_uncertainty(level)
        given = self._placed(self._first_to_close(self._in_loop(weights) if free else weights))
        if not free:
            return [given]
        if given.violation is None and self._is_ample(given.loop):
            return [*self._sparing(given), given]
        tuned = self._tuned(given, level)
        if tuned.violation is not None and given.violation is None:
            return [given]
        clear = tuned.crowding < settings.CLEAR_LOOP_GAIN * given.crowding
        return [tuned, given] if clear or given.violation is not None else [given, tuned]

    def _in_loop(self, weights: Weights) -> Weights:
        """No trial sees the window's feedback on a state that the loop leaves out. Once something
        learned has moved the plan, that could take more room than the inputs have."""
        left_out = self.bench.drifting if self.bench.model.learned else ()
        kept = ~np.isin(np.arange(len(weights.Q)), left_out)
        return replace(weights, Q=weights.Q * np.outer(kept, kept))

    def _sparing(self, given: Trial) -> list[Trial]:
        """The trial with no feedback on the inputs that rest on a limit, if the others can do
        without them. Feedback would hold them off it, by a distance that each new plan changes."""
        resting = self._steady.resting_inputs(self._points[0])
        if resting.all() or not resting.any():
            return []
        root = np.where(resting, math.sqrt(settings.RESTING_INPUT_FACTOR), 1.0)
        R = given.weights.R * np.outer(root, root)
        trial = self._attempt(replace(given.weights, R=R), given.point)
        is_quick = trial.loop.steps <= settings.RESTING_SLOWDOWN * given.loop.steps
        return (
            [trial] if trial.violation is None and is_quick and self._is_ample(trial.loop) else []
        )

    def _is_ample(self, loop: Loop) -> bool:
        return bool((self._importance * self._shares(loop) <= settings.AMPLE_LOOP_SHARE).all())

    def _shares(self, loop: Loop) -> Array:
        """Of each limit's room."""
        return np.asarray((loop.y_upper - loop.y_lower)[self._limited] / self._room)

    def _tuned(self, given: Trial, level: float) -> Trial:
        """Where no weights close the loop, it is tuned for less uncertainty, which then grows."""
        best, reached, share = given, 0.0, 1.0
        for _ in range(settings.LOOP_STRIDES):
            self.bench.use_uncertainty(share * level, share)
            start = self._attempt(best.weights, best.point) if reached else self._seed(given)
            if start.closes:
                best, reached = self._improved(self._placed(start)), share
                if reached == 1:
                    return best
                if self._nearness(best.loop) > settings.HOPELESS_NEARNESS:
                    break
                share = min(settings.LOOP_STRIDE * reached, 1.0)
            else:
                share = math.sqrt(share * reached) if reached else share / settings.LOOP_RETREAT
        self.bench.use_uncertainty(level)
        return self._attempt(best.weights, best.point)

    def _improved(self, trial: Trial) -> Trial:
        """A simplex shrinks too soon, so the search starts afresh while that gains much."""
        for _ in range(settings.LOOP_SEARCHES):
            before, trial = trial, self._placed(self._refined(trial))
            clear = trial.crowding < settings.CLEAR_LOOP_GAIN * before.crowding
            if not clear or (trial.violation is None and self._is_ample(trial.loop)):
                break
        return trial

    def _seed(self, given: Trial) -> Trial:
        """The best of the given weights and of Bryson's, each with dearer and cheaper inputs."""
        nx, nu = len(given.weights.Q), len(given.weights.R)
        Q, R = (np.diag(s**-2.0) for s in np.split(self._scale[: nx + nu], [nx]))
        trials = (
            self._first_to_close(replace(base, R=factor * base.R))
            for base in (given.weights, self._in_loop(self.bench.model.on_plant(Weights(Q, R, Q))))
            for factor in settings.LOOP_INPUT_FACTORS
        )
        return min(trials, key=_grade)

    def _first_to_close(self, weights: Weights) -> Trial:
        """The trial at the cheapest steady state where the response has a bound."""
        for point in self._points:
            if (trial := self._attempt(weights, point)).closes:
                break
        return trial

    def _placed(self, trial: Trial) -> Trial:
        """With its steady state moved away from the limits, if it is too near."""
        for _ in range(settings.LOOP_MOVES):
            if not trial.closes or self._nearness(trial.loop) <= settings.NEAREST_LIMIT:
                break
            boxes = np.array([trial.loop.y_lower, trial.loop.y_upper])
            moved = self._attempt(trial.weights, self._maximise_room(trial.point, boxes))
            if moved.crowding >= trial.crowding:
                break
            trial = moved
        return trial

    def _nearness(self, loop: Loop) -> float:
        """The largest share of the way from the steady state to a limit that a box takes."""
        y, steady = self._steady.outputs(np.append(loop.x, loop.u)), self._steady
        with np.errstate(invalid="ignore"):
            taken = np.array([y - loop.y_lower, loop.y_upper - y])[:, self._limited]
            way = np.array([y - steady.lower, steady.upper - y])[:, self._limited]
            least = settings.LEAST_WAY_SHARE * self._room
            return float(np.nanmax(taken / np.maximum(way, least), initial=0.0))

    def _attempt(self, weights: Weights, point: Array) -> Trial:
        self.bench.use_weights(weights)
        loop, violation = self.bench.loop_at(point)
        if violation is not None and not math.isfinite(violation.amount):
            return Trial(weights, loop, violation, _DIVERGED)
        # The product of the shares that are left, in logarithms, and extended along its tangent.
        shares, most = self._shares(loop), settings.CRAMPED
        crowding = self._importance @ (
            (shares - most).clip(min=0) / (1 - most) - np.log1p(-shares.clip(max=most))
        )
        roamed = ((loop.y_upper - loop.y_lower) / self._scale)[self._roaming]
        crowding += settings.GOAL_IMPORTANCE * np.log1p(roamed).sum()
        crowding += max(self._nearness(loop) - settings.NEAREST_LIMIT, 0) / (1 - most)
        return Trial(weights, loop, violation, min(float(crowding), _DIVERGED / 2))

    def _refined(self, start: Trial) -> Trial:
        """A local search in the logarithms of the weights' diagonals."""
        best, nx, effort = start, len(start.weights.Q), self.bench.effort

        def crowding(logs: Array) -> float:
            nonlocal best
            q, r = np.split(np.exp(logs.clip(-settings.WIDEST_LOG, settings.WIDEST_LOG) / 2), [nx])
            Q, R = start.weights.Q * np.outer(q, q), start.weights.R * np.outer(r, r)
            trial = self._attempt(Weights(Q, R, Q), start.point)
            best = min(best, trial, key=_grade)
            return _grade(trial)

        size = nx + len(start.weights.R)
        simplex = np.vstack([np.zeros(size), settings.SIMPLEX_SIZE * np.eye(size)])
        options = {
            "maxfev": effort.affordable(
                settings.LOOP_WORK, effort.certificate, 2 * size, settings.LOOP_TRIALS * size
            ),
            "initial_simplex": simplex,
            "xatol": math.inf,
            "fatol": settings.CROWDING_TOLERANCE,
            "adaptive": True,
        }
        scipy.optimize.minimize(crowding, simplex[0], method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        return best
