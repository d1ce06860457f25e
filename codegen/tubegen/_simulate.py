"""`simulate` and `campaign`, which build a controller if they are given none."""

import copy
from collections.abc import Sequence
from concurrent.futures import Executor

from tubegen._description.problem import Problem
from tubegen._product.build import build
from tubegen._simulation.campaign import Campaign, Missions, check_effort, run_campaign
from tubegen._simulation.flight import Mode, Policy, fly
from tubegen._simulation.patterns import Source, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import Plant, make_world
from tubegen_bindings import Controller


def simulate(
    problem: Problem,
    controller: Controller | Policy | None = None,
    *,
    disturbance: Source = "square",
    sensor: Source = "random",
    scale: float = 1.0,
    plant: Plant | None = None,
    mode: Mode | Sequence[Mode] = "optimize",
    budget: int | None = None,
    seed: int | Sequence[int] = 0,
) -> Simulation:
    """Fly one mission with a copy of `controller`, which defaults to `build(problem)`.

    `disturbance` and `sensor` are a pattern within the bounds ("square", "random", "vertex",
    "constant", "upper", "lower", "none") or recorded values. `scale` multiplies the disturbance
    bounds that the pattern fills. `plant` is the truth, if that differs from the model: a Problem,
    or a function (step, x, u, d) -> next x. `mode`, for the mission or for each step, is "optimize"
    (`step`), "fallback" (`act`), "alternate" (those two in turn) or "improve" (`act`, `improve`).
    """
    controller = build(problem) if controller is None else controller
    world = make_world(problem, controller, plant, scale)
    return fly(world, controller, *draw(world, disturbance, sensor, seed), mode, budget)


def campaign(
    problem: Problem,
    controller: Controller | Policy | None = None,
    *,
    missions: int = 1000,
    disturbance: Source = "random",
    sensor: Source = "random",
    scale: float = 1.0,
    plant: Plant | None = None,
    mode: Mode | Sequence[Mode] = "optimize",
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Campaign:
    """Fly many missions, on `workers` processes (default: all cores) or on your `executor`.

    Mission i is `simulate(..., seed=(seed, i))`, wherever it runs.
    """
    check_effort(missions, seed, workers, executor)
    controller = build(problem, progress=progress) if controller is None else controller
    world = make_world(problem, controller, plant, scale)
    # `replay` must not see what is done to the controller later.
    controller = copy.deepcopy(controller) if isinstance(controller, Controller) else controller
    plan = Missions(world, controller, [(disturbance, sensor, mode)], budget, seed)
    return run_campaign(plan, missions, workers, executor, progress)
