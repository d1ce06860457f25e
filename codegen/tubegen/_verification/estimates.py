"""That a controller's estimate holds the truth."""

import numpy as np

from tubegen._simulation.flight import Mode, fly
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import World
from tubegen._verification.check import Check
from tubegen_bindings import Controller

_PATTERNS: tuple[Pattern, ...] = "adversarial", "vertex", "square", "upper", "lower"


def estimate_check(
    world: World, controller: Controller, modes: tuple[Mode, ...], seed: int
) -> Check:
    name, count = "missions/estimate", 0
    for i, pattern in enumerate(_PATTERNS):
        for mode in modes:
            flight = fly(world, controller, *draw(world, pattern, pattern, (seed, i)), mode)
            if fault := escape(flight):
                return Check(name, False, f"under {pattern} disturbances, {fault}")
            count += len(flight.estimates)
    return Check(name, True, f"all {count} estimates held the truth", {"estimates": count})


def escape(flight: Simulation) -> str | None:
    """Where the truth was first outside its estimate."""
    known = {*(one.name for one in flight.signature.limits)}
    known |= {one.name for one in flight.signature.disturbances}
    for k, estimate in enumerate(flight.estimates):
        for name in known.intersection(estimate):
            _, lower, upper = estimate[name]
            if not lower <= (truth := flight[name][k]) <= upper:
                miss = np.maximum(lower - truth, truth - upper)
                return f"{name} is outside its estimate at step {k}, by {miss:.3g}"
    return None
