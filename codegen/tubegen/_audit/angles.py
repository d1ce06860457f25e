"""That the problem repeats in each angle, and with the period that the C has.

It shares no code with the generator's test of the same.
"""

from fractions import Fraction
from typing import NamedTuple

import casadi as ca
import mpmath
import numpy as np

from tubegen._audit.graph import Graph
from tubegen._audit.image import Image
from tubegen._audit.numbers import NEAREST, Difference, Findings, rounding
from tubegen._audit.plant import Plant

_HEAD_BITS = 12
_HALF_TURNS = {"sin": 2, "cos": 2, "tan": 1}  # after which each repeats
_SIGNS = {"assign": (1,), "neg": (-1,), "twice": (2,), "add": (1, 1), "sub": (1, -1)}


class _Gain(NamedTuple):
    """What a value gains when the angle gains a period, in periods; and the value, if constant."""

    periods: Fraction = Fraction(0)
    constant: Fraction | None = None


def periods(plant: Plant, image: Image) -> Findings:
    states, names, real = plant.description.states, plant.names, image.real
    exact = [_true_period(plant, j) if item.period else Fraction() for j, item in enumerate(states)]
    exact += [Fraction()] * (plant.nx - plant.nm)
    if any(exact):
        heads = [Fraction(h) for h in np.nan_to_num(image.get("period_head", "real")).tolist()]
        for name, head, period in zip(names, heads, exact, strict=False):
            digits = f"{head.numerator:b}".rstrip("0")
            if len(digits) > _HEAD_BITS or abs(period - head) > period / 2**_HEAD_BITS:
                raise Difference(f"the head of the period of {name} is not its first 12 bits")
        tails = [float(period - head) for period, head in zip(exact, heads, strict=True)]
        stored = image.get("period_tail", "real")
        yield from rounding(
            lambda j: f"the tail of the period of {names[j]}", stored, tails, real, NEAREST
        )
    if plant.description.loop and image.numbers["HAS_CERTIFIER"]:
        halves, most = image.get("half_period", "real").tolist(), 1 + 4 * float(np.finfo(real).eps)
        for name, half, period in zip(names, halves, exact, strict=False):
            if not period <= 2 * half <= period * Fraction(most):
                wanted = f"{float(period / 2)!r}, rounded up"
                yield f"half the period of {name} is {half!r}, and should be {wanted}"


def _true_period(plant: Plant, j: int) -> Fraction:
    """To 60 digits."""
    name, stated = plant.names[j], Fraction(plant.description.states[j].period)
    if np.isfinite([*plant.outputs[j].lower.values, *plant.outputs[j].upper.values]).any():
        raise Difference(f"the angle {name} has a limit")
    cycles: set[Fraction] = set()
    functions: list[tuple[ca.Function, int | None]] = [(plant.path, None), (plant.end, None)]
    functions.append((plant.stated, None) if plant.dynamics.continuous else (plant.step, j))
    for function, own in functions:
        if _gains(function, j, name, cycles) != ({} if own is None else {own: 1}):
            raise Difference(f"the problem does not repeat in {name}, of which it has a multiple")
    with mpmath.workprec(200):
        pi = Fraction(int(mpmath.ldexp(mpmath.pi, 190)), 2**190)
    found = {round(stated / (cycle * pi)) * cycle * pi for cycle in cycles} or {stated}
    if len(found) > 1 or abs(min(found) - stated) > stated / 2**48:
        raise Difference(f"the problem does not repeat in {name} with the period {float(stated)!r}")
    return min(found)


def _gains(function: ca.Function, j: int, name: str, cycles: set[Fraction]) -> dict[int, Fraction]:
    """Those of the results that are not 0. They hold if the period is a whole multiple of pi times
    each of `cycles`, to which this adds."""

    def apply(op: str, operands: list[_Gain]) -> _Gain:
        gains, (a, b) = [one.periods for one in operands], (operands[0], operands[-1])
        if not any(gains):
            return _Gain()
        if op in _HALF_TURNS:
            cycles.add(_HALF_TURNS[op] / abs(a.periods))
            return _Gain()
        if op in _SIGNS:
            return _Gain(sum(map(Fraction.__mul__, gains, _SIGNS[op]), Fraction()))
        if op == "mul" and (factor := a.constant or b.constant):
            return _Gain(factor * sum(gains))
        if op == "div" and b.constant:
            return _Gain(a.periods / b.constant)
        raise Difference(f"the problem does not repeat in {name}, which is an operand of {op}")

    graph = Graph(function)
    arguments = [_Gain(Fraction(i == j)) for i in range(sum(graph.sizes))]
    results = graph.run(arguments, lambda number: _Gain(constant=Fraction(number)), apply)
    rows = zip(function.sparsity_out(0).row(), results, strict=True)
    return {row: result.periods for row, result in rows if result.periods}
