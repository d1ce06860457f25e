"""Missions flown by a runner, with the Python model as the plant."""

from dataclasses import dataclass

from tubegen._simulation.flight import Mode, fly
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World
from tubegen._targets.runner import Command, Runner
from tubegen_bindings import Array, Plan, Status, Step


@dataclass(frozen=True, eq=False)
class Mission:
    mode: Mode
    flown: Simulation
    plans: list[Plan]
    """The first plan, then each that was adopted."""


def fly_mission(world: World, runner: Runner, mode: Mode, pattern: Pattern, seed: int) -> Mission:
    runner.call(Command.INIT)
    plans = [runner.plan()]

    def decide(k: int, x: Array) -> Step:
        step = latest = runner.call(Command.STEP if mode == "optimize" else Command.ACT, x)
        if mode == "improve":
            latest = runner.call(Command.IMPROVE)
        if latest.status == Status.OPTIMIZED:
            plans.append(runner.plan())
        return step

    return Mission(mode, fly(world, decide, *draw(world, pattern, "vertex", seed)), plans)
