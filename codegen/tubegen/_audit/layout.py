"""A guess at the exact weights that a tape's were rounded from.

A rounded weight does not tell its exact value, and which sums are written out is a choice. So this
follows the problem's graph with the choices that tapes are known to be made with. It is not
trusted: identity.py, which knows none of them, decides whether the result is the problem's.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from tubegen._audit.graph import Graph

_LONGEST_SUM, _LONGEST_NUMBER = 24, 2048  # terms and bits, before a sum is written out
_FEWEST_ALIKE = 4  # products with one factor, for it to be drawn out of a result
_STAGE = Fraction(1, 2**120)  # a smaller weight is split into factors
_UNIT, _ONE, _NONE = -1, Fraction(1), Fraction(0)

Linear: TypeAlias = dict[int, Fraction]
"""The nonzero weight of each value, and under _UNIT the offset."""
Rows: TypeAlias = list[list[tuple[int, Fraction]]]
"""A sparse matrix: the columns and the entries of each row."""


class Step(NamedTuple):
    """An instruction. Values are numbered: first the arguments, and then each step's result."""

    op: str
    operands: tuple[int, ...] = ()
    weights: tuple[Fraction, ...] = ()
    offset: Fraction = _NONE


@dataclass
class Exact:
    """A tape before rounding. `steps` starts with an "input" for each argument."""

    steps: list[Step]
    outputs: list[int]
    shares: list[list[Fraction]] = field(default_factory=list)
    """For each output that follows the results, how much of it each result still needs."""

    def arguments_of(self) -> list[frozenset[int]]:
        """For each value, the arguments that it is computed from."""
        found: list[frozenset[int]] = []
        for i, step in enumerate(self.steps):
            own = frozenset([i] if step.op == "input" else [])
            found.append(own.union(*(found[j] for j in step.operands)))
        return found


def _mixed(*parts: tuple[Fraction | int, Linear]) -> Linear:
    total: Linear = {}
    for factor, part in parts:
        for key, weight in part.items():
            term = weight if factor == 1 else factor * weight
            total[key] = total[key] + term if key in total else term
    return {key: weight for key, weight in total.items() if weight}


def _number(value: Fraction | float) -> Linear:
    return {_UNIT: Fraction(value)} if value else {}


def _is_number(value: Linear) -> bool:
    return value.keys() <= {_UNIT}


class _Writer:
    def __init__(self, kinds: str) -> None:
        """For each argument: "z" for a state or an input, "d" or "p"."""
        self.steps = [Step("input")] * len(kinds)
        self._kinds = [frozenset(kind) for kind in kinds]
        self._numbers: dict[Step, int] = {}

    def write(self, step: Step) -> int:
        number = self._numbers.setdefault(step, len(self.steps))
        if number == len(self.steps):
            self.steps.append(step)
            self._kinds.append(frozenset().union(*(self._kinds[i] for i in step.operands)))
        return number

    def value(self, linear: Linear) -> int:
        weight, lone = self._lone(linear)
        if lone is not None and weight == 1:
            return lone
        operands, weights = [], []
        for operand in sorted(linear.keys() - {_UNIT}):
            weight = linear[operand]
            while -_STAGE < weight < _STAGE:
                operand, weight = self.write(Step("sum", (operand,), (_STAGE,))), weight / _STAGE
            operands.append(operand)
            weights.append(weight)
        return self.write(Step("sum", tuple(operands), tuple(weights), linear.get(_UNIT, _NONE)))

    def function(self, op: str, operands: Iterable[Linear]) -> Linear:
        return {self.write(Step(op, tuple(self.value(one) for one in operands))): _ONE}

    def short(self, linear: Linear) -> Linear:
        long = len(linear) - (_UNIT in linear) > _LONGEST_SUM or any(
            (abs(w.numerator) | w.denominator) >> _LONGEST_NUMBER for w in linear.values()
        )
        return {self.value(linear): _ONE} if long else linear

    def total(self, start: Linear, terms: Iterable[tuple[Fraction, Linear]]) -> Linear:
        for term in terms:
            start = self.short(_mixed((1, start), term))
        return start

    def apply(self, op: str, operands: list[Linear]) -> Linear:
        signs = {"assign": [1], "neg": [-1], "twice": [2], "add": [1, 1], "sub": [1, -1]}.get(op)
        a, b = operands[0], operands[-1]
        if signs:
            result = _mixed(*zip(signs, operands, strict=True))
        elif op in ("mul", "sq", "div"):
            result = self._times(a, self._over(b) if op == "div" else b)
        elif op == "inv":
            result = self._over(a)
        elif op in ("pow", "constpow"):
            result = self._raised(a, b)
        elif op == "fmin":
            result = _mixed((-1, self.function("max", [_mixed((-1, one)) for one in operands])))
        elif op == "sqrt" and _UNIT not in a and self._are_squares(a.items()):
            result = self.function("root", operands)
        else:
            result = self.function({"fabs": "abs", "fmax": "max"}.get(op, op), operands)
        return self.short(result)

    def _are_squares(self, terms: Iterable[tuple[int, Fraction]]) -> bool:
        for number, weight in terms:
            op, operands, weights, offset = self.steps[number]
            inner = zip(operands, weights, strict=False)
            summed = op == "sum" and offset >= 0 and self._are_squares(inner)
            if weight < 0 or not (summed or op in ("sq", "abs")):
                return False
        return True

    @staticmethod
    def _lone(linear: Linear) -> tuple[Fraction, int | None]:
        if len(linear) != 1 or _UNIT in linear:
            return _ONE, None
        return next((weight, number) for number, weight in linear.items())

    def _scaled(self, linear: Linear) -> tuple[Fraction, int]:
        weight, lone = self._lone(linear)
        return weight, self.value(linear) if lone is None else lone

    def _times(self, a: Linear, b: Linear) -> Linear:
        for number, other in (a, b), (b, a):
            if _is_number(number):
                return _mixed((number.get(_UNIT, _NONE), other))
        (v, i), (w, j) = self._scaled(a), self._scaled(b)
        return {self._product(i, j): v * w}

    def _product(self, i: int, j: int) -> int:
        """(d a) b is written d (a b), if only d is of disturbances alone."""
        if i == j:
            return self.write(Step("sq", (i,)))
        kinds = self._kinds
        for outer, b in (i, j), (j, i):
            if self.steps[outer].op == "mul" and "z" in kinds[b]:
                d, a = sorted(self.steps[outer].operands, key=lambda n: "z" in kinds[n])
                if "d" in kinds[d] and "z" not in kinds[d] and "z" in kinds[a]:
                    return self._product(d, self._product(a, b))
        return self.write(Step("mul", tuple(sorted((i, j)))))

    def drawn_out(self, linear: Linear) -> Linear:
        """The commonest factor goes first, and the sum that it multiplies starts with a plus."""
        steps = {n: self.steps[n] for n in linear.keys() - {_UNIT}}
        pairs = {n: step.operands for n, step in steps.items() if step.op == "mul"}
        counts = Counter(sorted(factor for pair in pairs.values() for factor in pair))
        parts: list[tuple[int, Linear]] = [(1, linear)]
        for factor, _ in counts.most_common():
            alike = {n: linear[n] for n, pair in pairs.items() if factor in pair}
            if len(alike) >= _FEWEST_ALIKE:
                inner = {sum(pairs.pop(n)) - factor: weight for n, weight in alike.items()}
                sign = -1 if inner[min(inner)] < 0 else 1
                product = self._product(factor, self.value(_mixed((sign, inner))))
                parts += [(-1, alike), (sign, {product: _ONE})]
        return _mixed(*parts)

    def _over(self, a: Linear) -> Linear:
        if a and _is_number(a):
            return _number(1 / a[_UNIT])
        weight, number = self._scaled(a)
        return {self.write(Step("inv", (number,))): 1 / weight}

    def _raised(self, base: Linear, exponent: Linear) -> Linear:
        n = exponent.get(_UNIT, _NONE)
        if not _is_number(exponent) or n != int(n):
            return self.function("exp", [self._times(exponent, self.function("log", [base]))])
        result, size = _number(1), abs(int(n))
        for place in reversed(range(size.bit_length())):
            result = self.short(self._times(result, result))
            result = self._times(result, base) if size >> place & 1 else result
        return result if n >= 0 else self._over(result)

    def finish(self, outputs: list[int]) -> Exact:
        """Products that nothing reads are left out."""
        alive = [step.op != "mul" for step in self.steps]
        for number in outputs:
            alive[number] = True
        for number, step in reversed(list(enumerate(self.steps))):
            for operand in step.operands if alive[number] else ():
                alive[operand] = True
        kept = [number for number, lives in enumerate(alive) if lives]
        new = {number: place for place, number in enumerate(kept)}
        steps = [self.steps[number] for number in kept]
        steps = [step._replace(operands=tuple(new[i] for i in step.operands)) for step in steps]
        return Exact(steps, [new[number] for number in outputs])


def of_graph(
    graph: Graph, constants: Sequence[float] = (), *, sharing: bool = False, factored: bool = False
) -> Exact:
    """With `sharing`, nonlinear terms of several results are outputs of their own."""
    kinds = "".join(kind * size for kind, size in zip("zzdp", graph.sizes, strict=False))
    writer = _Writer(kinds)
    arguments = [{i: _ONE} for i in range(len(kinds))] + [_number(c) for c in constants]
    results = graph.run(arguments, _number, writer.apply)
    common = _common(results, len(kinds)) if sharing else []
    shares = [[result.get(number, _NONE) for result in results] for number in common]
    rests = [{n: w for n, w in r.items() if n not in common} for r in results]
    own = [writer.value(writer.drawn_out(rest) if factored else rest) for rest in rests]
    exact = writer.finish(own + common)
    exact.shares = shares
    return exact


def _common(results: list[Linear], arguments: int) -> list[int]:
    counts = Counter(number for result in results for number in result if number >= arguments)
    fit = [number for number in counts if counts[number] > 1]
    return sorted(sorted(fit, key=lambda number: -counts[number])[: 2 * len(results)])


def of_substep(rate: Exact, stages: Sequence[Rows]) -> Exact:
    """Each stage's rows weigh the outputs of `rate`, in that stage and those before."""
    count = sum(step.op == "input" for step in rate.steps)
    writer, given = _Writer("z" * count), [{i: _ONE} for i in range(count)]
    point, rates = given[: len(stages[0])], list[Linear]()
    for rows in stages:
        values = point + given[len(point) :]
        for op, operands, weights, offset in rate.steps[count:]:
            read = [values[i] for i in operands]
            if op == "sum":
                values.append(writer.total(_number(offset), zip(weights, read, strict=True)))
            else:
                values.append(writer.function(op, read))
        rates += [values[i] for i in rate.outputs]
        point = [
            writer.total(given[i], ((weight, rates[j]) for j, weight in row))
            for i, row in enumerate(rows)
        ]
    return writer.finish([writer.value(one) for one in point])
