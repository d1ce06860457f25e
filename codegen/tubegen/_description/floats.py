"""Refusing to turn a problem's expression into a number.

CasADi makes NaN of an expression in two places: float(), through which the math module and NumPy
go, and the constructor of DM, through which casadi.array goes. An fmin or a max drops the NaN, and
leaves a model that is wrong with no trace of why. So this is caught where it happens. Every other
expression converts as CasADi has it.
"""

import functools
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import casadi as ca
import numpy as np

from tubegen._description import items
from tubegen._errors import ProblemError

_casadis_float, _casadis_init = ca.SX.__float__, ca.DM.__init__
_problems: "weakref.WeakSet[Any]" = weakref.WeakSet()


def protect(problem: Any) -> None:
    """Refuse to convert this problem's expressions, for as long as the problem exists."""
    _problems.add(problem)
    ca.SX.__float__ = _to_float  # type: ignore[method-assign]
    ca.DM.__init__ = _init_matrix  # type: ignore[method-assign, assignment]


def _to_float(self: ca.SX) -> float:
    _refuse([self], "the math module and arrays of floats do not take symbols, so use CasADi's")
    return _casadis_float(self)


@functools.wraps(_casadis_init)
def _init_matrix(self: ca.DM, *arguments: Any) -> None:
    _casadis_init(self, *arguments)
    if not self.is_regular():
        remedy = "casadi.DM and casadi.array hold only numbers, so use casadi.vertcat or blockcat"
        _refuse(_expressions(arguments), remedy)


def _expressions(value: Any) -> Iterator[ca.SX]:
    """The expressions in an argument of DM, however deeply it is nested."""
    if isinstance(value, ca.SX):
        yield value
    elif hasattr(value, "__SX__"):
        yield from _expressions(value.__SX__())
    elif isinstance(value, np.ndarray):
        yield from _expressions(value.tolist() if value.dtype == object else ())
    elif isinstance(value, Iterable) and not isinstance(value, str | ca.DM):
        for part in value:
            yield from _expressions(part)


def _refuse(expressions: Iterable[ca.SX], remedy: str) -> None:
    used = {symbol.element_hash() for one in expressions for symbol in ca.symvar(one)}
    for problem in list(_problems) if used else ():
        for item in problem._items():
            symbols = [item.symbol, *([item.previous] if isinstance(item, items.Input) else [])]
            if any(symbol.element_hash() in used for symbol in symbols):
                raise ProblemError(
                    f"an expression in {item.name!r} cannot become a number, and would be nan; "
                    + remedy
                )
