"""The exceptions that tubegen raises."""

from dataclasses import dataclass


class ProblemError(ValueError):
    """A description, an option, a profile or a log is faulty."""


class BuildError(RuntimeError):
    """The C could not be compiled or run. The message has the tool's output."""


@dataclass(frozen=True)
class Diagnosis:
    """Why the best plan found is not valid.

    Attributes:
        limit, step, amount: What fails, as in a `Violation`.
        cause: "disturbance", "sensor error", "remainder", "nominal", "rounding", "stiffness", or
            "loop" for the terminal condition.
        fraction: The largest share of the disturbance bounds that was found to build, or 0.
    """

    limit: str
    step: int
    amount: float
    cause: str
    fraction: float


class NoValidPlan(RuntimeError):
    """No plan was found that keeps the limits under every disturbance.

    Attributes:
        diagnosis: The cause, if known.
    """

    def __init__(self, message: str, diagnosis: Diagnosis | None = None) -> None:
        super().__init__(message)
        self.diagnosis = diagnosis
