"""When a flight's cost is far above nominal MPC's.

Only differences of costs are compared, so a constant in the cost, and its unit, change nothing.
"""

from dataclasses import replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World
from tubegen._symbolic.model import Model
from tubegen._verification.cost import settings
from tubegen._verification.cost.plans import tube_widths
from tubegen_bindings import Array, Plan

_FLOOR_POINTS = 40  # of each flight


def costed(model: Model) -> NDArray[np.bool_]:
    """For each output, whether the stage or the terminal cost depends on it."""
    x, u, d, p = model.symbols()
    previous = ca.SX.sym("previous", model.nu)
    cost = model.stage_cost(x, u, previous, p, d) + model.terminal_cost(x, p, d)
    used = [bool(ca.depends_on(cost, one)) for one in ca.vertsplit(ca.vertcat(x, u))]
    return np.array(used + [False] * model.nh)


class Yardstick:
    """It judges flights in `world`. `plan` is the controller's first."""

    def __init__(self, world: World, plan: Plan) -> None:
        self._world, self._widths, self._model = world, tube_widths(plan), world.mission.model
        if (model := world.model).window is not None:
            # Without its share of the terminal cost, a flight would gain by ignoring that.
            x, u, previous, p, d = symbols = model.stage_cost.sx_in()
            stage = model.stage_cost(x, u, previous, p, d)
            stage += model.terminal_cost(x, p, d) / model.horizon
            self._model = replace(self._model, stage_cost=ca.Function("stage", symbols, [stage]))

    def cost(self, flight: Simulation) -> float:
        assert flight.data is not None
        model = self._model
        return model.cost(flight.y[:, : model.nx], flight.u, model.previous_input, flight.data)

    def excess(self, flight: Simulation, nominal: Simulation) -> Array:
        """In each step. What the end and the soft limits add is spread over all."""
        model, n, costs = self._model, len(flight.u), []
        for one in flight, nominal:
            assert one.data is not None
            before = np.vstack([model.previous_input, one.u[:-1]])
            given = one.y[:n, : model.nx], one.u, before, one.data.parameter[:n], one.data.nominal
            stages = model.stage_cost.map(n)(*(each.T for each in given)).full().ravel()
            costs.append(stages + (self.cost(one) - stages.sum()) / n)
        return np.asarray(costs[0] - costs[1])

    def tolerated(self, flight: Simulation, nominal: Simulation) -> float:
        """The highest cost that is not far above that of `nominal`.

        The floor is what it would cost to be, at each step, wherever either flight was cheapest.
        """
        model, n = self._model, len(flight.u)
        rows = np.unique(np.linspace(0, n - 1, _FLOOR_POINTS).astype(int))
        start = np.append(self._world.x0, model.previous_input)
        points = [start, *(z for one in (flight, nominal) for z in one.y[rows, : len(start)])]
        points.append(np.append(nominal.y[-1, : model.nx], nominal.u[-1]))
        resting = self._resting_costs(np.array(points), nominal)
        cost = self.cost(nominal)
        floor, staying = np.fmin.reduce(resting).sum(), resting[0].sum()
        allowed = settings.FAR_ABOVE * (cost - floor), settings.FORGONE * (staying - cost), 0.0
        return cost + float(np.fmax.reduce(allowed))

    def visible(self, calm: Simulation) -> Array:
        """The least difference in each output that counts, given nominal MPC's undisturbed flight.

        An output's size is how far that moves it, so a limit that is never reached plays no part.
        """
        widths, y = self._widths, calm.y[:-1]
        travel = np.nan_to_num(np.fmax.reduce(y) - np.fmin.reduce(y))
        sizes = np.where(travel > widths / 2, travel, settings.RESTING_WIDTHS * widths)
        sizes = np.minimum(sizes, self._ranges(calm))
        return np.maximum(settings.APART * sizes, settings.RESOLUTION * self._model.scales)

    def are_apart(self, flight: Simulation, nominal: Simulation, visible: Array) -> bool:
        """Whether they differ in an output that has a cost. Where nominal MPC rests at the floor,
        any other cost is far above its own."""
        model, difference = self._model, np.nan_to_num(flight.y - nominal.y)
        for j in np.flatnonzero(model.periods):
            half = model.periods[j] / 2
            difference[:, j] = (difference[:, j] + half) % (2 * half) - half
        apart = np.sqrt((difference**2).mean(axis=0)) > visible
        return bool(apart[costed(self._world.model) | (model.penalties > 0)].any())

    def cheated(self, nominal: Simulation, visible: Array) -> str | None:
        """A limit that nominal MPC breaks by more than the disturbances explain. A controller that
        keeps it cannot be held to that flight's cost."""
        limits = [limit.name for limit in self._model.signature.limits]
        slack = self._widths + visible
        broken = (one for one in nominal.violations if one.amount > slack[limits.index(one.name)])
        return next((one.name for one in broken), None)

    @staticmethod
    def _ranges(flight: Simulation) -> Array:
        """The most room that each output has in a step in which it has two limits."""
        widths = np.nan_to_num(flight.upper - flight.lower, posinf=0.0)[:-1].max(axis=0)
        return np.where(widths > 0, widths, np.inf)

    def _resting_costs(self, points: Array, flight: Simulation) -> Array:
        """The cost of each point (x, u), under the data of each step and of the end."""
        model, data = self._model, flight.data
        assert data is not None
        given, which = np.unique(
            np.hstack([data.parameter[:-1], data.nominal, np.zeros((len(flight.u), 1))]),
            axis=0,
            return_inverse=True,
        )
        p, d, _ = np.split(given, [data.parameter.shape[1], -1], axis=1)
        stage, costs = model.stage_cost.map(len(given)), []
        for x, u in zip(*np.split(points, [model.nx], axis=1), strict=True):
            end = model.terminal_cost(x, data.parameter[-1], data.nominal[-1])
            costs.append(np.append(stage(x, u, u, p.T, d.T).full().ravel()[which], float(end)))
        return np.array(costs)
