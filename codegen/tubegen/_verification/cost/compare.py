"""The controller and nominal MPC on the same flights."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tubegen._description.problem import Problem, describe
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Mode, Policy, fly
from tubegen._simulation.patterns import Drawn
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World, make_world
from tubegen._verification.check import Check
from tubegen._verification.cost import settings, wording
from tubegen._verification.cost.baseline import Baseline
from tubegen._verification.cost.causes import causes_of
from tubegen._verification.cost.goals import Span, spans
from tubegen._verification.cost.plans import returning_states, stored_plans, tube_widths
from tubegen._verification.cost.tour import LEGS, Tour
from tubegen._verification.cost.yardstick import Yardstick, costed
from tubegen_bindings import Array, CompiledController, Controller
from tubegen_bindings._internal import read_manifest

_CONVERGED_VERSION = 5  # of the controller's format


@dataclass(frozen=True, eq=False)
class Compared:
    finding: Check
    flight: Simulation
    nominal: Simulation


def compare_costs(
    problem: Problem,
    controller: CompiledController,
    steps: int | None = None,
    changes: Changes | None = None,
) -> Iterator[Compared]:
    """On the problem's own plant: without disturbance, and under the worst constant one.

    `changes` replace the tour of the goals. A problem with no cost has nothing to compare.
    """
    world = make_world(problem, controller, steps=steps)
    if not costed(world.model).any():
        return
    manifest, how = read_manifest(controller.directory), "under the given changes"
    if changes is None:
        settable = manifest["options"]["parts"] != "fallback"
        world, changes, how = _scenario(problem, world, controller, steps, settable)
    yield from _Contest(world, controller, manifest, changes).findings(how)


def _scenario(
    problem: Problem, world: World, controller: Controller, steps: int | None, settable: bool
) -> tuple[World, Changes | None, str]:
    """The world with its number of steps, the changes, and both in words."""
    model, found = world.model, list[Span]()
    if model.window is not None:
        leg = int(np.clip(model.horizon, settings.SHORTEST_LEG, settings.LONGEST_LEG))
        world = replace(world, steps=min(steps or LEGS * leg, LEGS * settings.LONGEST_LEG))
        if settable and world.steps >= LEGS:
            plan = controller.plan
            found = spans(describe(problem), world, leg, tube_widths(plan), returning_states(plan))
    return world, Tour(world, found) if settable else None, wording.tour(model.signature, found)


def _with_state_measured(world: World) -> World:
    """Nominal MPC has no estimator, so it is given the true state."""
    if not (model := world.model).sensing:
        return world
    signature = replace(model.signature, sensors=())
    return replace(world, model=replace(model, signature=signature, sensing=None))


class _Contest:
    def __init__(
        self,
        world: World,
        controller: Controller,
        manifest: Mapping[str, Any],
        changes: Changes | None,
    ) -> None:
        self._world, self._controller, self._changes = world, controller, changes
        self._mode: Mode = "optimize" if manifest["options"]["parts"] == "full" else "fallback"
        self._tells_convergence = manifest["version"] >= _CONVERGED_VERSION
        self._yardstick, self._calm = Yardstick(world, controller.plan), self._fly(controller, None)
        self._calm_nominal = self._fly(Baseline(world.model, world.first_rows), None)
        self._visible = self._yardstick.visible(self._calm_nominal)

    def findings(self, how: str) -> Iterator[Compared]:
        yield self._judged("undisturbed", how, self._calm, self._calm_nominal)
        world, yardstick, data = self._world, self._yardstick, self._calm.data
        if data is None or not (moves := (data.below + data.above).any(axis=0)).any():
            return
        level, flight = self._worst(np.asarray(moves))
        how += f", with {wording.bounds(world.model.signature, level)}"
        # Nominal MPC is slow to fly, so an easier case of its own is tried first. On a mission
        # whose disturbance it knows, it solves one program.
        easier, advantage = self._calm_nominal, " without disturbance"
        if world.model.window is None:
            told = Baseline(world.model, replace(world.first_rows, nominal=flight.d))
            easier, advantage = self._fly(told, level), " if it is told the disturbance"
        if yardstick.cost(flight) <= yardstick.tolerated(flight, easier):
            yield self._judged("disturbed", how, flight, easier, advantage)
        else:
            nominal = self._fly(Baseline(world.model, world.first_rows), level)
            yield self._judged("disturbed", how, flight, nominal)

    def _fly(self, by: Controller | Policy, level: Array | None) -> Simulation:
        """With exact sensors, and each disturbance at its `level`, or else at its forecast."""
        n, model = self._world.steps, self._world.model
        levels = np.zeros((n, model.nd)) + (0 if level is None else level)
        d = Drawn(levels, within=level is not None, left_out=level is None)
        mode = self._mode if by is self._controller else "optimize"
        world = self._world if by is self._controller else _with_state_measured(self._world)
        exact = np.zeros((n, len(world.model.signature.readings)))
        return fly(world, by, d, exact, mode, changes=self._changes)

    def _worst(self, moves: NDArray[np.bool_]) -> tuple[Array, Simulation]:
        """The vertex of the disturbances that costs the controller most, by a greedy search."""
        level, every, cost = moves.astype(float), np.flatnonzero(moves), self._yardstick.cost
        groups = np.array_split(every, min(len(every), settings.MOST_FLIPS))
        worst = self._fly(self._controller, level)
        for group in [every, *(groups if len(groups) > 1 else ())]:
            other = level.copy()
            other[group] *= -1
            if cost(flight := self._fly(self._controller, other)) > cost(worst):
                level, worst = other, flight
        return level, worst

    def _judged(
        self, name: str, how: str, flight: Simulation, nominal: Simulation, advantage: str = ""
    ) -> Compared:
        model, yardstick, poor = self._world.model, self._yardstick, False
        cost, least = yardstick.cost(flight), yardstick.cost(nominal)
        tolerated = yardstick.tolerated(flight, nominal)
        figures = {"cost": cost, "nominal cost": least, "tolerated cost": tolerated}
        figures["fallbacks"] = flight.fallbacks
        if self._tells_convergence:
            figures["unsettled"] = int(np.count_nonzero(~flight.converged))
        detail = f"{how}, it costs {wording.costs(cost, least)}{advantage}"
        if not np.isfinite([cost, least]).all():
            detail += ", which cannot be compared"
        elif cost <= tolerated:
            pass
        elif limit := yardstick.cheated(nominal, self._visible):
            detail += f", but that breaks limit {limit}"
        elif poor := yardstick.are_apart(flight, nominal, self._visible):
            plans = stored_plans(model, flight, self._controller, self._mode, self._changes)
            excess = yardstick.excess(flight, nominal)
            causes = causes_of(model, flight, excess, plans)
            figures |= wording.shares(causes)
            effort = wording.effort(figures, len(flight.u), self._mode)
            detail += f". {wording.explanation(causes, effort)}"
        else:
            detail += ", but their runs hardly differ"
        return Compared(Check(f"cost/{name}", not poor, detail, figures), flight, nominal)
