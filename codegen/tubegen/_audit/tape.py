"""A tape in the C: its use of slots, and whether it is an exact tape with its weights rounded."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from tubegen._audit.image import Image
from tubegen._audit.layout import Exact
from tubegen._audit.numbers import Difference, Findings, equal, nearest, require
from tubegen._description.table import Table

_BINARY = "mul", "max", "atan2", "hypot"

# The operations whose rules each one's rule is built on, which are compiled only if they are named.
_BUILT_ON = {
    **{"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh", "abs": "max", "atan2": "hypot"},
    **dict.fromkeys(("root", "asin", "acos", "asinh", "acosh"), "sqrt"),
    **{"expm1": "exp", "erf": "exp", "erfinv": "erf exp"},
}


class _Waiting:
    """The steps that no instruction has made yet. A tape may make them in any order, each once."""

    def __init__(self, exact: Exact, first: int, tables: Sequence[Table]) -> None:
        lookups = {table.name for table in tables}
        self._keys = {
            number: ("table", step.operands[:1]) if step.op in lookups else step[:2]
            for number, step in enumerate(exact.steps[first:], first)
        }
        self._numbers = defaultdict(list)
        for number, key in self._keys.items():
            self._numbers[key].append(number)

    def like(self, op: str, operands: tuple[int, ...]) -> list[int]:
        """Those with this operation and these operands; or else, to be blamed, the most alike."""

        def likeness(number: int) -> int:
            own, read = self._keys[number]
            return (own == op) + 2 * sum(a == b for a, b in zip(read, operands, strict=False))

        return [*self._numbers[op, operands]] or [max(self._keys, key=likeness)]

    def remove(self, number: int) -> None:
        self._numbers[self._keys.pop(number)].remove(number)


class Stored:
    def __init__(self, what: str, address: Any, slots: float, image: Image) -> None:
        self.what, self._slots, self._image = what, slots, image
        (head,) = image.follow(what, address, "tape", 1)
        count = head["instructions"]
        self._instructions = image.follow(what, head["instruction"], "instruction", count)
        terms = image.follow(what, head["term"], "term")
        self._weights, self._read = terms["weight"].ravel().tolist(), terms["slot"].tolist()
        self._outputs = image.follow(what, head["output"], "int").tolist()
        self._names = {image.numbers[f"OP_{op.upper()}"]: op for op in image.operations}

    def compare(self, exact: Exact, names: Sequence[str], tables: Sequence[Table]) -> Findings:
        """`names` are those of the results. Only the first difference is told."""
        arguments = sum(step.op == "input" for step in exact.steps)
        if self._slots < arguments:
            raise Difference(f"{self.what} has {self._slots} slots for {arguments} arguments")
        holds = {slot: slot for slot in range(arguments)}
        waiting = _Waiting(exact, arguments, tables)
        for place, instruction in enumerate(self._instructions[: len(exact.steps) - arguments]):
            if not 0 <= instruction["projected"] <= place + 1:
                yield f"instruction {place} of {self.what} projects results from before the first"
            differences = []
            for number in waiting.like(*self._reads(instruction, holds)):
                try:
                    self._instruction(instruction, exact, number, holds, tables)
                except Difference as difference:
                    differences.append((number, difference))
                else:
                    waiting.remove(number)
                    break
            else:
                number, found = differences[0]
                fed = ", ".join(_fed(exact, number, names)[:3]) or "a term that cancels"
                yield f"instruction {place} of {self.what}, for {fed}: {found}"
                return
        steps = len(exact.steps) - arguments
        require(equal(f"the length of {self.what}", len(self._instructions), steps))
        require(
            equal(f"the number of outputs of {self.what}", len(self._outputs), len(exact.outputs))
        )
        for i, (slot, number) in enumerate(zip(self._outputs, exact.outputs, strict=True)):
            if holds.get(slot) != number:
                name = names[i] if i < len(names) else "a shared term"
                yield f"output {i} of {self.what}, for {name}, is taken from the wrong slot, {slot}"
        used = {step.op for step in exact.steps[arguments:]} & {*self._image.operations}
        for op in sorted(used.union(*(_BUILT_ON.get(op, "").split() for op in used))):
            bit = int(self._image.numbers[f"OP_{op.upper()}"])
            if not int(self._image.numbers.get("OPERATIONS", 0)) >> bit & 1:
                yield f"the size OPERATIONS lacks {op}, which {self.what} needs"

    def _reads(self, held: Any, holds: dict[int, int]) -> tuple[str, tuple[int, ...]]:
        """An instruction's operation, and the values that it seems to read."""
        _, code, _, a, b, _, _ = held.tolist()
        op = self._names.get(code, str(code))
        slots = [a, b][: 1 + (op in _BINARY)]
        if op in ("sum", "table"):
            slots = self._read[a : a + (b if op == "sum" else 1)]
        return op, tuple(holds.get(slot, -1) for slot in slots)

    def _instruction(
        self, held: Any, exact: Exact, number: int, holds: dict[int, int], tables: Sequence[Table]
    ) -> None:
        """`holds` is the number of the value in each slot, and is brought up to date."""
        step, real = exact.steps[number], self._image.real
        (offset,), code, result, a, b, _, ranged = held.tolist()
        op, lookups = self._names.get(code, str(code)), [table.name for table in tables]
        require(equal("its operation", op, "table" if step.op in lookups else step.op))
        if op == "table":
            require(equal("its table", b, lookups.index(step.op)))
            require(equal("its flag ranged", bool(ranged), False))
        if op in ("sum", "table"):
            count = b if op == "sum" else len(step.operands)
            require(equal("its number of terms", count, len(step.operands)))
            if not 0 <= a <= len(self._read) - count:
                raise Difference("its terms are out of range")
            slots, weights = self._read[a : a + count], self._weights[a : a + count]
            for i, (weight, true) in enumerate(
                zip(weights, step.weights or (Fraction(1),) * count, strict=True)
            ):
                require(equal(f"weight {i}", weight, nearest(true, real)))
            operands = step.operands
        else:  # The rules of some operations read `b` even if it is no operand.
            slots, operands = [a, b], step.operands * (1 if op in _BINARY else 2)
        require(equal("its offset", float(offset), nearest(step.offset, real)))
        for i, (slot, operand) in enumerate(zip(slots, operands, strict=True)):
            if holds.get(slot) != operand:
                has = "another value" if slot in holds else "nothing yet"
                raise Difference(f"operand {i} is taken from slot {slot}, which holds {has}")
        if result in slots or not 0 <= result < self._slots:
            why = (
                "an operand's" if result in slots else f"not among the {self._slots} that there are"
            )
            raise Difference(f"its result's slot, {result}, is {why}")
        holds[result] = number


def _fed(exact: Exact, number: int, names: Sequence[str]) -> list[str]:
    """The results that depend on a value."""
    reached = {number}
    for later, step in enumerate(exact.steps):
        if reached.intersection(step.operands):
            reached.add(later)
    shared = zip(exact.outputs[len(names) :], exact.shares, strict=True)
    shares = [share for output, share in shared if output in reached]
    return [
        name
        for i, name in enumerate(names)
        if exact.outputs[i] in reached or any(share[i] for share in shares)
    ]
