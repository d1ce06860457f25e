"""Refusing to turn a problem's expression into a number.

CasADi's float(expression) is NaN, and so is math.sqrt(expression). An fmin or a max drops the NaN,
and leaves a model that is wrong with no trace of why. So this is caught where it happens. Every
other expression converts as CasADi has it.
"""

import weakref
from typing import Any

import casadi as ca

from tubegen._errors import ProblemError

_casadis_own = ca.SX.__float__
_problems: "weakref.WeakSet[Any]" = weakref.WeakSet()


def guard(problem: Any) -> None:
    """For as long as the problem lives."""
    _problems.add(problem)
    ca.SX.__float__ = _to_float  # type: ignore[method-assign]


def _to_float(self: ca.SX) -> float:
    used = {symbol.element_hash() for symbol in ca.symvar(self)}
    for problem in list(_problems) if used else ():
        for item in problem._items():
            if item.symbol.element_hash() in used:
                raise ProblemError(
                    f"an expression in {item.name!r} cannot become a number, and would be nan; "
                    "the math module's functions do not take symbols, so use CasADi's"
                )
    return _casadis_own(self)
