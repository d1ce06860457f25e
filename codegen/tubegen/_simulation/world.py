"""What a controller is flown in: the true plant, and the limits that it is judged by."""

import copy
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tubegen._description.problem import Problem
from tubegen._errors import ProblemError
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Controller, Data, Signal, Signature

Plant: TypeAlias = Problem | Callable[[int, Array, Array, Array], ArrayLike]
"""Another description, or a function (step, x, u, d) -> next x."""


@dataclass(frozen=True, eq=False)
class World:
    model: Model
    data: Data
    """The problem's model and data, which give the limits and the cost."""
    truth: Model
    true_data: Data
    """The plant's, which give the dynamics, the disturbances and the sensor errors."""
    x0: Array
    function: Callable[[int, Array, Array, Array], ArrayLike] | None = None
    """If given, it replaces the dynamics of `truth`."""

    @property
    def shares_disturbances(self) -> bool:
        """Whether the plant's are those that the problem's constraints may speak of."""
        return names(self.truth.signature.disturbances) == names(self.model.signature.disturbances)

    def disturbance(self, level: Array) -> Array:
        """The disturbance that is at its lower bound where `level` is -1, and its upper at +1."""
        data = self.true_data
        return data.nominal + (1 + level) / 2 * data.above - (1 - level) / 2 * data.below

    def dynamics(self) -> Callable[[int, Array, Array, Array], Array]:
        """A fresh (step, x, u, d) -> next x. Its result lasts until the next call."""
        if self.function is None:
            return _Buffered(self.truth.f, self.true_data.parameter)
        function = self.function

        def checked(k: int, x: Array, u: Array, d: Array) -> Array:
            return vector("the plant", function(k, x.copy(), u.copy(), d.copy()), len(x))

        return checked


class _Buffered:
    """Calls CasADi through buffers, which is many times faster than its conversions."""

    def __init__(self, f: ca.Function, parameter: Array) -> None:
        self._parameter = parameter
        pair: tuple[Any, Callable[[], None]] = f.buffer()  # its stub has the C++ signatures
        self._buffer, self._evaluate = pair
        self._arguments = [np.zeros(f.nnz_in(i)) for i in range(4)]
        self._result = np.zeros(f.nnz_out(0))
        for i, argument in enumerate(self._arguments):
            self._buffer.set_arg(i, argument.data)
        self._buffer.set_res(0, self._result.data)
        self._rows, self._next = np.array(f.sparsity_out(0).row(), int), np.zeros(f.size1_out(0))

    def __call__(self, k: int, x: Array, u: Array, d: Array) -> Array:
        into = self._arguments
        into[0][:], into[1][:], into[2][:], into[3][:] = x, u, d, self._parameter[k]
        self._evaluate()
        self._next[self._rows] = self._result
        return self._next


def make_world(
    problem: Problem, controller: object, plant: Plant | None = None, scale: float = 1.0
) -> World:
    if not isinstance(scale, numbers.Real) or not 0 <= scale < math.inf:
        raise ValueError(f"scale must be a finite number that is not negative, not {scale!r}")
    model = freeze(problem)
    data, x0 = model.data, model.x0
    if isinstance(controller, Controller):
        groups = "states", "inputs", "disturbances", "parameters", "limits"
        _check_fit("the controller", controller.signature, model.signature, groups)
        if controller.step_index != 0:
            raise ValueError(
                f"the controller is at step {controller.step_index}; call its reset() first"
            )
        data, x0 = _with_changes(model, controller)
    if isinstance(plant, Problem):
        truth = freeze(plant)
        _check_fit("the plant", truth.signature, model.signature, ("states", "inputs"))
        return World(model, data, truth, truth.data.scaled(scale), truth.x0)
    if plant is not None and not callable(plant):
        raise TypeError(f"plant must be a Problem or a function, not {type(plant).__name__}")
    return World(model, data, model, data.scaled(scale), x0, plant)


def vector(source: str, value: ArrayLike, size: int) -> Array:
    """What a user's function returned, as `size` numbers."""
    array = np.asarray(value, dtype=float).ravel()
    if value is None or array.size != size:
        raise ValueError(f"{source} must return {size} number(s), not {value!r}")
    return array


def names(signals: tuple[Signal, ...]) -> list[str]:
    return [signal.name for signal in signals]


def _with_changes(model: Model, controller: Controller) -> tuple[Data, Array]:
    """The problem's data and start, but for what the controller was told since it was built.

    So a controller that was built for another problem is judged by this one.
    """
    built = copy.deepcopy(controller)
    built.reset()
    now, before = vars(controller.data), vars(built.data)
    data = {k: np.where(now[k] == before[k], v, now[k]) for k, v in vars(model.data).items()}
    origin = controller.plan.origin
    return Data(**data), model.x0 if np.array_equal(origin, built.plan.origin) else origin


def _check_fit(what: str, given: Signature, wanted: Signature, groups: tuple[str, ...]) -> None:
    for key in ("horizon", "dt", *groups):
        has, needs = (getattr(signature, key) for signature in (given, wanted))
        if key in groups:
            has, needs = names(has), names(needs)
        if has != needs:
            raise ProblemError(f"{what} has {key} {has}, but problem {wanted.name!r} has {needs}")
