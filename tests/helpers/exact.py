"""A model's SX graph in more than double precision. Nothing here comes from the tape."""

import operator

import mpmath
import numpy as np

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
}
_IN_MPMATH = _ARITHMETIC | {"fmin": min, "fmax": max, "max": max}


def apply_mp(op, operands):
    """Raises ArithmeticError where the real function is undefined."""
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
_IN_NUMPY |= {op: _through_mpmath(op) for op in ("erf", "erfinv")}


def evaluate(graph, *arguments):
    """In long double. Arguments and result have one row for each element, one column for a run."""
    arguments = [np.asarray(argument, dtype=np.longdouble) for argument in arguments]
    (results,) = graph.evaluate(
        arguments, np.longdouble, lambda op, a: (_IN_NUMPY.get(op) or getattr(np, op))(*a)
    )
    values = np.empty((len(results), arguments[0].shape[1]), dtype=np.longdouble)
    for row, result in zip(values, results, strict=True):
        row[:] = result
    return values
