"""The design of a receding controller, from that of its first window as a mission."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.loop_bench import LoopBench
from tubegen._design.loop_refusal import loop_refusal
from tubegen._design.loops import LoopSearch, Trial
from tubegen._design.orbits import Orbits, OrbitSearch
from tubegen._design.returning import Dependence, choices
from tubegen._design.steady import SteadyStates
from tubegen._design.weights import WeightSearch
from tubegen._emission.design import Design, LoopRules
from tubegen._emission.magnitudes import blaming_units
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._errors import NoValidPlan
from tubegen._symbolic.phases import periodic_items
from tubegen_bindings import Certificate, Plan, Violation


class LoopDesign:
    """Finds a loop, and a first plan that leads into it."""

    def __init__(
        self, sources: Sources, compiler: Compiler, window: Design, report: Callable[[str], None]
    ) -> None:
        """Raises NoValidPlan if a state cannot return, whatever the disturbance."""
        self.model = model = sources.model
        self._report, self._guide = report, window.plan
        self.tuning = tuning = window.tuning
        report("looking for a steady state")
        end = np.append(window.plan.x[-1], window.plan.u[-1])
        steady = SteadyStates(model, tuning.scale, tuning.cost_scale, end)
        self._sources = sources
        self._compiler, self._fineness = compiler, window.fineness
        self._period = math.lcm(*periodic_items(model).values())
        self._untried = self._new_searches(steady)
        with blaming_units(model, sources.options):
            self._tried = [next(self._untried)]
        self._first_weights = [window.weights] if model.weights else self._free_weights(window)

    def _free_weights(self, window: Design) -> list[Weights]:
        """The cost's own, which do not depend on the start. If the first window needed others, the
        way into the loop may need those too."""
        scale, own = self.tuning.scale, self.tuning.recovery
        own = WeightSearch(self._tried[0].bench, scale, own, bryson=False).weights
        same = np.array_equal(own.Q, window.weights.Q) and np.array_equal(own.R, window.weights.R)
        kept = ~np.isin(np.arange(self.model.nx), Dependence(self.model).idle)
        both = [own] if same else [own, window.weights]
        return [replace(one, Q=one.Q * np.outer(kept, kept)) for one in both]

    def _new_searches(self, steady: SteadyStates) -> Iterator[LoopSearch]:
        """Steady loops come first, since they bear the periodic data in any order."""
        refusal = None
        try:
            for drifting in choices(self.model, steady):
                yield LoopSearch(self._bench(self._sources, drifting), steady, self.tuning.scale)
        except NoValidPlan as error:
            refusal = error
        for search in self._orbit_searches():
            refusal = None
            yield search
        if refusal is not None:
            raise refusal

    def _orbit_searches(self) -> Iterator[LoopSearch]:
        """With as few states left out as allow an orbit."""
        if self.model.sensing or not 1 < self._period <= settings.LONGEST_ORBIT:
            return
        self._report("looking for a periodic orbit")
        model, dependence = self.model, Dependence(self.model)
        angles = np.flatnonzero(model.periods).tolist()
        more = (), dependence.free, (*dependence.free, *angles)
        for drifting in dict.fromkeys(
            dependence.with_followers((*dependence.idle, *one)) for one in more
        ):
            orbits = Orbits(model, self._period, drifting, self.tuning, self._guide)
            if orbits.candidates:
                sources = Sources(model, self._sources.options, self._period)
                yield OrbitSearch(self._bench(sources, drifting), orbits, self.tuning.scale)
                return

    def _bench(self, sources: Sources, drifting: tuple[int, ...]) -> LoopBench:
        self._report("compiling the terminal controller")
        bench = LoopBench(sources, self._compiler, LoopRules(settings.MOST_LOOP_STEPS, drifting))
        bench.use_fineness(self._fineness)
        return bench

    def _searches(self) -> Iterator[LoopSearch]:
        """One for each set of states to leave out. Each is compiled when it is first needed."""
        yield from self._tried
        for search in self._untried:
            self._tried.append(search)
            yield search

    def design(self) -> Design:
        attempt = self.attempt(1.0)
        if attempt.certificate is None or not attempt.certificate.valid:
            with blaming_units(self.model, self._sources.options):
                raise loop_refusal(
                    attempt.bench, attempt.trial, attempt.certificate, self.tuning.scale
                )
        plan, bench = attempt.certificate.plan, attempt.bench
        assert plan.loop is not None
        steps = settings.SPARE_LOOP_STEPS * max(plan.loop.steps, settings.LEAST_LOOP_STEPS)
        rules = LoopRules(min(steps, settings.MOST_LOOP_STEPS), bench.drifting)
        return Design(attempt.trial.weights, self.tuning, plan, rules, bench.fineness)

    def attempt(self, level: float, guide: Plan | None = None) -> "Attempt":
        """Look for a loop and a plan, with all disturbance bounds multiplied by `level`. Failing
        that, it gives the attempt that came nearest."""
        failed = []
        for search in self._searches():
            self._report("looking for a terminal controller")
            free = self.model.weights is None
            trials = (search.trials(one, level, free=free) for one in self._first_weights)
            for trial in itertools.chain.from_iterable(trials):
                found = Attempt(search.bench, trial, None)
                if trial.violation is None:
                    self._report("looking for a first plan that meets the terminal condition")
                    search.bench.use_weights(trial.weights)
                    start = replace(guide or self._guide, loop=trial.loop)
                    found = replace(found, certificate=self._lead_in(search.bench, start, level))
                if found:
                    return found
                failed.append(found)
        return min(
            failed, key=lambda one: (one.certificate is None, not one.orbits, one.trial.crowding)
        )

    def _lead_in(self, bench: LoopBench, guide: Plan, goal: float) -> Certificate:
        """Algorithm 2; failing that, a homotopy in the disturbance, with more back-off."""
        coarse = settings.HOMOTOPY_ACCURACY
        tolerance = settings.LEAD_IN_TOLERANCE_SHARE * self.tuning.tolerance
        exact = replace(self.tuning, tolerance=tolerance)
        bench.use_tuning(exact)
        best = bench.optimise(guide, settings.MOST_ITERATIONS)
        level, stride = 0.0, settings.FIRST_STRIDE * goal
        bench.use_tuning(replace(self.tuning, margin=coarse.margin, reserve=coarse.reserve))
        for _ in range(0 if best.valid else settings.LEAD_IN_ROUNDS):
            bench.use_uncertainty(aim := min(level + stride, goal))
            found = bench.optimise(guide, settings.MOST_ITERATIONS)
            guide, level = (found.plan, aim) if found.valid else (guide, level)
            stride *= settings.STRIDE_GROWTH if found.valid else settings.LEAD_IN_STRIDE_DECAY
            if level >= goal:
                bench.use_tuning(exact)
                return bench.optimise(guide, settings.MOST_ITERATIONS)
        bench.use_uncertainty(goal)
        return best

    def largest_margin(
        self, largest: float, tolerance: float
    ) -> tuple[float, "Attempt", "Attempt | None"]:
        """The highest level with a valid plan, by bisection; the attempts there and beyond it.

        The level is -1 if there is none even at 0."""
        valid, invalid, level = 0.0, math.inf, min(1.0, largest)
        best, beyond = self.attempt(0.0), None
        if not best:
            return -1.0, best, best
        while valid < largest and invalid > max((1 + tolerance) * valid, settings.LEAST_LOOP_LEVEL):
            found = self.attempt(level, best.certificate.plan if best.certificate else None)
            if found:
                valid, best = level, found
            else:
                invalid, beyond = level, found
            between = math.sqrt(valid * invalid) if valid else invalid / settings.LOOP_MARGIN_FACTOR
            level = (
                min(settings.LOOP_MARGIN_FACTOR * valid, largest)
                if invalid == math.inf
                else between
            )
        return valid, best, beyond


@dataclass(frozen=True, eq=False)
class Attempt:
    bench: LoopBench
    trial: Trial
    certificate: Certificate | None
    """None if there was no loop to lead into."""

    def __bool__(self) -> bool:
        return bool(self.certificate)

    @property
    def orbits(self) -> bool:
        """Whether it has a loop that is an orbit, and whose response has a bound."""
        return self.trial.loop.orbit is not None and self.trial.closes

    @property
    def violation(self) -> Violation:
        found = self.trial.violation if self.certificate is None else self.certificate.violation
        assert found is not None
        return found
