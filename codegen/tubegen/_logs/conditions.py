"""What an explanation must meet besides the dynamics: the readings, and each constant's drift."""

from dataclasses import dataclass
from typing import Protocol

import casadi as ca
import numpy as np
import scipy

from tubegen._logs.steps import Steps
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Signal


@dataclass(frozen=True, eq=False)
class Course:
    """What truly happened in each step, by one explanation."""

    offsets: Array  # (steps, pieces, disturbances), from the forecasts
    ends: Array  # (steps, 2, states), before and after


class Condition(Protocol):
    """In each step it has a miss for each of its `signals`, which may be as large as `allowed`."""

    signals: list[Signal]
    allowed: Array
    size: Array
    """Of the numbers whose difference each miss is."""
    usual: Array
    """The size of a miss before the step is explained."""

    def misses(self, steps: Steps, course: Course) -> tuple[Array, "scipy.sparse.csr_array"]:
        """Those of each step, and their slopes in the course's offsets and then its ends, flat."""


class Sensors:
    """The model's readings of many states at once."""

    def __init__(self, model: Model) -> None:
        x = model.symbols()[0]
        own, y = x[: model.nm], model.sensors(x)
        self._read = ca.Function("read", [own], [y, ca.densify(ca.jacobian(y, own).T)])

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The readings of each row, and their slopes: (rows, sensors, states)."""
        y, slopes = (one.full().T for one in self._read(x.T))
        return y, slopes.reshape(len(x), -1, x.shape[1])


class Readings:
    """Each is within its sensor's error, at both ends of a step. A missing one asks nothing."""

    def __init__(self, model: Model, steps: Steps, state_scale: Array) -> None:
        self._sensors, self.signals = Sensors(model), 2 * list(model.signature.sensors)
        self.allowed = np.tile(model.reading_error, 2)
        slopes = np.nan_to_num(np.abs(self._sensors(steps.after)[1]), posinf=0.0).mean(axis=0)
        self.usual = self.allowed + np.tile(slopes @ state_scale, 2)
        self.size = np.tile(np.nan_to_num(np.abs(steps.readings), posinf=0.0).max(axis=(0, 1)), 2)

    def misses(self, steps: Steps, course: Course) -> tuple[Array, "scipy.sparse.csr_array"]:
        y, slopes = self._sensors(course.ends.reshape(2 * len(steps), -1))
        logged = steps.readings.reshape(y.shape)
        there, blocks = np.isfinite(logged), np.arange(len(y) + 1)
        by_ends = scipy.sparse.bsr_array(
            (np.where(there[..., None], slopes, 0.0), blocks[:-1], blocks)
        )
        by_offsets = scipy.sparse.csr_array((y.size, course.offsets.size))
        misses = np.where(there, y - logged, 0.0).reshape(len(steps), -1)
        return misses, scipy.sparse.hstack([by_offsets, by_ends], format="csr")


class Drifts:
    """A learned constant moves by at most its drift from one step to the next."""

    def __init__(self, model: Model) -> None:
        assert model.sensing is not None
        self._drifting = np.flatnonzero(model.sensing.drift)
        self.signals = [model.signature.disturbances[j] for j in self._drifting]
        self.size = self.usual = self.allowed = model.sensing.drift[self._drifting]

    def misses(self, steps: Steps, course: Course) -> tuple[Array, "scipy.sparse.csr_array"]:
        k, each = np.arange(len(steps)), scipy.sparse.eye_array(len(steps), format="csr")
        moves = each - each[k - np.append(0, np.diff(steps.sample) == 1)]
        chosen = np.eye(course.offsets[0].size)[self._drifting]
        by_offsets = scipy.sparse.csr_array(scipy.sparse.kron(moves, chosen))
        by_ends = scipy.sparse.csr_array((by_offsets.shape[0], course.ends.size))
        misses = (by_offsets @ course.offsets.ravel()).reshape(len(steps), -1)
        return misses, scipy.sparse.hstack([by_offsets, by_ends], format="csr")
