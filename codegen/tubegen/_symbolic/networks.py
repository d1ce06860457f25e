"""Neural networks in the point functions, where planner/tg_network.c evaluates each as a whole."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca

from tubegen._symbolic import graph
from tubegen._symbolic.layers import LEAST_UNITS, Layer, Layers
from tubegen._symbolic.lookups import NETWORK, lookup, offset_from_point

# Each output's Hessian is written out, so a network of more inputs is left as it is.
_MOST_INPUTS = 24

Matrix: TypeAlias = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Hidden:
    """activation(weights @ the layer before + bias)"""

    weights: Matrix
    bias: tuple[float, ...]
    rectified: bool
    """Whether the activation is max(a, 0). Otherwise it is tanh."""


@dataclass(frozen=True)
class Network:
    """A multilayer perceptron. Its outputs are `readout` times its last hidden layer.

    The C holds its jet in one array: the inputs, the outputs, each output's slopes, and each
    output's Hessian, row by row up to the diagonal.
    """

    hidden: tuple[Hidden, ...]
    readout: Matrix

    @property
    def inputs(self) -> int:
        return len(self.hidden[0].weights[0])

    @property
    def ends(self) -> list[int]:
        """Of the jet's parts of order 0, 1 and 2."""
        n, m = self.inputs, len(self.readout)
        return [*itertools.accumulate((n + m, m * n, m * n * (n + 1) // 2))]


def with_networks(function: ca.Function, networks: list[Network]) -> ca.Function:
    """Each network becomes its Taylor polynomial of second order about its own inputs, as a table
    does, and is added to `networks`. Units that are used in any other way stay as they are."""
    found = Layers(graph.read(function))
    changes: dict[int, tuple[str, Sequence[int]]] = {}
    readouts: dict[str, tuple[int, int, list[float], float]] = {}
    for last in _readouts(found):
        hidden, inputs = _hidden(found, last.operands)
        if not hidden or len(inputs) > _MOST_INPUTS:
            continue
        network = Network(hidden, _matrix(found, last.rows, last.operands))
        networks += [network] * (network not in networks)
        for output, i in enumerate(last.rows):
            row, op = found.rows[i], f"readout {i}"
            others = sorted(row.terms.keys() - {*last.operands})
            weights = [*map(float, row.weights(others))]
            readouts[op] = networks.index(network), output, weights, float(row.offset)
            changes[i] = op, [*inputs, *others]

    def apply(op: str, operands: list[ca.SX]) -> ca.SX:
        if op not in readouts:
            return graph.apply_sx(op, operands)
        number, output, weights, offset = readouts[op]
        n = networks[number].inputs
        value = _polynomial(networks[number], number, output, operands[:n]) + offset
        return sum((w * a for w, a in zip(weights, operands[n:], strict=True)), value)

    return graph.rebuilt(function, apply, found.rewritten(changes)) if changes else function


def _polynomial(network: Network, number: int, output: int, inputs: list[ca.SX]) -> ca.SX:
    def jet(place: int) -> ca.SX:
        return lookup([*inputs, ca.SX(number), ca.SX(place)], NETWORK)

    n, (slopes, hessians, _) = network.inputs, network.ends
    offsets = [offset_from_point(a) for a in inputs]
    value = jet(n + output)
    for i in range(n):
        value += jet(slopes + output * n + i) * offsets[i]
    if not all(layer.rectified for layer in network.hidden):
        pairs = [(i, j) for i in range(n) for j in range(i + 1)]
        for place, (i, j) in enumerate(pairs, hessians + output * len(pairs)):
            value += jet(place) * (0.5 if i == j else 1) * offsets[i] * offsets[j]
    return value


def _readouts(found: Layers) -> list[Layer]:
    """The sums that are in no hidden layer, with the units among their terms."""
    rows = {i for layer in found.hidden for i in layer.rows}
    if not rows:
        return []
    units = {
        i: [j for j in row.terms if _unit(found, j)[0] in rows]
        for i, row in found.rows.items()
        if i not in rows
    }
    return found.grouped({i: own for i, own in units.items() if len(own) >= LEAST_UNITS})


def _unit(found: Layers, i: int) -> tuple[int | None, bool]:
    """The row that node i is the activation of, if any, and whether that is max(a, 0)."""
    nodes = found.graph.nodes
    op, operands, _ = nodes[i]
    rest = [j for j in operands if nodes[j] != ("const", (), 0.0)] if op == "fmax" else operands
    is_unit = op in ("tanh", "fmax") and len(rest) == 1 and rest[0] in found.rows
    return (rest[0] if is_unit else None), op == "fmax"


def _hidden(found: Layers, units: list[int]) -> tuple[tuple[Hidden, ...], list[int]]:
    """The layers that lead to some units, as far back as each has one activation, and their
    inputs."""
    layers: list[Hidden] = []
    while len(units) >= LEAST_UNITS:
        each = [_unit(found, j) for j in units]
        rows, kinds = [i for i, _ in each if i is not None], {kind for _, kind in each}
        if len(rows) < len(units) or len(kinds) > 1:
            break
        units = sorted({j for i in rows for j in found.rows[i].terms})
        bias = tuple(float(found.rows[i].offset) for i in rows)
        layers.insert(0, Hidden(_matrix(found, rows, units), bias, kinds.pop()))
    return tuple(layers), units


def _matrix(found: Layers, rows: list[int], operands: list[int]) -> Matrix:
    return tuple(tuple(map(float, found.rows[i].weights(operands))) for i in rows)
