"""Changes in flight, which apply to the controller and to the simulated plant alike."""

from collections.abc import Callable
from typing import Any, TypeAlias

from tubegen._simulation.timetable import Timetable
from tubegen_bindings._internal import Settable

Changes: TypeAlias = Callable[[int, Any], object]
"""A function (step, controller), which may call its setters and `push` before that step."""

_SETTERS = "set_limit", "set_disturbance", "set_parameter", "push"
_STEPPING = "step", "act", "filter", "reset"


class ControllerProxy:
    """What `changes` gets. A change that the controller accepts also enters the timetable."""

    def __init__(self, timetable: Timetable, controller: Settable | None) -> None:
        self._timetable, self._controller = timetable, controller

    def __getattr__(self, name: str) -> Any:
        timetable, controller = self._timetable, self._controller
        if name in _STEPPING or (name == "restart" and not timetable.signature.receding):
            raise ValueError(f"changes must not call {name}, since the simulation takes the steps")
        own = getattr(timetable if controller is None else controller, name)
        if controller is None or name not in _SETTERS:
            return own

        def both(*arguments: Any, **keywords: Any) -> Any:
            guaranteed = own(*arguments, **keywords)
            getattr(timetable, name)(*arguments, **keywords)
            return guaranteed

        return both
