"""A search for the calls that take a controller the most instructions under a work limit."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tubegen._simulation.buffered import Buffered
from tubegen._simulation.world import World, between
from tubegen._targets.runner import Command, Reply, Runner
from tubegen_bindings import Array

Call: TypeAlias = tuple[Command, Reply]
Goals: TypeAlias = Mapping[str, tuple[float, float]]
"""The range of some parameters, by name."""

PLANNING = Command.STEP, Command.FILTER, Command.IMPROVE, Command.COMMIT
_ATTACKS = "goals", "limits", "disturbances", "jumps"
_EVENTS = 4  # in a run, on average
_HORIZONS = 4  # in the longest run of a receding problem
_FAR = 1e3  # times its scale, a state has diverged


@dataclass(frozen=True)
class _Tactic:
    call: Command
    attack: str


_TACTICS = [_Tactic(call, attack) for attack in _ATTACKS for call in PLANNING[:3]]


class Adversary:
    """The plant has disturbances at their bounds, and goals that change. Each run adds one attack.

    Without `goals`, any parameter may move by as much as a state can.
    """

    def __init__(self, world: World, runner: Runner, seed: int, goals: Goals | None = None) -> None:
        self._model, self._runner, self._goals = world.model, runner, goals
        self._rng = np.random.default_rng(seed)
        self._next = Buffered(world.model.f)
        self._longest = world.model.horizon * (_HORIZONS if world.model.window else 1)
        self._rows = world.model.rows(0, self._longest)
        runner.call(Command.IGNORE_STACK)

    def search(self, limit: float, steps: int) -> list[Call]:
        """Half of the steps try every tactic. The others go to those that did best."""
        calls: list[Call] = []
        length = min(self._longest, max(2, steps // (2 * len(_TACTICS))))
        rounds = max(1, steps // (2 * len(_TACTICS) * length))
        worst = dict.fromkeys(_TACTICS, 0)

        def attempt(tactic: _Tactic, most: int) -> int:
            made = self._run(tactic, limit, most)
            planned = [reply.instructions for command, reply in made if command in PLANNING]
            worst[tactic] = max(worst[tactic], *planned)
            calls.extend(made)
            return sum(command == tactic.call for command, _ in made)

        left = steps - sum(attempt(tactic, length) for tactic in _TACTICS * rounds)
        for rank in itertools.cycle(range(3)):
            if left <= 0:
                break
            best = sorted(_TACTICS, key=worst.__getitem__, reverse=True)
            left -= attempt(best[rank], min(left, self._longest))
        return calls

    def _run(self, tactic: _Tactic, limit: float, steps: int) -> list[Call]:
        model, runner, rows, rng = self._model, self._runner, self._rows, self._rng
        runner.reset()
        runner.tell(Command.SET_WORK_LIMIT, limit)
        runner.log.clear()
        x, scales = model.x0.copy(), model.scales[: model.nx]
        wish, level = self._wish(), self._signs(model.nd)
        for k in range(steps):
            due, other = rng.random(2) < _EVENTS / max(steps, 2 * _EVENTS)
            size = 10 ** rng.uniform(-2, 0)
            if k == 0 or other:
                self._change_goal()
                wish, level = self._wish(), self._signs(model.nd)
            if due and tactic.attack == "goals":
                self._change_goal()
            if due and tactic.attack == "limits":
                self._tighten(k, size)
            if due and tactic.attack == "jumps":
                x[: model.nm] += size * (scales * self._signs(model.nx))[: model.nm]
            factor = 1 + 10 * size if due and tactic.attack == "disturbances" else 1
            error = model.reading_error * self._signs(len(model.reading_error))
            u = self._decide(tactic.call, model.measurement(x) + error, wish)
            d = between(rows.nominal[k], factor * rows.below[k], factor * rows.above[k], level)
            x = self._next(x, u, d, rows.parameter[k]).copy()
            if not (abs(x - model.x0) <= _FAR * scales).all():
                break
        return list(runner.log)

    def _decide(self, call: Command, measured: Array, wish: Array) -> Array:
        if call == Command.FILTER:
            return self._runner.filter(measured, wish).u
        if call == Command.STEP:
            return self._runner.step(measured).u
        u = self._runner.act(measured).u
        self._runner.improve()
        return u

    def _signs(self, count: int) -> Array:
        return np.where(self._rng.random(count) < 0.5, -1.0, 1.0)

    def _wish(self) -> Array:
        model = self._model
        reach = model.scales[model.nx : model.nx + model.nu] * self._rng.random()
        return np.asarray(model.previous_input + reach * self._signs(model.nu))

    def _change_goal(self) -> None:
        model, rng = self._model, self._rng
        for j, parameter in enumerate(model.signature.parameters):
            if self._goals is None and rng.random() < 2 / len(model.signature.parameters):
                stated = self._rows.parameter[0, j]
                reach = 0.1 * abs(stated) or rng.choice(model.scales[: model.nx])
                self._runner.tell(Command.SET_PARAMETER, j, stated + reach * rng.uniform(-1, 1))
            elif self._goals and parameter.name in self._goals:
                value = rng.uniform(*self._goals[parameter.name])
                self._runner.tell(Command.SET_PARAMETER, j, value)

    def _tighten(self, k: int, share: float) -> None:
        lower, upper = self._rows.lower[k], self._rows.upper[k]
        limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if len(limited):
            j = self._rng.choice(limited)
            inward = share * min(upper[j] - lower[j], self._model.scales[j]) / 2
            self._runner.tell(Command.SET_LIMIT, j, lower[j] + inward, upper[j] - inward)
            if self._rng.random() < 0.5:
                self._runner.call(Command.COMMIT)
