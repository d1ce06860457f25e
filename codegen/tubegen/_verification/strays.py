"""How far a differential equation strays from what is certified of its discretisation."""

from dataclasses import replace

import numpy as np

from tubegen._simulation.flight import Mode, fly
from tubegen._simulation.law import unrolled
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation, room
from tubegen._simulation.wording import quantity, when
from tubegen._simulation.world import WINDOWS, World
from tubegen._verification.check import Check
from tubegen._verification.promises import within_promise
from tubegen_bindings import Controller

ADVICE = (
    "The guarantee is about the discretised model, at the samples. With "
    "set_ode(..., continuous=True) it is about the differential equation, at all times."
)
_PATTERNS: tuple[Pattern, ...] = "none", "upper", "lower", "square"
_ROUNDING = 1e-11  # of an output's size: the integrator's own error, on a stiff plant


def strays(
    world: World, controller: Controller, modes: tuple[Mode, ...], worst: list[Simulation]
) -> list[tuple[Check, Simulation]]:
    """`world` has the problem's own plant and bounds, and `worst` are missions flown in it.

    Each disturbance is held through its step, so that every assumption holds but the model.
    """
    model = world.model
    if model.scheme is None or model.signature.continuous:
        return []
    steps = WINDOWS * model.horizon if model.signature.loop else max(model.promise, 1)
    world = replace(world.at_most(steps), exact=True)
    drawn = [draw(world, pattern, "none", 0) for pattern in _PATTERNS]
    again = {(one.d.tobytes(), one.sensor_error.tobytes()): one for one in worst}
    drawn += [draw(world, one.d, one.sensor_error, 0) for one in again.values()]
    flights = {mode: [fly(world, controller, d, v, mode) for d, v in drawn] for mode in modes}
    everything = [within_promise(model, one) for group in flights.values() for one in group]
    return [_from_sets(world, controller, flights["fallback"]), _past_limits(world, everything)]


def _from_sets(
    world: World, controller: Controller, flights: list[Simulation]
) -> tuple[Check, Simulation]:
    model, name = world.mission.model, "differential equation/sets"
    plan, limits = unrolled(controller.plan, world.steps), model.signature.limits
    past = -np.array([room(one.y, plan.y_lower, plan.y_upper).min(axis=0) for one in flights])
    sizes = model.magnitudes(plan)
    past = np.where(model.applies() & (past > _ROUNDING * sizes), past, 0.0)
    figures = {limit.name: float(past[..., j].max()) for j, limit in enumerate(limits)}
    if not past.any():
        detail = f"it stayed in the first plan's tube at the samples of {len(flights)} runs"
        return Check(name, True, detail, figures), flights[0]
    i, k, j = map(int, np.unravel_index((past / sizes).argmax(), past.shape))
    count = np.count_nonzero(past[i].any(axis=1))
    detail = (
        f"{limits[j].name} leaves its tube at step {k}, {_by(past[i, k, j], limits[j].unit)}; "
        f"that run is outside at {count} of {len(past[i])} samples"
    )
    return Check(name, False, detail, figures), flights[i]


def _past_limits(world: World, flights: list[Simulation]) -> tuple[Check, Simulation]:
    model, name, found = world.model, "differential equation/limits", []
    figures, margins = {}, [flight.margins for flight in flights]
    for j, limit in enumerate(model.signature.limits):
        each = [(one[limit.name], i) for i, one in enumerate(margins) if limit.name in one]
        if each:
            margin, i = min(each, key=lambda pair: pair[0].amount)
            figures[f"margin of {limit.name}"] = margin.amount
            if (share := margin.amount / model.scales[j]) < -_ROUNDING:
                by = _by(-margin.amount, limit.unit)
                text = f"limit {limit.name} ({margin.side}) breaks {when(margin)}, {by}"
                found.append((share, i, text))
    if not found:
        detail = f"it broke no limit in {len(flights)} runs, between the samples either"
        return Check(name, True, detail, figures), flights[0]
    detail = "; ".join(text for *_, text in sorted(found))
    return Check(name, False, detail, figures), flights[min(found)[1]]


def _by(amount: float, unit: str) -> str:
    return f"by {quantity(amount, unit)}" if amount < np.inf else "where it has no finite value"
