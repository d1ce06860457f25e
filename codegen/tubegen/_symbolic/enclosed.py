"""What the certifier needs to know of a function of (x, u, d, p)."""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca

from tubegen._description.sizes import check_size
from tubegen._symbolic import graph
from tubegen._symbolic.operations import IN_GRAPHS, Kind, of_kind
from tubegen._symbolic.tape import Tape, lower


@dataclass(frozen=True)
class Expansion:
    """Tapes for Algorithm 4, in z = (x, u, d). Each starts with the function's own results."""

    first: Tape
    """Then the Jacobian's nonzeros."""
    jacobian: list[tuple[int, int]]
    """(result, variable) of each."""
    second: Tape
    """Then the nonzeros of each result's Hessian, on and below the diagonal."""
    hessian: list[tuple[int, int, int]]
    """(result, variable, variable) of each."""


class Enclosed:
    """A function whose values the certifier bounds over a set.

    Its second argument is the inputs, and then the previous inputs that constraints use.
    """

    def __init__(
        self, function: ca.Function, *, split: bool = False, limited: bool = False
    ) -> None:
        """`lower` says what the options do."""
        self.function, self._split, self._limited = function, split, limited
        self.graph = graph.read(function)
        self._sizes = [function.nnz_in(i) for i in range(4)]

    @property
    def smooth(self) -> bool:
        """Whether CasADi's derivatives are exact.

        It gives a kink a zero second derivative, and rounds the constant in that of erf.
        """
        used = self.graph.operations
        return used <= of_kind(Kind.SMOOTH) and all(IN_GRAPHS[op].exact_derivatives for op in used)

    @cached_property
    def tape(self) -> Tape:
        options = {"split": self._split, "limited": self._limited}
        return lower(self.graph, self._sizes, (), factor=True, dense=True, **options)

    @cached_property
    def expansion(self) -> Expansion:
        """Only for a smooth function."""
        # Differentiated with symbols for constants, or CasADi would fold and round their products.
        constants: dict[float, ca.SX] = {}
        arguments = [ca.SX.sym(name, n) for name, n in zip("xudp", self._sizes, strict=True)]
        (results,) = self.graph.evaluate(
            [ca.vertsplit(argument) for argument in arguments],
            lambda c: constants.setdefault(c, ca.SX.sym("c")),
            graph.apply_sx,
        )
        f, z = ca.vertcat(*results), ca.vertcat(*arguments[:3])
        arguments.append(ca.SX(ca.vertcat(*constants.values())))
        jacobian = ca.jacobian(f, z)
        hessians = [lower_hessian(result, z) for result in results]

        def tape(*outputs: ca.SX) -> Tape:
            function = ca.Function("expansion", arguments, [f, *outputs], {"cse": True})
            check_size("operations in the derivatives", function.n_instructions())
            return lower(graph.read(function), self._sizes, list(constants))

        return Expansion(
            tape(jacobian),
            nonzeros(jacobian),
            tape(*hessians),
            [(i, *entry) for i, hessian in enumerate(hessians) for entry in nonzeros(hessian)],
        )


def lower_hessian(f: ca.SX, z: ca.SX) -> ca.SX:
    hessian = ca.hessian(f, z)[0]
    return ca.project(hessian, ca.tril(hessian.sparsity()))


def nonzeros(matrix: ca.SX) -> list[tuple[int, int]]:
    """Row and column of each nonzero, in CasADi's order."""
    return list(zip(*matrix.sparsity().get_triplet(), strict=True))
