"""Reading a tape from the C, with the witness's exact numbers in place of its rounded ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from tubegen._audit.exact import Exact, Step
from tubegen._audit.image import Image, Values
from tubegen._audit.layers import Layer
from tubegen._audit.numbers import Difference, Findings, equal, nearest, require
from tubegen._audit.project import WITNESS
from tubegen._audit.witness import Numbers
from tubegen._description.table import Table

_UNARY = """
    sq abs sin cos inv sqrt root exp expm1 log log1p tan asin acos atan sinh cosh tanh asinh acosh
    atanh erf erfinv
"""
_BINARY = "mul max atan2 hypot gate"
ARITY = dict.fromkeys(_UNARY.split(), 1) | dict.fromkeys(_BINARY.split(), 2)
"""Of each instruction that the audit knows, but for a sum, a table and a layer."""

BUILT_ON = {
    **{"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh", "abs": "max", "atan2": "hypot"},
    **dict.fromkeys(("root", "asin", "acos", "asinh", "acosh"), "sqrt"),
    **{"expm1": "exp", "erf": "exp", "erfinv": "erf exp", "layer": "sum"},
}
"""The instructions whose rules each one's rule calls, and which must be compiled with it."""


@dataclass(frozen=True)
class Role:
    """What the runtime and the problem expect of a tape."""

    what: str
    arguments: int
    results: Sequence[str]
    """Their names."""
    slots: float
    may_share: bool = False
    """Whether its caller adds further outputs to the results."""


class Stored:
    """Raises Difference unless the runtime can run it, and the witness has its shape."""

    def __init__(
        self,
        role: Role,
        address: Any,
        image: Image,
        numbers: Numbers,
        tables: Sequence[Table],
        read_layer: Callable[[int], Layer] | None,
    ) -> None:
        """Without `read_layer`, the tape is run in an arithmetic that has no layers."""
        self.role, self._image, self._numbers, self._tables = role, image, numbers, tables
        what = role.what
        (head,) = image.follow(what, address, "tape", 1)
        instructions = image.follow(what, head["instruction"], "instruction", head["instructions"])
        terms = image.follow(what, head["term"], "term")
        self._weights, self._slots = terms["weight"].ravel().tolist(), terms["slot"].tolist()
        self._names = {image.numbers[f"OP_{op.upper()}"]: op for op in image.operations}
        if role.slots < role.arguments:
            raise Difference(f"{what} has {role.slots} slots for {role.arguments} arguments")
        self._check_witness(len(instructions))

        self._holds = {slot: slot for slot in range(role.arguments)}  # the number of each's value
        self._rounded: list[tuple[int, str, float, Fraction]] = []
        self._rows: dict[int, tuple[list[int], list[Fraction]]] = {}  # by a layer's instructions
        steps = [Step("input")] * role.arguments
        for place, instruction in enumerate(instructions):
            try:
                is_layer = self._names.get(instruction["op"]) == "layer"
                if read_layer and is_layer and place not in self._rows:
                    self._begin_layer(place, read_layer(int(instruction["a"])), instructions)
                steps.append(self._step(place, instruction))
            except Difference as fault:
                raise Difference(f"instruction {place} of {what}: {fault}") from None

        outputs = image.follow(what, head["output"], "int").tolist()
        wanted = len(role.results) + len(numbers.shares)
        require(equal(f"the number of outputs of {what}", len(outputs), wanted))
        values = [self._value(f"output {i} of {what}", slot) for i, slot in enumerate(outputs)]
        self.exact = Exact(steps, values, numbers.shares)

    def check(self) -> Findings:
        """That each number is the witness's, rounded, and that each rule is compiled."""
        role, numbers = self.role, self._image.numbers
        for place, item, held, exact in self._rounded:
            if held != (wanted := nearest(exact, self._image.real)):
                users = self.exact.results_using(role.arguments + place)
                named = ", ".join(role.results[i] for i in users[:3]) or "a term that cancels"
                yield (
                    f"instruction {place} of {role.what}, for {named}: {item} is {held}, and by "
                    f"{WITNESS} should be {wanted}"
                )
                break
        used = {step.op for step in self.exact.steps} & {*self._image.operations}
        for op in sorted(used.union(*(BUILT_ON.get(op, "").split() for op in used))):
            if numbers.get(f"OP_{op.upper()}_USED") != 1:
                yield f"the size OP_{op.upper()}_USED is not 1, and {role.what} needs that rule"

    def _check_witness(self, instructions: int) -> None:
        numbers, role = self._numbers, self.role
        where = f"for {role.what} in {WITNESS}"
        require(equal(f"the number of offsets {where}", len(numbers.offsets), instructions))
        # C has no empty array, so a tape without terms holds one that it never reads.
        if max(len(numbers.weights), 1) != len(self._weights):
            require(equal(f"the number of weights {where}", len(numbers.weights), len(self._slots)))
        if not role.may_share:
            require(equal(f"the number of shares {where}", len(numbers.shares), 0))
        for share in numbers.shares:
            require(equal(f"the length of a share {where}", len(share), len(role.results)))

    def _begin_layer(self, place: int, layer: Layer, instructions: Values) -> None:
        """The C fills the slots of all rows at the first. That is the same as one after another."""
        count, (code, number) = len(layer.weights), instructions[["op", "a"]][place].tolist()
        rows = instructions[place : place + count]
        if rows[["op", "a", "b"]].tolist() != [(code, number, row) for row in range(count)]:
            raise Difference(f"it begins layer {number}, whose {count} rows do not follow in order")
        if len({*rows["result"].tolist()}) < count:
            raise Difference(f"two rows of layer {number} share a slot")
        self._rows |= {place + i: (layer.slots, row) for i, row in enumerate(layer.weights)}

    def _step(self, place: int, instruction: Any) -> Step:
        (offset,), code, result, a, b, projected, ranged, conditional = instruction.tolist()
        op, weights = self._names.get(code, str(code)), list[Fraction]()
        if op == "sum":
            slots, weights = self._terms(place, a, b)
        elif place in self._rows:
            require(equal("its flag ranged", bool(ranged), False))
            op, (slots, weights) = "sum", self._rows[place]
        elif op == "table":
            if not 0 <= b < len(self._tables):
                raise Difference(f"it reads table {b}, and the problem has {len(self._tables)}")
            require(equal("its flag ranged", bool(ranged), False))
            op, slots = self._tables[b].name, self._terms(place, a, len(self._tables[b].grids))[0]
        elif op in ARITY:
            slots = [a, b][: ARITY[op]]
            # The rules read `b` even if it is no operand.
            require(equal("its last operand's slot", b, slots[-1]))
        else:
            raise Difference(f"the audit does not know its operation, {op}")
        self._rounded.append((place, "its offset", offset, self._numbers.offsets[place]))
        if not 0 <= projected <= place + 1:
            raise Difference("it projects results from before the first")
        if result in slots:
            raise Difference(f"its result's slot, {result}, is an operand's")
        if not 0 <= result < self.role.slots:
            raise Difference(f"its result's slot, {result}, is not among the {self.role.slots}")
        operands = tuple(self._value(f"operand {i}", slot) for i, slot in enumerate(slots))
        self._holds[result] = self.role.arguments + place
        return Step(op, operands, tuple(weights), self._numbers.offsets[place], bool(conditional))

    def _terms(self, place: int, first: int, count: int) -> tuple[list[int], list[Fraction]]:
        """Their slots and their exact weights."""
        if not 0 <= first <= first + count <= len(self._numbers.weights):
            raise Difference("its terms are out of range")
        part = slice(first, first + count)
        pairs = zip(self._weights[part], self._numbers.weights[part], strict=True)
        self._rounded += [(place, f"weight {i}", *pair) for i, pair in enumerate(pairs)]
        return self._slots[part], self._numbers.weights[part]

    def _value(self, item: str, slot: int) -> int:
        if slot not in self._holds:
            raise Difference(f"{item} is taken from slot {slot}, which holds nothing yet")
        return self._holds[slot]
