"""The self-test's vectors for a law with an observer."""

import numpy as np

from tubegen._emission.options import Options
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, CompiledController

_REFITTED = 0.02  # of a box's width, since a build with the certifier fits the observer anew


class ObservedLaw:
    def __init__(self, model: Model, controller: CompiledController, options: Options) -> None:
        stored = controller._observers()
        assert stored is not None
        self._model, self._options, self._plan = model, options, controller.plan
        self._rows = [*stored["observer"], stored.get("loop.observer", ())]
        self._state = np.asarray(stored["initial"], dtype=float)

    def case(self, k: int, x: Array, planned: Array) -> tuple[Array, ...]:
        """A tg_step_vector for the true state x. It must be given each step in turn."""
        model, real, n = self._model, self._options.real, self._model.horizon
        expected, bias, gain = (np.asarray(one, dtype=float) for one in self._rows[min(k, n)])
        readings = model.measurement(x).astype(real).astype(float)
        base, argument = np.append(planned, bias), np.append(self._state, readings - expected)
        result = (base + gain @ argument).astype(real).astype(float)
        kind, size = np.finfo(real), np.abs(base) + np.abs(gain) @ np.abs(argument)
        tolerance = (len(argument) + 4) * (float(kind.eps) * size + float(kind.tiny))
        if self._options.has_certifier:
            tolerance += self._room(k)
        self._state = result[model.nu :]
        u, within = result[: model.nu], tolerance[: model.nu]
        return readings, u, within, self._state, tolerance[model.nu :]

    def _room(self, k: int) -> Array:
        """For the input and the observer. Past a window's promise, the estimate gives the input."""
        model, plan, kind = self._model, self._plan, np.finfo(self._options.real)
        widths = np.nan_to_num(plan.y_upper - plan.y_lower, posinf=0.0).max(axis=0)
        room = _REFITTED * widths + np.sqrt(kind.eps) * model.magnitudes(plan)
        states = np.arange(model.observer_size) % model.nx
        has_lapsed = model.signature.receding and not model.signature.loop and k >= model.promise
        rows = np.append(model.nx + np.arange(model.nu), states)
        return np.asarray(room[rows] + has_lapsed * float(np.sqrt(kind.max)))
