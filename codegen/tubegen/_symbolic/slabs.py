"""The directions in which the terminal test bounds a loop, beside the axes and the constraints.

A box would lose what the operands of nonlinear operations owe to correlation. Any directions are
sound.
"""

from typing import NamedTuple

import numpy as np

from tubegen._symbolic.model import Model
from tubegen._symbolic.tape import Tape
from tubegen_bindings import Array

_MOST_FOR_A_STATE = 1  # of the operands' directions; each costs as much as a state does
_LEAST_ENTRY = 2.0**-60  # of the largest, so that it is a normal number in either precision


class Slabs(NamedTuple):
    """Rows over (x, u, v)."""

    present: Array
    ahead: Array
    """These apply to the next states, and to the present inputs. A stage of the step, or the path
    of a differential equation, lies between the two."""


def slabs_of(model: Model) -> Slabs:
    nx, size = model.nx, model.nu + model.carried
    continuous = model.signature.continuous
    by_rate = model.is_staged or continuous
    tape = (model.enclosed_rate if by_rate else model.enclosed["dynamics"]).tape
    dynamics, path = _operands(tape, size), _operands(model.enclosed["path"].tape, size)
    sums = [row for row in dynamics | path if np.count_nonzero(row) > 1][: _MOST_FOR_A_STATE * nx]
    moving = [row for row in dynamics if by_rate and (row in sums or np.count_nonzero(row) == 1)]
    moving += [tuple(row) for row in np.eye(model.nm, size).tolist()] if continuous else []
    ahead = [row for row in dict.fromkeys(moving) if any(row[:nx])]
    return Slabs(np.reshape(sums, (-1, size)), np.reshape(ahead, (-1, size)))


def _operands(tape: Tape, size: int) -> dict[tuple[float, ...], None]:
    """The linear part of each nonlinear operation's operands, once, scaled to a largest entry 1."""
    linear = np.eye(len(tape.nodes), size)
    found: dict[tuple[float, ...], None] = {}
    for i, node in enumerate(tape.nodes[tape.inputs :], tape.inputs):
        operands = linear[list(node.operands)]
        if node.op == "sum":
            linear[i] = np.array(node.weights, dtype=float) @ operands
            continue
        for row in operands[np.isfinite(operands).all(axis=1) & operands.any(axis=1)]:
            scaled = row / row[np.abs(row).argmax()]
            found[tuple(np.where(np.abs(scaled) < _LEAST_ENTRY, 0.0, scaled).tolist())] = None
    return found
