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
    """Fly one mission with a copy of `controller`, which defaults to `build(problem)`.

    `disturbance` and `sensor` are a pattern within the bounds ("square", "random", "vertex",
    "constant", "upper", "lower", "none", "adversarial") or recorded values. `scale` multiplies the
    disturbance bounds that the pattern fills. `plant` is the truth, if that differs from the model:
    a Problem, or a function (step, x, u, d) -> next x. `mode`, for the mission or for each step, is
    "optimize" (`step`), "fallback" (`act`), "alternate" (those two in turn) or "improve" (`act`,
    `improve`).

    With `measure`, the controller, a function or a pilot is given the readings. The pattern of
    `sensor` also places the start within its `initial_error`.

    A continuous plant is flown by an accurate integrator and judged between the samples too. Its
    disturbances change within a step, and recorded ones may have several values for each step.

    A receding problem is flown for `steps`, by default four windows. With a `pilot`, a function
    (step, measured state) -> desired input, `filter` takes the place of `step`, and is given
    `smooth`. `changes(step, controller)` is called before each step; the plant and the limits
    follow what it sets.

    A parameter with a range or a rate is left to `changes`, if that is given. Otherwise it follows
    its profile, or else moves by the disturbances' pattern, and is set before each step.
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
    """Fly many missions, on `workers` processes (default: all cores) or on your `executor`.

    Mission i is `simulate(..., seed=(seed, i))`, wherever it runs.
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
