"""Numbers that the C supplies to a point function, and that CasADi takes to have no derivative.

One is written floor(printme(printme(anchor, arguments...), code)). The anchor is an argument that
is no constant, since a printme of two would be folded. For a table, the code is 27 times its number
plus the orders of the derivative in base 3.
"""

import casadi as ca

HELD = -1
"""The code of the argument itself."""
NETWORK = -2
"""The code of an element of a network's jet. Its number and the element's follow the inputs."""


def lookup(arguments: list[ca.SX], code: int) -> ca.SX:
    chain = next(a for a in arguments if not a.is_constant())
    for following in [*arguments, ca.SX(code)]:
        chain = ca.SX.binary(ca.OP_PRINTME, chain, following)
    return ca.floor(chain)


def offset_from_point(argument: ca.SX) -> ca.SX:
    """It is zero, and has the argument's derivatives."""
    return argument - lookup([argument], HELD)
