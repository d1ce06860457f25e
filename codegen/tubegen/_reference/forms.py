"""The tight bound on the linearisation error: one remainder for each operation."""

import enum
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tubegen._description.table import TABLES
from tubegen._reference import taylor
from tubegen._reference.intervals import Interval, Undefined, blame, node_range
from tubegen._reference.polytope import spread
from tubegen._reference.tables import enclose_table
from tubegen._reference.tuning import SHARP_SHARE, SMALL_PRODUCT
from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.tape import Node, Tape
from tubegen_bindings import Array

_EPSILON = 2.0**-52


class Passes(enum.IntEnum):
    """Which passes over the generators narrow the remainders: none, those for the projected
    nodes, those for products too, or even for products whose remainders are small. With the last,
    an operation that has two rules gets the better."""

    NONE, FEW, ALL, SHARP = range(4)


@dataclass(eq=False)
class _Form:
    """centre + slope . dz, to within error; |slope . dz| is at most spread."""

    centre: float
    slope: Array
    error: float
    spread: float
    known: Interval | None = None
    rounding: float = 0.0
    """About what the C allows for it. Only a gate heeds it, to be undecided where the C's is."""

    @property
    def radius(self) -> float:
        return self.spread + self.error

    @property
    def range(self) -> Interval:
        own = Interval.around(self.centre, self.radius)
        known = self.known or own
        return Interval.hull(max(own.lo, known.lo), min(own.hi, known.hi))


@dataclass(frozen=True, eq=False)
class _RangedEnclosure(Enclosure):
    known: Array
    """Upper bounds on minus each result and on it, by plain intervals; infinite without one."""


def plain_range(found: Enclosure) -> Array:
    """Upper bounds on minus each result and on it, besides what the linear enclosure says."""
    if isinstance(found, _RangedEnclosure):
        return found.known
    return np.full((2, len(found.value)), np.inf)


def within(centre: Array, radius: Array, known: Array) -> tuple[Array, Array]:
    """The centre and the radius of the part of a box that lies in a `plain_range`."""
    below, above = np.maximum([radius - centre, radius + centre] - known, 0.0)
    return centre + (below - above) / 2, np.maximum(radius - (below + above) / 2, 0.0)


def enclose_by_forms(
    function: Enclosed, Z: Zonotope, p: Array, radius: Array, passes: Passes = Passes.ALL
) -> Enclosure:
    results = _run(function.tape, _arguments(Z, p, radius), Z, passes)
    known = [(-f.known.lo, f.known.hi) if f.known else (np.inf, np.inf) for f in results]
    return _RangedEnclosure(**vars(_enclosure(results)), known=np.reshape(known, (-1, 2)).T)


def enclose_repeatedly(
    tape: Tape, times: int, Z: Zonotope, p: Array, radius: Array, passes: Passes
) -> Enclosure:
    """Run a tape again and again, with its results as its first arguments, as in tg_coarse.c."""
    forms, count = _arguments(Z, p, radius), len(tape.outputs)
    for _ in range(times):
        forms[:count] = _run(tape, forms, Z, passes)
    return _enclosure(forms[:count])


def _arguments(Z: Zonotope, p: Array, radius: Array) -> list[_Form]:
    n = len(Z.c)
    forms = [_Form(c, e, 0.0, r) for c, e, r in zip(Z.c, np.eye(n), Z.radius, strict=True)]
    return forms + [_Form(c, np.zeros(n), r, 0.0) for c, r in zip(p, radius, strict=True)]


def _enclosure(results: Sequence[_Form]) -> Enclosure:
    return Enclosure(
        *(np.array([getattr(f, k) for f in results]) for k in ("centre", "slope", "error"))
    )


def _run(tape: Tape, arguments: Sequence[_Form], Z: Zonotope, passes: Passes) -> list[_Form]:
    forms, n = list(arguments), len(Z.c)
    undefined: dict[int, ArithmeticError] = {}  # for each such conditional node, the cause
    for i, node in enumerate(tape.nodes[tape.inputs :], tape.inputs):
        operands = [forms[j] for j in node.operands]
        closed = node.op == "gate" and _openness(operands[0]).hi == 0
        try:
            for j in undefined.keys() & node.operands[: 1 if closed else None]:
                raise undefined[j]
            forms.append(_form(tape, i, operands, Z, passes))
        except ArithmeticError as error:
            if i not in tape.conditional:
                raise
            undefined[i] = error
            forms.append(_Form(0.0, np.zeros(n), 0.0, 0.0))
    return [forms[i] for i in tape.outputs]


def _form(tape: Tape, i: int, operands: Sequence[_Form], Z: Zonotope, passes: Passes) -> _Form:
    """Of node i."""
    node = tape.nodes[i]
    try:
        value, weights, known = _step(node, operands, Z, passes)
    except Undefined as error:
        raise blame(error, tape, i, [a.range for a in operands]) from None
    form = _Form(value.mid, np.zeros(len(Z.c)), value.width / 2, 0.0, known)
    for w, a in zip(weights, operands, strict=True):
        form.slope += w * a.slope
        form.error += abs(w) * a.error
        form.spread += abs(w) * a.spread
        form.rounding += abs(w * a.centre) * (len(operands) + 2) * _EPSILON
    if i in tape.projected and passes > Passes.NONE:
        form.spread = min(form.spread, float(spread(Z, form.slope)))
    ranged = i in tape.ranged or (passes is Passes.SHARP and i in tape.ranged_if_sharp)
    if ranged and known is None:
        with suppress(Undefined):
            ranges = [a.range for a in operands]
            is_gate = node.op == "gate"
            form.known = _openness(operands[0]) * ranges[1] if is_gate else node_range(node, ranges)
    return form


def _openness(gate: _Form) -> Interval:
    """The values that the indicator of `gate` > 0 may take."""
    values = gate.range + Interval.around(0.0, gate.rounding)
    return Interval(float(values.lo > 0), float(values.hi >= 0))


def _step(
    node: Node, operands: Sequence[_Form], Z: Zonotope, passes: Passes
) -> tuple[Interval, list[float], Interval | None]:
    """As `_linearise`, with the range if that comes with it."""
    if node.op == "mul":
        a, b = operands
        return _product(a, b, Z, passes), [b.centre, a.centre], None
    if node.op in ("abs", "max"):
        return *_max(operands, -1 if node.op == "abs" else 1, Z), None
    if node.op not in TABLES:
        return *_linearise(node, operands, sharp=passes is Passes.SHARP), None
    boxes = [form.range for form in operands]
    value, slopes, known = enclose_table(TABLES[node.op], boxes)
    offsets = [form.centre - box.mid for form, box in zip(operands, boxes, strict=True)]
    return value + _dot(slopes, offsets), slopes, known


def _linearise(
    node: Node, operands: Sequence[_Form], *, sharp: bool
) -> tuple[Interval, list[float]]:
    """(value, weights) such that the node is in value + weights . (operands - their centres)."""
    centres = [a.centre for a in operands]
    if node.op == "sum":
        weights = [float(w) for w in node.weights]
        return Interval.around(float(node.offset) + _dot(weights, centres)), weights
    a, fast = operands[0], None
    match node.op:
        case "sq":
            return a.centre * a.centre + Interval(0, a.radius * a.radius), [2 * a.centre]
        case "sin" | "cos":
            return _sinusoid(node.op, a)
        case "tan" if a.known is None:
            fast = _fast_tan(a)
        case "tanh" if narrow := _fast_tanh(a):
            return narrow
        case "hypot":
            fast = _fast_hypot(a, operands[1])
        case "gate":
            share, b = _openness(a), operands[1]
            remainder = share.width / 2 * (abs(b.centre) + b.radius)
            return Interval.around(share.mid * b.centre, remainder), [0.0, share.mid]
    if fast and not sharp:
        return fast
    boxes = [form.range for form in operands]
    at = [min(max(c, box.lo), box.hi) for c, box in zip(centres, boxes, strict=True)]
    value, slopes = taylor.expand(node.op, boxes, at)
    if fast and fast[0].width <= value.width:
        return fast
    return value + _dot(slopes, [c - p for c, p in zip(centres, at, strict=True)]), slopes


def _product(a: _Form, b: _Form, Z: Zonotope, passes: Passes) -> Interval:
    """If `passes` allow and the remainder matters, it is bounded as a difference of two squares."""
    most, ends = a.radius * b.radius, [-1.0, 1.0]
    share = SHARP_SHARE if passes is Passes.SHARP else SMALL_PRODUCT
    small = share * (abs(b.centre) * a.radius + abs(a.centre) * b.radius)
    if passes < Passes.ALL or most <= small:
        return a.centre * b.centre + most * Interval(*ends)
    for i, sign in enumerate(ends):
        linear = float(spread(Z, a.slope / a.radius + sign * b.slope / b.radius))
        bound = min((linear + a.error / a.radius + b.error / b.radius) ** 2 / 4, 1.0)
        ends[i] = sign * (1 - (1 - bound) * (1.0 if most > 2 * small else most / small - 1))
    return a.centre * b.centre + most * Interval(*ends)


def _sinusoid(op: str, a: _Form) -> tuple[Interval, list[float]]:
    sin, cos, t = math.sin(a.centre), math.cos(a.centre), a.radius
    value, slope = (sin, cos) if op == "sin" else (cos, -sin)
    dip = min(1.0, t * t / 4)
    rest = abs(value) * dip + abs(slope) * t * t * t * (5 + t * t) / 120
    if rest > 1:
        return Interval(-1, 1), [0.0]
    return Interval.around(value * (1 - dip), rest), [slope * (1 - t * t / 8)]


def _fast_tan(a: _Form) -> tuple[Interval, list[float]] | None:
    """By the rule for a sum of angles, if the operand is narrow."""
    v, t = math.tan(a.centre), a.radius
    if not ((1 + abs(v)) * t < 0.125 and abs(v) < 1e3):
        return None
    slope, cubic = 1 + v * v, 0.35 * t**3
    half = v * slope * (t + cubic) ** 2 / (1 - abs(v) * (t + cubic)) / 2
    return Interval.around(v + half, abs(half) + slope * cubic), [slope]


def _fast_tanh(a: _Form) -> tuple[Interval, list[float]] | None:
    """As `_fast_tan`, unless the operand's plain range may be of use."""
    v, t, known = math.tanh(a.centre), a.radius, a.known
    if not t < 0.5 or (known and min(known.hi - a.centre, a.centre - known.lo) <= 1.0625 * t):
        return None
    slope = 1 - v * v
    inward = slope * (t / 3 + abs(v) / (1 - abs(v) * t))
    outward = min(slope * t / 3, max(0.0, t - abs(a.centre)))
    return v + math.copysign(t * t, a.centre) * Interval(-inward, outward), [slope]


def _fast_hypot(a: _Form, b: _Form) -> tuple[Interval, list[float]] | None:
    """By the offset's parts along and across the ray from the origin, if both are narrow."""
    v = math.hypot(a.centre, b.centre)
    if a.known or b.known or not (1e-100 < v < 1e100 and max(a.radius, b.radius) < v / 4):
        return None
    p, q = a.centre / v, b.centre / v
    along, across = abs(p) * a.radius + abs(q) * b.radius, abs(q) * a.radius + abs(p) * b.radius
    return v + Interval(0, across * across / (2 * (v - along))), [p, q]


def _max(operands: Sequence[_Form], sign: int, Z: Zonotope) -> tuple[Interval, list[float]]:
    """max(a, sign b), by the secant over the range of their difference."""
    a, b = operands[0], operands[-1]
    gap = a.range - sign * b.range
    if a is not b and min(a.spread, b.spread, gap.hi, -gap.lo) > SHARP_SHARE * gap.width:
        slope = a.slope - sign * b.slope
        linear = float(spread(Z, slope))
        gap = _Form(a.centre - sign * b.centre, slope, a.error + b.error, linear, gap).range
    over, under = max(0.0, gap.hi), max(0.0, -gap.lo)
    s = over / (over + under) if under else 1.0
    value = Interval(0, s * under) + (s * a.centre + sign * (1 - s) * b.centre)
    return value, [s, 1 - s] if len(operands) == 2 else [2 * s - 1]


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))
