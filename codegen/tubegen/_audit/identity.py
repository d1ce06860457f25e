"""Whether a tape with exact weights is the same function as the problem's graph.

Both are evaluated modulo a large prime, at random arguments, with a random function in place of
sin, exp, each table and so on. So nothing is rounded, and they agree only if the laws of a field
make them equal, or by a chance of about their degree in 2^255 (Schwartz and Zippel). The prime is
drawn at random too, since a wrong weight could be congruent to the right one modulo a known prime.

A comparison is a random function too. It is 0 or 1 in truth, so a connective or a branch is a
polynomial in its comparisons, and a gate is its operand times one.
"""

import functools
import random
from collections.abc import Callable, Sequence
from fractions import Fraction

import mpmath

from tubegen._audit.exact import Exact
from tubegen._audit.graph import Graph
from tubegen._audit.numbers import Difference, Findings
from tubegen._description.table import TABLES

_PRIME_BITS = 256
_WHOLE = 2**128  # A residue that is nearer to 0 than this is a whole constant.
_SMALLEST_NORMAL = Fraction(1, 2**126)  # in single precision
_MOST_TERMS = 2**16  # of a sum, whose roundings must stay below TG_MOST_ROUNDINGS

_SAME_NAME = """
    sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp expm1 log log1p erf erfinv
    sqrt hypot abs max
"""
_FUNCTIONS = {op: op for op in _SAME_NAME.split()} | {"fabs": "abs", "fmax": "max", "root": "sqrt"}
"""The real function that each operation of a graph or a tape stands for, if it is not rational."""

ON_TRUTHS: dict[str, Callable[[int, int], int]] = {
    "not": lambda a, _: 1 - a,
    "and": lambda a, b: a * b,
    "or": lambda a, b: a + b - a * b,
    "eq": lambda a, b: 1 - a - b + 2 * a * b,
    "ne": lambda a, b: a + b - 2 * a * b,
    "if_else_zero": lambda a, b: a * b,
}
"""These hold where each operand is 0 or 1, but for the second of if_else_zero."""


@functools.cache
def _prime() -> int:
    chance, candidate = random.SystemRandom(), 0
    while not mpmath.libmp.isprime(candidate):
        candidate = chance.randrange(2 ** (_PRIME_BITS - 1) + 1, 2**_PRIME_BITS, 2)
    return candidate


@functools.lru_cache(maxsize=4096)
def _inverse(a: int) -> int:
    return pow(a, -1, _prime()) if a else 0


def residue(number: Fraction | float) -> int:
    numerator, denominator = number.as_integer_ratio()
    return numerator * _inverse(denominator % _prime()) % _prime()


class Field:
    """One evaluation. It notes what it asks for, since any of that may be undefined."""

    def __init__(self, functions: dict[tuple[str | int, ...], int], chance: random.Random) -> None:
        self._functions, self._chance, self._prime = functions, chance, _prime()
        self.calls: set[tuple[str | int, ...]] = set()
        self.divisors: list[int] = []
        self._half = _inverse(2)
        self._truth(0)

    def _call(self, op: str, *operands: int) -> int:
        key: tuple[str | int, ...] = (op, *(a % self._prime for a in operands))
        self.calls.add(key)
        return self._functions.setdefault(key, self._chance.randrange(self._prime))

    def _is_positive(self, a: int) -> int:
        key = "positive", a % self._prime
        return self._truth(self._functions.setdefault(key, self._chance.randrange(self._prime)))

    def _truth(self, t: int) -> int:
        """Note that t is 0 or 1. Then t - 1/2 is positive just if t is 1, and so for 1 - t."""
        for value in t % self._prime, (1 - t) % self._prime:
            self._functions["positive", (value - self._half) % self._prime] = value
        return t

    def _on_truths(self, op: str, a: int, b: int) -> int:
        for t in (a,) if op == "if_else_zero" else (a, b):
            if self._functions.get(("positive", (t - self._half) % self._prime)) != t:
                raise Difference(f"an operand of the problem's {op} is not known to be 0 or 1")
        value = ON_TRUTHS[op](a, b)
        return value if op == "if_else_zero" else self._truth(value)

    def _over(self, a: int) -> int:
        self.divisors.append(a)
        return _inverse(a)

    def _apply(self, op: str, operands: list[int]) -> int:
        a, b, prime = operands[0], operands[-1], self._prime
        match op:
            case "assign":
                return a
            case "neg":
                return -a
            case "add" | "twice":
                return a + b
            case "sub":
                return a - b
            case "mul" | "sq":
                return a * b
            case "inv":
                return self._over(a)
            case "div":
                return a * self._over(b)
            case "pow" | "constpow" if b < _WHOLE:
                return pow(a, b, prime)
            case "pow" | "constpow" if prime - b < _WHOLE:
                return self._over(pow(a, prime - b, prime))
            case "pow" | "constpow":
                return self._call("exp", b * self._call("log", a))
            case "fmin":
                return -self._call("max", -a, -b)
            case "lt":
                return self._is_positive(b - a)
            case "le":
                return 1 - self._is_positive(a - b)
            case "gate":
                return self._is_positive(a) * b
            case _ if op in ON_TRUTHS:
                return self._on_truths(op, a, b)
        if op not in _FUNCTIONS and op not in TABLES:
            raise Difference(f"the audit does not know the operation {op}")
        return self._call(_FUNCTIONS.get(op, op), *operands)

    def apply(self, op: str, operands: list[int]) -> int:
        return self._apply(op, operands) % self._prime

    def graph(self, graph: Graph, arguments: Sequence[int]) -> list[int]:
        return graph.run([a % self._prime for a in arguments], residue, self.apply)

    def tape(self, tape: Exact, arguments: Sequence[int]) -> list[int]:
        """Its results, each with its shares of the further outputs."""
        values = list(arguments)
        for step in tape.steps[len(values) :]:
            read = [values[i] for i in step.operands]
            if step.op == "sum":
                values.append((residue(step.offset) + weighted(step.weights, read)) % self._prime)
            else:
                values.append(self.apply(step.op, read))
        outputs = [values[i] for i in tape.outputs]
        own = len(outputs) - len(tape.shares)
        return [
            outputs[i] + weighted([share[i] for share in tape.shares], outputs[own:])
            for i in range(own)
        ]


def weighted(weights: Sequence[Fraction | float], values: Sequence[int]) -> int:
    return sum(residue(w) * value for w, value in zip(weights, values, strict=True) if w)


def compare(
    what: str, tape: Exact, true: Callable[[Field, list[int]], list[int]], names: Sequence[str]
) -> Findings:
    """`true` evaluates the problem, and `names` are those of its results."""
    chance, prime = random.Random(), _prime()
    runs: list[tuple[Field, Field]] = []
    for _ in range(2):
        functions: dict[tuple[str | int, ...], int] = {}
        point = [chance.randrange(prime) for _ in range(tape.arguments)]
        taped, stated = Field(functions, chance), Field(functions, chance)
        runs.append((taped, stated))
        for name, a, b in zip(names, true(stated, point), taped.tape(tape, point), strict=True):
            if (a - b) % prime:
                yield (
                    f"{what}, with the witness's exact numbers, does not compute the problem's "
                    f"expression for {name}"
                )
                return
        for op in sorted({str(call[0]) for call in stated.calls - taped.calls}):
            yield f"{what} lacks a {op} of the problem, which may be undefined even if it cancels"
            return
    # Between two points, a divisor changes in the same ratio as any constant multiple of it.
    has, needs = (
        {a * _inverse(b) % prime for a, b in zip(one.divisors, other.divisors, strict=True)}
        for one, other in zip(*runs, strict=True)
    )
    if needs - has - {1}:
        yield f"{what} lacks a division of the problem, which may be undefined even if it cancels"
    yield from _side_conditions(what, tape)
    yield from _conditional_steps(what, tape)


def _conditional_steps(what: str, tape: Exact) -> Findings:
    """A step may be undefined only if nothing but gates can hide that from the results.

    Nor may it divide by what depends on a gate: the field takes g / g for 1, though g may be 0.
    """
    used, needed, gated = set[int](), set(tape.outputs), list[bool]()
    for step in tape.steps:
        used.update(step.operands)
        if not step.conditional:
            needed.update(step.operands[:1] if step.op == "gate" else step.operands)
        gated.append(step.op == "gate" or any(gated[i] for i in step.operands))
    for i, step in enumerate(tape.steps):
        if step.conditional and (i in needed or i not in used or (step.op == "inv" and gated[i])):
            yield f"instruction {i - tape.arguments} of {what} is conditional, and must not be"


def _side_conditions(what: str, tape: Exact) -> Findings:
    """What the certifier's rules assume of a tape."""
    never_negative = [False] * tape.arguments
    for k, step in enumerate(tape.steps[tape.arguments :]):
        inherited = all(never_negative[i] for i in step.operands)
        if step.op == "root" and not inherited:
            yield f"instruction {k} of {what} takes the root of what may be negative"
        if any(0 < abs(weight) < _SMALLEST_NORMAL for weight in step.weights):
            yield f"instruction {k} of {what} has a weight that may underflow"
        if len(step.weights) > _MOST_TERMS:
            yield f"instruction {k} of {what} has more terms than the bound on rounding covers"
        summed = step.op == "sum" and inherited and min((step.offset, *step.weights)) >= 0
        never_negative.append(summed or step.op in ("sq", "abs"))
