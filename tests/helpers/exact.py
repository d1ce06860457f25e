"""A model's SX graph in more than double precision. Nothing here comes from the tape."""

import operator

import mpmath
import numpy as np

from tubegen._description.table import TABLES

mp = mpmath.mp.clone()
mp.prec = 160

_ARITHMETIC = {
    "assign": operator.pos,
    "neg": operator.neg,
    "twice": lambda a: 2 * a,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "inv": lambda a: 1 / a,
    "sq": lambda a: a * a,
    "pow": operator.pow,
    "constpow": operator.pow,
    "fabs": abs,
    "abs": abs,
    "lt": lambda a, b: a * 0 + (a < b),
    "le": lambda a, b: a * 0 + (a <= b),
    "eq": lambda a, b: a * 0 + (a == b),
    "ne": lambda a, b: a * 0 + (a != b),
    "not": lambda a: 1 - a,
    "and": operator.mul,
    "or": lambda a, b: a + b - a * b,
}
_IN_MPMATH = _ARITHMETIC | {
    "fmin": min,
    "fmax": max,
    "max": max,
    "gate": lambda a, b: b if a > 0 else mp.zero,
    "if_else_zero": lambda a, b: b if a else mp.zero,
    "root": lambda a: mp.sqrt(max(a, 0)),
}


def look_up(table, point, number, data=None, axis=0):
    """A table by its definition, one axis after another, in the arithmetic of `number`."""
    data = table.data if data is None else data
    if axis == len(point):
        return number(data)
    knots = [number(knot) for knot in table.grids[axis]]
    x = min(max(point[axis], knots[0]), knots[-1])
    cell = min(sum(knot <= x for knot in knots), len(knots) - 1) - 1
    width = knots[cell + 1] - knots[cell]
    t = (x - knots[cell]) / width
    weights = [1 - t, t]
    if table.cubic:
        weights = [(1 + 2 * t) * (1 - t) ** 2, width * t * (1 - t) ** 2]
        weights += [t * t * (3 - 2 * t), width * t * t * (t - 1)]
    rows = data[cell * len(weights) // 2 :]
    return sum(w * look_up(table, point, number, rows[i], axis + 1) for i, w in enumerate(weights))


def apply_mp(op, operands):
    """Raises ArithmeticError where the real function is undefined."""
    if op in TABLES:
        return look_up(TABLES[op], operands, mp.mpf)
    value = (_IN_MPMATH.get(op) or getattr(mp, op))(*operands)
    if not isinstance(value, mp.mpf) or not mp.isfinite(value):
        raise ArithmeticError(f"{op} is undefined at {operands}")
    return value


def _through_mpmath(op):
    """For what NumPy lacks. Two doubles hold a long double."""

    def one(a):
        value = apply_mp(op, [mp.mpf(float(a)) + float(a - float(a))])
        return np.longdouble(float(value)) + float(value - float(value))

    return np.vectorize(one, otypes=[np.longdouble])


_IN_NUMPY = _ARITHMETIC | {"fmin": np.minimum, "fmax": np.maximum}
_IN_NUMPY |= {"if_else_zero": lambda a, b: np.where(a != 0, b, 0)}
_IN_NUMPY |= {op: _through_mpmath(op) for op in ("erf", "erfinv")}


def _apply_long(op, operands):
    if op in TABLES:
        each = np.vectorize(
            lambda *a: look_up(TABLES[op], a, np.longdouble), otypes=[np.longdouble]
        )
        return each(*operands)
    return (_IN_NUMPY.get(op) or getattr(np, op))(*operands)


def evaluate(graph, *arguments):
    """In long double. Arguments and result have one row for each element, one column for a run."""
    arguments = [np.asarray(argument, dtype=np.longdouble) for argument in arguments]
    (results,) = graph.evaluate(arguments, np.longdouble, _apply_long)
    values = np.empty((len(results), arguments[0].shape[1]), dtype=np.longdouble)
    for row, result in zip(values, results, strict=True):
        row[:] = result
    return values
