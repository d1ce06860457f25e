"""A controller's filter, between an agent and its environment."""

import copy
from collections.abc import Callable
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from numpy.typing import ArrayLike

from tubegen.integrations._delay import delayed, first_waiting
from tubegen_bindings import Array, Controller
from tubegen_bindings._internal import checked_smooth, unmasked


class SafetyFilter(gymnasium.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """See `filtered_env`."""

    controller: Controller
    """This episode's controller. A change to it lasts until `reset`."""

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        controller: Controller,
        state: Callable[[Any], ArrayLike] | None = None,
        budget: int | None = None,
        external_delay: float = 0,
        smooth: float = 0,
    ) -> None:
        RecordConstructorArgs.__init__(
            self,
            controller=controller,
            state=state,
            budget=budget,
            external_delay=external_delay,
            smooth=smooth,
        )
        gymnasium.ActionWrapper.__init__(self, env)
        self._shape = _checked_shape(env.action_space, controller)
        if controller.step_index:
            raise ValueError("each episode starts from the controller as given, so reset it first")
        self._first = copy.deepcopy(controller), first_waiting(controller, external_delay)
        self._state, self._budget, self._smooth = state, budget, checked_smooth(smooth)
        self.controller, self._waiting = copy.deepcopy(self._first)
        self._x: Array | None = None
        self._told: dict[str, Any] = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._x = None
        observation, info = self.env.reset(seed=seed, options=options)
        self.controller, self._waiting = copy.deepcopy(self._first)
        x = self._measure(observation)
        estimated = bool(self.controller.signature.sensors)  # from a start within initial_error
        if not estimated and not np.array_equal(x, self.controller.plan.origin[: x.size]):
            self.controller.restart(x)
        self._x, self._told = x, {"interventions": 0}
        told = {
            "guaranteed": self.controller.guaranteed,
            "assumptions_held": self.controller.assumptions_held,
            # A vector environment takes each entry's type from its first member.
            "certified_steps": float(self.controller.certified_steps),
        }
        return observation, info | {"filter": told}

    def action(self, action: Any) -> Array:
        """It takes the controller's step. The result is not rounded to the space's type, since the
        guarantee is about the input as it was returned."""
        if self._x is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        wish = np.ravel(unmasked(action))
        step = self.controller.filter(self._x, wish, smooth=self._smooth, budget=self._budget)
        acting, self._waiting = delayed(self._waiting, step.u)
        self._told = {
            "action": step.u.reshape(self._shape),
            "intervened": step.intervened,
            "interventions": self._told["interventions"] + step.intervened,
            "status": step.status.name,
            "guaranteed": step.guaranteed,
            "assumptions_held": step.assumptions_held,
            "alarms": self.controller.alarm.count,
            "best_effort": step.best_effort,
            "certified_steps": float(step.certified_steps),
            "converged": step.converged,
        }
        return acting.reshape(self._shape)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(self.action(action))
        self._x, signature = self._measure(observation), self.controller.signature
        over = not signature.receding and self.controller.step_index == signature.horizon
        told = {"filter": copy.deepcopy(self._told)}
        return observation, reward, terminated, truncated or over, info | told

    def _measure(self, observation: Any) -> Array:
        signature = self.controller.signature
        names = [item.name for item in signature.readings]
        given = observation if self._state is None else self._state(observation)
        try:
            return np.array(unmasked(given), dtype=float).reshape(len(names))
        except (TypeError, ValueError):
            raise ValueError(
                f"the controller measures {', '.join(names)}, but got {given!r}; pass a `state` "
                "function that makes those from an observation"
            ) from None


def _checked_shape(space: gymnasium.Space[Any], controller: Controller) -> tuple[int, ...]:
    """Environments clip an action to their space, which would void the guarantee."""
    signature, data = controller.signature, controller.data
    nx, nu = len(signature.states), len(signature.inputs)
    if not (
        isinstance(space, gymnasium.spaces.Box)
        and space.low.size == nu
        and np.issubdtype(space.low.dtype, np.floating)
    ):
        raise ValueError(f"the actions must be a Box of {nu} real numbers, not {space}")
    for i, (low, high) in enumerate(zip(space.low.flat, space.high.flat, strict=True)):
        limits = np.array([data.lower[:-1, nx + i].min(), data.upper[:-1, nx + i].max()])
        lower, upper = limits.astype(space.low.dtype)
        if lower < low or upper > high:
            raise ValueError(
                f"the limits of {signature.inputs[i].name!r}, {lower:g} to {upper:g}, pass those "
                f"of the environment's action, {low:g} to {high:g}"
            )
    return space.shape
