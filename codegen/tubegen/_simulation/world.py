"""What a controller is flown in: the true plant, and the limits that it is judged by."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen._description.problem import Problem
from tubegen._errors import ProblemError
from tubegen._simulation.buffered import Buffered
from tubegen._simulation.integrator import PIECES, Ode
from tubegen._simulation.prior_changes import start_error_of, with_prior_changes
from tubegen._simulation.timetable import Timetable
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Controller, Data, Signal, Signature
from tubegen_bindings._internal import unmasked

Plant: TypeAlias = Problem | Callable[[int, Array, Array, Array], ArrayLike]
"""Another description, or a function (step, x, u, d) -> next x, whose u is the acting input."""

WINDOWS = 4
"""How long a receding problem is flown by default."""
_MOST_STEPS = 10_000_000
_DRIFT_ROUNDING = 2.0**-30  # A drift is left this share short, for the rounding of its sum.


@dataclass(frozen=True, eq=False)
class World:
    model: Model
    """The problem's model, which gives the limits and the cost."""
    first_rows: Data
    """The model's first rows of data, with what was set on the controller before the flight."""
    plant: Model | None
    """Another description, which gives the dynamics, the disturbances and the sensor errors."""
    scale: float
    x0: Array
    steps: int
    """How many steps are flown."""
    function: Callable[[int, Array, Array, Array], ArrayLike] | None = None
    """If given, it replaces the dynamics of `truth`."""
    exact: bool = False
    """Whether a discretised differential equation is flown as the equation itself."""
    start_error: Array | float = 0.0
    """How far from `x0` a flight may start, if the controller estimates its state."""

    @property
    def truth(self) -> Model:
        return self.plant or self.model

    @property
    def measuring(self) -> Model:
        """The one that gives the readings and their errors: the plant, if it has those sensors."""
        same = names(self.truth.signature.readings) == names(self.model.signature.readings)
        return self.truth if same else self.model

    @property
    def noise(self) -> Array:
        """The bound on each sensor's error. Without `measure`, each state has one."""
        pending = 0 if self.model.sensing else self.model.signature.pending
        return np.pad(self.measuring.reading_error, (0, pending))

    def loop_state(self, x: Array, previous: Array) -> Array:
        """That of `closed_loop`, for one state or for rows of them. An observer is exact."""
        return np.hstack([x, previous, *([x] if self.model.sensing else [])])

    def within_drift(self, d: Array, before: Array) -> Array:
        """The values nearest to `d` that the plant's learned constants can have a step later."""
        if (sensing := self.truth.sensing) is None:
            return d
        step = (1 - _DRIFT_ROUNDING) * self.scale * sensing.drift
        return np.where(sensing.drift > 0, d.clip(before - step, before + step), d)

    @property
    def continuous(self) -> bool:
        """Whether the plant has a path between the samples."""
        return self.function is None and (self.exact or self.truth.signature.continuous)

    @property
    def pieces(self) -> int:
        """How many values a pattern or an adversary gives a disturbance in a step."""
        return PIECES if self.continuous and not self.exact else 1

    @property
    def points(self) -> int:
        """How many times in a step an adversary targets: the sample, and each piece's end."""
        return 1 if self.pieces == 1 else 1 + self.pieces

    @cached_property
    def ode(self) -> Ode:
        return Ode(self.truth)

    @cached_property
    def data(self) -> Data:
        """The data of the mission, or of the first window."""
        return Timetable(self.model, self.first_rows).data

    @cached_property
    def true_data(self) -> Data:
        return (self.plant.data if self.plant else self.data).scaled(self.scale)

    @cached_property
    def mission(self) -> "World":
        """All the steps that are flown, as a mission. A window's terminal cost is left out."""
        if self.model.window is None:
            return self
        cost = self.model.terminal_cost
        free = ca.Function("terminal_cost", cost.sx_in(), [ca.SX(0)])
        model = replace(self.model.as_mission(self.steps), terminal_cost=free)
        plant = self.plant.as_mission(self.steps) if self.plant else None
        data = Timetable(self.model, self.first_rows, self.steps).span(0, self.steps)
        return replace(self, model=model, first_rows=data, plant=plant)

    @property
    def shares_disturbances(self) -> bool:
        """Whether the plant has the problem's disturbances, which its constraints may use."""
        return names(self.truth.signature.disturbances) == names(self.model.signature.disturbances)

    def at_most(self, steps: int) -> "World":
        """The same, with a receding problem's flights cut to that length."""
        return replace(self, steps=steps) if self.model.window and steps < self.steps else self

    def timetables(self) -> tuple[Timetable, Timetable]:
        """New timetables of the problem and of the plant; one twice, if there is no other plant."""
        own = Timetable(self.model, self.first_rows, self.steps)
        return own, Timetable(self.plant, steps=self.steps) if self.plant else own

    def disturbance(self, level: Array) -> Array:
        """The disturbance that is at its lower bound where `level` is -1, and its upper at +1.

        Both have the same number of rows for each step.
        """
        data = self.true_data
        rows = np.arange(len(level)) * len(data.nominal) // len(level)
        d = between(data.nominal[rows], data.below[rows], data.above[rows], level)
        for k in range(1, len(d) if self.truth.learned else 0):
            d[k] = self.within_drift(d[k], d[k - 1])
        return d

    def split(self, level: Array) -> tuple[Array, Array]:
        """An adversary's levels have a row for each step: the disturbances of each piece, then the
        sensors. This gives the former with a row for each piece, and the latter."""
        d, v = np.split(level, [self.pieces * self.truth.nd], axis=1)
        d = d.reshape(len(level), self.pieces, self.truth.nd)
        d = np.where(self.truth.constant, d[:, :1], d)
        return d.reshape(len(level) * self.pieces, self.truth.nd), v

    @property
    def constant_levels(self) -> NDArray[np.bool_]:
        """Which of those levels are of a constant. Its first piece's stands for the others."""
        return np.pad(np.tile(self.truth.constant, self.pieces), (0, len(self.noise)))

    def dynamics(self, parameter: Array) -> Callable[[int, Array, Array, Array], Array]:
        """A fresh (step, x, u, d) -> next x. Its result lasts until the next call."""
        if (function := self.function) is None:
            f = Buffered(self.truth.f)
            return lambda k, x, u, d: f(x, u, d, parameter[k])

        def checked(k: int, x: Array, u: Array, d: Array) -> Array:
            own, z = self.model.nm, np.append(x, u)
            acting = z[len(x) - math.ceil(self.model.signature.delay) * len(u) :][: len(u)]
            following = function(k, x[:own].copy(), acting.copy(), d.copy())
            return np.append(vector("the plant", following, own), self.model.shifted(x, u)[own:])

        return checked


def make_world(
    problem: Problem,
    controller: object,
    plant: Plant | None = None,
    scale: float = 1.0,
    steps: int | None = None,
) -> World:
    if not isinstance(scale, numbers.Real) or not 0 <= scale < math.inf:
        raise ValueError(f"scale must be a finite number that is not negative, not {scale!r}")
    model = freeze(problem)
    x0, steps = model.x0, flown_steps(problem, steps)
    first_rows = model.rows(0, model.horizon)
    known = model.start_error if model.sensing else 0.0
    if isinstance(controller, Controller):
        groups = "states", "inputs", "disturbances", "parameters", "limits", "readings"
        _check_fit("the controller", controller.signature, model.signature, groups)
        if controller.step_index != 0:
            raise ValueError(
                f"the controller is at step {controller.step_index}; call its reset() first"
            )
        model, first_rows, x0 = with_prior_changes(model, controller, steps)
        known = start_error_of(controller, known)
    if isinstance(plant, Problem):
        truth = freeze(plant)
        _check_fit("the plant", truth.signature, model.signature, ("states", "inputs"))
        if truth.sensing and not truth.sensing.direct:
            _check_fit("the plant", truth.signature, model.signature, ("readings",))
        known = truth.start_error if truth.sensing and model.sensing else 0.0
        return World(model, first_rows, truth, scale, truth.x0, steps, start_error=known)
    if plant is not None and not callable(plant):
        raise TypeError(f"plant must be a Problem or a function, not {type(plant).__name__}")
    if plant is not None and problem.delay % 1:
        raise ProblemError(
            f"with delay={problem.delay!r} two inputs act in each step, and a plant function takes "
            "one; give the plant as a Problem"
        )
    return World(model, first_rows, None, scale, x0, steps, plant, start_error=known)


def flown_steps(problem: Problem, steps: int | None) -> int:
    if steps is None:
        return problem.horizon * (WINDOWS if problem.receding else 1)
    whole = isinstance(steps, numbers.Integral) and not isinstance(steps, bool)
    if not whole or not 1 <= steps <= _MOST_STEPS:
        raise ValueError(f"steps must be a whole number from 1 to {_MOST_STEPS:,}, not {steps!r}")
    if not problem.receding and steps != problem.horizon:
        raise ValueError(
            f"{problem.name!r} is a mission of {problem.horizon} steps, not {steps}; only a "
            "problem with receding=True runs for any number"
        )
    return int(steps)


def between(nominal: Array, below: Array, above: Array, level: Array) -> Array:
    return nominal + (1 + level) / 2 * above - (1 - level) / 2 * below


def vector(source: str, value: ArrayLike, size: int) -> Array:
    """What a user's function returned, as `size` numbers."""
    array = np.asarray(unmasked(value), dtype=float).ravel()
    if value is None or array.size != size:
        raise ValueError(f"{source} must return {size} number(s), not {value!r}")
    return array


def names(signals: tuple[Signal, ...]) -> list[str]:
    return [signal.name for signal in signals]


def label(signal: Signal) -> str:
    name = f"{signal.name} (soft limit)" if getattr(signal, "penalty", 0) else signal.name
    return f"{name} [{signal.unit}]" if signal.unit else name


def _check_fit(what: str, given: Signature, wanted: Signature, groups: tuple[str, ...]) -> None:
    for key in ("receding", "horizon", "dt", "delay", *groups):
        has, needs = (getattr(signature, key) for signature in (given, wanted))
        if key in groups:
            has, needs = names(has), names(needs)
        if has != needs:
            raise ProblemError(f"{what} has {key} {has}, but problem {wanted.name!r} has {needs}")
