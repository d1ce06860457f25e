"""The tables and the sizes of planner/tg_network.h, and the work that a network takes."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from tubegen._emission.functions import carry_own, print_function
from tubegen._emission.tapes import by_columns
from tubegen._symbolic.networks import Network
from tubegen._symbolic.tape import Tape

_VECTORS = 4  # in a TG_UNIT_BLOCK
_PRODUCT, _UNIT = 3, 50  # instructions for a multiply-add with its loads, and for an activation


def network_tables(networks: Sequence[Network], sizes: dict[str, int | str]) -> list[object]:
    """What networks.c.jinja needs of each. Their sizes are added to `sizes`."""
    padded = _VECTORS * int(sizes["LANES"])
    layers = [layer for network in networks for layer in network.hidden]
    sizes["NETWORK_WIDTH"] = -(-max(len(layer.bias) for layer in layers) // padded) * padded
    sizes["NETWORK_DEPTH"] = max(len(network.hidden) for network in networks)
    sizes["NETWORK_INPUTS"] = max(network.inputs for network in networks)
    carry_own(sizes, ("tanh" for layer in layers if not layer.rectified))
    return [
        {
            "hidden": [
                {
                    "weights": by_columns(layer.weights, padded),
                    "bias": by_columns([[b] for b in layer.bias], padded),
                    "rows": len(layer.bias),
                    "rectified": layer.rectified,
                }
                for layer in network.hidden
            ],
            "readout": by_columns([*zip(*network.readout, strict=True)], padded),
            "inputs": network.inputs,
            "outputs": len(network.readout),
        }
        for network in networks
    ]


def network_work(function: ca.Function, networks: Sequence[Network]) -> int:
    """Of all that a point function asks of tg_network_at."""
    work = 0
    jets = print_function(function, np.dtype(float), networks).jets if networks else []
    for number, order in jets:
        network = networks[number]
        n, m = network.inputs, len(network.readout)
        units = sum(len(layer.bias) for layer in network.hidden)
        weights = sum(np.size(layer.weights) for layer in network.hidden)
        products = weights * sum((1, m, n)[: order + 1]) + np.size(network.readout)
        products += units * m * n * (n + 3) // 2 if order == 2 else 0
        work += _PRODUCT * products + _UNIT * units
    return work


def layer_work(tape: Tape, variables: int) -> int:
    """Of a tape's dense layers. Each weight multiplies a slope and five bounds."""
    return 2 * (variables + 5) * sum(len(node.weights) for node in tape.nodes if node.dense)
