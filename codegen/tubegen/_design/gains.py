"""Choosing the gentlest feedback that does the job, once there is a valid plan."""

import math
from dataclasses import replace

import numpy as np

from tubegen._design import settings
from tubegen._design.recovery import RecoveryCost
from tubegen._design.room import Usage
from tubegen._design.search import Search
from tubegen_bindings import Certificate, Plan

_AMPLE = math.log(settings.AMPLE_SHARE)


def choose_gains(search: Search, plan: Plan) -> Plan:
    """Leaves the choice in the search, and returns the plan that goes with it.

    A window's cost is that of a start which it soon leaves, so it does not count. With a loop, the
    weights are chosen there, and the window's need only be valid."""
    whole = search.model.whole
    if whole is not None and whole.signature.loop:
        return plan
    return _GainChoice(search, plan).best()


class _GainChoice:
    def __init__(self, search: Search, plan: Plan) -> None:
        assert search.free is not None
        self._search, self._free, self._plan = search, search.free, plan
        self._room = search.room.ample(search.model.outputs(plan.x, plan.u, search.model.data))
        self._worth_of_cost = float(search.model.whole is None)
        found = self._free.choice
        self._free.use(self._free.own)
        baseline = search.workbench.certify_plan(plan).plan
        self._recovery = RecoveryCost(search.model, search.room.scale, self._free.weights, baseline)
        self._free.use(found)

    def best(self) -> Plan:
        return self._refine(self._pick())

    def _merit(self, certificate: Certificate) -> float:
        if not certificate.valid:
            return math.inf
        plan = certificate.plan
        loss = self._search.usage(plan, self._room, settings.FINAL_FIT.power)
        usage = max(loss(plan.y_lower, plan.y_upper), _AMPLE)
        cost = self._worth_of_cost * plan.cost / self._search.mission_cost
        recovery = self._recovery(plan)
        recovery = max(recovery, min(recovery + settings.RECOVERY_NOISE, 0.0))
        return cost + settings.WORTH_OF_RECOVERY * recovery + settings.WORTH_OF_ROOM * usage

    def _pick(self) -> Plan:
        """The first of the candidates, or else the present choice, that is nearly the best."""
        search, free, found = self._search, self._free, []
        for choice in [*free.candidates(), free.choice]:
            search.report(f"choosing feedback weights; the first plan costs {self._plan.cost:.6g}")
            free.use(choice)
            attempts = [search.workbench.certify_plan(self._plan)]
            bounded = np.isfinite(attempts[0].plan.y_upper).all()
            if bounded and not search.workbench.effort.is_spent:
                attempts.append(search.optimise(self._plan))
            best = min(attempts, key=lambda a: a.plan.cost if a.valid else math.inf)
            found.append((self._merit(best), choice, best.plan))
        enough = min(merit for merit, _, _ in found) + settings.CLEAR_GAIN
        _, choice, plan = next(entry for entry in found if entry[0] <= enough)
        free.use(choice)
        return plan

    def _refine(self, plan: Plan) -> Plan:
        """Fit the weights to the limits that bind, while that is worth a slower recovery."""
        search, free, radius = self._search, self._free, settings.FINAL_FIT.radius
        present = self._merit(search.workbench.certify_plan(plan))
        for _ in range(settings.REFINEMENT_ROUNDS):
            search.report(f"choosing feedback weights; the first plan costs {plan.cost:.6g}")
            search.optimise(plan)
            before = free.choice
            free.descend(plan, self._linearised_loss(plan), radius, settings.FINAL_FIT.iterations)
            trial = search.optimise(plan, cold=False)
            merit = self._merit(trial)
            if merit < present - settings.REFINEMENT_GAIN:
                plan, present = trial.plan, merit
            else:
                free.use(before)
                radius /= settings.RADIUS_DIVISOR
            if radius < settings.LEAST_RADIUS or search.workbench.effort.is_spent:
                break
        return plan

    def _linearised_loss(self, plan: Plan) -> Usage:
        """The first-order change of the merit through the sets, in units of the worth of room."""
        search, room = self._search, self._search.room
        multipliers = search.workbench.multipliers(0) + search.workbench.multipliers(1)
        multipliers = multipliers * self._worth_of_cost
        unit = room.scale * search.model.horizon * settings.WORTH_OF_ROOM
        usage = search.usage(plan, self._room, settings.FINAL_FIT.power)
        return replace(usage, ample=_AMPLE, multipliers=multipliers * room.enforced / unit)
