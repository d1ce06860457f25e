"""Bounding the search by a count of its work, which unlike its time is the same on every run."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from tubegen._design import settings
from tubegen._symbolic.model import Model


class Effort:
    """Allowances are in units of work, and `factor` multiplies them all."""

    def __init__(self, model: Model, factor: float) -> None:
        self.factor, self.spent, self._end = factor, 0.0, math.inf
        self.aside = 0.0
        self._model = model
        self._count(model.scheme.evaluations if model.scheme else 1)

    def use_substeps(self, substeps: int) -> None:
        """Count anew for a continuous model, whose substep costs about as much as two stages."""
        self._count(2 * substeps + 1)

    def _count(self, evaluations: int) -> None:
        model = self._model
        nx, nz, by_rate = (
            model.nx,
            model.nx + model.nu,
            model.is_staged or model.signature.continuous,
        )
        tape = (model.enclosed_rate if by_rate else model.enclosed["dynamics"]).tape
        each_step = nx + model.nd + np.count_nonzero(model.measurement_error)
        columns = min(model.kept_generators, model.horizon * each_step / 2) / 2
        passes = nx + evaluations * (len(tape.projected) + len(tape.curved))
        stage = settings.NODE_OPERATIONS * len(tape.nodes) + settings.GAIN_PRODUCTS * nz**3
        self.certificate = (
            model.horizon * (passes * nz * columns + evaluations * stage) + settings.CALL_OPERATIONS
        ) / settings.WORK_UNIT
        solving = settings.ITERATION_PRODUCTS * (nz**3 + settings.OUTPUT_OPERATIONS * model.ny)
        self.iteration = self.certificate + model.horizon * solving / settings.WORK_UNIT

    def allow(self, work: float) -> None:
        """Let the search do this much more work, from now on."""
        self._end = self.spent + self.factor * work

    @contextmanager
    def set_aside(self, work: float) -> Iterator[None]:
        """Allow `work`, and count what is spent of it in `aside` as well."""
        self.allow(work)
        before = self.spent
        yield
        self.aside += self.spent - before

    @property
    def is_spent(self) -> bool:
        return self.spent >= self._end

    def affordable(self, work: float, each: float, least: int, most: int) -> int:
        """How many things that cost `each` fit into `work`."""
        return int(np.clip(self.factor * work / each, least, most))
