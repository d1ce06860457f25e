"""The sensors' errors, from logs that have both the states and the readings."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tubegen._errors import ProblemError
from tubegen._logs.conditions import Sensors
from tubegen._logs.steps import Steps
from tubegen._symbolic.model import Model


class SensorError(NamedTuple):
    largest: float
    place: str
    in_held_out: float
    before_held_out: float
    """The largest in the steps that are not held out."""

    def held_out(self, margin: float) -> float:
        """The factor that the held-out steps need on the bound that the others give."""
        bound = (1 + margin) * self.before_held_out
        return self.in_held_out / bound if bound else math.inf if self.in_held_out else 0.0


def sensor_errors(
    model: Model, steps: Steps, names: list[str], held: NDArray[np.bool_]
) -> dict[str, SensorError]:
    """Of each sensor that has readings. The logged states are taken as true."""
    ends = np.stack([steps.before, steps.after], axis=1)
    expected = Sensors(model)(ends.reshape(2 * len(steps), -1))[0].reshape(steps.readings.shape)
    found = {}
    for i, sensor in enumerate(model.signature.sensors):
        if not (there := np.isfinite(steps.readings[..., i])).any():
            continue
        errors = np.where(there, np.abs(steps.readings[..., i] - expected[..., i]), 0.0)
        k, end = np.unravel_index(errors.argmax(), errors.shape)
        place = f"{names[steps.log[k]]}, row {steps.rows[k, end]}"
        if not np.isfinite(errors[k, end]):
            raise ProblemError(f"{place}: sensor {sensor.name!r} is not finite at that state")
        parts = (float(errors[part].max(initial=0.0)) for part in (held, ~held))
        found[sensor.name] = SensorError(float(errors.max()), place, *parts)
    return found
