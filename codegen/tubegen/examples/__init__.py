"""Built-in plants. Each function returns a fresh Problem, which the caller may change."""

from collections.abc import Callable

from tubegen._description.problem import Problem
from tubegen._errors import ProblemError
from tubegen.examples._ftms import ftms, ftms200
from tubegen.examples._quadrotors import quadrotor, quadrotor10
from tubegen.examples._reactor import reactor
from tubegen.examples._receding import envelope, regulator, tracker
from tubegen.examples._rover import rover
from tubegen.examples._satellite import satellite, satellite20

__all__ = [
    "NAMES",
    "RECEDING_NAMES",
    "envelope",
    "ftms",
    "ftms200",
    "load",
    "quadrotor",
    "quadrotor10",
    "reactor",
    "regulator",
    "rover",
    "satellite",
    "satellite20",
    "tracker",
]

_ALL: tuple[Callable[[], Problem], ...] = (
    ftms,
    ftms200,
    satellite,
    satellite20,
    reactor,
    quadrotor,
    quadrotor10,
    rover,
)
NAMES = tuple(example.__name__ for example in _ALL)
"""The missions."""
_RECEDING: tuple[Callable[[], Problem], ...] = regulator, tracker, envelope
RECEDING_NAMES = tuple(example.__name__ for example in _RECEDING)
"""The receding problems."""


def load(name: str) -> Problem:
    """Return an example.

    Args:
        name: One of `NAMES` or `RECEDING_NAMES`.

    Raises:
        ProblemError: It is unknown.
    """
    names = NAMES + RECEDING_NAMES
    if name not in names:
        raise ProblemError(f"unknown example {name!r}; there are {', '.join(names)}")
    return (_ALL + _RECEDING)[names.index(name)]()
