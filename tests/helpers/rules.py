"""Expressions that exercise each rule, and the checks that an enclosure of one must pass."""

import itertools
import math

import casadi as ca
import numpy as np

import tubegen as tg
from helpers.exact import apply_mp, mp
from tubegen._symbolic.operations import ON_TAPES

REALS = {"double": np.float64, "single": np.float32}

_UNARY = """
    sqrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfinv
    fabs
"""
UNARY = {name: getattr(ca, name) for name in _UNARY.split()}
UNARY |= {"inv": lambda a: 1 / a, "sq": lambda a: a * a}
BINARY = {name: getattr(ca, name) for name in ("atan2", "hypot", "fmin", "fmax")}
BINARY |= {"mul": lambda a, b: a * b, "div": lambda a, b: a / b, "pow": lambda a, b: a**b}

KNOTS, HEIGHTS = [-1.0, -0.25, 0.0, 0.3, 1.0, 40.0], [2.0, -1.0, 0.1, 0.1, 7.0, -3.0]
GRID, SURFACE = ([-1.0, 0.1, 1.0], [-2.0, 0.0, 0.5, 3.0]), np.sin(np.arange(12.0)).reshape(3, 4)
BLOCK = np.cos(np.arange(72.0)).reshape(3, 4, 6)

# Each is a function of two states and a parameter. A product as an operand brings its own error.
RULES = {name: lambda a, b, p, f=f: f(a) for name, f in UNARY.items()}
RULES |= {f"{name}(ab)": lambda a, b, p, f=f: f(a * b) for name, f in UNARY.items()}
RULES |= {name: lambda a, b, p, f=f: f(a, b) for name, f in BINARY.items()}
RULES |= {f"{name}(ab, b)": lambda a, b, p, f=f: f(a * b, b + 0.1) for name, f in BINARY.items()}
RULES |= {f"a^{n}": lambda a, b, p, n=n: a**n for n in (3, -2, 2.5, -0.5, 201)}
RULES |= {
    "2^a": lambda a, b, p: 2**a,
    "a^p": lambda a, b, p: a**p,
    "sum": lambda a, b, p: 0.1 * a - b / 3 + 0.7,
    "twice, negated": lambda a, b, p: -ca.SX.unary(ca.OP_TWICE, a) + b,
    "tiny weight": lambda a, b, p: 1e-44 * a + 1e-300 * b,
    "huge weight": lambda a, b, p: 1e35 * (a * b),
    "parameter": lambda a, b, p: p * a + ca.sin(p),
    "drag": lambda a, b, p: a * ca.fabs(a),
    "saturation": lambda a, b, p: ca.fmin(ca.fmax(a, -0.5), p),
    "rotation": lambda a, b, p: ca.cos(a) * b - ca.sin(a) * p + ca.sin(b),
    "root above one": lambda a, b, p: ca.sqrt(1 + a**2 + b**2),
    "logistic": lambda a, b, p: 1 / (1 + ca.exp(-a)),
    "gaussian": lambda a, b, p: ca.exp(-(a**2)),
    "arrhenius": lambda a, b, p: 1.2e9 * ca.exp(-8750 / (350 + a)) * b,
    "table": lambda a, b, p: tg.table(a, KNOTS, HEIGHTS),
    "surface": lambda a, b, p: tg.table((a, b), GRID, SURFACE),
    "spline": lambda a, b, p: tg.table(a, KNOTS, HEIGHTS, method="cubic"),
    "1 / table": lambda a, b, p: 1 / tg.table(a * b, KNOTS, np.add(HEIGHTS, 3.01)),
    "bicubic": lambda a, b, p: tg.table((a, b), GRID, SURFACE, method="cubic"),
    "block": lambda a, b, p: tg.table((a, b, a - b), (*GRID, KNOTS), BLOCK),
    "tricubic": lambda a, b, p: tg.table((a, b, p), (*GRID, KNOTS), BLOCK, method="cubic"),
    "norm": lambda a, b, p: ca.sqrt(a**2 + 0.3 * b**2) * a,
    "correlated": lambda a, b, p: (a + 0.1 * b) * (p - a),
    "branch": lambda a, b, p: ca.if_else(p < 0.3, a * b + 1, 0.5 * a * b - ca.sin(a)),
    "connectives": lambda a, b, p: (
        a * ca.logic_or(ca.logic_and(p > -1, 3 * p <= 0.9), p >= 2)
        + ca.if_else((p < 0) == (p * p < 1), a, 2)
        + ca.if_else((p < 1) != (p < 3), 0, b)
    ),
}


def _seen(number, precision, flush):
    """A processor that flushes takes a subnormal number for zero."""
    return 0.0 if flush and abs(number) < np.finfo(REALS[precision]).tiny else float(number)


def _landmarks(lo, hi, share):
    """The ends, a point between, and the zero and turning points of sin and cos, if inside."""
    lo, hi = mp.mpf(lo), mp.mpf(hi)
    with mp.workprec(1300):
        first = mp.ceil(lo / (mp.pi / 2))
        inner = [lo + (hi - lo) * share, mp.zero, *((first + i) * mp.pi / 2 for i in range(4))]
    return {lo, hi, *(point for point in inner if lo <= point <= hi)}


def check_interval(probes, precision, op, a, b, share):
    """Returns how many of the variants found the operation defined."""
    defined, values = 0, {}
    for probe, flush in itertools.product(probes, (False, True)):
        if (ends := probe.interval(op, a, b, flush=flush)) is None:
            continue
        defined += 1
        boxes = (a, b)[: ON_TAPES[op].arity]
        boxes = tuple(tuple(_seen(end, precision, flush) for end in box) for box in boxes)
        if boxes not in values:
            points = itertools.product(*(_landmarks(*box, share) for box in boxes))
            values[boxes] = [apply_mp(op, point) for point in points]
        low, high = (_seen(end, precision, flush) for end in ends)
        assert low <= min(values[boxes]) and max(values[boxes]) <= high, (op, ends, flush)
    return defined


def check_form(probes, precision, name, graph, centre, radius, parameter, shares):
    """Returns how many of the variants found the rule defined."""
    defined, samples = 0, {}
    with np.errstate(over="ignore"):
        rounded = REALS[precision](parameter)
    for probe, tightening, flush in itertools.product(probes, ("tight", "paper"), (False, True)):
        form = probe.form(name, tightening, centre, radius, rounded, flush=flush)
        if form is None:
            continue
        defined += 1
        box = tuple(_seen(number, precision, flush) for number in (*centre, *radius))
        if box not in samples:
            samples[box] = list(_samples(graph, box[:2], box[2:], parameter, shares))
        middle, *slope, error, spread, low, high = form
        for offset, value in samples[box]:
            linear, context = mp.fdot(slope, offset), (name, tightening, flush, form, offset)
            assert abs(mp.fsum([value, -middle, -linear])) <= error, context
            assert abs(linear) <= spread, context
            assert low <= value <= high, context
    return defined


def _samples(graph, centre, radius, parameter, shares):
    """(offset, value) at the corners, the centre, a given point and the point nearest to zero."""
    used = {operands[1] for op, operands, _ in graph.nodes if op == "input" and operands[0] == 0}
    corners = itertools.product(*((-r, r) if i in used else (0,) for i, r in enumerate(radius)))
    given = tuple(mp.mpf(r) * share for r, share in zip(radius, shares, strict=True))
    nearest = tuple(-math.copysign(min(abs(c), r), c) for c, r in zip(centre, radius, strict=True))
    for offset in {*corners, (0, 0), given, nearest}:
        x = [mp.fadd(c, t, exact=True) for c, t in zip(centre, offset, strict=True)]
        arguments = [x, [], [], [mp.mpf(parameter)]]
        yield offset, graph.evaluate(arguments, mp.mpf, apply_mp)[0][0]
