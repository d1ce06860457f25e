"""`simulate` and `campaign`, which build a controller if they are given none."""

import copy
from collections.abc import Sequence
from concurrent.futures import Executor

from tubegen._description.problem import Problem
from tubegen._product.build import build
from tubegen._simulation.campaign import Campaign, Missions, check_campaign_arguments, run_campaign
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Mode, Pilot, Policy, check_smooth, fly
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
    steps: int | None = None,
    pilot: Pilot | None = None,
    smooth: float = 0,
    changes: Changes | None = None,
) -> Simulation:
    """Simulate the closed loop once.

    Args:
        problem: The description.
        controller: One at step 0, which is copied, or a function `(step, x) -> u`. By default
            `build(problem)`.
        disturbance: A pattern within the bounds, or recorded values: an array with time first, or a
            series for each name.
        sensor: The same for the sensor errors. A pattern also places the start within
            `initial_error`.
        scale: Multiplies the disturbance bounds that a pattern fills.
        plant: The true plant: a Problem, or a function `(step, x, u, d) -> next x`.
        mode: Call `step`, `act`, those in turn, or `act` and then `improve`. A list has one for
            each step.
        budget: As in `Controller.step`.
        seed: For the random patterns.
        steps: The length of a receding run; by default four horizons.
        pilot: Your controller, `(step, x) -> u`, which runs through `filter`.
        smooth: As in `Controller.filter`.
        changes: A function `(step, controller)` that calls setters before each step. The plant
            follows them.

    Raises:
        ValueError: An argument is faulty, or the controller or plant does not match the problem.
    """
    check_smooth(smooth, pilot)
    controller = build(problem) if controller is None else controller
    world = make_world(problem, controller, plant, scale, steps)
    d, v = draw(world, disturbance, sensor, seed)
    return fly(world, controller, d, v, mode, budget, pilot, changes, smooth)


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
    steps: int | None = None,
    pilot: Pilot | None = None,
    smooth: float = 0,
    changes: Changes | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Campaign:
    """Simulate many runs in parallel. Other arguments and errors are as for `simulate`.

    Args:
        missions: The number of runs.
        seed: Run i is `simulate(..., seed=(seed, i))`, wherever it runs.
        workers: Processes; by default one for each core.
        executor: Runs them in place of `workers`.
        progress: Show a bar.
    """
    check_campaign_arguments(missions, seed, workers, executor)
    check_smooth(smooth, pilot)
    controller = build(problem, progress=progress) if controller is None else controller
    world = make_world(problem, controller, plant, scale, steps)
    # `replay` must not see what is done to the controller later.
    controller = copy.deepcopy(controller) if isinstance(controller, Controller) else controller
    kinds = [(disturbance, sensor, mode)]
    plan = Missions(world, controller, kinds, budget, seed, pilot, changes, smooth)
    return run_campaign(plan, missions, workers, executor, progress)
