"""Interval arithmetic on real numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import scipy

from tubegen._symbolic.operations import ON_TAPES
from tubegen._symbolic.tape import Node, Tape


class Undefined(ArithmeticError):
    """A set reaches a pole, a branch cut or the edge of a domain."""

    operation = ""
    operands: Sequence["Interval"] = ()
    results: Sequence[int] = ()
    """Those of the tape that depend on the operation."""


def blame(error: Undefined, tape: Tape, index: int, operands: Sequence["Interval"]) -> Undefined:
    """Put on the error which of the tape's nodes it came from."""
    reached = {index}
    for i, node in enumerate(tape.nodes):
        if reached.intersection(node.operands):
            reached.add(i)
    error.operation, error.operands = tape.nodes[index].op, operands
    error.results = [i for i, output in enumerate(tape.outputs) if output in reached]
    return error


@dataclass(frozen=True)
class Interval:
    lo: float
    hi: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.lo) and math.isfinite(self.hi)):
            raise Undefined

    @classmethod
    def around(cls, centre: float, radius: float = 0.0) -> "Interval":
        return cls(centre - radius, centre + radius)

    @classmethod
    def hull(cls, *values: float) -> "Interval":
        return cls(min(values), max(values))

    @property
    def mid(self) -> float:
        return (self.lo + self.hi) / 2

    @property
    def width(self) -> float:
        return self.hi - self.lo

    def __add__(self, other: "Interval | float") -> "Interval":
        other = _interval(other)
        return Interval(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: "Interval | float") -> "Interval":
        return self + -1 * _interval(other)

    def __mul__(self, other: "Interval | float") -> "Interval":
        b = _interval(other)
        return Interval.hull(self.lo * b.lo, self.lo * b.hi, self.hi * b.lo, self.hi * b.hi)

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> "Interval":
        return Interval(max(self.lo, -self.hi, 0.0), max(-self.lo, self.hi))

    def sq(self) -> "Interval":
        size = abs(self)
        return Interval(size.lo * size.lo, size.hi * size.hi)

    def inv(self) -> "Interval":
        if self.lo <= 0 <= self.hi:
            raise Undefined
        return Interval(1 / self.hi, 1 / self.lo)


def _interval(value: Interval | float) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def point_function(op: str) -> Callable[..., float]:
    return (lambda a: float(scipy.special.erfinv(a))) if op == "erfinv" else getattr(math, op)


def _contains_phase(a: Interval, phase: float, period: float) -> bool:
    return math.floor((a.hi - phase) / period) >= math.ceil((a.lo - phase) / period)


def image(op: str, a: Interval, b: Interval | None = None) -> Interval:
    """The range of an operation of a tape."""
    b = a if b is None else b
    match op:
        case "mul":
            return a * b
        case "sq":
            return a.sq()
        case "inv":
            return a.inv()
        case "abs":
            return abs(a)
        case "max":
            return Interval(max(a.lo, b.lo), max(a.hi, b.hi))
        case "hypot":
            return Interval(math.hypot(abs(a).lo, abs(b).lo), math.hypot(abs(a).hi, abs(b).hi))
        case "atan2":
            if b.lo <= 0 and a.lo <= 0 <= a.hi:
                raise Undefined
            return Interval.hull(*(math.atan2(y, x) for y in (a.lo, a.hi) for x in (b.lo, b.hi)))
        case "tan" if _contains_phase(a, math.pi / 2, math.pi):
            raise Undefined
        case "root":
            return Interval(math.sqrt(max(a.lo, 0.0)), math.sqrt(max(a.hi, 0.0)))
        case "cosh":
            a = abs(a)
    lowest, highest = ON_TAPES[op].domain
    if not lowest < a.lo <= a.hi < highest:
        raise Undefined
    values = [point_function(op)(a.lo), point_function(op)(a.hi)]
    if op in ("sin", "cos"):
        peak = math.pi / 2 if op == "sin" else 0.0
        values += [
            v for v, at in ((1, peak), (-1, peak + math.pi)) if _contains_phase(a, at, 2 * math.pi)
        ]
    return Interval.hull(*values)


def node_range(node: Node, operands: Sequence[Interval]) -> Interval:
    if node.op != "sum":
        return image(node.op, *operands)
    terms = (float(w) * a for w, a in zip(node.weights, operands, strict=True))
    return sum(terms, Interval.around(float(node.offset)))


def evaluate(tape: Tape, arguments: Sequence[Interval]) -> list[Interval]:
    values = list(arguments)
    for node in tape.nodes[tape.inputs :]:
        operands = [values[i] for i in node.operands]
        try:
            values.append(node_range(node, operands))
        except Undefined as error:
            raise blame(error, tape, len(values), operands) from None
    return [values[i] for i in tape.outputs]
