"""Whether a model repeats in a state, and with exactly what period.

Adding t to the state adds a fixed multiple of t, its slope, to each sum of multiples of it. The
model repeats if only sin, cos and tan take such a sum, and t turns each of them through whole
cycles. The slopes are exact, so the true period is a rational multiple of pi, and in general no
float.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._description.table import TABLES
from tubegen._errors import ProblemError
from tubegen._symbolic.graph import read
from tubegen._symbolic.model import Model
from tubegen._symbolic.system import System, simplified

TURN_ROUNDING = 2.0**-20
"""The share of its period that is added to an angle's sensor error. Half of it covers the rounding
of tg_nearest_turn, and a quarter that of a measurement of up to four periods to single precision.
"""

_PI = Fraction("3.14159265358979323846264338327950288419716939937510")
_CYCLES = {"sin": 2 * _PI, "cos": 2 * _PI, "tan": _PI}
_TOLERANCE = Fraction(1, 2**48)  # by which a stated period may miss the true one, as a share of it
_LEAST_PERIOD = 1e-9
_MOST_CYCLES = 1000  # of one term in a period that is suggested
_USES = {
    "mul": "a product with something that is no constant",
    "div": "a quotient",
    "sq": "a square",
    "constpow": "a power",
    "pow": "a power",
    "if_else_zero": "a branch",
}


class _Wave(NamedTuple):
    """An operation that repeats whenever the state grows by `cycle`."""

    op: str
    slope: Fraction
    cycle: Fraction


@dataclass(frozen=True)
class _Value:
    slope: Fraction = Fraction(0)
    number: Fraction | None = None
    """Its value, if it is a constant."""
    waves: frozenset[_Wave] = frozenset()
    fault: str = ""
    """The first use of the state that neither repeats nor has a slope."""


def natural_period(model: Model, state: int) -> float | None:
    """The least period with which that state could be declared an angle, as far as the dynamics
    and the constraints go. None if there is none, or if no sin, cos or tan has the state."""
    waves: set[_Wave] = set()
    for name, function in model.exact.items():
        for i, value in enumerate(_values(function, state)):
            if value.fault or value.slope != (name == "dynamics" and i == state):
                return None
            waves |= value.waves
    if not waves:
        return None
    shortest = min(wave.cycle for wave in waves)
    cycles = math.lcm(*((wave.cycle / shortest).numerator for wave in waves))
    return float(cycles * shortest) if cycles <= _MOST_CYCLES else None


def true_period(system: System, state: int) -> Fraction:
    """That of an angle, to 50 digits; 0 for another state. Raises ProblemError unless the limits,
    the dynamics, the constraints and the cost all repeat in it."""
    own = system.description
    angle = own.states[state]
    if not angle.period:
        return Fraction(0)
    _check_unlimited(angle)
    _check_sizes(angle)
    exact: dict[Fraction, str] = {}
    for what, value, slope in _certified(system, state):
        for period, wave in _periods(angle, what, value, slope, "sin, cos or tan of it"):
            exact.setdefault(period, f"{wave.op}({float(wave.slope)!r} * {angle.name}) in {what}")
    if len(exact) > 1:
        first, second, *_ = exact.values()
        raise ProblemError(
            f"{first} and {second} have no common period, since their factors were rounded apart; "
            f"scale {angle.name!r} to radians once, and take whole multiples of that expression"
        )
    remedy = f"1 - cos({angle.name} - goal) in place of a squared distance"
    for kind, cost in ("stage", own.stage), ("terminal", own.terminal):
        (value,) = _values(simplified("cost", [*system.symbols, system.previous], cost), state)
        _periods(angle, f"the {kind} cost", value, 0, remedy)
    return next(iter(exact), Fraction(angle.period))


def _check_unlimited(angle: items.State) -> None:
    sides = angle.lower, angle.upper, angle.series("lower").values, angle.series("upper").values
    if any(np.isfinite(side).any() for side in sides):
        raise ProblemError(
            f"state {angle.name!r} has a period, so it can have no limits: whole turns do not "
            f"count. Keep it within a sector by a constraint on cos({angle.name} - middle), or "
            "leave out period= if it never turns round"
        )


def _check_sizes(angle: items.State) -> None:
    what = f"state {angle.name!r}"
    if not _LEAST_PERIOD <= angle.period <= 1 / _LEAST_PERIOD:
        raise ProblemError(
            f"period of {what} must be from {_LEAST_PERIOD:g} to {1 / _LEAST_PERIOD:g}, not "
            f"{angle.period!r}; use another unit"
        )
    if abs(angle.initial) > angle.period:
        raise ProblemError(
            f"initial of {what} must be within one period of 0, not {angle.initial!r}; take whole "
            "periods off it"
        )
    if angle.measurement_error >= angle.period / 5:
        raise ProblemError(
            f"measurement_error of {what} must be below a fifth of its period, or a measurement "
            "cannot be told from one that is a turn further on"
        )


def _certified(system: System, state: int) -> Iterator[tuple[str, _Value, int]]:
    """Each function that the guarantee is about, and the slope that it must have."""
    own, scheme = system.description, system.scheme
    dynamics = _values(scheme.rate if scheme else system.next_state(), state)
    for i, (item, value) in enumerate(zip(own.states, dynamics, strict=True)):
        yield f"the dynamics of {item.name!r}", value, int(i == state and scheme is None)
    for function in system.path_constraints(), system.end_constraints():
        for constraint, value in zip(own.constraints, _values(function, state), strict=True):
            yield f"constraint {constraint.name!r}", value, 0


def _periods(
    angle: items.State, what: str, value: _Value, slope: int, remedy: str
) -> list[tuple[Fraction, _Wave]]:
    """For each wave of the value, the whole number of its cycles that the stated period means."""
    name, stated = angle.name, Fraction(angle.period)
    start = f"state {name!r} has the period {angle.period!r}, and {what} must repeat with it"
    if slope and not value.fault and value.slope != slope:
        raise ProblemError(
            f"{start}: the next value must be {name} plus something that repeats, and is "
            f"{float(value.slope)!r} * {name} plus that"
        )
    if value.fault or value.slope != slope:
        use = value.fault or f"the term {float(value.slope):g} * {name}"
        raise ProblemError(f"{start}, but has it in {use}; use {remedy}, or leave out period=")
    found = [(round(stated / wave.cycle) * wave.cycle, wave) for wave in sorted(value.waves)]
    for period, wave in found:
        if abs(period - stated) > _TOLERANCE * stated:
            raise ProblemError(
                f"{start}, but {wave.op}({float(wave.slope):g} * {name}) repeats every "
                f"{float(wave.cycle)!r}; the period must be a whole multiple of that"
            )
    return found


def _values(function: ca.Function, state: int) -> Iterable[_Value]:
    """What becomes of each result, if that element of the first argument grows."""
    arguments = [[_Value()] * function.nnz_in(i) for i in range(function.n_in())]
    arguments[0][state] = _Value(Fraction(1))
    (stored,) = read(function).evaluate(arguments, lambda c: _Value(number=Fraction(c)), _apply)
    by_row = dict(zip(function.sparsity_out(0).row(), stored, strict=True))
    return [by_row.get(i, _Value()) for i in range(function.size1_out(0))]


def _apply(op: str, operands: list[_Value]) -> _Value:
    a, b = operands[0], operands[-1]
    waves = frozenset[_Wave]().union(*(one.waves for one in operands))
    fault = next((one.fault for one in operands if one.fault), "")
    if fault or not any(one.slope for one in operands):
        return _Value(waves=waves, fault=fault)
    # A remainder jumps, so only a cost can have one.
    cycle = abs(b.number) if op == "remainder" and b.number else _CYCLES.get(op)
    if cycle:
        return _Value(waves=waves | {_Wave(op, a.slope, cycle / abs(a.slope))})
    sums = {"add": a.slope + b.slope, "sub": a.slope - b.slope}
    slopes = sums | {"assign": a.slope, "neg": -a.slope, "twice": 2 * a.slope}
    if b.number:
        slopes |= {"mul": a.slope * b.number, "div": a.slope / b.number}
    if a.number:
        slopes["mul"] = a.number * b.slope
    if op in slopes:
        return _Value(slopes[op], waves=waves)
    return _Value(fault="a table" if op in TABLES else _USES.get(op, op))
