"""Every check of a compiled controller that can be made on this machine."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tubegen._description.problem import Problem
from tubegen._isolation import isolated
from tubegen._progress import progress_bar
from tubegen._simulation.campaign import Campaign, Missions, check_campaign_arguments, run_campaign
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Mode, fly
from tubegen._simulation.path import on_path, widened_to_start
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation, room
from tubegen._simulation.wording import broken, quantity, when
from tubegen._simulation.world import Plant, World, make_world
from tubegen._symbolic.model import Model
from tubegen._targets.missions import reckless
from tubegen._verification.adversary import Adversary
from tubegen._verification.check import Check
from tubegen._verification.cost.compare import compare_costs
from tubegen._verification.equivalence import can_smooth, compare, compiled, has_filter
from tubegen._verification.estimates import estimate_check
from tubegen._verification.promises import broken_promise, promised, within_promise
from tubegen._verification.strays import strays
from tubegen._verification.verification import Verification
from tubegen_bindings import Array, CompiledController, Plan, Status
from tubegen_bindings._internal import read_manifest

_PATTERNS: tuple[Pattern, ...] = "vertex", "random", "constant"
_PILOTED: tuple[Pattern, ...] = "adversarial", "vertex", "upper", "lower"
# The simulated plant has rounding errors of its own, which the real one is not assumed to have.
_PLANT_ROUNDING = 1e-12


def verify(
    problem: Problem,
    controller: CompiledController | None = None,
    *,
    missions: int = 300,
    scale: float = 1.0,
    plant: Plant | None = None,
    seed: int = 0,
    steps: int | None = None,
    changes: Changes | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Verification:
    """Search for violations of the limits and the tube, and compare the C with the reference. Other
    arguments and errors are as for `campaign`.

    Args:
        controller: By default the one that `generate` writes.
        changes: Used only to compare costs, in place of the built-in changes of goal.
    """
    check_campaign_arguments(missions, seed, workers, executor)
    if changes is not None and not callable(changes):
        raise TypeError(f"changes must be a function, not {type(changes).__name__}")
    controller = compiled(problem, controller, progress=progress)
    world = make_world(problem, controller, plant, scale, steps)
    # This goes first, so that a fault in `changes` is reported at once.
    with isolated():
        compared = list(compare_costs(problem, controller, steps, changes))
    manifest = read_manifest(controller.directory)
    modes: tuple[Mode, ...] = ("fallback",)
    if manifest["options"]["parts"] == "full":
        modes = "optimize", "fallback", "alternate", "improve"

    checks, worst = _attack(world, controller, modes[:2], seed, progress)
    kinds = [(d, v, mode) for v, d, mode in product(_PATTERNS[:2], _PATTERNS, modes)]
    plan = Missions(world, controller, kinds, None, seed)
    checks += _campaign_checks(
        world.model, run_campaign(plan, missions, workers, executor, progress)
    )
    checks += [_replanning_check(world, controller, seed)] if "optimize" in modes else []
    checks += [_filter_check(world, controller, seed)] if has_filter(controller) else []
    if world.model.sensing and manifest["options"]["parts"] != "fallback":
        checks.append(estimate_check(world, controller, modes[:2], seed))
    checks += compare(problem, controller, seed)
    settings = {
        "controller": manifest["hash"],
        "precision": controller.precision,
        "tightening": manifest["options"]["tightening"],
        "missions": int(missions),
        "scale": float(scale),
        "plant": None if plant is None else "a function" if callable(plant) else plant.name,
        "seed": int(seed),
    }
    if world.model.window is not None:
        settings["steps"] = world.steps
    if soft := [limit.name for limit in world.model.signature.limits if limit.penalty]:
        settings["soft limits"] = soft
    if "fineness" in manifest:
        settings["fineness"] = manifest["fineness"]
    stated = plant is None and scale == 1
    own = world if stated else make_world(problem, controller, steps=steps)
    noted = strays(own, controller, modes[:2], list(worst.values()) if stated else [])
    worst |= {note.name: flight for note, flight in noted}
    notes = tuple(note for note, _ in noted)
    for one in compared:
        worst |= {one.finding.name: one.flight, f"{one.finding.name}/nominal": one.nominal}
    costs = tuple(one.finding for one in compared)
    return Verification(problem.name, tuple(checks), settings, worst, notes, costs)


def _attack(
    world: World, controller: CompiledController, modes: tuple[Mode, ...], seed: int, progress: bool
) -> tuple[list[Check], dict[str, Simulation]]:
    """Replanning can hide a fault that the fallback would expose, so each is attacked alone."""
    model = world.model
    # A limit that broke after a finite promise would hide one that broke within it.
    world = world if model.signature.loop else world.at_most(max(model.promise, 1))
    adversary = Adversary(world, controller, seed)
    found: list[tuple[Check, Simulation]] = []
    with progress_bar(f"{model.name} adversary", model.ny, progress) as advance:
        for j in range(model.ny):
            flights = adversary.attack_sets(j)
            found.append(_set_check(world, adversary.plan, j, flights))
            found += _path_check(world, adversary.plan, j, flights)
            adversary.attack_limit(j, modes)
            advance(1)
    limits = [
        (_limit_check(name, mode, flight), flight)
        for mode in modes
        for name, flight in adversary.closest(mode).items()
    ]
    found = limits + found
    return [check for check, _ in found], {check.name: flight for check, flight in found}


def _limit_check(name: str, mode: Mode, flight: Simulation) -> Check:
    margin = flight.margins[name]
    unit = next(limit.unit for limit in flight.signature.limits if limit.name == name)
    amount = quantity(abs(margin.amount), unit)
    detail = f"limit {name} ({margin.side}) held; the closest is {amount}, {when(margin)}"
    if margin.amount < 0:
        detail = f"limit {name} ({margin.side}) broke {when(margin)}, by {amount}"
    figures = {"margin": margin.amount, "step": margin.step}
    figures |= {} if margin.time is None else {"time": margin.time}
    return Check(f"adversary/{mode}/{name}", margin.amount >= 0, detail, figures)


def _set_check(
    world: World, plan: Plan, j: int, flights: list[Simulation]
) -> tuple[Check, Simulation]:
    """This fails when an assumption is wrong, even if the limits are too far away to break."""
    limit = flights[0].signature.limits[j]
    steps = np.s_[limit.first : limit.last + 1, j]
    lower, upper = plan.y_lower[steps], plan.y_upper[steps]
    size = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max()
    slack = _PLANT_ROUNDING * max(world.model.scales[j], size)
    left = np.array([room(flight.y[steps], lower, upper).min(axis=0) for flight in flights])
    held, name = bool(left.min() >= -slack), f"error sets/{limit.name}"
    if not held:
        i, k = map(int, np.unravel_index(left.argmin(), left.shape))
        amount, step = quantity(-left[i, k], limit.unit), limit.first + k
        detail = f"{limit.name} leaves its tube at step {step}, by {amount}"
        return Check(name, False, detail, {"margin": left[i, k], "step": step}), flights[i]
    # Early on the sets are nearly exact, so the last step tells most about their waste.
    detail, figures = f"{limit.name} stays in its tube", {"margin": float(left.min())}
    if 1e3 * slack < (width := upper[-1] - lower[-1]) < np.inf:
        figures["spanned"] = float(np.ptp([flight.y[limit.last, j] for flight in flights]) / width)
        detail += f", and the worst cases span {figures['spanned']:.1%} of it at step {limit.last}"
    return Check(name, True, detail, figures), flights[int(left[:, -1].argmin())]


def _path_check(
    world: World, plan: Plan, j: int, flights: list[Simulation]
) -> Iterator[tuple[Check, Simulation]]:
    """The same between the samples, if both the plan and the plant have a path there."""
    model, paths = world.model, [flight.path for flight in flights if flight.path]
    if plan.path_lower is None or plan.path_upper is None or not paths or not on_path(model)[j]:
        return
    limit, lower, upper = model.signature.limits[j], plan.path_lower.copy(), plan.path_upper.copy()
    rooms = []
    for path in paths:
        first = plan.path_lower[0], plan.path_upper[0]
        lower[0], upper[0] = widened_to_start(model, *first, path.y[0, 0])
        rooms.append(room(path.y[:, 1:, j], lower[:, j, None], upper[:, j, None]).min(axis=0))
    left = np.array(rooms)
    i, k, point = np.unravel_index(left.argmin(), left.shape)
    least, time = float(left[i, k, point]), float(paths[i].time[k, 1 + point])
    held = least >= -_PLANT_ROUNDING * model.magnitudes(plan)[j]
    detail = f"{limit.name} stays in its tube between the samples"
    if not held:
        amount = quantity(-least, limit.unit)
        detail = f"{limit.name} leaves its tube in step {k} ({time:.6g} s), by {amount}"
    figures = {"margin": least, "step": int(k), "time": time}
    yield Check(f"path boxes/{limit.name}", bool(held), detail, figures), flights[i]


def _campaign_checks(model: Model, campaign: Campaign) -> Iterator[Check]:
    count, failed = len(campaign), campaign.broken
    strayed = np.flatnonzero(campaign.outside + campaign.alarms)
    detail = f"no limit broke in {count} runs"
    if model.window is not None and not model.signature.loop:
        failed = [i for i in failed if within_promise(model, campaign.replay(i)).violations]
        strayed = strayed[[_strayed(model, campaign.replay(i)).any() for i in strayed.tolist()]]
        detail += (
            f" while it was guaranteed; in {np.sum(campaign.certified_steps == 0)}, that ended"
        )
    if failed:
        first = broken(within_promise(model, campaign.replay(failed[0])))
        detail = f"{len(failed)} of {count} runs failed; in run {failed[0]}, {first}"
    figures = {f"margin of {name}": float(m.min()) for name, m in campaign.margins.items()}
    yield Check("missions/limits", not failed, detail, {"broken": len(failed), **figures})

    detail = f"the controller found no state outside its tube in {count} runs"
    if strayed.size:
        step = _strayed(model, campaign.replay(int(strayed[0]))).argmax()
        detail = (
            f"the controller found the state outside its tube in {strayed.size} of {count} "
            f"runs; in run {strayed[0]}, at step {step}"
        )
    yield Check("missions/monitor", not strayed.size, detail, {"outside": strayed.size})


def _strayed(model: Model, flight: Simulation) -> NDArray[np.bool_]:
    """Once a promise has run out, the boxes say nothing."""
    outside = np.array([status == Status.OUTSIDE_SET for status in flight.status])
    return np.asarray(~flight.assumptions_held | (outside & promised(model, flight)))


def _filter_check(world: World, controller: CompiledController, seed: int) -> Check:
    """Pilots who steer for the limits. One has the filter look far ahead."""
    name, count = "missions/filter", 0
    flights = [(pattern, 0.0) for pattern in _PILOTED]
    flights += [("vertex", world.model.horizon / 3)] if can_smooth(controller) else []
    for i, (pattern, smooth) in enumerate(flights):
        wishes = reckless(world, controller.plan, 0, seed + i)
        d, v = draw(world, pattern, pattern, (seed, i))
        flight = fly(world, controller, d, v, pilot=partial(_wish, wishes), smooth=smooth)
        fault = broken_promise(world.model, flight)
        for k in np.flatnonzero(flight.intervened == (flight.u == wishes).all(axis=1))[:1]:
            fault = fault or f"The filter misreported whether it intervened at step {k}"
        if fault:
            return Check(name, False, f"with a pilot, under {pattern} disturbances: {fault}")
        count += flight.interventions
    steps = len(flights) * world.steps
    detail = f"no pilot broke a limit; the filter intervened in {count} of {steps} steps"
    return Check(name, True, detail, {"intervened": count, "steps": steps})


def _wish(wishes: Array, k: int, _: Array) -> Array:
    return np.asarray(wishes[k])


def _replanning_check(world: World, controller: CompiledController, seed: int) -> Check:
    """A controller that only ever falls back is safe, and not what was asked for."""
    patterns: tuple[Pattern, ...] = "none", "random"
    flights = [fly(world, controller, *draw(world, p, p, seed)) for p in patterns]
    replanned = np.concatenate([flight.replanned for flight in flights])
    count = int(replanned.sum())
    detail = f"{count} of {len(replanned)} steps stored a new plan"
    detail += "" if count else ", even without disturbance: the optimiser does not work"
    return Check("missions/replanning", count > 0, detail, {"replanned": count})
