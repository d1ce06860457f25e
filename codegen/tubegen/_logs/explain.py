"""Disturbances and sensor errors under which the model reproduces the logs.

Each sample has one true state, which the steps before and after it share, and a constant
disturbance has one value in each log. The model is linearised about the last explanation until that
holds for the model itself, so a plant that is linear in those unknowns takes one program.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from tubegen._errors import ProblemError
from tubegen._logs.conditions import Condition, Course, Drifts, Readings
from tubegen._logs.motion import Motion, Prediction
from tubegen._logs.program import BoundsModel, Program, Solution
from tubegen._logs.sifting import Sifter
from tubegen._logs.steps import Steps
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Signal

ACCURACY = 1e-6  # of a state's usual miss

# Of a state's size: what the program need not explain, what is taken for rounding, the least scale.
_NOISE, _ROUNDING, _LEAST = 2.0**-46, 2.0**-30, 2.0**-20
_GUESS_UNIT = 16.0  # of a state's usual miss: the unit in which a guess at it is moved
_PROXIMAL_WEIGHT, _PLAIN_ROUNDS, _ROUNDS, _HALVINGS = 1e-3, 5, 25, 30


@dataclass(frozen=True, eq=False)
class Explanation:
    offsets: Array  # (steps, pieces, disturbances), from the forecasts
    binding: NDArray[np.int64]  # (2, disturbances)
    """For each bound, the step with the largest multiplier on it."""
    left: dict[Signal, tuple[int, float]]
    """For each state, sensor or drift that is not explained: the step that shows it most, and the
    miss."""

    @property
    def bounds(self) -> Array:
        return np.array([(side * self.offsets).max(axis=(0, 1), initial=0.0) for side in (-1, 1)])


class Explainer:
    """Its scales come from all steps, so that "smallest" means the same for any part of them.

    `advance` is told how many steps have been explained, or about how many, as that goes on.
    The true states lie within `error` of the steps' own. With None those are only a guess, and the
    readings say where the states lie.
    """

    def __init__(
        self,
        model: Model,
        steps: Steps,
        error: Array | None,
        names: list[str],
        advance: Callable[[int], None],
    ) -> None:
        self._advance = advance
        self._model, self._names, self._motion = model, names, Motion(model)
        size = np.maximum(np.abs(steps.before), np.abs(steps.after)).max(axis=0)
        size = np.where(size > 0, size, model.scales[: model.nm])
        change = _rms(steps.after - steps.before)
        numerical = self._motion.refine(steps, _ROUNDING / 64 * size + ACCURACY / 100 * change)
        self.nominal = nominal = self._motion.nominal(steps)
        for k in np.flatnonzero(~nominal.finite):
            raise ProblemError(
                f"{steps.place(int(k), names)}: the model or its slope is not finite there; "
                "correct the row, or leave its values out"
            )
        self.state_scale = _rms(steps.after - nominal.x) + _LEAST * size
        if error is not None:
            self.state_scale += _rms(nominal.by_state) @ error + error
        self._sensor = _GUESS_UNIT * self.state_scale if error is None else error
        self._reach = np.inf if error is None else 1.0
        self._conditions: list[Condition] = (
            [Readings(model, steps, self.state_scale)] if error is None else []
        )
        self._conditions += [Drifts(model)] if model.sensing and model.sensing.drift.any() else []
        # Each step has a miss for each state, and then those of the conditions.
        self._signals = [*model.signature.states[: model.nm]]
        allowed, scale = np.zeros(model.nm), self.state_scale
        for one in self._conditions:
            own = np.where(one.size > 0, one.size, 1.0)
            self._signals += one.signals
            allowed, size = np.append(allowed, one.allowed), np.append(size, own)
            scale = np.append(scale, one.usual + _LEAST * own)
        numerical = np.pad(np.nan_to_num(numerical, posinf=0.0), (0, len(size) - model.nm))
        self._miss_scale, self._allowed = scale, allowed / scale
        self._dead_band = (_NOISE * size + 2 * numerical) / scale
        self._tolerance = self._dead_band + _ROUNDING * size / scale + ACCURACY
        effect = _rms(np.abs(nominal.by_disturbance).sum(axis=1)) / self.state_scale[:, None]
        self.acts = np.asarray(effect.any(axis=0))
        """For each disturbance, whether it moves any state in these steps."""
        self.scale = 1 / np.where(self.acts, np.linalg.norm(effect, axis=0), 1.0)
        """For each, the size that moves the states by their usual miss; a BoundsModel's unit."""

    def explain(self, steps: Steps, bounds: BoundsModel) -> Explanation:
        unknowns = _Unknowns(steps, self._motion.pieces, self._model.constant, self._sensor > 0)
        z = np.zeros(unknowns.count)
        prediction, miss, others = self._predict(steps, unknowns, z)
        worst, sifter = 2 * np.abs(miss).max() + 1, Sifter(len(steps))
        for round_ in range(_ROUNDS):
            slopes = self._joined(unknowns, self._slopes(unknowns, prediction), others)
            at_zero = miss - (slopes @ z).reshape(miss.shape)
            # A growing proximal term stops the iterates from cycling about a kink.
            proximal_weight = _PROXIMAL_WEIGHT * 4.0 ** max(round_ - _PLAIN_ROUNDS, 0)
            shared = self._dead_band + self._allowed, unknowns.owners, self._model.constant, bounds
            try:
                found = sifter.solve(
                    Program(slopes, at_zero, *shared, z, proximal_weight, self._reach)
                )
            except ArithmeticError:
                break
            for halving in range(_HALVINGS):
                trial = z + (found.z - z) / 2**halving
                predicted = self._predict(steps, unknowns, trial)
                if predicted[0].finite.all() and np.abs(predicted[1]).max() <= worst:
                    break
            else:
                break
            z, (prediction, miss, others) = trial, predicted
            expected = at_zero + (slopes @ z).reshape(miss.shape)
            left = np.abs(expected).max(axis=0) - self._allowed
            # Once a state is beyond explaining, its miss need only be known roughly.
            rough = 1e-3 * left[left > self._tolerance].max(initial=0.0)
            settled = np.abs(miss - expected) <= np.maximum(self._tolerance, rough)
            if not halving and settled.all():
                self._advance(len(steps) >> round_)
                return self._explanation(unknowns, found, expected)
            self._advance((len(steps) >> round_) - (len(steps) >> round_ + 1))
        k, i = np.unravel_index((np.abs(miss) - self._allowed).argmax(), miss.shape)
        raise ProblemError(
            f"{steps.place(int(k), self._names)}: the search found no disturbance that explains "
            f"{self._signals[i].name!r}; the step may be beyond the reach of those "
            "in the model, so check the row, or add one that acts on that state directly"
        )

    def _predict(
        self, steps: Steps, unknowns: "_Unknowns", z: Array
    ) -> tuple[Prediction, Array, list["scipy.sparse.csr_array"]]:
        """The prediction; by how much it misses the true next state, and the conditions' misses,
        all scaled; and the conditions' slopes."""
        before, after, noisy = steps.before.copy(), steps.after.copy(), self._sensor > 0
        before[:, noisy] += z[unknowns.before] * self._sensor[noisy]
        after[:, noisy] += z[unknowns.after] * self._sensor[noisy]
        offsets = z[unknowns.offsets] * self.scale
        prediction = self._motion.predict(steps, before, offsets)
        others = [
            one.misses(steps, Course(offsets, np.stack([before, after], axis=1)))
            for one in self._conditions
        ]
        misses = np.hstack([prediction.x - after, *(miss for miss, _ in others)])
        return prediction, misses / self._miss_scale, [slopes for _, slopes in others]

    def _joined(
        self,
        unknowns: "_Unknowns",
        of_states: "scipy.sparse.csr_array",
        others: list["scipy.sparse.csr_array"],
    ) -> "scipy.sparse.csr_array":
        """The slopes of all misses in z, step by step."""
        if not others:
            return of_states
        count, course = len(unknowns.offsets), unknowns.course(self.scale, self._sensor)
        blocks = [of_states, *(one @ course for one in others)]
        first = np.cumsum([0, *(block.shape[0] for block in blocks)])
        order = np.hstack([np.arange(*ends).reshape(count, -1) for ends in pairwise(first)])
        scale = np.append(np.ones(self._model.nm), self._miss_scale[self._model.nm :])
        slopes = scipy.sparse.vstack(blocks, format="csr")[order.ravel()]
        scaled = scipy.sparse.csr_array(
            scipy.sparse.diags_array(np.tile(1 / scale, count)) @ slopes
        )
        scaled.eliminate_zeros()
        return scaled

    def _slopes(self, unknowns: "_Unknowns", prediction: Prediction) -> "scipy.sparse.csr_array":
        (count, n), noisy = prediction.x.shape, self._sensor > 0
        scale = self.state_scale[:, None]
        by_disturbance = (prediction.by_disturbance * self.scale / scale).swapaxes(1, 2)
        by_after = -(np.diag(self._sensor) / scale)[:, noisy]
        # Each row has the same entries: its step's disturbances, and the errors at both its ends.
        values = np.concatenate(
            [
                by_disturbance.reshape(count, n, -1),
                (prediction.by_state * self._sensor / scale)[..., noisy],
                np.broadcast_to(by_after, (count, *by_after.shape)),
            ],
            axis=2,
        )
        own = np.hstack([unknowns.offsets.reshape(count, -1), unknowns.before, unknowns.after])
        index = np.int32 if values.size < 2**31 else np.int64
        columns = np.repeat(own.astype(index), n, axis=0).ravel()
        starts = np.arange(count * n + 1, dtype=index) * own.shape[1]
        slopes = scipy.sparse.csr_array(
            (values.ravel(), columns, starts), shape=(count * n, unknowns.count)
        )
        slopes.sum_duplicates()  # The pieces of a step share a constant.
        slopes.eliminate_zeros()
        return slopes

    def _explanation(self, unknowns: "_Unknowns", found: Solution, miss: Array) -> Explanation:
        binding = found.bound_multipliers[:, unknowns.offsets].sum(axis=2).argmax(axis=1)
        most, shown = (
            np.abs(miss).max(axis=0) - self._allowed,
            found.miss_multipliers.argmax(axis=0),
        )
        # The solver's own error grows with the largest miss.
        beyond = np.flatnonzero(most > np.maximum(self._tolerance, 1e-4 * most.max()))
        misses = most * self._miss_scale
        left = {self._signals[i]: (int(shown[i]), float(misses[i])) for i in beyond}
        return Explanation(found.z[unknowns.offsets] * self.scale, binding, left)


class _Unknowns:
    """Where each step's disturbances and sensor errors are in z."""

    def __init__(
        self, steps: Steps, pieces: int, constant: NDArray[np.bool_], noisy: NDArray[np.bool_]
    ) -> None:
        shape = len(steps), pieces, len(constant)
        moments = np.arange(len(steps) * pieces).reshape(*shape[:2], 1)
        labels = np.where(constant, steps.log[:, None, None], moments) * shape[2] + np.arange(
            shape[2]
        )
        distinct, index = np.unique(labels, return_inverse=True)
        self.offsets, self.owners = index.reshape(shape), distinct % max(shape[2], 1)
        samples, index = np.unique([steps.sample, steps.sample + 1], return_inverse=True)
        width = int(noisy.sum())
        self.before, self.after = len(distinct) + index.reshape(2, -1, 1) * width + np.arange(width)
        self.count = len(distinct) + len(samples) * width

    def course(self, scale: Array, error: Array) -> "scipy.sparse.csr_array":
        """The slopes of a Course in z, given the units of the disturbances and of the states."""
        ends = np.zeros((len(self.before), 2, len(error)), dtype=int)
        ends[..., error > 0] = np.stack([self.before, self.after], axis=1)
        units = np.append(np.resize(scale, self.offsets.size), np.resize(error, ends.size))
        places = np.arange(len(units)), np.append(self.offsets, ends)
        return scipy.sparse.csr_array((units, places), shape=(len(units), self.count))


def _rms(values: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(values**2, axis=0)))
