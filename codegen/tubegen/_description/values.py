"""Numbers and expressions from the user, converted or refused."""

import reprlib
from collections.abc import Iterator
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tubegen._errors import ProblemError
from tubegen_bindings import Array
from tubegen_bindings._internal import unmasked

Expression: TypeAlias = Any
"""A casadi.SX, a number, or a sequence of them."""


def count(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ProblemError(f"{what} must be a positive whole number, not {value!r}")
    return int(value)


def delay(value: object, horizon: int) -> float:
    """The delay in steps, as an int if it is whole."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or value != value:
        raise ProblemError(f"delay must be a number of steps, 0 or more, not {value!r}")
    if not value < horizon:
        raise ProblemError(
            f"delay={value!r} leaves no step of the horizon, {horizon}, in which an input acts; it "
            "is counted in steps"
        )
    steps = float(value)
    return int(steps) if steps.is_integer() else steps


def array(what: str, value: ArrayLike, *, infinite: bool = False) -> Array:
    """A private copy of `value` as floats, without NaN."""
    if isinstance(value, ca.SX | ca.MX):
        raise ProblemError(f"{what} must be numbers, not the expression {value}")
    if getattr(value, "periodic", False) is True:
        raise ProblemError(
            f"{what} cannot be periodic: only a limit, a forecast, a bound or a parameter of a "
            "receding problem can"
        )
    if np.ma.is_masked(value):
        raise ProblemError(f"{what} has masked values")
    try:
        given = np.asarray(unmasked(value))
        exact = given.dtype == object and all(isinstance(v, Real | Decimal) for v in given.flat)
        if given.dtype.kind not in "biuf" and not exact:
            raise TypeError
        result = np.array(given, dtype=float)
    except (OverflowError, TypeError, ValueError):
        raise ProblemError(f"{what} must be real numbers, not {reprlib.repr(value)}") from None
    if isinstance(value, ca.DM) and value.is_vector():
        result = result.reshape(()) if value.is_scalar() else result.ravel()
    if np.isnan(result).any():
        raise ProblemError(f"{what} holds NaN")
    if not infinite and np.isinf(result).any():
        raise ProblemError(f"{what} must be finite")
    return result


def scalar(what: str, value: ArrayLike, *, infinite: bool = False) -> float:
    result = array(what, value, infinite=infinite)
    if result.size != 1:
        raise ProblemError(f"{what} must be one number, not an array of shape {result.shape}")
    return float(result.item())


def series(
    what: str, value: ArrayLike, steps: int, *, final: bool = False, infinite: bool = False
) -> Array:
    """One value for each step, and with `final` one for the end (by default the last again)."""
    result = array(what, value, infinite=infinite)
    length = steps + final
    if result.ndim == 2 and result.shape[1] == 1:
        result = result[:, 0]
    if result.ndim == 0:
        return np.full(length, result.item())
    if result.shape not in ((steps,), (length,)):
        wanted = f"{steps} or {length}" if final else f"{steps}"
        each = f" or {wanted} values, one per step" if length > 1 else ""
        raise ProblemError(f"{what} must be one number{each}, not an array of shape {result.shape}")
    return np.pad(result, (0, length - len(result)), mode="edge")


def distances(what: str, value: ArrayLike, steps: int) -> Array:
    result = series(what, value, steps)
    if (result < 0).any():
        raise ProblemError(f"{what} is a distance and must not be negative")
    return result


def limits(
    what: str, lower: ArrayLike | None, upper: ArrayLike | None, steps: int, *, final: bool
) -> tuple[Array, Array]:
    low, high = (
        series(f"{side} of {what}", none if v is None else v, steps, final=final, infinite=True)
        for side, v, none in (("lower", lower, -np.inf), ("upper", upper, np.inf))
    )
    empty = (low > high) | (low == np.inf) | (high == -np.inf)
    if empty.any():
        k = int(empty.argmax())
        where = "" if empty.all() else f" at step {k}"
        raise ProblemError(
            f"{what}: no value lies between lower {low[k]} and upper {high[k]}{where}"
        )
    return low, high


def weight(what: str, value: ArrayLike, size: int, *, definite: bool) -> Array:
    """A symmetric matrix from a number, a diagonal or a matrix."""
    matrix = array(what, value)
    if matrix.shape in ((), (size,), (size, 1)):
        matrix = np.eye(size) * matrix.ravel()
    if matrix.shape != (size, size):
        raise ProblemError(
            f"{what} must be a diagonal of {size} or a {size} by {size} matrix, "
            f"not an array of shape {matrix.shape}"
        )
    # Judged at unit diagonal, so that the verdict does not depend on the variables' units.
    root = np.sqrt(np.abs(np.diag(matrix)))
    root[root == 0] = 1
    unit = matrix / np.outer(root, root)
    if not np.allclose(unit, unit.T, rtol=0, atol=1e-9):
        raise ProblemError(f"{what} must be symmetric")
    if np.linalg.eigvalsh(unit)[0] < (1e-12 if definite else -1e-9):
        raise ProblemError(f"{what} must be positive {'' if definite else 'semi'}definite")
    return matrix / 2 + matrix.T / 2


def expression(what: str, value: Expression, size: int | None) -> ca.SX:
    """A dense column of `size` SX expressions, or of any positive number if `size` is None."""
    if isinstance(value, ca.MX):
        raise ProblemError(
            f"{what} is a casadi.MX; wrap it in a casadi.Function and call that on the symbols"
        )
    try:
        several = isinstance(value, list | tuple | np.ndarray | Iterator)
        parts = list(value) if several else [value]
        if any(map(np.ma.is_masked, parts)):
            raise ProblemError(f"{what} has masked values")
        result = ca.densify(ca.SX(ca.vertcat(*parts)))
    except (NotImplementedError, RuntimeError, TypeError):
        raise ProblemError(f"{what} must be a casadi.SX expression, not {value!r}") from None
    size = max(*result.shape, 1) if size is None else size
    if result.shape not in ((size, 1), (1, size)):
        rows, columns = result.shape
        raise ProblemError(f"{what} must have {size} element(s), but is {rows} by {columns}")
    return ca.vec(result)
