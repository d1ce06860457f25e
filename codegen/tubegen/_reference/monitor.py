"""The alarm, and the consistency test of each step against the set that the one before allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tubegen._reference.angles import is_ambiguous, nearest_turn
from tubegen._reference.certifier import Certifier
from tubegen._reference.leeway import Leeway
from tubegen._reference.loop import LoopCertifier
from tubegen_bindings import Alarm, Array, Data, Signature
from tubegen_bindings._internal import FOR_EVER

# The sets ignore rounding, so the monitor allows for it, relative to each variable's size.
TOLERANCE = 1e-9
_DOUBLINGS, _BISECTIONS = 20, 10
_LARGEST_STATE = 2.0**400


@dataclass(frozen=True, eq=False)
class Transition:
    step: int
    before: Array
    u: Array
    after: Array


class Monitor:
    def __init__(self, signature: Signature, data: Data) -> None:
        self._signature = signature
        self.alarm = Alarm(factor=0.0)
        self.widening = self._most_widening = 1.0
        self.pending: Transition | None = None
        """The latest step of the plant, until it has been tested."""
        self.clock = 0
        """The step index of row 0. Every other step here is a row of the data."""
        self.restart(data)

    def restart(self, data: Data) -> None:
        self.leeway, self._alarm_step = Leeway(data, self.widening), -1

    def slide(self) -> None:
        """Follow a window that has moved on by a step. Nothing may be pending."""
        self.leeway.slide(self.widening)
        self.clock, self._alarm_step = self.step_index(1), self._alarm_step - 1

    def step_index(self, row: int) -> int:
        return (self.clock + row) % (FOR_EVER + 1)

    def acknowledge(self) -> None:
        self.alarm = Alarm(factor=0.0)

    def raise_alarm(self, k: int, state: int | None, x: Array) -> None:
        if k != self._alarm_step:
            signals = self._signature.sensors or self._signature.states
            name = None if state is None else signals[state].name
            seen = x[: self._signature.measured].copy()
            first = self.alarm or Alarm(0, self.step_index(k), name, seen, self.alarm.factor)
            self.alarm, self._alarm_step = replace(first, count=first.count + 1), k

    def name_sensor(self, k: int, sensor: int) -> None:
        """In an alarm that the stored law has raised in step k."""
        if self.alarm and self.alarm.step == self.step_index(k) and self.alarm.state is None:
            self.alarm = replace(self.alarm, state=self._signature.sensors[sensor].name)

    def set_widening(self, most: float, k: int) -> None:
        self._most_widening, self.widening = most, min(most, self.widening)
        self.leeway.widening[k:] = self.widening

    def check_consistency(self, certifier: Certifier, data: Data) -> int | None:
        """The step of the pending measurement, if it shows a breach."""
        transition, self.pending = self.pending, None
        if transition is None:
            return None
        shown: dict[float, int | None] = {}

        def fits(factor: float) -> bool | None:
            try:
                shown[factor] = _witness(certifier, self.leeway.applied(data, factor), transition)
            except (ArithmeticError, ValueError):
                return None
            return shown[factor] is None

        k, in_force = transition.step + 1, float(self.leeway.widening[transition.step])
        so_far = min(self.alarm.factor, in_force)
        if fits(so_far) is not False:
            return None
        if fits(in_force) is not False:
            factor = min(_least_factor(fits, so_far, in_force), in_force)
            self.alarm = replace(self.alarm, factor=factor)
            return None
        factor = _least_factor(fits, in_force, 2 * in_force)
        self.raise_alarm(k, shown[in_force], transition.after)
        self.alarm = replace(self.alarm, factor=max(factor, self.alarm.factor))
        if factor < math.inf:
            self.widening = max(self.widening, min(factor, self._most_widening))
            self.leeway.widening[k:] = np.maximum(self.leeway.widening[k:], self.widening)
        return k


def _witness(certifier: Certifier, data: Data, transition: Transition) -> int | None:
    """The state that shows most that the step is impossible, or None if it is possible.

    Raises ArithmeticError or ValueError where the model cannot be enclosed.
    """
    model, tested = certifier.model, np.ones(len(transition.before), bool)
    before = nearest_turn(model, transition.before, np.zeros(model.nx))
    if isinstance(certifier, LoopCertifier):
        # No state that returns depends on the others, so those are left out once one is vast.
        returns = certifier.returns[: model.nx]
        if ((np.abs(before) > _LARGEST_STATE) | np.isinf(transition.after))[~returns].any():
            before, tested = np.where(returns | (model.periods > 0), before, model.x0), returns
    with np.errstate(all="ignore"):
        reachable = certifier.one_step(data, transition.step, before, transition.u)
        slack = model.measurement_error + TOLERANCE * (model.scales[: model.nx] + abs(reachable.c))
        G = np.hstack([reachable.G, np.diag(slack)])
        radius = np.abs(G).sum(axis=1)
        centre, spread = reachable.c, radius - slack
        tested = tested & ~is_ambiguous(model, centre, centre - spread, centre + spread)
        after = nearest_turn(model, transition.after, centre)
        G, residual = G / radius[:, None], (after - centre) / radius
    G, residual = G * tested[:, None], np.where(tested, residual, 0.0)
    if not (np.isfinite(G).all() and np.isfinite(transition.after[tested]).all()):
        raise ArithmeticError
    if np.abs(residual).max() <= 1:
        nearest = scipy.optimize.lsq_linear(G, residual, bounds=(-1, 1), method="bvls", tol=1e-14)
        direction = -nearest.fun
        if direction @ residual <= np.abs(direction @ G).sum():
            return None
        residual = direction * residual
    return int(np.abs(residual).argmax())


def _least_factor(fits: Callable[[float], bool | None], low: float, high: float) -> float:
    """The least factor above `low` that fits, looked for from `high` on.

    `fits` gives None where it cannot tell.
    """
    for _ in range(_DOUBLINGS):
        if (fit := fits(high)) is not False:
            break
        low, high = high, 2 * high
    else:
        return math.inf
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if (found := fits(middle)) is False:
            low = middle
        else:
            high, fit = middle, found
    return high if fit else math.inf
