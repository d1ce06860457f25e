"""Choosing the weights and the rules with which loops are fitted."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.loop_bench import LoopBench
from tubegen._design.steady import SteadyStates
from tubegen._emission.design import LoopRules
from tubegen_bindings import Array, Loop, Violation

_DIVERGED = 1e4  # the usage of a loop that does not close


@dataclass(frozen=True, eq=False)
class Trial:
    weights: Weights
    rules: LoopRules
    loop: Loop
    violation: Violation | None
    usage: float
    """The share of the room within the limits that the loop's boxes take, where they fit best."""

    @property
    def rank(self) -> float:
        """Lower is better, and all that are valid and ample are as good."""
        return max(self.usage, settings.AMPLE_LOOP_SHARE) + (self.violation is not None)


class LoopSearch:
    def __init__(self, bench: LoopBench, steady: SteadyStates, scale: Array, rules: LoopRules):
        self._bench, self._scale, self._rules = bench, scale, rules
        self._points = list(steady.candidates(rules.drifting))
        self._maximise_room = steady.room_maximiser(rules.drifting)
        width = steady.upper - steady.lower
        self._limited = (np.isfinite(steady.lower) | np.isfinite(steady.upper)) & (width > 0)
        self._room = np.where(np.isfinite(width), width, scale)

    def best(self, weights: Weights, *, free: bool) -> Trial:
        """The given weights are kept, unless they are `free` and others leave more room."""
        best = self._best_rules(weights)
        if free and best.rank > settings.AMPLE_LOOP_SHARE:
            nx, nu = len(weights.Q), len(weights.R)
            Q, R = (np.diag(s**-2.0) for s in np.split(self._scale[: nx + nu], [nx]))
            for base in weights, self._bench.model.on_plant(Weights(Q, R, Q)):
                for factor in settings.LOOP_INPUT_FACTORS:
                    if best.rank > settings.AMPLE_LOOP_SHARE:
                        other = self._best_rules(replace(base, R=factor * base.R))
                        best = other if other.rank < settings.CLEAR_LOOP_GAIN * best.rank else best
        return self._refined(best) if free and best.rank > settings.CRAMPED_LOOP_SHARE else best

    def _best_rules(self, weights: Weights) -> Trial:
        trials = []
        for growth in settings.LOOP_GROWTHS:
            for roundness in settings.LOOP_ROUNDNESSES:
                rules = replace(self._rules, growth=growth, roundness=roundness)
                trials.append(self._best_point(weights, rules))
                if trials[-1].rank <= settings.AMPLE_LOOP_SHARE:
                    return trials[-1]
        least = min(trial.rank for trial in trials)
        return next(trial for trial in trials if trial.rank <= settings.RULES_TOLERANCE * least)

    def _best_point(self, weights: Weights, rules: LoopRules) -> Trial:
        """The trial at the cheapest steady state where a loop closes."""
        trials = []
        for point in self._points:
            trials.append(self._attempt(weights, rules, point))
            if trials[-1].usage < _DIVERGED:
                break
        return trials[-1] if trials[-1].usage < _DIVERGED else trials[0]

    def _attempt(
        self, weights: Weights, rules: LoopRules, point: Array, moves: int = settings.LOOP_MOVES
    ) -> Trial:
        self._bench.use_weights(weights)
        self._bench.use_rules(rules)
        loop, violation = self._bench.loop_at(point)
        if violation is not None and not math.isfinite(violation.amount):
            return Trial(weights, rules, loop, violation, _DIVERGED)
        factor, better = self._maximise_room(point, np.array([loop.y_lower, loop.y_upper]))
        shares = ((loop.y_upper - loop.y_lower) / self._room)[self._limited]
        usage = max(min(shares.max(initial=0.0), 1e3), 1 / max(factor, 1e-3))
        trial = Trial(weights, rules, loop, violation, usage)
        if violation is not None and factor > 1 and moves:
            moved = self._attempt(weights, rules, better, moves - 1)
            return min(trial, moved, key=lambda each: each.rank)
        return trial

    def _refined(self, start: Trial) -> Trial:
        """A local search in the logarithms of the weights' diagonals."""
        best, nx, point = start, len(start.weights.Q), np.append(start.loop.x, start.loop.u)

        def rank(logs: Array) -> float:
            nonlocal best
            q, r = np.split(np.exp(logs / 2), [nx])
            Q, R = start.weights.Q * np.outer(q, q), start.weights.R * np.outer(r, r)
            trial = self._attempt(Weights(Q, R, Q), start.rules, point)
            best = trial if trial.rank < best.rank else best
            return trial.rank

        size = nx + len(start.weights.R)
        simplex = np.vstack([np.zeros(size), settings.SIMPLEX_SIZE * np.eye(size)])
        trials = round(settings.LOOP_TRIALS * self._bench.effort.factor)
        options = {
            "maxfev": trials,
            "initial_simplex": simplex,
            "xatol": settings.SIMPLEX_TOLERANCE,
            "fatol": settings.SHARE_TOLERANCE,
        }
        scipy.optimize.minimize(rank, simplex[0], method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        return best
