"""One tape for a whole substep, with its stages written out."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tubegen._symbolic.tape import Builder, Sum, Tape, pruned

_ONE = Fraction(1)


def substep_tape(rate: Tape, couplings: Sequence[NDArray[np.object_]], *, repeated: bool) -> Tape:
    """From the arguments of `rate` to the states at the end. `couplings` weigh its outputs exactly.

    Only layers, and operands that are linear in a stage's argument, are projected. If the substep
    is `repeated`, so are the results that the next one uses as operands. Nothing is ranged.
    """
    builder = Builder(rate.inputs, range(0))
    start = [Sum({i: _ONE}) for i in range(rate.inputs)]
    nx, linear = len(couplings[0]), _linear_nodes(rate)
    argument, sources, projected = start[:nx], list[Sum](), set[int]()
    for coupling in couplings:
        values = [*argument, *start[nx:]]
        for node in rate.nodes[rate.inputs :]:
            operands = [values[j] for j in node.operands]
            if node.dense:
                values.append(builder.row(node.offset, node.weights, operands))
                projected.add(builder.index(values[-1]))
                continue
            if node.op == "sum":
                values.append(builder.weighted(Sum(offset=node.offset), node.weights, operands))
                continue
            values.append(builder.call(node.op, *operands))
            projected |= {builder.index(values[j]) for j in node.operands if j in linear}
        sources += [values[i] for i in rate.outputs]
        argument = [builder.weighted(start[i], coupling[i], sources) for i in range(nx)]
    outputs = [builder.index(value) for value in argument]
    projected |= {outputs[i] for i in projected if i < nx and repeated}
    nontrivial = sorted(i for i in projected if len(builder.nodes[i].operands) > 1)
    nodes, kept = pruned(builder.nodes, [*outputs, *nontrivial])
    return Tape(rate.inputs, nodes, tuple(kept[:nx]), frozenset(kept[nx:]), frozenset())


def _linear_nodes(tape: Tape) -> set[int]:
    linear: set[int] = set()
    for i, node in enumerate(tape.nodes):
        if node.op in ("input", "sum") and linear.issuperset(node.operands):
            linear.add(i)
    return linear
