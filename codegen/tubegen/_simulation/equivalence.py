"""The compiled controller against the Python reference."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tubegen._build import build, weights_of
from tubegen._description.problem import Problem
from tubegen._reference.certifier import Certifier
from tubegen._reference.controller import ReferenceController
from tubegen._reference.planner import Planner
from tubegen._simulation.check import Check
from tubegen._simulation.result import room
from tubegen._simulation.world import World, make_world, names
from tubegen_bindings import Array, Certificate, CompiledController, Plan
from tubegen_bindings._library import read_manifest

# Relative to each variable's range.
_TOLERANCES = {"double": 1e-9, "single": 1e-3}
_PLANS, _ROLLOUT_STEPS = 8, 4
_ROUNDING_HINT = (
    "; the compiled sets are the wider ones, as they are when single-precision rounding, which the "
    "reference leaves out, adds up over many steps: compare in double precision to tell"
)


def assert_equivalent(
    problem: Problem, controller: CompiledController | None = None, *, seed: int = 0
) -> None:
    """Raise AssertionError unless the compiled controller agrees with the Python reference.

    They are compared on the first plan and on random ones: states, gains, error sets, verdict and
    fallback input. `controller` defaults to the one that `generate` writes.
    """
    __tracebackhide__ = True
    controller = compiled(problem, controller, progress=False)
    checks = check_equivalence(make_world(problem, controller), controller, seed)
    if failed := [f"{check.name}: {check.detail}" for check in checks if not check.passed]:
        raise AssertionError("\n".join(failed))


def compiled(problem: Problem, controller: object, *, progress: bool) -> CompiledController:
    if controller is None:
        return build(problem, tuned=False, progress=progress)
    if not isinstance(controller, CompiledController):
        raise TypeError(f"expected a compiled controller, not {type(controller).__name__}")
    return controller


def check_equivalence(world: World, controller: CompiledController, seed: int) -> list[Check]:
    comparison = _Comparison(world, controller, np.random.default_rng(seed))
    first = comparison.first_plan()
    comparison.fallback_inputs()
    if comparison.options["parts"] == "fallback":
        return [first, *comparison.differences()]
    verdicts = comparison.random_plans()
    return [first, *comparison.differences(), verdicts]


class _Comparison:
    def __init__(
        self, world: World, controller: CompiledController, rng: np.random.Generator
    ) -> None:

        self.options = read_manifest(controller.directory)["options"]
        self._controller, self._plan, self._rng = controller, controller.plan, rng
        self._model, self._data = replace(world.model, data=world.data), world.data
        paper = self.options["tightening"] == "paper"
        self._reference = Certifier(self._model, weights_of(controller.directory), paper=paper)
        self._tolerance = _TOLERANCES[controller.precision]
        # The description may say nothing of a variable's size, and rounding follows its magnitude.
        reached = np.maximum(np.abs(self._plan.y_lower), np.abs(self._plan.y_upper)).max(axis=0)
        self._ranges = np.maximum(world.model.scales, np.nan_to_num(reached, posinf=0.0))
        self._worst: dict[str, tuple[float, str, int]] = {}
        self._narrower = False

    def first_plan(self) -> Check:
        plan = self._plan
        violation = self._judge(0, plan.origin, plan.x, plan.u, plan.K).violation
        detail = "the reference finds the first plan valid"
        if violation is not None:
            detail = (
                f"by the reference, the first plan misses limit {violation.name} at step "
                f"{violation.step}, by {violation.amount:.3g}"
            )
        return Check("equivalence/first plan", violation is None, detail)

    def fallback_inputs(self) -> None:

        plan, nx = self._plan, self._model.nx
        reference = ReferenceController(Planner(self._reference, "ipopt", None), plan)
        flown = copy.deepcopy(self._controller)
        states = self._rng.uniform(plan.x_lower, plan.x_upper)[:-1]
        gaps = np.array([flown.act(x).u - reference.act(x).u for x in states])
        self._note("fallback input", gaps, 0, nx)

    def random_plans(self) -> Check:
        model, valid, differing = self._model, 0, []
        for start, x, u, roll_out in self._proposals():
            found = self._controller.certify(x[0], u, None if roll_out else x, start=start)
            x = self._reference.roll_out(self._data, start, x[0], u) if roll_out else x
            wanted = self._judge(
                start, x[0], x, u, self._reference.lqr_gains(self._data, start, x, u)
            )
            ours, theirs = found.plan, wanted.plan
            self._note("states", ours.x - theirs.x, start, 0)
            gains = (ours.K - theirs.K) * self._ranges[: model.nx]
            size = np.abs(theirs.K * self._ranges[: model.nx]).max(axis=2)
            scale = np.maximum(size / self._ranges[model.nx : model.nx + model.nu], 1)
            self._note("gains", np.abs(gains).max(axis=2) / scale, start, model.nx)
            excess = self._set_excess(ours, theirs)
            self._note("error sets", np.abs(excess).max(axis=0), start, 0)
            self._narrower |= not (excess >= -self._tolerance * self._ranges).all()
            valid += wanted.valid
            if found.valid != wanted.valid and not self._is_borderline(theirs):
                differing.append(found.violation or wanted.violation)
        detail = f"the same on {_PLANS} plans, of which {valid} are valid"
        if differing and (at := differing[0]):
            detail = f"only one of the two rejects a plan, for limit {at.name} at step {at.step}"
        return Check("equivalence/verdict", not differing, detail, {"valid": valid})

    def differences(self) -> Iterator[Check]:
        for what, (gap, name, step) in self._worst.items():
            detail = (
                f"the largest difference is {gap:.2g} of the range of {name}, at step {step} "
                f"(allowed: {self._tolerance:g})"
            )
            only_wider = what == "error sets" and gap > self._tolerance and not self._narrower
            if only_wider and self._controller.precision == "single":
                detail += _ROUNDING_HINT
            figures = {"difference": gap, "allowed": self._tolerance}
            yield Check(f"equivalence/{what}", gap <= self._tolerance, detail, figures)

    def _proposals(self) -> Iterator[tuple[int, Array, Array, bool]]:
        """The first plan, then ever larger departures from it that its gains keep bounded."""
        model, plan, n = self._model, self._plan, self._model.horizon
        yield 0, plan.x, plan.u, False
        for i, size in enumerate(np.geomspace(1e-4, 2, _PLANS - 1)):
            # An open-loop rollout is kept short, because an unstable plant amplifies rounding.
            roll_out = i % 3 == 0
            start = int(self._rng.integers(max(n - _ROLLOUT_STEPS, 0) if roll_out else 0, n))
            noise = size * self._ranges[model.nx : model.nx + model.nu]
            x, u = [plan.x[start]], []
            for k in range(start, n):
                law = plan.u[k] + plan.K[k] @ (x[-1] - plan.x[k])
                u.append(law + noise * self._rng.uniform(-0.5, 0.5, model.nu))
                x.append(self._reference.roll_out(self._data, k, x[-1], u[-1][None])[1])
            if np.isfinite(x).all():
                yield start, np.array(x), np.array(u), roll_out

    def _judge(self, start: int, x0: Array, x: Array, u: Array, K: Array) -> Certificate:
        return self._reference.certify(self._data, start, x0, x, u, K, self._model.previous_input)

    def _set_excess(self, ours: Plan, theirs: Plan) -> Array:
        """How far our sets reach below and above theirs, until sets and rounding blow up."""
        with np.errstate(invalid="ignore"):
            tame = (theirs.y_upper - theirs.y_lower <= 2 * self._ranges).all(axis=1)
            gaps = np.array([theirs.y_lower - ours.y_lower, ours.y_upper - theirs.y_upper])
        return np.where(np.logical_and.accumulate(tame)[:, None], gaps, 0.0)

    def _is_borderline(self, plan: Plan) -> bool:
        limits = self._data.lower[plan.start :], self._data.upper[plan.start :]
        left = np.minimum(room(plan.y_lower, *limits)[0], room(plan.y_upper, *limits)[1])
        least = (left / self._ranges)[self._model.enforced(plan.start)].min(initial=np.inf)
        return bool(abs(least) <= self._tolerance)

    def _note(self, what: str, gaps: Array, start: int, column: int) -> None:
        """`gaps` begin at step `start` and at output `column`."""
        relative = np.abs(gaps) / self._ranges[column : column + gaps.shape[1]]
        relative[np.isnan(relative)] = np.inf
        k, j = map(int, np.unravel_index(relative.argmax(), relative.shape))
        found = float(relative[k, j]), names(self._model.signature.limits)[column + j], start + k
        self._worst[what] = max(found, self._worst.get(what, found))
