"""Which of a problem's symbols an expression uses, and whether it may."""

from collections.abc import Collection, Iterable

import casadi as ca

from tubegen._description.description import Description
from tubegen._errors import ProblemError


def check_kinds(what: str, expression: ca.SX, owner: Description, allowed: Collection[str]) -> None:
    """Refuse a symbol that is not the problem's own, or whose kind is not allowed."""
    groups = {
        "state": [item.symbol for item in owner.states],
        "parameter": [item.symbol for item in owner.parameters],
        "input": [item.symbol for item in owner.inputs],
        "disturbance": [item.symbol for item in owner.disturbances],
        "input move": [item.previous for item in owner.inputs],
    }
    kinds = {symbol.element_hash(): kind for kind, group in groups.items() for symbol in group}
    for symbol in ca.symvar(expression):
        kind = kinds.get(symbol.element_hash())
        if kind is None:
            raise ProblemError(
                f"{what} uses the stray symbol {symbol.name()!r}, "
                f"which problem {owner.name!r} did not create"
            )
        if kind not in allowed:
            raise ProblemError(f"{what} cannot use the {kind} {symbol.name()!r}")


def uses(expression: ca.SX, symbols: Iterable[ca.SX]) -> bool:
    used = {symbol.element_hash() for symbol in ca.symvar(expression)}
    return any(symbol.element_hash() in used for symbol in symbols)


def drops_one(old: ca.SX, new: ca.SX) -> bool:
    """Whether the new cost leaves out a symbol of the old. If it has them all, the user is only
    tuning it."""
    return not all(uses(new, [symbol]) for symbol in ca.symvar(old))
