"""The table of operations: all that the generator knows of each, but for its enclosure rules.

The audit has its own definitions, in _audit/identity.py.
"""

import enum
import math
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca


class Kind(enum.Enum):
    SMOOTH = enum.auto()
    KINK = enum.auto()
    """Continuous, but with no derivative at some points."""
    LOGIC = enum.auto()
    """A comparison, a connective or a branch. conditions.py says which can be certified."""
    JUMP = enum.auto()
    """Discontinuous in any other way."""


@dataclass(frozen=True)
class Operation:
    name: str
    """CasADi's, as in casadi.OP_<NAME>, unless only tapes have the operation."""
    arity: int = 1
    """0 if an instruction may have any number of operands."""
    kind: Kind = Kind.SMOOTH
    c: str = ""
    """Its value at a point in C, as a format of its operands. By default, the C library's call."""
    cheap: bool = False
    """Whether the meter of work counts it as one machine instruction, and not as a call."""
    own: tuple[str, ...] = ()
    """The runtime's own elementary functions that its value needs, each as in arith/tg_<own>.c."""
    tape: str = ""
    """Its instruction on a tape, as in TG_OP_<TAPE>. Without one, tape.py rewrites it as others."""
    calls: tuple[str, ...] = ()
    """The other instructions whose rules the rule for its instruction calls."""
    library: bool = False
    """Whether the certifier gets its value from tg_libm, which the self-test then checks."""
    domain: tuple[float, float] = (-math.inf, math.inf)
    """An open interval that holds each operand, wherever the operation can be enclosed."""
    undefined: str = ""
    """How an enclosure of it can fail, as the end of "the operand of"."""
    exact_derivatives: bool = True
    """False if CasADi rounds a constant in its derivative."""
    symbol: str = ""
    """In the report: a function's name if it differs, a relation's sign, or a pair of fences."""
    remedy: str = ""
    """What to use in its place, if the certifier cannot enclose it."""

    @property
    def code(self) -> int | None:
        """CasADi's number for it."""
        return getattr(ca, f"OP_{self.name.upper()}", None)

    def in_c(self, operands: Iterable[str]) -> str:
        if self.c:
            return self.c.format(*operands)
        function = f"tg_{self.name}" if self.own else f"TG_MATH({self.name})"
        return f"{function}({', '.join(operands)})"


def _function(
    name: str,
    arity: int = 1,
    *,
    cheap: bool = False,
    own: tuple[str, ...] = (),
    calls: tuple[str, ...] = (),
    domain: tuple[float, float] = (-math.inf, math.inf),
    undefined: str = "",
    exact_derivatives: bool = True,
    symbol: str = "",
) -> Operation:
    """A smooth function that has the same name in CasADi, on a tape and in <math.h>."""
    return Operation(
        name,
        arity,
        cheap=cheap,
        own=own,
        tape=name,
        calls=calls,
        library=True,
        domain=domain,
        undefined=undefined,
        exact_derivatives=exact_derivatives,
        symbol=symbol,
    )


def _logic(name: str, arity: int, c: str, *, symbol: str = "", cheap: bool = False) -> Operation:
    return Operation(name, arity, Kind.LOGIC, c, cheap, symbol=symbol)


_POSITIVE, _UNIT = (0.0, math.inf), (-1.0, 1.0)
_UNROUNDED = "model the rounding as a bounded disturbance"
_UNWRAPPED = "leave the angle or the count unwrapped, and give an angle's state a period="

# Those with an instruction come in the order of tg_op, which numbers them for a target's runner.
_ROWS = (
    Operation("sum", 0, tape="sum"),
    Operation("sq", c="{0} * {0}", cheap=True, tape="sq"),
    Operation("fabs", 1, Kind.KINK, cheap=True, tape="abs", calls=("max",), symbol="||"),
    _function("sin", own=("trig",), calls=("cos",)),
    _function("cos", own=("trig",), calls=("sin",)),
    Operation("inv", c="TG_ONE / {0}", cheap=True, tape="inv", undefined="a division reaches 0"),
    _function("sqrt", cheap=True, domain=_POSITIVE, undefined="sqrt reaches 0"),
    Operation("root", tape="root", calls=("sqrt",)),  # of a sum of squares, so defined at 0
    _function("exp", own=("exp",)),
    _function("expm1", calls=("exp",)),
    _function(
        "log",
        own=("log",),
        domain=_POSITIVE,
        undefined="log, or a fractional power, reaches 0",
        symbol="ln",
    ),
    _function("log1p", domain=(-1.0, math.inf), undefined="log1p reaches -1"),
    _function("tan", own=("trig",), undefined="tan reaches a pole"),
    _function("asin", calls=("sqrt",), domain=_UNIT, undefined="asin reaches 1 or -1"),
    _function("acos", calls=("sqrt",), domain=_UNIT, undefined="acos reaches 1 or -1"),
    _function("atan", own=("atan",)),
    _function("sinh", calls=("cosh",)),
    _function("cosh", calls=("sinh",)),
    _function("tanh", own=("tanh", "exp")),
    _function("asinh", calls=("sqrt",)),
    _function("acosh", calls=("sqrt",), domain=(1.0, math.inf), undefined="acosh reaches 1"),
    _function("atanh", domain=_UNIT, undefined="atanh reaches 1 or -1"),
    _function("erf", calls=("exp",), exact_derivatives=False),
    Operation(
        "erfinv",
        own=("exp",),
        tape="erfinv",
        calls=("erf", "exp"),
        domain=_UNIT,
        undefined="erfinv reaches 1 or -1",
        exact_derivatives=False,
    ),
    Operation("mul", 2, c="{0} * {1}", cheap=True, tape="mul"),
    Operation("fmax", 2, Kind.KINK, "tg_max({0}, {1})", tape="max", symbol="max"),
    _function("atan2", 2, calls=("hypot",), undefined="atan2 reaches its branch cut or the origin"),
    _function("hypot", 2),
    Operation("gate", 2, Kind.LOGIC, tape="gate"),  # the second if the first is positive, else 0
    Operation("table", 0, Kind.KINK, tape="table"),
    Operation("layer", 0, tape="layer", calls=("sum",)),  # one row of a dense layer
    Operation("assign", c="{0}"),
    Operation("neg", c="-{0}", cheap=True),
    Operation("twice", c="{0} + {0}", cheap=True),
    Operation("add", 2, c="{0} + {1}", cheap=True),
    Operation("sub", 2, c="{0} - {1}", cheap=True),
    Operation("div", 2, c="{0} / {1}", cheap=True),
    Operation("pow", 2),
    Operation("constpow", 2, c="TG_MATH(pow)({0}, {1})"),
    Operation("fmin", 2, Kind.KINK, "tg_min({0}, {1})", symbol="min"),
    _logic("if_else_zero", 2, "({0} != TG_ZERO) ? {1} : TG_ZERO"),
    Operation(
        "sign", 1, Kind.JUMP, "tg_sign({0})", remedy="use tanh(x / width), or x * fabs(x) for drag"
    ),
    Operation("copysign", 2, Kind.JUMP, remedy="use fabs, or tanh(x / width)"),
    Operation("floor", 1, Kind.JUMP, symbol="⌊⌋", remedy=_UNROUNDED),
    Operation("ceil", 1, Kind.JUMP, symbol="⌈⌉", remedy=_UNROUNDED),
    Operation("fmod", 2, Kind.JUMP, symbol="mod", remedy=_UNWRAPPED),
    Operation("remainder", 2, Kind.JUMP, remedy=_UNWRAPPED),
    _logic("lt", 2, "tg_truth({0} < {1})", symbol="<", cheap=True),
    _logic("le", 2, "tg_truth({0} <= {1})", symbol="≤", cheap=True),
    _logic("eq", 2, "tg_truth({0} == {1})", symbol="="),
    _logic("ne", 2, "tg_truth({0} != {1})", symbol="≠"),
    _logic("not", 1, "tg_truth({0} == TG_ZERO)"),
    _logic("and", 2, "tg_truth(({0} != TG_ZERO) && ({1} != TG_ZERO))"),
    _logic("or", 2, "tg_truth(({0} != TG_ZERO) || ({1} != TG_ZERO))"),
)

IN_GRAPHS = {row.name: row for row in _ROWS if row.code is not None}
"""The operations that a problem may use, by CasADi's names."""
ON_TAPES = {row.tape: row for row in _ROWS if row.tape}
"""The instructions that the certifier encloses, in the order of tg_op."""


def of_kind(*kinds: Kind) -> frozenset[str]:
    """By CasADi's names."""
    return frozenset(name for name, row in IN_GRAPHS.items() if row.kind in kinds)
