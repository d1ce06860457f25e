"""The search for the missions that come closest to breaking each limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tubegen._simulation.flight import Mode, enforced_limits, fly
from tubegen._simulation.law import unrolled
from tubegen._simulation.path import held_limits
from tubegen._simulation.patterns import Drawn, draw
from tubegen._simulation.result import Simulation, room
from tubegen._simulation.world import WINDOWS, World
from tubegen._simulation.worst_case import WorstCase
from tubegen_bindings import Array, Controller

_AIMS, _TRIES = 3, 24


class Adversary:
    """Aims by the stored plan's feedback law, but believes only what is really flown.

    A receding problem is attacked for a few windows at most, and its fallback for as long as the
    first plan promises: through the loop, or else for one window.

    A level has the columns of a `Push`, and then the moves of any parameters that can move.
    """

    def __init__(self, world: World, controller: Controller, seed: int) -> None:
        signature = world.model.signature
        world = world.at_most(WINDOWS * signature.horizon)
        self._world, self._controller = world, controller
        self._promised = world if signature.loop else world.at_most(signature.horizon)
        self.plan = unrolled(controller.plan, self._promised.steps)
        """The first plan, with a row for each step that is flown under the fallback."""
        self._law, self._rng = WorstCase(self._promised, self.plan), np.random.default_rng(seed)
        self._moving = world.model.parameter_ranges.indices
        self._stalked: set[Mode] = set()
        self._closest: dict[tuple[Mode, str], tuple[Array, Simulation]] = {}

    def closest(self, mode: Mode) -> dict[str, Simulation]:
        """For each limit, the mission so far with the smallest margin."""
        return {name: found[1] for (m, name), found in self._closest.items() if m == mode}

    def attack_sets(self, j: int) -> list[Simulation]:
        """Missions under the fallback that try to take output j out of the first plan's boxes."""
        plan = self.plan
        levels = list(self._aim(j, plan.y_lower, plan.y_upper, relative=True))
        if plan.path_lower is not None and plan.path_upper is not None:
            levels += self._aim_between(j, plan.path_lower, plan.path_upper)
        return [self._fly(level, "fallback") for level in levels]

    def attack_limit(self, j: int, modes: tuple[Mode, ...]) -> None:
        levels = list(self._aim(j, *enforced_limits(self._promised.mission)))
        levels += self._aim_between(j, *held_limits(self._promised.mission))
        for mode in modes if levels else ():
            for level in levels:
                self._fly(level, mode)
            if self._world.model.window and mode not in self._stalked:
                self._stalk(mode)
            # For the fallback the aim is already a local optimum, unless the plant is a black box.
            if mode != "fallback" or self._world.function is not None:
                self._climb(self._world.model.signature.limits[j].name, mode)

    def _aim(self, j: int, lower: Array, upper: Array, relative: bool = False) -> Iterator[Array]:
        """The worst cases for the steps at which, to first order, each side has least room."""
        law, limit = self._law, self._promised.mission.model.signature.limits[j]
        steps = np.arange(limit.first, limit.last + 1)
        distances = room(law.middle[steps, j], lower[steps, j], upper[steps, j])
        reach = np.nan_to_num(law.reach[steps, j])
        for sign, distance in zip((-1, 1), distances, strict=True):
            with np.errstate(all="ignore"):
                left = distance / reach if relative else distance - reach
            # The first order says least about the last step, where the remainder has grown most.
            for i in dict.fromkeys([*np.argsort(left)[:_AIMS], len(steps) - 1]):
                if distance[i] < np.inf:
                    yield self._push(j, int(steps[i]), sign)

    def _aim_between(self, j: int, lower: Array, upper: Array) -> Iterator[Array]:
        """The same within the steps, for bounds that are held through each."""
        law, model = self._law, self._promised.mission.model
        held = model.nm <= j < model.nx + model.nu or model.signature.limits[j].first > 0
        columns = j + model.ny * np.arange(1, self._promised.points)
        if held or not columns.size:
            return
        distances = room(law.middle[:-1, columns], lower[:, j, None], upper[:, j, None])
        for sign, distance in zip((-1, 1), distances, strict=True):
            with np.errstate(all="ignore"):
                left = distance - np.nan_to_num(law.reach[:-1, columns])
            for k in np.argsort(left.min(axis=1))[:_AIMS]:
                if distance[k].min() < np.inf:
                    yield self._push(int(columns[left[k].argmin()]), int(k), sign)

    def _push(self, j: int, k: int, sign: int) -> Array:
        level = self._law.push(j, k, sign).level
        return np.hstack([level, self._law.moves(level, j, k, sign)[:, self._moving]])

    def _climb(self, name: str, mode: Mode) -> None:
        """Replanning has no gradient, so reverse runs of the worst sequence before its worst step.

        A run in the other direction lures the plan toward the limit before the last push.
        """
        for _ in range(_TRIES):
            level, flight = self._closest[mode, name]
            end = min(flight.margins[name].step + 1, len(level))
            back, length = (int(end ** self._rng.random()) for _ in range(2))
            stop = end - back + 1
            nd, pieces = self._world.truth.nd, self._world.pieces
            count = nd + len(self._world.noise) + len(self._moving)
            signals = self._rng.random(count) < self._rng.choice([0.5, 1.0])
            columns = np.append(np.tile(signals[:nd], pieces), signals[nd:])
            turned = level.copy()
            turned[max(stop - length, 0) : stop, columns] *= -1
            self._fly(turned, mode)

    def _stalk(self, mode: Mode) -> None:
        """Later windows leave the first plan far behind, so aim by each plan as it is stored."""
        self._stalked.add(mode)
        world = self._world_of(mode)
        flight = fly(world, self._controller, *draw(world, "adversarial", "adversarial", 0), mode)
        d = flight.d if flight.path is None else flight.path.d
        off = (d - world.mission.disturbance(np.zeros(d.shape))).reshape(world.steps, -1)
        v = np.pad(
            flight.sensor_error, ((0, 0), (0, len(world.noise) - flight.sensor_error.shape[1]))
        )
        assert flight.data is not None
        values = flight.data.parameter[:-1, self._moving]
        moves = np.diff(values, axis=0, prepend=values[:1])
        self._note(np.sign(np.hstack([off, v, moves])), mode, flight)

    def _world_of(self, mode: Mode) -> World:
        return self._promised if mode == "fallback" else self._world

    def _fly(self, level: Array, mode: Mode) -> Simulation:
        world = self._world_of(mode)
        level = level[np.arange(world.steps) % len(level)]
        pushes, moved = np.hsplit(level, [level.shape[1] - len(self._moving)])
        moves = np.zeros((world.steps, len(world.model.signature.parameters)))
        moves[:, self._moving] = moved
        d, v = (Drawn(part, within=True) for part in world.split(pushes))
        d = replace(d, moves=moves, overrules=True)
        if world.model.sensing:
            v = replace(v, start=self._rng.choice([-1.0, 1.0], world.model.nx))
        return self._note(level, mode, fly(world, self._controller, d, v, mode))

    def _note(self, level: Array, mode: Mode, flight: Simulation) -> Simulation:
        for name, margin in flight.margins.items():
            best = self._closest.get((mode, name))
            if best is None or margin.amount < best[1].margins[name].amount:
                self._closest[mode, name] = level, flight
        return flight
