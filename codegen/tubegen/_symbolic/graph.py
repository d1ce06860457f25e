"""Walking CasADi's scalar expression graphs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import casadi as ca
import numpy as np

from tubegen._description.table import TABLES
from tubegen._errors import ProblemError
from tubegen._symbolic.conditions import check_conditions
from tubegen._symbolic.operations import IN_GRAPHS

T = TypeVar("T")

_CODES = {name[3:].lower(): getattr(ca, name) for name in dir(ca) if name.startswith("OP_")}
_NAMES = {code: name for name, code in _CODES.items()}

ROOT_GUARD = 1.25e-100
"""Added under a square root, so that its slope and curvature are finite at zero."""
_MOST_KNOTS = 64  # Each knot of a rounded table costs a square root in every evaluation.
_CORNER_RADIUS = 0.1  # of the narrower cell; a larger one is smoother, but further from the model


@dataclass(frozen=True)
class Graph:
    """A function as a list of nodes, each using only earlier ones."""

    nodes: list[tuple[str, tuple[int, ...], float]]
    """(operation, operands, constant). The operands of "input" are (argument, element). A lookup's
    operation is its table's name."""
    outputs: list[list[int]]
    """For each result, the nodes of its nonzeros."""

    @property
    def operations(self) -> set[str]:
        return {op for op, _, _ in self.nodes} - {"input", "const"}

    def evaluate(
        self,
        arguments: Sequence[Sequence[T]],
        constant: Callable[[float], T],
        apply: Callable[[str, list[T]], T],
    ) -> list[list[T]]:
        """Evaluate in any arithmetic."""
        values: list[T] = []
        for op, operands, number in self.nodes:
            if op == "input":
                values.append(arguments[operands[0]][operands[1]])
            elif op == "const":
                values.append(constant(number))
            else:
                values.append(apply(op, [values[i] for i in operands]))
        return [[values[i] for i in output] for output in self.outputs]


def read(function: ca.Function) -> Graph:
    """The graph of an SX function that calls nothing but tables."""
    nodes: list[tuple[str, tuple[int, ...], float]] = []
    outputs = [[0] * function.nnz_out(i) for i in range(function.n_out())]
    register: dict[int, int] = {}
    written: list[ca.SX] = []
    for k in range(function.n_instructions()):
        op = _NAMES[function.instruction_id(k)]
        if op == "call":
            written = written or ca.vertsplit(function.instructions_sx())
            op = written[k].which_function().name()
        source, target = function.instruction_input(k), function.instruction_output(k)
        if op == "output":
            outputs[target[0]][target[1]] = register[source[0]]
            continue
        if op == "const":
            nodes.append((op, (), function.instruction_constant(k)))
        else:
            nodes.append(
                (op, tuple(source if op == "input" else map(register.__getitem__, source)), 0.0)
            )
        register[target[0]] = len(nodes) - 1
    return Graph(nodes, outputs)


def apply_sx(op: str, operands: list[ca.SX]) -> ca.SX:
    if op in TABLES:
        return ca.SX(TABLES[op].function(ca.vertcat(*operands)))
    code = _CODES[op]
    return ca.SX.unary(code, *operands) if len(operands) == 1 else ca.SX.binary(code, *operands)


def rebuilt(
    function: ca.Function, apply: Callable[[str, list[ca.SX]], ca.SX], graph: Graph | None = None
) -> ca.Function:
    """The function of one result, with each operation made by `apply`. A `graph` takes the place of
    its own."""
    graph = graph or read(function)
    arguments = [ca.SX.sym(f"i{i}", function.nnz_in(i)) for i in range(function.n_in())]
    (results,) = graph.evaluate([ca.vertsplit(a) for a in arguments], ca.SX, apply)
    result = ca.SX(function.sparsity_out(0), ca.SX(ca.vertcat(*results)))
    return ca.Function(function.name(), arguments, [result], {"cse": True})


def differentiable(function: ca.Function) -> ca.Function:
    """With a finite slope for a norm at zero. The certifier is never given this."""
    codes = {function.instruction_id(k) for k in range(function.n_instructions())}
    return rebuilt(function, guarded) if codes & {ca.OP_SQRT, ca.OP_HYPOT} else function


def with_round_corners(function: ca.Function) -> ca.Function:
    """Small linear tables of one argument as sums of smooth hinges. It is only near the model."""

    def apply(op: str, operands: list[ca.SX]) -> ca.SX:
        table = TABLES.get(op)
        if table is None or table.cubic or table.data.ndim > 1 or table.data.size > _MOST_KNOTS:
            return apply_sx(op, operands)
        (knots,), widths = table.grids, np.diff(table.grids[0])
        turns = np.diff(np.diff(table.data) / widths, prepend=0.0, append=0.0)
        radius = _CORNER_RADIUS * np.minimum(np.append(widths, np.inf), np.append(np.inf, widths))
        past = operands[0] - ca.DM(knots)
        hinges = (past + ca.sqrt(past**2 + ca.DM(radius**2))) / 2
        return ca.SX(table.data[0] + ca.dot(ca.SX(turns), hinges))

    return rebuilt(function, apply) if function.find_functions(0) else function


def guarded(op: str, operands: list[ca.SX]) -> ca.SX:
    """As `apply_sx`, but with ROOT_GUARD under each square root."""
    if op in ("sqrt", "hypot"):
        square = operands[0] if op == "sqrt" else ca.sumsqr(ca.vertcat(*operands))
        return ca.sqrt(square + ROOT_GUARD)
    return apply_sx(op, operands)


def check_operations(
    what: str, expression: ca.SX, *, certified: bool, parameters: Sequence[ca.SX] = ()
) -> None:
    """Refuse what cannot be compiled and, if `certified`, what cannot be enclosed.

    In what is certified, only `parameters` may be compared.
    """
    symbols = ca.symvar(expression)
    function = ca.Function("f", symbols, [expression])
    found = {_NAMES[function.instruction_id(k)] for k in range(function.n_instructions())}
    if opaque := [f for f in function.find_functions(0) if f.name() not in TABLES]:
        called = ", ".join(f"{f.name()!r} ({f.class_name()})" for f in opaque)
        raise ProblemError(
            f"{what} makes an opaque call to {called}, which cannot be enclosed; use tg.table for "
            "an interpolant, set_ode for an integrator, and an explicit formula for a root finder"
        )
    for op, row in IN_GRAPHS.items():
        if certified and row.remedy and op in found:
            raise ProblemError(
                f"{what} uses {op}, which jumps and cannot be enclosed; {row.remedy}"
            )
    for op in sorted(found - {*IN_GRAPHS, "input", "output", "const", "call"}):
        raise ProblemError(f"{what} uses {op}, which has no sound interval rule")
    nodes = read(function).nodes
    for op, _, number in nodes:
        if op == "const" and not math.isfinite(number):
            raise ProblemError(
                f"{what} holds the constant {number}; a product of constants may have overflowed, "
                "or casadi.DM or the math module may have been given a symbol, which they make NaN"
            )
    if certified:
        known = {symbol.element_hash() for symbol in parameters}
        fixed = {i for i, symbol in enumerate(symbols) if symbol.element_hash() in known}
        check_conditions(what, nodes, [symbol.name() for symbol in symbols], fixed)
