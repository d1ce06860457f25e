"""Neural networks: the certifier's dense layers, and the point functions' tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from tubegen._audit.image import Image
from tubegen._audit.numbers import Findings, equal, nearest, require, within
from tubegen._audit.project import WITNESS
from tubegen._audit.sizes import Sizes
from tubegen._audit.witness import Witness

_VECTORS = 4  # that tg_network.c takes at once


@dataclass(frozen=True)
class Layer:
    slots: list[int]
    weights: list[list[Fraction]]
    """The witness's, row by row."""


def read_layer(number: int, image: Image, witness: Witness) -> Layer:
    """Raises Difference unless its weights are the witness's, rounded."""
    layers, what = image.get("layers", "layer"), f"layer {number}"
    require(equal("the size LAYERS", Sizes(image.numbers)["LAYERS"], len(layers)))
    require(within("its layer's number", number, 0, len(layers) - 1))
    held, exact, lanes = layers[number], witness.layer(number), int(image.numbers["LANES"])
    rows, columns = int(held["rows"]), int(held["columns"])
    require(within(f"the number of rows of {what}", rows, 1, 2**16))
    require(equal(f"the number of rows of {what} in {WITNESS}", len(exact), rows))
    slots = image.follow(f"the operands of {what}", held["operand"], "int", columns).tolist()
    padded = -(-rows // lanes) * lanes
    stored = image.follow(f"the weights of {what}", held["weight"], "real", columns * padded)
    for i, row in enumerate(exact):
        require(equal(f"the length of row {i} of {what} in {WITNESS}", len(row), columns))
        for j, (weight, found) in enumerate(zip(row, stored[i::padded].tolist(), strict=True)):
            require(equal(f"weight ({i}, {j}) of {what}", found, nearest(weight, image.real)))
    return Layer(slots, exact)


def networks(jets: Iterable[tuple[int, int, int]], size: Sizes, image: Image) -> Findings:
    """They are not trusted, so they only have to stay within their arrays. Each of the `jets` is a
    network's number, an order, and the length of the array for its results."""
    stored = image.get("networks", "network").tolist() if size["NETWORKS"] else []
    require(size.equal("NETWORKS", len(stored)))
    for number, (address, readout, depth, inputs, outputs) in enumerate(stored):
        what, block = f"network {number}", _VECTORS * size["LANES"]
        require(within(f"the depth of {what}", depth, 1, size["NETWORK_DEPTH"]))
        require(within(f"the number of inputs of {what}", inputs, 1, size["NETWORK_INPUTS"]))
        require(equal("the remainder of NETWORK_WIDTH", size["NETWORK_WIDTH"] % block, 0))
        columns = inputs
        for weight, bias, rows, units in image.follow(what, address, "hidden", depth).tolist():
            require(within(f"the width of a layer of {what}", units, 1, size["NETWORK_WIDTH"]))
            require(equal(f"the remainder of a width of {what}", units % block, 0))
            require(within(f"the number of rows of a layer of {what}", rows, 1, units))
            image.follow(f"a layer of {what}", weight, "real", columns * units)
            image.follow(f"a bias of {what}", bias, "real", units)
            columns = rows
        image.follow(f"the readout of {what}", readout, "real", outputs * units)
    for number, order, length in jets:
        require(within("the number of a network that is called", number, 0, len(stored) - 1))
        *_, n, m = stored[number]
        wanted = n + m * sum((1, n, n * (n + 1) // 2)[: order + 1])
        yield from equal(f"the length of a jet of network {number}", length, wanted)
