"""Figures and findings in words."""

import math

import numpy as np

from tubegen._simulation.result import Margin, Simulation
from tubegen_bindings import Alarm


def quantity(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".rstrip()


def duration(seconds: float) -> str:
    if seconds < 0.9995e-3:
        return f"{seconds * 1e6:.3g} us"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def when(margin: Margin) -> str:
    return f"at step {margin.step}" + ("" if margin.time is None else f" ({margin.time:.6g} s)")


def broken(flight: Simulation) -> str:
    """The first limit that a mission broke."""
    first, steps = flight.violations[0], {violation.step for violation in flight.violations}
    unit = next(limit.unit for limit in flight.signature.limits if limit.name == first.name)
    more = f"; limits broke at {len(steps)} steps in all" if len(steps) > 1 else ""
    return f"limit {first.name} broke at step {first.step}, by {quantity(first.amount, unit)}{more}"


def guarantee_text(flight: Simulation) -> str:
    """What the controller's steps said of the steps to come."""
    lost, steps = np.flatnonzero(~flight.guaranteed), len(flight.guaranteed)
    if lost.size:
        return f"not in {lost.size} of {steps} steps, first at step {lost[0]}"
    if math.isinf(fewest := flight.certified_steps.min()):
        return "at every step, without end"
    return f"at every step, for at least {fewest:.0f} step{'s' * int(fewest > 1)} ahead"


def alarm_text(alarm: Alarm) -> str:
    text = f"an assumption failed in {alarm.count} steps, first at step {alarm.step}"
    text += f", in {alarm.state}" if alarm.state else ""
    if math.isinf(alarm.factor):
        return f"{text}; no multiple of the disturbance bounds explains that"
    return text + (
        f"; {alarm.factor:.3g} times the bounds explain that" if alarm.factor > 1 else ""
    )
