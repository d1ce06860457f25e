"""CasADi's expression graphs, run in any arithmetic."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import casadi as ca

from tubegen._description.table import TABLES

T = TypeVar("T")

_CODES = {name[3:].lower(): code for name, code in vars(ca).items() if name.startswith("OP_")}
_OPERATIONS = {code: name for name, code in _CODES.items()}
OPERATION_NAMES = frozenset(_CODES)


class Graph:
    """A function's instructions. A lookup has its table's name for an operation."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self.sizes = [function.nnz_in(i) for i in range(function.n_in())]
        calls = function.instructions_sx() if function.find_functions(0) else None
        self._program: list[tuple[str, Any, list[int]]] = []
        for k in range(function.n_instructions()):
            op = _OPERATIONS[function.instruction_id(k)]
            if calls is not None and op == "call":
                op = calls[k].which_function().name()
            read = function.instruction_constant if op == "const" else function.instruction_input
            self._program.append((op, read(k), function.instruction_output(k)))
        self.operations = {op for op, _, _ in self._program} - {"input", "output", "const"}

    def run(
        self,
        arguments: Sequence[T],
        constant: Callable[[float], T],
        apply: Callable[[str, list[T]], T],
    ) -> list[T]:
        """From the nonzeros of all arguments, one after another, to those of all results."""
        starts = [sum(self.sizes[:i]) for i in range(len(self.sizes))]
        registers: dict[int, T] = {}
        results: dict[tuple[int, ...], T] = {}
        for op, source, target in self._program:
            if op == "output":
                results[tuple(target)] = registers[source[0]]
            elif op == "input":
                registers[target[0]] = arguments[starts[source[0]] + source[1]]
            elif op == "const":
                registers[target[0]] = constant(source)
            else:
                registers[target[0]] = apply(op, [registers[i] for i in source])
        return [results[place] for place in sorted(results)]

    def symbols(self) -> list[ca.SX]:
        return [ca.SX.sym(f"a{i}", size) for i, size in enumerate(self.sizes)]


def elements(columns: Sequence[ca.SX]) -> list[ca.SX]:
    return [column[i] for column in columns for i in range(column.numel())]


def symbolic(op: str, operands: list[ca.SX]) -> ca.SX:
    if op in TABLES:
        return ca.SX(TABLES[op].function(ca.vertcat(*operands)))
    make: Any = ca.SX.binary if len(operands) == 2 else ca.SX.unary
    return ca.SX(make(_CODES[op], *operands))


class Derivatives:
    """CasADi's, in (x, u, d). The graphs give the function's results, and then the nonzeros.

    Their last argument is the function's constants, which CasADi could round if it saw them.
    """

    def __init__(self, graph: Graph) -> None:
        arguments, named = graph.symbols(), dict[float, ca.SX]()
        results = graph.run(
            elements(arguments), lambda c: named.setdefault(c, ca.SX.sym("c")), symbolic
        )
        z, value = ca.vertcat(*arguments[:3]), ca.vertcat(*results)
        self.constants = list(named)
        arguments.append(ca.SX(ca.vertcat(*named.values())))
        slopes = ca.jacobian(value, z)
        full = [ca.hessian(result, z)[0] for result in results]
        triangles = [ca.project(one, ca.tril(one.sparsity())) for one in full]
        self.first, self.second = (
            Graph(ca.Function("derivatives", arguments, [value, *more], {"cse": True}))
            for more in ([slopes], triangles)
        )
        self.jacobian = [(i, j, 0) for i, j in _places(slopes)]
        self.hessian = [(n, i, j) for n, one in enumerate(triangles) for i, j in _places(one)]


def _places(matrix: ca.SX) -> list[tuple[int, int]]:
    rows, columns = matrix.sparsity().get_triplet()
    return list(zip(rows, columns, strict=True))
