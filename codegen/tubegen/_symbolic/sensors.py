"""What a controller that estimates its state is given, and the pass that completes that."""

from dataclasses import dataclass, replace

import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._errors import ProblemError
from tubegen._symbolic.system import System
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class Sensing:
    error: Array
    """Of each reading."""
    initial_error: Array
    """Of each state."""
    drift: Array
    """Of each disturbance; 0 if it is not learned."""
    direct: bool
    """Whether the readings are the states themselves."""


def add_direct_sensors(system: System) -> System:
    """A start that is a set, or a constant that is learned, needs the estimator. Without `measure`,
    each state is then a sensor, and its start is by default known as well as it is measured."""
    own = system.description
    if own.sensors or not own.estimates:
        return system
    sensors = [items.Sensor(x.name, x.unit, x.symbol, x.measurement_error) for x in own.states]
    states = [
        replace(
            x,
            measurement_error=0.0,
            initial_error=x.measurement_error if x.initial_error is None else x.initial_error,
        )
        for x in own.states
    ]
    return replace(system.rewritten(sensors=tuple(sensors), states=tuple(states)), direct=True)


def sensing_of(system: System) -> Sensing | None:
    own = system.description
    if not own.sensors:
        return None
    return Sensing(
        np.array([sensor.error for sensor in own.sensors]),
        np.array([state.initial_error or 0.0 for state in own.states]),
        np.array([one.drift for one in own.disturbances]),
        system.direct,
    )


def check_sensing(description: Description) -> None:
    """That the other features of a complete description go with the estimator."""
    if not description.estimates:
        return
    for state in description.states:
        if description.sensors and state.measurement_error:
            raise ProblemError(
                f"state {state.name!r} has a measurement_error, but with `measure` the controller "
                "is given only the sensors' readings; measure the state too, with that error, and "
                "use initial_error for how well its start is known"
            )
        if state.period:
            raise ProblemError(
                f"state {state.name!r} has a period, which does not go with `measure`, "
                "initial_error or learn; leave the period out, and give readings that do not wrap"
            )
    assert description.dynamics is not None
    for one in description.disturbances:
        if one.drift and description.dynamics.continuous:
            raise ProblemError(
                f"disturbance {one.name!r} has a drift, which does not go with continuous=True; "
                "learn it without one, and add a plain disturbance for how far it strays in all"
            )
