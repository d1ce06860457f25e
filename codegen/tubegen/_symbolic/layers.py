"""Finding the dense layers of a neural network, which CasADi has taken apart into scalars."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from graphlib import TopologicalSorter

from tubegen._symbolic.graph import Graph

# A sigmoid and a softplus begin with exp. Each of these is defined everywhere.
_ACTIVATIONS = "tanh", "fmax", "exp", "sin"

LEAST_UNITS = 8
"""A narrower layer is quicker term by term."""
_LEAST_WEIGHTS = 128  # So is a graph whose layers have fewer in all.

SMALLEST_WEIGHT = Fraction(1, 2**120)
"""A smaller one could underflow, and so lose its relative accuracy."""

_ZERO, _ONE = Fraction(0), Fraction(1)
_FACTORS = {
    **{"assign": (_ONE,), "neg": (-_ONE,), "twice": (2 * _ONE,)},
    **{"add": (_ONE, _ONE), "sub": (_ONE, -_ONE)},
}


@dataclass
class Row:
    """offset + the sum of weight * node, exactly. A term that has cancelled keeps a weight of 0."""

    terms: dict[int, Fraction]
    offset: Fraction = _ZERO

    @property
    def is_multiple(self) -> bool:
        """Of a single node."""
        return len(self.terms) == 1 and not self.offset

    def weights(self, operands: Sequence[int]) -> tuple[Fraction, ...]:
        return tuple(self.terms.get(j, _ZERO) for j in operands)


@dataclass
class Layer:
    """The nodes `rows` are affine in the nodes `operands`, none of which depends on any of them."""

    rows: list[int]
    operands: list[int]


class Layers:
    """Those of one graph."""

    def __init__(self, graph: Graph) -> None:
        self._has_units = sum(op in _ACTIVATIONS for op, _, _ in graph.nodes) >= LEAST_UNITS
        self.graph = _with_inverses(graph) if self._has_units else graph

    @cached_property
    def hidden(self) -> list[Layer]:
        """The layers whose rows are the operands of activations."""
        if not self._has_units:
            return []
        units = [operands for op, operands, _ in self.graph.nodes if op in _ACTIVATIONS]
        rows = {self._unscaled(j) for operands in units for j in operands}
        terms = {i: self.rows[i].terms for i in sorted(rows) if i in self.rows}
        normal = {
            i: list(row)
            for i, row in terms.items()
            if all(abs(w) >= SMALLEST_WEIGHT for w in row.values() if w)
        }
        layers = [layer for layer in self.grouped(normal) if len(layer.rows) >= LEAST_UNITS]
        weights = sum(len(layer.rows) * len(layer.operands) for layer in layers)
        return layers if weights >= _LEAST_WEIGHTS else []

    @cached_property
    def rows(self) -> dict[int, Row]:
        """Each linear node that is not just a part of one other."""
        nodes = self.graph.nodes
        uses = Counter(j for op, operands, _ in nodes if op != "input" for j in operands)
        uses.update(j for result in self.graph.outputs for j in result)
        rows: dict[int, Row] = {}

        def part(j: int, factor: Fraction) -> Row:
            if nodes[j][0] == "const":
                return Row({}, factor * Fraction(nodes[j][2]))
            if j not in rows or (uses[j] > 1 and not rows[j].is_multiple):
                return Row({j: factor})
            row = rows.pop(j) if uses[j] == 1 else rows[j]
            if factor == 1 and uses[j] == 1:  # A long sum grows in place.
                return row
            return Row({k: factor * w for k, w in row.terms.items()}, factor * row.offset)

        for i in range(len(nodes)):
            if parts := [part(*pair) for pair in self._linear(i)]:
                *others, rows[i] = sorted(parts, key=lambda row: len(row.terms))
                for other in others:
                    rows[i].offset += other.offset
                    for j, w in other.terms.items():
                        rows[i].terms[j] = rows[i].terms.get(j, _ZERO) + w
        return rows

    def grouped(self, operands: Mapping[int, Sequence[int]]) -> list[Layer]:
        """Rows of one depth go together if they share half of their operands, as pruned ones do."""
        groups: dict[int, list[tuple[list[int], set[int]]]] = {}
        for i in sorted(operands, key=lambda i: -len(operands[i])):
            own = set(operands[i])
            peers = groups.setdefault(self._depths[i], [])
            for rows, shared in peers:
                if 2 * len(own & shared) >= len(own | shared):
                    rows.append(i)
                    shared |= own
                    break
            else:
                peers.append(([i], own))
        found = (group for depth in sorted(groups) for group in groups[depth])
        return [Layer(sorted(rows), sorted(shared)) for rows, shared in found if shared]

    def rewritten(self, changes: Mapping[int, tuple[str, Sequence[int]]]) -> Graph:
        """With another operation and other operands for some rows, and without their old parts."""
        nodes = list(self.graph.nodes)
        for i, (op, operands) in changes.items():
            nodes[i] = op, tuple(operands), 0.0
        # What is not linear stays even if it is unused: the model is undefined wherever that is.
        pending = [i for i, node in enumerate(nodes) if node[0] != "const" and not self._linear(i)]
        pending += [i for result in self.graph.outputs for i in result]
        needs: dict[int, tuple[int, ...]] = {}
        while pending:
            if (i := pending.pop()) not in needs:
                needs[i] = () if nodes[i][0] == "input" else nodes[i][1]
                pending += needs[i]
        order = TopologicalSorter(dict(sorted(needs.items()))).static_order()
        place = {old: new for new, old in enumerate(order)}
        kept = [
            (nodes[i][0], tuple(place[j] for j in needs[i]) or nodes[i][1], nodes[i][2])
            for i in place
        ]
        outputs = [[place[i] for i in result] for result in self.graph.outputs]
        return replace(self.graph, nodes=kept, outputs=outputs)

    @cached_property
    def _depths(self) -> list[int]:
        """A row is one deeper than its deepest term, however its sum was ordered."""
        depths: list[int] = []
        for i, (op, operands, _) in enumerate(self.graph.nodes):
            below = self.rows[i].terms if i in self.rows else () if op == "input" else operands
            depths.append(max((depths[j] + 1 for j in below), default=0))
        return depths

    def _unscaled(self, i: int) -> int:
        """The node that node i is a multiple of."""
        row = self.rows.get(i)
        return next(iter(row.terms)) if row and row.is_multiple else i

    def _linear(self, i: int) -> list[tuple[int, Fraction]]:
        """The operands of a linear node with their factors, and nothing for any other."""
        nodes = self.graph.nodes
        op, operands, _ = nodes[i]
        if op in _FACTORS:
            return list(zip(operands, _FACTORS[op], strict=True))
        if op in ("mul", "div"):
            for a, b in (operands, operands[::-1])[: 2 if op == "mul" else 1]:
                if nodes[b][0] == "const" and nodes[b][2]:
                    return [(a, Fraction(nodes[b][2]) ** (1 if op == "mul" else -1))]
        return []


def _with_inverses(graph: Graph) -> Graph:
    """CasADi writes a weight times a sigmoid 1 / y as weight / y. This takes the weight out."""
    nodes: list[tuple[str, tuple[int, ...], float]] = []
    place: list[int] = []
    inverses: dict[int, int] = {}
    for op, old, number in graph.nodes:
        operands = old if op == "input" else tuple(place[j] for j in old)
        if op == "div" and nodes[operands[0]][0] == "const":
            weight, y = operands
            if inverses.setdefault(y, len(nodes)) == len(nodes):
                nodes.append(("inv", (y,), 0.0))
            nodes.append(("mul", (weight, inverses[y]), 0.0))
        else:
            nodes.append((op, operands, number))
        place.append(len(nodes) - 1)
    return Graph(nodes, [[place[i] for i in result] for result in graph.outputs])
