"""Choosing the gentlest feedback that does the job, once there is a valid plan."""

import math
from dataclasses import replace

import numpy as np

from tubegen._design.room import Usage
from tubegen._design.search import Search
from tubegen._design.stress import Stress
from tubegen_bindings import Certificate, Plan

_ROUNDS = 12

# Each is the share of the mission's cost that a factor of e is worth: in the cost of an upset, and
# in the share of the room that the sets take, as far as that exceeds _AMPLE.
_WORTH_OF_STRESS, _WORTH_OF_ROOM = 0.05, 0.03
_AMPLE = math.log(0.3)

# A rival must gain this much, so that rounding or a rewrite of the model does not decide.
_CLEAR_GAIN = 2e-3
# So much better than the cost's own weights is within what the choice of upsets can make.
_SLIGHT_STRESS = 0.15


def choose_gains(search: Search, plan: Plan) -> Plan:
    """Leaves the choice in the search, and returns the plan that goes with it."""
    return _Judge(search, plan).best()


class _Judge:
    def __init__(self, search: Search, plan: Plan) -> None:
        assert search.free is not None
        self._search, self._free, self._plan = search, search.free, plan
        self._room = search.room.ample(search.model.outputs(plan.x, plan.u, search.model.data))
        found = self._free.choice
        self._free.use(self._free.own)
        rival = search.workbench.judge(plan).plan
        self._stress = Stress(search.model, search.room.scale, self._free.weights, rival)
        self._free.use(found)

    def best(self) -> Plan:
        return self._trade(self._pick())

    def _merit(self, certificate: Certificate) -> float:
        if not certificate.valid:
            return math.inf
        plan = certificate.plan
        usage = self._search.usage(plan, self._room, 24.0)(plan.y_lower, plan.y_upper)
        cost = plan.cost / self._search.mission_cost
        stress = self._stress(plan)
        stress = max(stress, min(stress + _SLIGHT_STRESS, 0.0))
        return cost + _WORTH_OF_STRESS * stress + _WORTH_OF_ROOM * max(usage, _AMPLE)

    def _pick(self) -> Plan:
        """The first of the rivals, or else the present choice, that is nearly the best."""
        search, free, found = self._search, self._free, []
        for choice in [*free.rivals(), free.choice]:
            search.report(f"choosing feedback weights; the first plan costs {self._plan.cost:.6g}")
            free.use(choice)
            attempts = [search.workbench.judge(self._plan)]
            bounded = np.isfinite(attempts[0].plan.y_upper).all()
            if bounded and not search.workbench.effort.is_spent:
                attempts.append(search.optimise(self._plan))
            best = min(attempts, key=lambda a: a.plan.cost if a.valid else math.inf)
            found.append((self._merit(best), choice, best.plan))
        enough = min(merit for merit, _, _ in found) + _CLEAR_GAIN
        _, choice, plan = next(entry for entry in found if entry[0] <= enough)
        free.use(choice)
        return plan

    def _trade(self, plan: Plan) -> Plan:
        """Fit the weights to the limits that bind, for as long as that is worth the stress."""
        search, free, reach = self._search, self._free, 2.0
        present = self._merit(search.workbench.judge(plan))
        for _ in range(_ROUNDS):
            search.report(f"choosing feedback weights; the first plan costs {plan.cost:.6g}")
            search.optimise(plan)
            before = free.choice
            free.descend(plan, self._priced_loss(plan), reach, 15)
            trial = search.optimise(plan, cold=False)
            merit = self._merit(trial)
            if merit < present - _CLEAR_GAIN / 4:
                plan, present = trial.plan, merit
            else:
                free.use(before)
                reach /= 3
            if reach < 0.2 or search.workbench.effort.is_spent:
                break
        return plan

    def _priced_loss(self, plan: Plan) -> Usage:
        """The first-order change of the merit through the sets, in units of the worth of room."""
        search, room = self._search, self._search.room
        prices = search.workbench.multipliers(0) + search.workbench.multipliers(1)
        prices = prices * room.enforced / (room.scale * search.model.horizon * _WORTH_OF_ROOM)
        return replace(search.usage(plan, self._room, 24.0), ample=_AMPLE, prices=prices)
