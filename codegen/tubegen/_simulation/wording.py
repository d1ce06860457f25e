"""Figures and findings in words."""

from tubegen._simulation.result import Simulation


def quantity(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".rstrip()


def duration(seconds: float) -> str:
    if seconds < 0.9995e-3:
        return f"{seconds * 1e6:.3g} us"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def broken(flight: Simulation) -> str:
    """The first limit that a mission broke."""
    first, steps = flight.violations[0], {violation.step for violation in flight.violations}
    unit = next(limit.unit for limit in flight.signature.limits if limit.name == first.name)
    more = f"; limits broke at {len(steps)} steps in all" if len(steps) > 1 else ""
    return f"limit {first.name} broke at step {first.step}, by {quantity(first.amount, unit)}{more}"
