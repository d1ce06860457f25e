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
    """A discrete `control.NonlinearIOSystem`, whose zero state is a copy of `controller` as it is.

    Its inputs are the measured states; with `filter`, a NAME_wish for each of the plant's inputs;
    and the parameters that `ports` names. Its outputs are the inputs that act in this step, and the
    members of `Step` that `flags` names. It adds the problem's delay, less the `external_delay`
    steps that the plant has itself. `smooth` is as for `controller.filter`.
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
    """A `gymnasium.ActionWrapper` that passes each action through `controller.filter`.

    `state` makes the measurement from an observation; by default they are the same. Each episode
    starts with a copy of `controller` as it is now, restarted from the first measurement.
    `info["filter"]` tells what happened. The wrapper adds the problem's delay, less the
    `external_delay` steps that the environment has itself. `smooth` is as for `filter`.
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
