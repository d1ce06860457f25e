"""The figures of the resource report that come from a build for the target."""

from typing import Any

import numpy as np

from tubegen._emission.options import Options
from tubegen._simulation.world import World
from tubegen._targets import elf
from tubegen._targets.image import Image
from tubegen._targets.missions import fly_mission
from tubegen._targets.runner import Command, Runner, started
from tubegen._targets.stack import stack_bounds
from tubegen_bindings._internal import DEFAULT_BUDGET

_FUNCTIONS = """
    init act certify offer offer_plan set_limit set_disturbance set_parameter restart commit step
    filter filter_smooth improve share monitor set_widening acknowledge check_memory
    get_estimate restart_within observe_step
"""


def measure(world: World, options: Options, image: Image) -> dict[str, Any]:
    """A figure that this target cannot give is None."""
    with started(world.model, image.command) as runner:
        controller = runner.ask(Command.SIZE).answer
        instructions = _exercise(world, options, runner)
    observed = max(reply.stack for _, reply in runner.log)

    flash = static = bounds = excluded = with_filter = filter_only = needed = None
    if elf.is_elf(image.footprint[0]):
        larger, smaller = map(elf.memory, image.footprint)
        _, needed = elf.audit(image.objects, world.model.name, single=False)
        flash, static = larger[0] - smaller[0], larger[1] - smaller[1]
        if image.filter_footprint is not None:
            with_filter, filter_only = (
                elf.memory(p)[0] - smaller[0] for p in image.filter_footprint
            )
    if graph := stack_bounds(image.objects):
        depth, excluded = graph
        excluded += ["time_is_up"] if options.has_optimiser else []
        names = {f"{world.model.name}_{function}": function for function in _FUNCTIONS.split()}
        bounds = {function: depth[name] for name, function in names.items() if name in depth}
    stack = max([observed, *(bounds or {}).values()])
    return {
        "compiler": image.compiler,
        "flags": image.flags,
        "flash_bytes": flash,
        "flash_with_filter_bytes": with_filter,
        "flash_filter_only_bytes": filter_only,
        "ram_bytes": controller + (static or 0) + stack,
        "controller_bytes": controller,
        "static_bytes": static,
        "stack_bytes": stack,
        "stack_observed_bytes": observed,
        "stack_bound_bytes": bounds,
        "stack_bound_excludes": excluded,
        "external_symbols": needed,
        "instructions": instructions if instructions["act"] else None,
    }


def _exercise(world: World, options: Options, runner: Runner) -> dict[str, int]:
    """The most instructions that each call took."""

    def most(command: Command) -> int:
        return max(reply.instructions for given, reply in runner.log if given == command)

    fly_mission(world, runner, "fallback", "square", 0)
    counts = {"init": most(Command.INIT), "act": most(Command.ACT)}
    if options.has_certifier:
        runner.call(Command.INIT)
        runner.call(Command.CERTIFY)
        counts["certify"] = most(Command.CERTIFY)
    if options.has_optimiser:
        fly_mission(world, runner, "optimize", "square", 0)
        counts["step"] = most(Command.STEP)
        counts["usual_step"] = _usual_step(runner)
        counts["step_full_budget"] = _full_budget(world, runner)
        fly_mission(world, runner, "filter", "square", 0)
        # With no budget the wish is certified and no more, whatever it is.
        runner.reset()
        first = runner.padded(world.model.measurement(world.x0))
        bare = runner.ask(Command.FILTER, np.append(first, runner.plan.u[0]), budget=0)
        counts["filter"] = most(Command.FILTER)
        counts["filter_without_iterations"] = bare.instructions
    return counts


def _usual_step(runner: Runner) -> int:
    """The median of the early steps, whose horizon is nearly whole."""
    steps = [reply.instructions for given, reply in runner.log if given == Command.STEP]
    return int(np.median(steps[: max(3, len(steps) // 10)]))


def _full_budget(world: World, runner: Runner) -> int:
    """The first step with a limit that cannot be kept; again if the optimiser gives up early."""
    instructions, left = 0, DEFAULT_BUDGET
    while left > 0:
        runner.call(Command.INIT)
        runner.call(Command.PINCH)
        reply = runner.ask(Command.STEP, runner.padded(world.model.measurement(world.x0)), left)
        instructions += reply.instructions
        left -= max(1, reply.step.iterations)
    return instructions
