"""The exceptions that tubegen raises."""

from dataclasses import dataclass


class ProblemError(ValueError):
    """The description is faulty. The message names the item."""


class BuildError(RuntimeError):
    """The C could not be written, compiled or run. The message holds the tool's own output."""


@dataclass(frozen=True)
class Diagnosis:
    """Why the best plan that was found is not valid."""

    limit: str
    """The limit that is missed, or "dynamics" if the error sets cannot be bounded."""
    step: int
    amount: float
    """By how much the limit is missed, in its own unit; infinite if the error sets diverge."""
    cause: str
    """ "disturbance", "sensor error", "remainder", or "nominal" if it fails even without them;
    or else "rounding", "stiffness", or "loop" if `limit` is something that cannot return."""
    fraction: float
    """The largest fraction of the disturbance bounds with which the problem was found to build;
    0 if there is none."""


class NoValidPlan(RuntimeError):
    """No plan was found that keeps the limits under every disturbance."""

    def __init__(self, message: str, diagnosis: Diagnosis | None = None) -> None:
        super().__init__(message)
        self.diagnosis = diagnosis
