"""The program of a long log, solved on the few steps that set the bounds.

1. Solve it for a working set of steps. No smaller bounds will do for all steps.
2. Look for an explanation of the others within those bounds, with `projection.search`.
3. Solve it for the steps at which that failed and their neighbours, with all else held. If those
   need no larger bounds, the bounds are the least. Otherwise the working set takes them in.

If the working set grows to half the log, the whole program is solved. So the search decides only
how long this takes.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tubegen._logs import projection
from tubegen._logs.program import BoundsModel, Program, Solution, solve
from tubegen_bindings import Array

SHORT = 2000
"""So many steps are solved at once."""

_SEEDS, _REACH = 10, 4  # steps: of each kind to begin with, and on each side of one
# Shares of failing steps: one that is quicker to mend than to search on, and one beyond which the
# bounds are likely too small.
_FEW, _MENDED = 0.0005, 0.05
_SAME = 1e-7  # A bound or a miss that grows by less has not grown, to the solver's accuracy.


class Sifter:
    """It keeps the working set from one linearisation of the same steps to the next."""

    def __init__(self, count: int) -> None:
        self._working, self._reach = np.zeros(count, dtype=bool), _REACH

    def solve(self, program: Program) -> Solution:
        """Raises ArithmeticError if the solver fails."""
        if len(self._working) > SHORT:
            with suppress(ArithmeticError, np.linalg.LinAlgError):
                if found := self._sift(program):
                    return found
        return solve(program)

    def _sift(self, program: Program) -> Solution | None:
        if not self._working.any():
            for signed in (*program.miss.T, *-program.miss.T):
                self._working |= self._around(_largest(signed, _SEEDS))
        z, few = program.last, int(_FEW * len(self._working))
        while self._working.mean() < 0.5:
            found = _solve_part(program, self._working, z, np.ones(len(z), dtype=bool))
            z = projection.search(program, found.z, *program.box(found), found.unexplained, few)
            excess = projection.excess(program, z, found.unexplained)
            if not (failed := self._around(excess > 0)).any():
                return replace(found, z=z)
            if failed.mean() > max(_MENDED, 2 * self._working.mean()):
                most = max(self._working.sum() // (2 * self._reach), _SEEDS)
                failed = self._around(_largest(excess, most))
            else:
                mended = _mend(program, found, z, failed)
                if max(mended.b.max(initial=0), mended.unexplained.max()) <= _SAME:
                    return replace(found, z=mended.z)
            self._working = self._around(self._working) | failed
            self._reach *= 2
        return None

    def _around(self, steps: NDArray[np.bool_]) -> NDArray[np.bool_]:
        counts = np.cumsum(np.pad(steps, (self._reach + 1, self._reach)))
        return np.asarray(counts[-len(steps) :] > counts[: len(steps)])


def _largest(values: Array, count: int) -> NDArray[np.bool_]:
    chosen = np.zeros(len(values), dtype=bool)
    chosen[np.argpartition(values, -count)[-count:]] = True
    return chosen


def _mend(program: Program, found: Solution, z: Array, steps: NDArray[np.bool_]) -> Solution:
    """Explain these steps without changing any other. Its `b` and `unexplained` are what that
    adds to those that were found."""
    bounds = BoundsModel(program.bounds.at(found.b), program.bounds.shares, program.bounds.cost)
    more = replace(program, bounds=bounds, free=program.free + found.unexplained, last=z)
    held = np.zeros(len(z), dtype=bool)
    others = np.repeat(np.repeat(~steps, program.miss.shape[1]), np.diff(program.slopes.indptr))
    held[program.slopes.indices[others]] = True
    return _solve_part(more, steps, z, ~held)


def _solve_part(
    program: Program, steps: NDArray[np.bool_], z: Array, movable: NDArray[np.bool_]
) -> Solution:
    """The program of these steps alone, in the movable unknowns that act on them. The others keep
    their values in `z`."""
    slopes = program.slopes[np.flatnonzero(np.repeat(steps, program.miss.shape[1]))]
    own = np.unique(slopes.indices[movable[slopes.indices]])
    disturbances = own[own < len(program.owners)]
    z = z.copy()
    z[own] = 0.0
    part = replace(
        program,
        slopes=slopes[:, own],
        miss=program.miss[steps] + (slopes @ z).reshape(-1, program.miss.shape[1]),
        owners=program.owners[disturbances],
        last=program.last[own],
    )
    found = solve(part)
    z[own] = found.z
    bounds, misses = np.zeros((2, len(program.owners))), np.zeros(program.miss.shape)
    bounds[:, disturbances], misses[steps] = found.bound_multipliers, found.miss_multipliers
    return replace(found, z=z, bound_multipliers=bounds, miss_multipliers=misses)
