"""Compiled code against the Python reference, wherever the code ran."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tubegen._product.stored import (
    absorbs,
    coarsening,
    fineness_of,
    rules_of,
    sums_responses,
    weights_of,
)
from tubegen._reference import tuning
from tubegen._reference.between import swept
from tubegen._reference.create import controller_for, make_planner
from tubegen._reference.orbit import moving_data
from tubegen._reference.planner import Planner, Task, boxes_of
from tubegen._reference.sensed.controller import SensedController
from tubegen._reference.sensed.estimate import SetEstimate, stated_bounds
from tubegen._simulation.result import room
from tubegen._simulation.world import World, names
from tubegen._targets.missions import Mission
from tubegen._verification import prediction
from tubegen._verification.check import Check
from tubegen._verification.kinks import Kinks
from tubegen._verification.replay import replay
from tubegen_bindings import Array, Certificate, Loop, Plan, Violation
from tubegen_bindings._internal import read_manifest

# Relative to each variable's range.
_TOLERANCES = {"double": 1e-9, "single": 1e-3}
_NEAR_KINK = 0.01  # of the tolerance
_SPREADS = 4  # times the difference between the reference's two predictions of a path
# Rounding may end a response's sums at another step, or give its polytope another round. That moves
# the loop's boxes by up to about this share of their width.
_LOOP_SHARE = 2 * tuning.TAIL_SHARE
# Inferring a state from readings amplifies their rounding. That moves an estimate's bounds, and the
# boxes of a plan that starts from it, by up to about this share of their width.
_ESTIMATE_SHARES = {"double": 2.0**-10, "single": 2.0**-4}
_ROUNDING_HINT = (
    "; the compiled tube is the wider one, as it is when single-precision rounding, which the "
    "reference leaves out, adds up over many steps: compare in double precision to tell"
)


class Comparison:
    """Keeps the largest difference of each kind. `project` is the controller's folder."""

    def __init__(self, world: World, project: Path, first: Plan) -> None:
        self.options, self.first = read_manifest(project)["options"], first
        self.model = replace(
            world.model, absorbing=absorbs(project), given_coarsening=coarsening(project)
        )
        if self.model.window is None:
            self.model = replace(self.model, data=world.data)
        self._same_test = sums_responses(project) or not self.model.signature.loop
        paper = self.options["tightening"] == "paper"
        new_planner = partial(
            make_planner,
            self.model,
            weights_of(project),
            rules_of(project),
            paper=paper,
            fineness=fineness_of(project),
            precision=self.options["precision"],
            coarseness=self.options.get("coarseness", 0.0),
        )
        self.planner, self._second = new_planner(), None
        self.reference = self.planner.certifier
        if self.reference.encloser is not None and prediction.is_open(self.model):
            self._second, epsilon = new_planner(), float(np.finfo(self.options["precision"]).eps)
            self._second.certifier.encloser = prediction.WidePrediction(
                self.model, self.reference.encloser.fineness, epsilon
            )
        self._leeways: WeakKeyDictionary[Plan, Array] = WeakKeyDictionary()
        self.tolerance = _TOLERANCES[self.options["precision"]]
        self._estimate_share = _ESTIMATE_SHARES[self.options["precision"]]
        self.ranges = self.model.scales
        self.reach(first)
        self._worst: dict[str, tuple[float, str]] = {}
        self._narrower = False

    def reach(self, plan: Plan) -> None:
        """Rounding is relative to the numbers that occur, and a state may drift without bound."""
        sizes = np.nan_to_num(np.abs(boxes_of(plan)), posinf=0.0)
        self.ranges = np.maximum(self.ranges, sizes.max(axis=(0, 1)))

    def task(
        self, plan: Plan, applied: Array | None = None, estimate: SetEstimate | None = None
    ) -> Task:
        """What the reference plans for at the plan's start.

        `applied` has the inputs of the steps before it, which a limit on a move depends on.
        """
        model, start = self.model, plan.start
        before = model.previous_input if applied is None or start == 0 else applied[start - 1]
        task = Task(model.data, start, plan.origin, before, loop=plan.loop, estimate=estimate)
        if model.window is not None:
            task = replace(task, data=moving_data(model, self.first.loop, start).window(), k=0)
        return replace(task, observers=plan._observers)

    def judge(
        self,
        plan: Plan,
        applied: Array | None = None,
        estimate: SetEstimate | None = None,
        *,
        sharp: bool = False,
    ) -> Certificate:
        """The reference's verdict and sets for the same trajectory, gains, observers and loop."""
        given = self.task(plan, applied, estimate), plan.x, plan.u, plan.K

        def by(planner: Planner) -> Certificate:
            return (planner.sharpened() if sharp else planner).certify(*given)

        found, leeway = by(self.planner), np.zeros((len(plan.x), 1))
        if self._second is not None:
            second = by(self._second)
            leeway = _SPREADS * prediction.spread(found.plan, second.plan, self.ranges)[:, None]
            found = found if found.valid and not second.valid else second
        if self.is_open(found.violation):
            found = replace(found, valid=True, violation=None)
        found = replace(found, plan=replace(found.plan, start=plan.start))
        if estimate is not None:
            lower, upper = boxes_of(found.plan)
            widths = np.nan_to_num(upper - lower, posinf=0.0)
            leeway = leeway + self._estimate_share * widths / self.ranges
        self._leeways[found.plan] = leeway
        return found

    def _leeway(self, judged: Plan) -> Array:
        """For each sample, the share of the ranges by which the method leaves the boxes open."""
        return self._leeways.get(judged, np.zeros((len(judged.x), 1)))

    def is_borderline(self, plan: Plan) -> bool:
        """Whether rounding may decide between valid and not."""
        model, task = self.model, self.task(plan)
        data, enforced = getattr(task.data, "resting", task.data), model.enforced(task.k)
        enforced[-1] |= model.signature.loop & (model.penalties == 0)
        limits, (lower, upper) = (data.lower[task.k :], data.upper[task.k :]), boxes_of(plan)
        left = np.minimum(room(lower, *limits)[0], room(upper, *limits)[1]) / self.ranges
        if plan.loop is not None:
            open_by = _loop_leeway(plan.loop) / self.ranges
            left[-1] -= left[-1].clip(-open_by, open_by)
        least = left[enforced].min(initial=np.inf)
        if plan.path_lower is not None and plan.path_upper is not None:
            limits = limits[0][:-1], limits[1][:-1]
            left = np.minimum(room(plan.path_lower, *limits)[0], room(plan.path_upper, *limits)[1])
            least = (left / self.ranges)[:, swept(model)].min(initial=least)
        return bool(abs(least) <= self.tolerance + self._leeway(plan).max())

    def fallback_inputs(self, measured: Iterable[Array], inputs: Array) -> None:
        """`inputs` are what the first plan's law gave for the measurements."""
        model, law = self.model, controller_for(self.planner, self.first)
        gaps = inputs - replay(law, measured, inputs)
        # Past a window's promise the estimate gives the input, in a build that has one.
        lapses = model.sensing and model.window is not None and not model.signature.loop
        self.note("fallback input", gaps[: model.promise] if lapses else gaps, 0, model.nx)

    def estimates(self, mission: Mission) -> Sequence[SetEstimate | None]:
        """The reference's at each step, from the mission's readings and inputs. It compares those
        that the mission has recorded."""
        listener, flown = controller_for(self.planner, self.first), mission.flown
        if not isinstance(listener, SensedController):
            return [None] * len(flown.u)
        found = []
        for y, u in zip(mission.measured, flown.u, strict=True):
            listener.observe(y, u)
            found.append(listener.set_estimate)
        if flown.estimates:
            own = self.model.nm
            ours = np.array([list(one.values()) for one in flown.estimates])
            theirs = np.array([[*x[:own], *d] for x, d in map(SetEstimate.table, found)])
            sizes = np.append(self.ranges[:own], np.abs(stated_bounds(self.model)).max(axis=0))
            leeway = self._estimate_share * np.ptp(theirs, axis=2)
            gaps = np.maximum(np.abs(ours - theirs).max(axis=2) - leeway, 0.0)
            gaps /= np.where(sizes > 0, sizes, 1.0)
            self._keep("estimate", gaps, 0, list(flown.estimates[0]))
        return found

    def window(self, mission: Mission) -> None:
        """The data that a receding controller holds after a flight, against those described."""
        assert self.model.window is not None
        signature, n, start = self.model.signature, self.model.horizon, len(mission.flown.u)
        groups = {"lower": "limits", "upper": "limits", "parameter": "parameters"}
        for kind, rows in vars(self.model.window.data(start, n)).items():
            ours, theirs = getattr(mission.data, kind)[:n], rows[:n]
            sizes = np.nan_to_num(np.abs(theirs), posinf=0.0).max(axis=0)
            with np.errstate(all="ignore"):
                gaps = np.where(ours == theirs, 0.0, (ours - theirs) / sizes)
            items = names(getattr(signature, groups.get(kind, "disturbances")))
            if items:
                self._keep("window", gaps, start, [f"{item}.{kind}" for item in items])

    def gains(
        self, ours: Plan, gains_for: Callable[[Plan], Array], applied: Array | None = None
    ) -> Array:
        """Returns the gains with which the reference is to work out the plan's sets.

        They are its own, unless the plan lies on a kink, where gains are not unique. The comparison
        is then made beside the kink, for which `gains_for` gives the compiled code's.
        """
        task = self.task(ours, applied)
        theirs = self._reference_gains(task, ours)
        gaps = self._gain_gaps(ours.K, theirs)
        if self.tolerance < gaps.max() < np.inf:  # A gain must be finite even on a kink.
            beside = self._kinks().avoided(task.data, task.k, ours)
            if not np.array_equal(beside.x, ours.x):
                gaps = self._gain_gaps(gains_for(beside), self._reference_gains(task, beside))
                theirs = ours.K
        self._note_gains(gaps, ours.start)
        return theirs

    def first_gains(self, host: Array) -> None:
        """A target works out gains for its own plans alone. Those that depend on a kink, since they
        come no later than it, are held to the `host`'s."""
        first, task = self.first, self.task(self.first)
        kinked = self._kinks().steps(task.data, task.k, first)
        before = np.logical_or.accumulate(kinked[::-1])[::-1, None, None]
        wanted = np.where(before, host, self._reference_gains(task, first))
        self._note_gains(self._gain_gaps(first.K, wanted), first.start)

    def _kinks(self) -> Kinks:
        ranges = self.ranges[: self.model.nx + self.model.nu]
        return Kinks(self.model, ranges, _NEAR_KINK * self.tolerance)

    def _reference_gains(self, task: Task, plan: Plan) -> Array:
        return self.reference.lqr_gains(task.data, task.k, plan.x, plan.u, plan.loop)

    def _gain_gaps(self, ours: Array, theirs: Array) -> Array:
        """For each step and input, as a share of the input's range, or of a larger feedback."""
        nx, nu = self.model.nx, self.model.nu
        gaps = np.abs((ours - theirs) * self.ranges[:nx]).max(axis=2)
        size = np.abs(theirs * self.ranges[:nx]).max(axis=2)
        return np.asarray(gaps / np.maximum(size, self.ranges[nx : nx + nu]))

    def _note_gains(self, gaps: Array, start: int) -> None:
        self._keep("gains", gaps, start, names(self.model.signature.inputs))

    def error_sets(self, ours: Plan, theirs: Plan) -> None:
        """They are compared until sets and rounding blow up."""
        (lower, upper), (low, high) = boxes_of(ours), boxes_of(theirs)
        with np.errstate(invalid="ignore"):
            gaps, width = np.array([low - lower, upper - high]), high - low
        tame = np.logical_and.accumulate((width <= 2 * self.ranges).all(axis=1))
        leeway = self._leeway(theirs) * self.ranges
        if theirs.loop is not None:
            self._loop(ours, theirs, leeway[-1], tame=bool(tame[-2]))
            gaps[:, -1], tame[-1] = 0.0, tame[-2]
        excess = np.where(tame[:, None], gaps - gaps.clip(-leeway, leeway), 0.0)
        self.note("error sets", np.abs(excess).max(axis=0), ours.start, 0)
        self._narrower |= not (excess >= -self.tolerance * self.ranges).all()
        if self.model.signature.continuous:
            self._paths(ours, theirs, tame[:-1])

    def _paths(self, ours: Plan, theirs: Plan, tame: NDArray[np.bool_]) -> None:
        """The boxes between the samples, in the steps whose sets are `tame`."""
        (lower, upper), (low, high) = (
            np.array([plan.path_lower, plan.path_upper]) for plan in (ours, theirs)
        )
        with np.errstate(invalid="ignore"):
            gaps, width = np.maximum(np.abs(low - lower), np.abs(upper - high)), high - low
        gaps = np.maximum(gaps - self._leeway(theirs)[:-1] * self.ranges, 0.0)
        counts = tame & np.isfinite(width).all(axis=1) & np.append(tame[1:], tame[-1])
        self.note("paths", np.where(counts[:, None], gaps, 0.0), ours.start, 0)

    def _loop(self, ours: Plan, theirs: Plan, leeway: Array, *, tame: bool) -> None:
        """The boxes from the window's end on, if both have found the loop valid."""
        assert ours.loop is not None and theirs.loop is not None
        if not (self._same_test and tame and ours.loop.steps and theirs.loop.steps):
            return
        found, wanted = (
            np.array([each.y_lower, each.y_upper]) for each in (ours.loop, theirs.loop)
        )
        with np.errstate(invalid="ignore"):
            gaps = np.where(found == wanted, 0.0, np.abs(found - wanted)).max(axis=0)
        excess = np.maximum(gaps - leeway - _loop_leeway(theirs.loop), 0.0)
        self.note("loop", excess[None], ours.start + self.model.horizon, 0)

    def is_open(self, violation: Violation | None) -> bool:
        """Whether it is one on which the two need not agree: in the loop of a controller that has
        an earlier terminal test."""
        in_loop = violation is not None and violation.step >= self.model.horizon
        return in_loop and not self._same_test

    def note(self, what: str, gaps: Array, start: int, column: int) -> None:
        """`gaps` begin at step `start` and at output `column`."""
        columns = np.s_[column : column + gaps.shape[1]]
        outputs = names(self.model.signature.limits)[columns]
        self._keep(what, gaps / self.ranges[columns], start, outputs)

    def _keep(self, what: str, relative: Array, start: int, columns: list[str]) -> None:
        relative = np.where(np.isnan(relative), np.inf, np.abs(relative))
        k, j = map(int, np.unravel_index(relative.argmax(), relative.shape))
        found = float(relative[k, j]), f"the range of {columns[j]}, at step {start + k}"
        self._worst[what] = max(found, self._worst.get(what, found))

    def checks(self) -> Iterator[Check]:
        for what, (gap, where) in self._worst.items():
            detail = f"the largest difference is {gap:.2g} of {where} (allowed: {self.tolerance:g})"
            only_wider = what == "error sets" and gap > self.tolerance and not self._narrower
            if only_wider and self.options["precision"] == "single":
                detail += _ROUNDING_HINT
            figures = {"difference": gap, "allowed": self.tolerance}
            yield Check(f"equivalence/{what}", gap <= self.tolerance, detail, figures)


def _loop_leeway(loop: Loop) -> Array:
    return _LOOP_SHARE * np.nan_to_num(loop.y_upper - loop.y_lower, posinf=0.0)
