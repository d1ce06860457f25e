"""Sweeping the certifier's functions on a target: its own, and those of the C library."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from tubegen._symbolic.operations import ON_TAPES
from tubegen._targets.runner import Runner
from tubegen_bindings import Array

ASSUMED_ERROR = 8.0  # TG_LIBM_ERROR, in units of epsilon
LARGEST_ANGLE = {"float32": 2.0**14, "float64": 2.0**20}  # TG_LARGEST_ANGLE
_TINY = {"float32": 2.0**-100, "float64": 2.0**-400}  # TG_TINY

_ANGULAR = "sin", "cos", "tan"
_GROWING = "exp", "expm1", "sinh", "cosh"
FUNCTIONS = tuple(name for name, row in ON_TAPES.items() if row.library)


@dataclass(frozen=True)
class Finding:
    """Where a function was furthest from the truth."""

    function: str
    arguments: tuple[float, ...]
    error: float
    """Relative, in units of epsilon."""

    def __str__(self) -> str:
        call = f"{self.function}({', '.join(map(repr, self.arguments))})"
        return f"{call} is {self.error:.3g} epsilon off"


def arguments(function: str, real: np.dtype[Any], count: int) -> Array:
    """Up to 4 `count` rows, with a column for each operand; the same on every call.

    They lie at every magnitude, at ordinary sizes, and where a careless library loses digits:
    beside 1 and -1, and for angles at the multiples of pi / 2 that come nearest to a number.
    """
    rng, kind = np.random.default_rng(0), np.finfo(real)
    most = LARGEST_ANGLE[real.name] if function in _ANGULAR else float(kind.max) / 2
    most = math.log(most) if function in _GROWING else most
    (low, high), shape = ON_TAPES[function].domain, (count, ON_TAPES[function].arity)
    most = min(most, high)

    def signed(sizes: Array) -> Array:
        return np.asarray(sizes * rng.choice([-1.0, 1.0] if low < 0 else [1.0], shape))

    def spread(least: float, greatest: float) -> Array:
        """One in each of `count` equal parts of the range of exponents."""
        shares = (np.arange(count)[:, None] + rng.random(shape)) / count
        return np.asarray(least ** (1 - shares) * greatest**shares)

    rows = [
        signed(spread(max(1e-3, low), min(most, 2.0**20))),
        signed(rng.permuted(spread(max(float(kind.tiny), low), most), axis=0)),
    ]
    if function in _ANGULAR:
        rows += [signed(most * rng.random(shape)), _hardest_angles(real, count), np.array([[most]])]
    else:
        rows += [signed(1 + rng.choice([-1, 1], shape) * spread(float(kind.eps), 1.0))]
    found = np.vstack(rows).astype(real).astype(float)
    return np.asarray(found[((found > low) & (found < high)).all(axis=1)])


def _hardest_angles(real: np.dtype[Any], count: int) -> Array:
    return _angles_by_difficulty(real)[:count, None]


@functools.cache
def _angles_by_difficulty(real: np.dtype[Any]) -> Array:
    """The number nearest to each multiple of pi / 2: the closest even and odd one of each binade
    first, then the second closest, and so on."""
    k = np.arange(1.0, LARGEST_ANGLE[real.name] / (math.pi / 2))
    with mpmath.workprec(200):
        # With pi / 2 in pieces of 32 bits, each product below but the last is exact.
        first = float(mpmath.floor(mpmath.pi * 2**30) / 2**31)
        second = float(mpmath.floor((mpmath.pi / 2 - first) * 2**63) / 2**63)
        third = float(mpmath.pi / 2 - first - second)
    angles = (k * first + k * second).astype(real).astype(float)
    gap = np.abs(angles - k * first - k * second - k * third)
    group = 2 * np.frexp(angles)[1] + k % 2
    order = np.lexsort((gap, group))
    rank = np.arange(len(k)) - np.searchsorted(group[order], group[order])
    return np.asarray(angles[order[np.argsort(rank, kind="stable")]])


def exact(function: str, rows: Array) -> Iterator[tuple[float, Any]]:
    """The true value at each row: as the nearest double, and to 128 bits."""
    for row in rows.tolist():
        with mpmath.workprec(128):
            value = getattr(mpmath, function)(*row)
        yield float(value), value


def sweep(
    runner: Runner, functions: Iterable[str], real: np.dtype[Any], count: int
) -> list[Finding]:
    """The worst argument of each function. Those of `sincos` are found with `sin` and `cos`."""
    findings = []
    for function in functions:
        rows = arguments(function, real, count)
        true = list(exact(function, rows))
        with mpmath.workprec(128):
            value, rest = np.array([(near, float(precise - near)) for near, precise in true]).T
        alone, paired = runner.evaluate(function, rows).T
        tested = {function: alone} | ({"sincos": paired} if function in ("sin", "cos") else {})
        for name, found in tested.items():
            size = float(np.finfo(real).eps) * np.abs(value) + _TINY[real.name] / ASSUMED_ERROR
            errors = np.nan_to_num(np.abs(found - value - rest) / size, nan=math.inf)
            worst = int(errors.argmax())
            findings.append(Finding(name, tuple(rows[worst].tolist()), float(errors[worst])))
    return findings
