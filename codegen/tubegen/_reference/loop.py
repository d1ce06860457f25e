"""The terminal test of plans that end in a loop, as in tg_loop.c.

The plant is enclosed over a polytope, which makes the closed loop a linear one with a bounded
remainder. If the response of that loop to the plan's last set stays in the polytope, then by
induction the plant does, for ever.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._reference import tuning
from tubegen._reference.angles import with_ambiguity
from tubegen._reference.between import swept, with_paths
from tubegen._reference.certifier import Certifier, Law, UndefinedConstraint
from tubegen._reference.constants import gather
from tubegen._reference.forms import Passes
from tubegen._reference.induction import Guess, NoLoop, close
from tubegen._reference.leeway import parameter_radius
from tubegen._reference.orbit import Phase, PhasedModel, beyond_at, phases_of
from tubegen._reference.polytope import Polytope
from tubegen._reference.response import LinearModel, Response, carried
from tubegen._reference.window import STANDING, WindowData
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.model import Model
from tubegen._symbolic.slabs import slabs_of
from tubegen_bindings import Array, Certificate, Data, Loop, Violation
from tubegen_bindings._internal import loop_law, plan_from_boxes

_STEADY_COST_SHARE = 0.5  # of the horizon, for which the steady state is paid


@dataclass(frozen=True)
class Rules:
    most_steps: int
    """Over which a response is summed."""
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
        self.returns = ~np.isin(np.arange(model.carried), rules.drifting)
        """For all that a set carries."""
        self._may_drift, self._slabs = _may_drift(model, list(rules.drifting)), slabs_of(model)

    def certify_into(
        self, loop: Loop, data: WindowData, x0: Array, x: Array, u: Array, K: Array, previous: Array
    ) -> Certificate:
        """Definition 2 for the window, and for every step after it."""
        model, n = self.model, self.model.horizon
        lower, upper = (np.full((n + 1, model.ny), none) for none in (-np.inf, np.inf))
        tube, proved = Tube(self, self.measured(x0, previous)), _unproved(loop)
        with tube.judging():
            for k in range(n):
                lower[k], upper[k] = tube.outputs(data, k, (x[k], u[k], K[k]))
                tube.advance(data, k, (x[k], u[k], K[k]))
            proved = self._end(tube, data, loop)
            lower[n], upper[n] = proved.y_lower, proved.y_upper

        plan = plan_from_boxes(0, x0, x, u, K, lower, upper, self.cost(loop, data, x, u, previous))
        plan = replace(with_paths(model, plan, tube.paths[:n]), loop=proved)
        return with_ambiguity(model, Certificate(tube.violation is None, plan, tube.violation))

    def _end(self, tube: "Tube", data: WindowData, loop: Loop) -> Loop:
        """The loop, with its set and the boxes of every step from the window's end on.

        The two steps after the window have their own data, unless the standing row covers them. If
        a sharp tube's loop fails, that tube is led a window nearer to the steady state.
        """
        k, boxes = self.model.horizon, []
        rows = [STANDING if covered else row for row, covered in enumerate(data.covered)]
        while rows and rows[-1] == STANDING:
            rows.pop()
        for _ in range(1 + tuning.LEAD_INS * self.is_sharp):
            for row in rows:
                beyond, law, k = beyond_at(data, k), loop_law(loop, k), k + 1
                boxes.append(tube.outputs(beyond, row, law, ranging=row == STANDING))
                tube.advance(beyond, row, law)
                boxes += [(-path[0], path[1]) for path in tube.paths[-1:]]
            proved, violation = self.prove(phases_of(self.model, data, loop, k), loop, tube.E)
            if violation is None or tube.violation is not None:
                break
            rows = [STANDING] * self.model.horizon
        tube.violation = tube.violation or violation
        lower, upper = zip(*boxes, (proved.y_lower, proved.y_upper), strict=True)
        return replace(proved, y_lower=np.min(lower, axis=0), y_upper=np.max(upper, axis=0))

    @property
    def is_sharp(self) -> bool:
        return self._passes is Passes.SHARP

    def prove(self, phases: list[Phase], loop: Loop, E: Zonotope) -> tuple[Loop, Violation | None]:
        """The loop from the set E on, under its standing rows, and where it fails."""
        model, drifting, sharp = self.model, list(self.rules.drifting), self.sharpened()
        proved, boxes = _unproved(loop), []
        tube = Tube(sharp, E, step=model.horizon)
        with tube.judging():
            if not (self._may_drift and self._feeds_back_only_loop(loop)):
                raise NoLoop
            try:
                sets, steps = self._find_polytopes(phases, E)
                paths = [
                    sharp._enclose_step(over, phase.beyond, STANDING).path
                    if self.encloser
                    else None
                    for phase, over in zip(phases, sets, strict=True)
                ]
            except (ArithmeticError, ValueError):
                raise NoLoop from None
            for phase, over, path in zip(phases, sets, paths, strict=True):
                centre, radius = sharp.outputs(
                    phase.beyond, STANDING, over, phase.law, ranging=True
                )
                radius[drifting] = np.inf
                boxes.append((centre - radius, centre + radius))
                tube.test(phase.beyond, STANDING, *boxes[-1])
                if path is not None:
                    boxes.append((-path[0], path[1]))
                    tube.test(phase.beyond, STANDING, *boxes[-1], between=True)
            lower, upper = np.min(boxes, axis=0)[0], np.max(boxes, axis=0)[1]
            centre, radius = sets[0].c[carried(model)], sets[0].radius[carried(model)]
            proved = replace(loop, centre=centre, axes=np.diag(radius * self.returns))
            proved = replace(
                proved, y_lower=lower, y_upper=upper, steps=0 if tube.violation else steps
            )
        return proved, tube.violation

    def _feeds_back_only_loop(self, loop: Loop) -> bool:
        return not loop.K[:, list(self.rules.drifting)].any()

    def _find_polytopes(self, phases: list[Phase], E: Zonotope) -> tuple[list[Polytope], int]:
        """Those of each phase, which the loop never leaves from E, and its response's steps."""
        model, sharp, beyond = self.model, self.sharpened(), phases[0].beyond
        starts = [self._first_guess(one, E) for one in phases]
        closed, n = starts[0], len(starts[0].c) - model.nd
        in_loop = ~np.isin(np.arange(n), self.rules.drifting)
        fresh = np.pad(E.G, ((0, 0), (0, model.nd)))
        start = gather(E, fresh, E.G.shape[1], beyond, STANDING, model.constant)[:2]

        def moved(over: Polytope) -> Iterator[Polytope]:
            """From the first phase to each, with its disturbances."""
            for own in starts:
                box = np.append(np.diag(over.G)[:n], own.radius[n:])
                yield replace(over, c=over.c + (own.c - closed.c), G=np.diag(box))

        def fit_phase(i: int, there: Polytope) -> LinearModel:
            step = sharp._enclose_step(there, phases[i].beyond, STANDING)
            linear = LinearModel.fitted(model, in_loop, starts[i].c[:n], there, step)
            linear = replace(linear, drift=linear.drift - phases[i].advance * in_loop)
            return sharp._completed_model(linear, starts[i], there)

        def fit(over: Polytope) -> LinearModel:
            sets = list(moved(over))
            each = [fit_phase(i, there) for i, there in enumerate(sets)]
            if len(each) == 1:
                return each[0]
            widest = replace(over, G=np.max([there.G for there in sets], axis=0))
            return PhasedModel.of(fit_phase(0, widest), each, over)

        def respond(linear: LinearModel, tolerance: float) -> Response:
            K = phases[0].law[2]
            return Response(linear, K, guess.normals, start, tolerance, self.rules.most_steps)

        box = Guess.around(model, closed, in_loop, np.zeros((0, n))).polytope
        normals = sharp._normals(beyond, box, fit_phase(0, box).slope)
        guess = Guess.around(model, closed, in_loop, normals)
        steps = close(guess, fit, respond, sharp=self.is_sharp)
        return list(moved(guess.polytope)), steps

    def _first_guess(self, phase: Phase, E: Zonotope) -> Zonotope:
        """The tube's last set, moved to that phase and under its law."""
        moved = replace(E, c=E.c + phase.offset[carried(self.model)])
        return self._close_loop(phase.beyond, STANDING, moved, phase.law)

    def _completed_model(self, linear: LinearModel, start: Zonotope, over: Polytope) -> LinearModel:
        """With whatever the law adds to it."""
        return linear

    def _normals(self, beyond: Data, over: Polytope, slope: Array) -> Array:
        """Those of the slabs: the constraints', and the model's own, of which some are carried back
        through a step of that `slope`."""
        model, n, (present, ahead) = self.model, len(slope), self._slabs
        normals = [present, ahead @ np.vstack([slope[: model.nx], np.eye(n)[model.nx :]])]
        if model.nh:
            parameters = beyond.parameter[STANDING], parameter_radius(beyond, STANDING)
            with suppress(UndefinedConstraint):
                h = self._enclose_constraints("path", over, *parameters, model.horizon)
                normals.append(h.J[:, :n])
        return np.vstack(normals)

    def _close_loop(self, data: Data, step: int, E: Zonotope, law: Law | None) -> Zonotope:
        """A polytope has its inputs and its disturbances already."""
        return E if isinstance(E, Polytope) else super()._close_loop(data, step, E, law)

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


def _unproved(loop: Loop) -> Loop:
    none, zero = np.full(len(loop.y_lower), np.inf), np.zeros(len(loop.centre))
    return replace(loop, centre=zero, axes=np.diag(zero), y_lower=-none, y_upper=none, steps=0)


def _may_drift(model: Model, states: list[int]) -> bool:
    """Whether each is an angle, or else unseen by the other states and by the constraints. The
    compiled code is told so."""
    x, u, d, p = model.symbols()
    others = [f for j, f in enumerate(ca.vertsplit(model.f(x, u, d, p))) if j not in states]
    seen = ca.vertcat(*others, model.h(x, u, d, p, ca.SX.sym("previous", model.nu)))
    return not any(ca.depends_on(seen, x[j]) for j in states if not model.periods[j])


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
        self.E, path = self._certifier.advance(data, row, self.E, law, self.age, since=self._step)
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
