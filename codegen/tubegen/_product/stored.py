"""What the design chose, as a project's manifest records it."""

from dataclasses import fields
from pathlib import Path

import numpy as np

from tubegen._description.items import Weights
from tubegen._reference.loop import Rules
from tubegen._symbolic.flow import Fineness
from tubegen_bindings import Array
from tubegen_bindings._internal import read_manifest


def weights_of(folder: Path) -> Weights:
    return Weights(**{name: np.array(m) for name, m in read_manifest(folder)["weights"].items()})


def rules_of(folder: Path) -> Rules | None:
    """The rules of the terminal test, if the controller has any."""
    stored = read_manifest(folder).get("loop_rules")
    return None if stored is None else Rules(*(stored[field.name] for field in fields(Rules)))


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
