"""Compiled code against the Python reference, wherever the code ran."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tubegen._product.build import weights_of
from tubegen._reference.certifier import Certifier
from tubegen._reference.controller import ReferenceController
from tubegen._reference.planner import Planner
from tubegen._simulation.world import World, names
from tubegen._verification.check import Check
from tubegen_bindings import Array, Certificate, Plan
from tubegen_bindings._internal import read_manifest

# Relative to each variable's range.
_TOLERANCES = {"double": 1e-9, "single": 1e-3}
_ROUNDING_HINT = (
    "; the compiled sets are the wider ones, as they are when single-precision rounding, which the "
    "reference leaves out, adds up over many steps: compare in double precision to tell"
)


class Comparison:
    """Keeps the largest difference of each kind. `project` is the controller's folder."""

    def __init__(self, world: World, project: Path, first: Plan) -> None:
        self.options = read_manifest(project)["options"]
        self.model, self.first = replace(world.model, data=world.data), first
        paper = self.options["tightening"] == "paper"
        self.reference = Certifier(self.model, weights_of(project), paper=paper)
        self.tolerance = _TOLERANCES[self.options["precision"]]
        self.ranges = world.model.magnitudes(first)
        self._worst: dict[str, tuple[float, str, int]] = {}
        self._narrower = False

    def judge(self, plan: Plan, applied: Array | None = None) -> Certificate:
        """The reference's verdict and sets for the same trajectory and gains.

        `applied` has the inputs of the steps before the plan, which a limit on a move depends on.
        """
        given = plan.start, plan.origin, plan.x, plan.u, plan.K
        before = self.model.previous_input
        if applied is not None and plan.start > 0:
            before = applied[plan.start - 1]
        return self.reference.certify(self.model.data, *given, before)

    def fallback_inputs(self, measured: Iterable[Array], inputs: Array) -> None:
        """`inputs` are what the first plan's law gave for the measurements."""
        law = ReferenceController(Planner(self.reference, "ipopt", None), self.first)
        wanted = np.array([law.act(x).u for x in measured])
        self.note("fallback input", inputs - wanted, 0, self.model.nx)

    def gains(self, ours: Plan, theirs: Array) -> None:
        nx, nu = self.model.nx, self.model.nu
        gaps = np.abs((ours.K - theirs) * self.ranges[:nx]).max(axis=2)
        size = np.abs(theirs * self.ranges[:nx]).max(axis=2) / self.ranges[nx : nx + nu]
        self.note("gains", gaps / np.maximum(size, 1), ours.start, nx)

    def error_sets(self, ours: Plan, theirs: Plan) -> None:
        """They are compared until sets and rounding blow up."""
        with np.errstate(invalid="ignore"):
            tame = (theirs.y_upper - theirs.y_lower <= 2 * self.ranges).all(axis=1)
            gaps = np.array([theirs.y_lower - ours.y_lower, ours.y_upper - theirs.y_upper])
        excess = np.where(np.logical_and.accumulate(tame)[:, None], gaps, 0.0)
        self.note("error sets", np.abs(excess).max(axis=0), ours.start, 0)
        self._narrower |= not (excess >= -self.tolerance * self.ranges).all()

    def note(self, what: str, gaps: Array, start: int, column: int) -> None:
        """`gaps` begin at step `start` and at output `column`."""
        relative = np.abs(gaps) / self.ranges[column : column + gaps.shape[1]]
        relative[np.isnan(relative)] = np.inf
        k, j = map(int, np.unravel_index(relative.argmax(), relative.shape))
        found = float(relative[k, j]), names(self.model.signature.limits)[column + j], start + k
        self._worst[what] = max(found, self._worst.get(what, found))

    def checks(self) -> Iterator[Check]:
        for what, (gap, name, step) in self._worst.items():
            detail = (
                f"the largest difference is {gap:.2g} of the range of {name}, at step {step} "
                f"(allowed: {self.tolerance:g})"
            )
            only_wider = what == "error sets" and gap > self.tolerance and not self._narrower
            if only_wider and self.options["precision"] == "single":
                detail += _ROUNDING_HINT
            figures = {"difference": gap, "allowed": self.tolerance}
            yield Check(f"equivalence/{what}", gap <= self.tolerance, detail, figures)
