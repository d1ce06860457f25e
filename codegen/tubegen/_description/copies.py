"""Copying and pickling a problem's attributes. CasADi's symbols do not pickle one by one."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import casadi as ca

from tubegen._description import floats
from tubegen._description.table import TABLES, Table

T = TypeVar("T")
Packed = tuple[dict[str, Any], ca.Function, list[Table]]


@dataclasses.dataclass(frozen=True)
class _Place:
    """It replaces an expression in a pickle, and gives its index among the function's results."""

    index: int


def duplicate(problem: T, copied: Callable[[Any], object]) -> T:
    """Another problem, in which each attribute is what `copied` makes of this one's."""
    other = object.__new__(type(problem))
    vars(other).update({name: copied(value) for name, value in vars(problem).items()})
    floats.protect(other)
    return other


def packed(attributes: dict[str, Any]) -> Packed:
    """All expressions go into one function, in which they keep their common symbols."""
    expressions: list[ca.SX] = []

    def set_aside(expression: ca.SX) -> _Place:
        expressions.append(expression)
        return _Place(len(expressions) - 1)

    rest = _mapped(attributes, ca.SX, set_aside)
    function = ca.Function("problem", ca.symvar(ca.veccat(*expressions)), expressions)
    called = {one.name() for one in function.find_functions(0)}
    return rest, function, [TABLES[name] for name in sorted(called & TABLES.keys())]


def unpacked(state: Packed) -> dict[str, Any]:
    """The attributes, with new symbols. Unpickling a table has already put it into TABLES."""
    rest, function, _ = state
    expressions = function.call(function.sx_in())
    return dict(_mapped(rest, _Place, lambda place: ca.SX(expressions[place.index])))


def _mapped(value: Any, kind: type, change: Callable[[Any], object]) -> Any:
    """A copy of nested containers and dataclasses, with each value of that kind changed."""
    if isinstance(value, kind):
        return change(value)
    if type(value) in (list, tuple):
        return type(value)(_mapped(one, kind, change) for one in value)
    if type(value) is dict:
        return {key: _mapped(one, kind, change) for key, one in value.items()}
    if dataclasses.is_dataclass(value) and hasattr(value, "__dict__") and type(value) is not type:
        other = object.__new__(type(value))
        vars(other).update(_mapped(vars(value), kind, change))
        return other
    return value
