"""What the design chose, as a project's manifest records it."""

from pathlib import Path

import numpy as np

from tubegen._description.items import Weights
from tubegen._reference import tuning
from tubegen._reference.loop import Rules
from tubegen._symbolic.flow import Fineness
from tubegen_bindings import Array
from tubegen_bindings._internal import read_manifest

_RESPONSE_VERSION = 4  # of the controller's format


def weights_of(folder: Path) -> Weights:
    return Weights(**{name: np.array(m) for name, m in read_manifest(folder)["weights"].items()})


def rules_of(folder: Path) -> Rules | None:
    """The rules of the terminal test, if the controller has any."""
    stored = read_manifest(folder).get("loop_rules")
    if stored is None:
        return None
    most = stored["most_steps"] if sums_responses(folder) else tuning.MOST_RESPONSE_STEPS
    return Rules(most, stored["drifting"])


def sums_responses(folder: Path) -> bool:
    """Whether the controller has the reference's terminal test. Earlier ones carried a set round
    the loop until it was back in itself, and their `most_steps` counted those steps."""
    return bool(read_manifest(folder)["version"] >= _RESPONSE_VERSION)


def fineness_of(folder: Path) -> Fineness | None:
    """How a step is enclosed, if the controller is continuous."""
    stored = read_manifest(folder).get("fineness")
    return None if stored is None else Fineness(**stored)


def pin(weights: Weights) -> str:
    """The call that sets these weights."""

    def short(matrix: Array) -> object:
        diagonal = np.diag(matrix)
        return (diagonal if np.array_equal(matrix, np.diag(diagonal)) else matrix).tolist()

    arguments = (f"{name}={short(matrix)}" for name, matrix in vars(weights).items())
    return f"problem.set_feedback({', '.join(arguments)})"


def coarsening(folder: Path) -> int:
    """Its model's. It is 0 for an earlier release, whose coarseness does not follow the tube."""
    return int(read_manifest(folder).get("coarsening", 0))


def absorbs(folder: Path) -> bool:
    """Whether its sets absorb old generators. Otherwise they box them, as earlier releases did."""
    return bool(read_manifest(folder).get("absorbs", False))
