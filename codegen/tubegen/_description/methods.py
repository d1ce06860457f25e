"""The integration methods of `set_ode`. An explicit Runge-Kutta method is one row of TABLEAUX."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from tubegen._errors import ProblemError

Method: TypeAlias = Literal["euler", "heun", "rk4", "exponential"]


@dataclass(frozen=True)
class Tableau:
    """The Butcher tableau of an explicit method. It needs no nodes: no rate depends on the time."""

    title: str
    order: int
    a: tuple[str, ...]
    """The rows of A from the second on, up to the diagonal, as fractions with spaces between."""
    b: str
    longest_substep: float
    """In time constants of the fastest mode: how far one substep predicts well enough for the
    optimiser of a continuous problem."""

    @property
    def rows(self) -> list[list[Fraction]]:
        """The rows of `a`, and then `b`. Row s weighs the rates of stages 0 to s."""
        return [[Fraction(entry) for entry in row.split()] for row in (*self.a, self.b)]

    def amplification(self, z: complex) -> complex:
        """The stability function: the factor by which a substep of length h multiplies a mode
        with the eigenvalue z / h."""
        stages: list[complex] = [1]
        for row in self.rows:
            stages.append(1 + z * sum(float(c) * y for c, y in zip(row, stages, strict=True)))
        return stages[-1]


TABLEAUX = {
    "euler": Tableau("forward Euler", 1, (), "1", 0.5),
    "heun": Tableau("Heun's method", 2, ("1",), "1/2 1/2", 0.75),
    "rk4": Tableau("RK4", 4, ("1/2", "0 1/2", "0 0 1"), "1/6 1/3 1/3 1/6", 1.5),
}
_EXPONENTIAL_STAGES = 4


def check_method(method: object) -> None:
    if method not in (*TABLEAUX, "exponential"):
        explicit = ", ".join(map(repr, TABLEAUX))
        raise ProblemError(f"unknown method {method!r}; use {explicit} or 'exponential'")


def title(method: str) -> str:
    return "exponential Runge-Kutta" if method == "exponential" else TABLEAUX[method].title


def most_stages(method: str) -> int:
    """How often a substep may evaluate the dynamics. `method` may also be "discrete"."""
    if method in TABLEAUX:
        return len(TABLEAUX[method].rows)
    return _EXPONENTIAL_STAGES if method == "exponential" else 1
