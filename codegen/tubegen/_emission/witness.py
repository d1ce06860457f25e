"""The witness: the exact numbers that the tapes' weights and offsets were rounded from.

No controller reads it. It lets the audit check the tapes without knowing how they were simplified.
docs/audit.md gives the format.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from tubegen._emission.tapes import Layer, Table
from tubegen._symbolic.scheme import Scheme

_FILE, _FORMAT, _VERSION = "witness.json", "tubegen-witness", 1


def witness_file(
    tables: Mapping[str, Table], layers: Sequence[Layer], scheme: Scheme | None
) -> dict[str, str]:
    """`tables` has each tape under its name in the C."""
    tapes = {
        name: {
            "offsets": _spelled(instruction.offset for instruction in table.instructions),
            "weights": _spelled(weight for weight, _ in table.terms),
            "shares": [_spelled(share) for share in table.shares],
        }
        for name, table in tables.items()
    }
    content: dict[str, object] = {"format": _FORMAT, "version": _VERSION, "tapes": tapes}
    if layers:
        content["layers"] = [[_spelled(row) for row in layer.weights] for layer in layers]
    if scheme is not None and scheme.method == "exponential":
        content["coefficients"] = [_spelled(map(Fraction, c.flat)) for c in scheme.couplings]
    return {_FILE: json.dumps(content, indent=1) + "\n"}


def _spelled(numbers: Iterable[Fraction]) -> list[str]:
    """In hexadecimal, since Python refuses to write or read a very long integer in decimal."""
    return [f"{number.numerator:#x}/{number.denominator:#x}" for number in numbers]
