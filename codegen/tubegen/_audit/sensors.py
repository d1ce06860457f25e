"""The numbers that only a controller with the estimator has, against the problem's."""

import math

from tubegen._audit.image import Image
from tubegen._audit.numbers import UP, Findings, equal, rounding, within
from tubegen._audit.plant import Plant

_MOST_CASES = 2**10


def errors_and_drifts(plant: Plant, image: Image) -> Findings:
    """Both are rounded up."""
    if not plant.sensors:
        return
    names = [sensor.name for sensor in plant.sensors]
    errors = image.get("first_reading_error", "real"), [sensor.error for sensor in plant.sensors]
    yield from rounding(lambda i: f"the error of sensor {names[i]}", *errors, image.real, UP)
    if plant.learned and image.numbers["HAS_CERTIFIER"]:
        stored = image.get("learned_disturbance", "int").tolist()
        yield from equal("the list of learned disturbances", stored, plant.learned)
        learned = [plant.description.disturbances[j] for j in plant.learned]
        drifts = image.get("drift", "real"), [item.drift for item in learned]
        yield from rounding(lambda c: f"the drift of {learned[c].name}", *drifts, image.real, UP)


def cases(plant: Plant, image: Image) -> Findings:
    """Any parts are sound, if there is room for their cuts."""
    if (count := image.numbers.get("CASES", 1)) != 1:
        parts = image.get("most_parts", "int").tolist() if plant.learned else []
        yield from within("the least number of parts", min(parts, default=1), 1, _MOST_CASES)
        yield from within("the size CASES", count, 1, _MOST_CASES)
        yield from equal("the size CASES", count, math.prod(parts))
