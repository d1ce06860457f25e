"""The tables and the sizes of planner/tg_network.h."""

from collections.abc import Sequence

from tubegen._emission.functions import carry_own
from tubegen._emission.tapes import by_columns
from tubegen._symbolic.networks import Network

_VECTORS = 4  # TG_UNIT_VECTORS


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
