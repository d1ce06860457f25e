"""Flying a pilot with the filter and without, and judging both at JSBSim's own rate."""

from dataclasses import dataclass

import numpy as np
from aircraft import DT, SIGNALS, Aircraft, Flight, Pilot, fly
from model import LIMITS

import tubegen as tg
from tubegen_bindings import Array

SECONDS = 30
SMOOTH = 10  # steps that the filter looks ahead


@dataclass(frozen=True)
class Protected:
    flight: Flight
    steps: list[tg.Step]
    alarms: list[tuple[float, tg.Alarm]]
    """Every one, with its time."""
    factor: float
    """The share of the disturbance bounds that the flight needed, by the monitor."""

    @property
    def interventions(self) -> int:
        return sum(step.intervened for step in self.steps)

    @property
    def travel(self) -> float:
        """Of the elevator, in degrees."""
        return float(np.abs(np.diff(self.flight.elevator)).sum())

    @property
    def unguaranteed(self) -> int:
        return sum(not step.guaranteed for step in self.steps)


def fly_protected(
    controller: tg.Controller, aircraft: Aircraft, pilot: Pilot, smooth: float = SMOOTH
) -> Protected:
    steps: list[tg.Step] = []
    alarms: list[tuple[float, tg.Alarm]] = []

    def protect(x: Array, wish: float) -> float:
        step = controller.filter(x, [wish], smooth=smooth)
        if not step.assumptions_held:
            alarms.append((len(steps) * DT, controller.acknowledge()))  # so that the next shows too
        steps.append(step)
        return float(step.u[0])

    controller.reset()
    controller.restart(aircraft.measure())
    flight = fly(aircraft, pilot, SECONDS, protect)
    factor = max(alarm.factor for alarm in (controller.alarm, *(alarm for _, alarm in alarms)))
    return Protected(flight, steps, alarms, factor)


def extremes(*flights: Flight) -> dict[str, tuple[float, float]]:
    """Of each limited signal, over every frame."""
    signals = dict(zip(SIGNALS, np.vstack([flight.frames for flight in flights]).T, strict=False))
    return {name: (float(signals[name].min()), float(signals[name].max())) for name in LIMITS}


def broken(flight: Flight) -> list[str]:
    return [
        name
        for name, (least, most) in extremes(flight).items()
        if not LIMITS[name][0] <= least <= most <= LIMITS[name][1]
    ]
