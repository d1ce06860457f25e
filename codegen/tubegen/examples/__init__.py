"""Built-in plants. Each function returns a fresh Problem, which the caller may change."""

from collections.abc import Callable

from tubegen._description.problem import Problem
from tubegen._errors import ProblemError
from tubegen.examples._ftms import ftms, ftms200
from tubegen.examples._quadrotors import quadrotor, quadrotor10
from tubegen.examples._reactor import reactor
from tubegen.examples._rover import rover
from tubegen.examples._satellite import satellite, satellite20

__all__ = [
    "NAMES",
    "ftms",
    "ftms200",
    "load",
    "quadrotor",
    "quadrotor10",
    "reactor",
    "rover",
    "satellite",
    "satellite20",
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


def load(name: str) -> Problem:
    """The example called `name`."""
    if name not in NAMES:
        raise ProblemError(f"unknown example {name!r}; there are {', '.join(NAMES)}")
    return _ALL[NAMES.index(name)]()
