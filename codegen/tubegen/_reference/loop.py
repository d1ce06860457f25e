"""The terminal test of plans that end in a loop.

The last set is led into the terminal set, a parallelotope S, and the terminal law takes S back into
S with every limit kept. By induction they are then kept for ever.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._reference.between import swept, with_paths
from tubegen._reference.certifier import Certifier, Law, UndefinedConstraint
from tubegen._reference.window import STANDING, WindowData
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, Data, Loop, Violation
from tubegen_bindings._internal import plan_from_boxes

_STEADY_COST_SHARE = 0.5  # of the horizon, for which the steady state is paid


@dataclass(frozen=True)
class Rules:
    """tg_loop_rules in the C says what the first four mean."""

    growth: float
    roundness: float
    floor: Sequence[float]
    most_steps: int
    drifting: Sequence[int]
    """The states that need not return."""


class LoopCertifier(Certifier):
    def __init__(
        self,
        model: Model,
        weights: Weights,
        rules: Rules,
        fineness: Fineness | None = None,
        precision: str = "double",
        coarseness: float = 1.0,
    ) -> None:
        super().__init__(
            model,
            weights,
            paper=False,
            fineness=fineness,
            precision=precision,
            coarseness=coarseness,
        )
        self.rules = rules
        self.returns = ~np.isin(np.arange(model.nx + len(model.remembered)), rules.drifting)
        """For each state and remembered input."""
        self._may_drift = _is_unseen(model, list(rules.drifting))
        self._proof: tuple[bytes, Loop, Violation | None] | None = None

    def sharpened(self) -> Self:
        """A loop that is proved stays so, as in the C."""
        sharp = super().sharpened()
        if self._proof is not None and self._proof[2] is not None:
            sharp._proof = None
        return sharp

    def certify_into(
        self, loop: Loop, data: WindowData, x0: Array, x: Array, u: Array, K: Array, previous: Array
    ) -> Certificate:
        """Definition 2 for the window, and for every step after it."""
        model, n = self.model, self.model.horizon
        lower, upper = (np.full((n + 1, model.ny), none) for none in (-np.inf, np.inf))
        tube = Tube(self, self.measured(x0, previous))
        with tube.judging():
            for k in range(n):
                lower[k], upper[k] = tube.outputs(data, k, (x[k], u[k], K[k]))
                tube.advance(data, k, (x[k], u[k], K[k]))
            # The two steps after the window have their own data, unless the standing row has it.
            rows = [STANDING if covered else row for row, covered in enumerate(data.covered)]
            while rows and rows[-1] == STANDING:
                rows.pop()
            lower[n], upper[n], _ = self._walk(tube, data.beyond, loop, rows)
        proved, fault = self.prove(data, loop)
        lower[n], upper[n] = np.fmin(lower[n], proved.y_lower), np.fmax(upper[n], proved.y_upper)

        plan = plan_from_boxes(0, x0, x, u, K, lower, upper, self.cost(loop, data, x, u, previous))
        plan = with_paths(model, plan, tube.paths[:n])
        plan = replace(plan, loop=replace(proved, y_lower=lower[n], y_upper=upper[n]))
        violation = tube.violation or fault
        return Certificate(violation is None, plan, violation)

    def prove(self, data: WindowData, loop: Loop) -> tuple[Loop, Violation | None]:
        """The loop alone, with its boxes and steps, and where it fails. The last proof is kept."""
        standing = [rows[STANDING] for rows in vars(data.beyond).values()]
        key = np.concatenate([loop.x, loop.u, loop.K, loop.centre, loop.axes, *standing], axis=None)
        if self._proof is None or self._proof[0] != key.tobytes():
            self._proof = key.tobytes(), *self._prove(data.beyond, loop)
        _, proved, violation = self._proof
        return replace(proved, cost_to_go=loop.cost_to_go), violation

    def _prove(self, beyond: Data, loop: Loop) -> tuple[Loop, Violation | None]:
        lower, upper, steps = np.full(self.model.ny, -np.inf), np.full(self.model.ny, np.inf), 0
        tube = Tube(self, Zonotope(loop.centre, loop.axes), step=self.model.horizon)
        with tube.judging():
            lower, upper, steps = self._walk(tube, beyond, loop, [STANDING])
            drifting = list(self.rules.drifting)
            lower[drifting], upper[drifting] = -np.inf, np.inf
            tube.test(beyond, STANDING, lower, upper)
        steps *= tube.violation is None
        return replace(loop, y_lower=lower, y_upper=upper, steps=steps), tube.violation

    def _walk(
        self, tube: "Tube", beyond: Data, loop: Loop, rows: Sequence[int]
    ) -> tuple[Array, Array, int]:
        """Apply the terminal law through `rows`, then the standing row, until the set is in S.

        Returns the boxes of all those steps together, and their number.
        """
        if not self._may_drift or loop.K[:, list(self.rules.drifting)].any():
            raise NoLoop
        lower, upper, steps = np.full(self.model.ny, np.inf), np.full(self.model.ny, -np.inf), 0
        while steps < len(rows) or not self.extent(loop, tube.E) <= 1:
            if steps == self.rules.most_steps:
                raise NoLoop
            row, law = rows[steps] if steps < len(rows) else STANDING, (loop.x, loop.u, loop.K)
            low, high = tube.outputs(beyond, row, law, ranging=row == STANDING)
            tube.advance(beyond, row, law)
            for path in tube.paths[-1:]:
                low, high = np.minimum(low, -path[0]), np.maximum(high, path[1])
            lower, upper, steps = np.minimum(lower, low), np.maximum(upper, high), steps + 1
        return lower, upper, steps

    def extent(self, loop: Loop, E: Zonotope) -> float:
        """The least factor by which S must grow to hold E, in the states that return."""
        kept = self.returns
        try:
            spans = np.column_stack([E.c - loop.centre, E.G])[kept]
            along = np.linalg.solve(loop.axes[np.ix_(kept, kept)], spans)
        except np.linalg.LinAlgError:
            raise NoLoop from None
        return float(np.abs(along).sum(axis=1).max(initial=0.0))

    def extent_after(self, data: WindowData, loop: Loop, steps: int) -> float:
        """That of S itself, after so many steps of its law; infinite if it cannot be bounded."""
        tube = Tube(self, Zonotope(loop.centre, loop.axes))
        with tube.judging():
            while tube.age < steps:
                tube.advance(data.beyond, STANDING, (loop.x, loop.u, loop.K))
            return self.extent(loop, tube.E)
        return np.inf

    def resting_outputs(
        self, loop: Loop, data: WindowData, x: Array, u: Array, previous: Array
    ) -> Array:
        """y along a trajectory, whose end is replaced by the loop's steady state."""
        model, rest = self.model, data.steady
        y, end = model.outputs(x, u, data, previous=previous), self._at_rest(loop, x)
        h = model.h(end, loop.u, rest.nominal[-1], rest.parameter[-1], u[-1])
        y[-1] = np.concatenate([end, loop.u, h.full().ravel()])
        return y

    def cost(self, loop: Loop, data: WindowData, x: Array, u: Array, previous: Array) -> float:
        """Of the window, and of staying at the steady state for half as long."""
        model, n, end = self.model, self.model.horizon, self._at_rest(loop, x)
        p, d = data.steady.parameter, data.steady.nominal
        states, inputs = np.vstack([x[:-1], end]), np.vstack([previous, u, loop.u])
        stages = model.stage_cost.map(n + 1)(states.T, inputs[1:].T, inputs[:-1].T, p.T, d.T)
        cost = stages.full().ravel() @ np.append(np.ones(n), n * _STEADY_COST_SHARE)
        cost += float(model.terminal_cost(end, p[-1], d[-1]))
        if model.penalties.any():
            y, applies = self.resting_outputs(loop, data, x, u, previous), model.applies()
            applies[-1] = True
            with np.errstate(all="ignore"):
                excess = np.maximum(data.lower - y, y - data.upper).clip(min=0)
                cost += (model.penalties * excess**2)[applies & (model.penalties > 0)].sum()
        return float(cost)

    def _at_rest(self, loop: Loop, x: Array) -> Array:
        return np.where(self.returns[: self.model.nx], loop.x, x[-1])


def _is_unseen(model: Model, states: list[int]) -> bool:
    """Whether no other state and no constraint depends on these. The compiled code is told so."""
    x, u, d, p = model.symbols()
    others = [f for j, f in enumerate(ca.vertsplit(model.f(x, u, d, p))) if j not in states]
    seen = ca.vertcat(*others, model.h(x, u, d, p, ca.SX.sym("previous", model.nu)))
    return not any(ca.depends_on(seen, x[j]) for j in states)


class NoLoop(Exception):
    """The sets do not come into S."""


class Tube:
    """Algorithm 1, a step at a time, with its earliest failure."""

    def __init__(self, certifier: Certifier, E: Zonotope, step: int = 0) -> None:
        self._certifier, self._model = certifier, certifier.model
        self.E, self.age, self._step = E, 0, step
        self.violation: Violation | None = None
        self.paths: list[Array] = []
        """The boxes over each step that it has taken, if the model is continuous."""
        self._enforced = self._model.enforced()
        self._enforced[-1] = self._model.penalties == 0

    def outputs(
        self, data: Data, row: int, law: Law, *, ranging: bool = False
    ) -> tuple[Array, Array]:
        """Their boxes, which are tested against the limits."""
        centre, radius = self._certifier.outputs(data, row, self.E, law, ranging=ranging)
        self.test(data, row, centre - radius, centre + radius)
        return centre - radius, centre + radius

    def advance(self, data: Data, row: int, law: Law) -> None:
        self.E, path = self._certifier.advance(
            data, row, self.E, law, self.age, opening=self._step == 0
        )
        if path is not None:
            self.paths.append(path)
            self.test(data, row, -path[0], path[1], between=True)
        self.age, self._step = self.age + 1, min(self._step + 1, self._model.horizon)

    def test(
        self, data: Data, row: int, lower: Array, upper: Array, *, between: bool = False
    ) -> None:
        enforced = swept(self._model) if between else self._enforced[self._step]
        inside = (lower >= data.lower[row]) & (upper <= data.upper[row])
        for j in np.flatnonzero(~inside & enforced):
            excess = np.fmax(data.lower[row, j] - lower[j], upper[j] - data.upper[row, j])
            self._fail(self._model.signature.limits[j].name, float(excess))

    @contextmanager
    def judging(self) -> Iterator[None]:
        """What stops the sets becomes the tube's failure."""
        try:
            with np.errstate(all="ignore"):
                yield
        except NoLoop:
            self._fail("loop", np.inf)
        except UndefinedConstraint as error:
            self._fail(error.args[0], np.inf)
        except (ArithmeticError, ValueError):
            self._fail("dynamics", np.inf)

    def _fail(self, name: str, amount: float) -> None:
        self.violation = self.violation or Violation(name, self._step, amount)
