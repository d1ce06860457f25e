"""Any controller as a python-control system, or as a safety filter on a Gymnasium environment.

Each library is imported only when its function is called.
"""

import importlib.util
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from tubegen_bindings import Controller

__all__ = ["control_system", "filtered_env"]


def control_system(
    controller: Controller,
    *,
    filter: bool = False,
    smooth: float = 0,
    ports: Sequence[str] = (),
    flags: Sequence[str] = ("guaranteed", "assumptions_held"),
    budget: int | None = None,
    external_delay: float = 0,
    name: str | None = None,
) -> Any:
    """Return a discrete `control.NonlinearIOSystem`. Start it from a zero state.

    Args:
        controller: It is copied.
        filter: Filter the added inputs `NAME_wish`.
        smooth, budget: As in `Controller.filter`.
        ports: Parameters that become inputs.
        flags: Members of `Step` that become outputs.
        external_delay: The steps of delay that your plant has itself. The adapter adds the rest.
        name: The system's.

    Raises:
        ModuleNotFoundError: The library is not installed.
        ValueError: An argument is faulty.
    """
    _require("control", controller)
    from tubegen.integrations._control import system

    return system(controller, filter, smooth, ports, flags, budget, external_delay, name)


def filtered_env(
    env: Any,
    controller: Controller,
    *,
    state: Callable[[Any], ArrayLike] | None = None,
    smooth: float = 0,
    budget: int | None = None,
    external_delay: float = 0,
) -> Any:
    """Return a Gymnasium wrapper that filters each action, and reports in `info["filter"]`. Other
    arguments and errors are as for `control_system`.

    Args:
        env: Its actions are a `Box` that holds the input limits.
        state: Makes the measurement from an observation.
    """
    _require("gymnasium", controller)
    from tubegen.integrations._gymnasium import SafetyFilter

    return SafetyFilter(env, controller, state, budget, external_delay, smooth)


def _require(package: str, controller: object) -> None:
    if importlib.util.find_spec(package) is None:
        raise ModuleNotFoundError(
            f"this needs the package {package!r}; install tubegen with its {package!r} extra",
            name=package,
        )
    if not isinstance(controller, Controller):
        raise TypeError(f"expected a Controller, as from tubegen.build, not {controller!r}")
