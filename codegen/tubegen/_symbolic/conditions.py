"""Branches on conditions of parameters: which can be certified, and how a graph spells them.

A comparison is 1 or 0. CasADi writes if_else(c, a, b) as the sum of if_else_zero(c, a) and
if_else_zero(not c, b). if_else_zero(0, a) is 0 even where a is undefined.
"""

from collections.abc import Collection, Sequence
from typing import TypeAlias

from tubegen._errors import ProblemError
from tubegen._symbolic.operations import Kind, of_kind

Nodes: TypeAlias = Sequence[tuple[str, tuple[int, ...], float]]
"""Those of a Graph."""

_LOGIC, _ORDERINGS = of_kind(Kind.LOGIC), ("lt", "le")


def check_conditions(what: str, nodes: Nodes, names: Sequence[str], fixed: Collection[int]) -> None:
    """`names` are those of the graph's scalar arguments. Conditions may use those in `fixed`."""
    varying: list[str | None] = []  # for each node, one of the other arguments that it uses
    is_truth: list[bool] = []
    for op, operands, number in nodes:
        if op == "input":
            varying.append(None if operands[0] in fixed else names[operands[0]])
        else:
            varying.append(next((varying[i] for i in operands if varying[i]), None))
        is_truth.append(op in _LOGIC - {"if_else_zero"} or (op == "const" and number in (0, 1)))
    # A branch is blamed before the comparison in it, since that is what the user wrote.
    logic = sorted((n for n in nodes if n[0] in _LOGIC), key=lambda n: n[0] != "if_else_zero")
    for op, operands, _ in logic:
        label = "if_else" if op == "if_else_zero" else f"comparison ({op})"
        tested = operands[:1] if op == "if_else_zero" else operands
        for name in filter(None, (varying[i] for i in tested)):
            raise ProblemError(
                f"{what} uses {label} on {name!r}, which jumps and cannot be enclosed, since only "
                "parameters may be compared; use fmin, fmax or tg.table for a kink, or tanh for a "
                "smooth switch"
            )
        if op not in _ORDERINGS and not all(is_truth[i] for i in tested):
            raise ProblemError(
                f"{what} uses {label} to test a number for equality, or for zero, which rounding "
                "leaves undecided; compare it with a threshold that it stays clear of, as in "
                "mode > 0.5 or fabs(mode - 2) < 0.5"
            )


def with_whole_branches(nodes: Nodes, outputs: Collection[int]) -> Nodes:
    """The same nodes in the same places, with each sum of two halves as one "if_else" of (c, a, b).

    A half that nothing else uses becomes the constant 0.
    """
    whole = list(nodes)
    for i, (op, operands, _) in enumerate(nodes):
        if op == "add" and all(nodes[j][0] == "if_else_zero" for j in operands):
            halves = [nodes[j][1] for j in operands]
            for (c, a), (other, b) in halves, halves[::-1]:
                if nodes[other][:2] == ("not", (c,)):
                    whole[i] = "if_else", (c, a, b), 0.0
    used = {j for op, operands, _ in whole if op != "input" for j in operands}.union(outputs)
    return [
        ("const", (), 0.0) if node[0] == "if_else_zero" and i not in used else node
        for i, node in enumerate(whole)
    ]
