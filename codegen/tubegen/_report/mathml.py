"""CasADi's operations as MathML, which browsers set without a script."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

from tubegen._symbolic.operations import IN_GRAPHS

_MINUS = "\u2212"
_PRODUCT, _QUOTIENT, _ATOM = range(3)


@dataclass(frozen=True)
class Summand:
    markup: str
    """One element."""
    binding: int = _ATOM
    negative: bool = False


@dataclass(frozen=True)
class Term:
    """A sum, which may have one summand."""

    summands: tuple[Summand, ...]
    size: int = 1
    """How many names, numbers and functions it shows."""
    constant: float | None = None
    truth: bool = False
    """Whether it is 0 or 1."""


def identifier(name: str, below: str = "") -> Term:
    markup = f"<mi>{escape(name)}</mi>"
    if below:
        tag = "mn" if below.isdigit() else "mtext"
        markup = f"<msub>{markup}<{tag}>{escape(below)}</{tag}></msub>"
    return Term((Summand(markup),))


def move(of: Term) -> Term:
    return Term((Summand(_row('<mi mathvariant="normal">Δ</mi>', _whole(of)), _QUOTIENT),))


def previous(of: Term) -> Term:
    return Term((Summand(f"<msup>{_whole(of)}<mtext>previous</mtext></msup>", _QUOTIENT),))


def number(value: float) -> Term:
    """To six digits."""
    digits, _, exponent = f"{abs(value):.6g}".partition("e")
    summand = Summand(f"<mn>{digits}</mn>", _ATOM, value < 0)
    if exponent:
        markup = f"<msup><mn>10</mn>{_whole(number(int(exponent)))}</msup>"
        if digits != "1":
            markup = _row(summand.markup, "<mo>\u00d7</mo>", markup)
        summand = Summand(markup, _PRODUCT, value < 0)
    return Term((summand,), constant=value)


def call(name: str, operands: Sequence[Term]) -> Term:
    listed = _fenced(_row("<mo>,</mo>".join(map(_whole, operands))))
    markup = _row(f'<mi mathvariant="normal">{escape(name)}</mi>', "<mo>&#x2061;</mo>", listed)
    return Term((Summand(markup, _QUOTIENT),), 1 + sum(term.size for term in operands))


def apply(op: str, operands: Sequence[Term]) -> Term:
    a, b, size = operands[0], operands[-1], sum(term.size for term in operands)
    symbol = IN_GRAPHS[op].symbol

    def single(markup: str, binding: int = _ATOM, negative: bool = False) -> Term:
        return Term((Summand(markup, binding, negative),), size + (len(operands) == 1))

    match op:
        case "assign":
            return a
        case "neg":
            return Term((_negated(a),), size)
        case "add":
            return Term(a.summands + b.summands, size)
        case "sub":
            return Term((*a.summands, _negated(b)), size)
        case "twice":
            return apply("mul", [number(2), a])
        case "inv":
            return apply("div", [number(1), a])
        case "sq":
            return apply("pow", [a, number(2)])
        case "mul":
            first, second = map(_factor, (a, b) if b.constant is None else (b, a))
            markup = _row(first.markup, "<mo>·</mo>", second.markup)
            return single(markup, _PRODUCT, first.negative != second.negative)
        case "div":
            (above, flipped), (below, again) = _unsigned(a), _unsigned(b)
            return single(f"<mfrac>{above}{below}</mfrac>", _QUOTIENT, flipped != again)
        case "pow" | "constpow":
            base = _factor(a)
            plain = base.binding == _ATOM and not base.negative
            markup = base.markup if plain else _fenced(_whole(a))
            return single(f"<msup>{markup}{_whole(b)}</msup>", _QUOTIENT)
        case "sqrt":
            return single(f"<msqrt>{_whole(a)}</msqrt>", _QUOTIENT)
        case "fabs" | "floor" | "ceil":
            return single(_fenced(_whole(a), symbol))
        case "lt" | "le" | "eq" | "ne":
            relation = _row(_whole(a), f"<mo>{escape(symbol)}</mo>", _whole(b))
            return replace(single(_fenced(relation, "[]")), truth=True)
        case "not":
            return apply("eq", [a, number(0)])
        case "and":
            return replace(apply("mul", [_truth(a), _truth(b)]), truth=True)
        case "or":
            return replace(call("max", [_truth(a), _truth(b)]), truth=True)
        case "if_else_zero":
            return apply("mul", [_truth(a), b])
    return call(symbol or op, operands)


def derivative(of: Term) -> Term:
    d = '<mi mathvariant="normal">d</mi>'
    return Term((Summand(f"<mfrac>{_row(d, _whole(of))}{_row(d, '<mi>t</mi>')}</mfrac>"),))


def following(of: Term) -> Term:
    return Term((Summand(f"<msup>{_whole(of)}<mtext>next</mtext></msup>", _QUOTIENT),))


def equation(left: Term, right: Term | None) -> str:
    """Each summand is an element of its own, since a browser breaks no line within one."""
    parts = [f"{_whole(left)}<mo>=</mo>", *(_signed(right, "infix") if right else ())]
    return "<wbr>".join(f'<math displaystyle="true">{part}</math>' for part in parts)


def _signed(term: Term, form: str = "") -> list[str]:
    opening, parts = f'<mo form="{form}">' if form else "<mo>", []
    for i, one in enumerate(term.summands):
        sign = _MINUS if one.negative else "+" if i else ""
        parts.append(f"{opening if i else '<mo>'}{sign}</mo>{one.markup}" if sign else one.markup)
    return parts


def _whole(term: Term) -> str:
    first, *rest = term.summands
    return _row(*_signed(term)) if rest or first.negative else first.markup


def _factor(term: Term) -> Summand:
    return Summand(_fenced(_whole(term))) if term.summands[1:] else term.summands[0]


def _negated(term: Term) -> Summand:
    one = _factor(term)
    return replace(one, negative=not one.negative)


def _unsigned(term: Term) -> tuple[str, bool]:
    first, *rest = term.summands
    return (_whole(term), False) if rest else (first.markup, first.negative)


def _truth(term: Term) -> Term:
    return term if term.truth else apply("ne", [term, number(0)])


def _fenced(markup: str, fences: str = "()") -> str:
    return _row(f"<mo>{fences[0]}</mo>", markup, f"<mo>{fences[1]}</mo>")


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"
