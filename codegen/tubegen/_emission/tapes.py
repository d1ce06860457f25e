"""Tapes as the tables that the certifier reads."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from tubegen._emission.functions import carry_own
from tubegen._symbolic.operations import ON_TAPES
from tubegen._symbolic.tape import Tape

# Nodes are reordered only within blocks of so many, which bounds the slots that reordering costs.
_BLOCK = 512

_RANGED_IF_SHARP = 2  # as in tg_tape.h


@dataclass(frozen=True)
class Instruction:
    """A tg_instruction."""

    offset: Fraction
    op: str
    result: int
    a: int
    b: int
    projected: int
    ranged: int
    conditional: bool


@dataclass(frozen=True)
class Layer:
    """A tg_layer."""

    weights: tuple[tuple[Fraction, ...], ...]
    """Row by row."""
    operands: list[int]
    ranged: bool


@dataclass(frozen=True)
class Table:
    """A tg_tape, with its numbers still exact."""

    instructions: list[Instruction]
    terms: list[tuple[Fraction, int]]
    outputs: list[int]
    slots: int
    shares: tuple[tuple[Fraction, ...], ...]
    """The tape's. The C holds them only as part of other coefficients."""


def tabulate(tape: Tape, lookups: Sequence[str] = (), layers: list[Layer] | None = None) -> Table:
    """Give each node a slot, which is reused after the node's last use.

    `lookups` are the names of the model's lookup tables, in the order of tg_tables. The tape's
    layers are appended to `layers`, which all of a controller's tapes share.
    """
    tape, layers = _scheduled(tape), [] if layers is None else layers
    rows = _layers(tape)
    last_use = {j: i for i, node in enumerate(tape.nodes) for j in (i, *node.operands)}
    last_use |= dict.fromkeys(tape.outputs, len(tape.nodes))
    batches = _batches(tape)
    slot = list(range(tape.inputs))
    slots = tape.inputs
    free: list[int] = []
    instructions: list[Instruction] = []
    terms: list[tuple[Fraction, int]] = []
    for i, node in enumerate(tape.nodes[tape.inputs :], tape.inputs):
        slot.append(heapq.heappop(free) if free else slots)
        slots = max(slots, slot[i] + 1)
        operands = [slot[j] for j in node.operands]
        op = "layer" if node.dense else "table" if node.op in lookups else node.op
        if node.dense:
            own = rows[node.operands]
            if i == own[0]:
                weights = tuple(tape.nodes[j].weights for j in own)
                layers.append(Layer(weights, operands, i in tape.ranged_if_sharp))
            a, b = len(layers) - 1, i - own[0]
        elif node.op == "sum":
            a, b = len(terms), len(operands)
            terms += zip(node.weights, operands, strict=True)
        elif node.op in lookups:
            a, b = len(terms), lookups.index(node.op)
            terms += [(Fraction(1), operand) for operand in operands]
        else:
            a, b = operands[0], operands[-1]
        ranged = _RANGED_IF_SHARP if i in tape.ranged_if_sharp else int(i in tape.ranged)
        flags = batches.get(i, 0), 0 if op in ("table", "layer") else ranged, i in tape.conditional
        instructions.append(Instruction(node.offset, op, slot[i], a, b, *flags))
        for j in {i, *node.operands}:
            if last_use[j] == i:
                heapq.heappush(free, slot[j])
    return Table(instructions, terms, [slot[j] for j in tape.outputs], slots, tape.shares)


def _layers(tape: Tape) -> dict[tuple[int, ...], list[int]]:
    """The rows of each layer, by its operands."""
    rows: dict[tuple[int, ...], list[int]] = {}
    for i, node in enumerate(tape.nodes):
        if node.dense:
            rows.setdefault(node.operands, []).append(i)
    return rows


def _scheduled(tape: Tape) -> Tape:
    """In order of depth, so that a processor can work on several nodes at once. The projected ones
    of a depth lie side by side, and so do the rows of a layer."""
    depth: list[int] = []
    # Sums of the same operands stay in their order, whether or not each is projected.
    projected = {(tape.nodes[i].op, tape.nodes[i].operands) for i in tape.projected}
    keys, rows = [], _layers(tape)
    for i, node in enumerate(tape.nodes):
        depth.append(max((depth[j] for j in node.operands), default=0) + (node.op != "input"))
        is_late = (node.op, node.operands) in projected
        first = rows[node.operands][0] if node.dense else i
        keys.append((first // _BLOCK, depth[i], is_late, first, i))
    place = {key[-1]: new for new, key in enumerate(sorted(keys))}
    moved = (tape.nodes[i] for i in place)
    return replace(
        tape,
        nodes=tuple(replace(n, operands=tuple(place[j] for j in n.operands)) for n in moved),
        outputs=tuple(place[i] for i in tape.outputs),
        projected=frozenset(place[i] for i in tape.projected),
        ranged=frozenset(place[i] for i in tape.ranged),
        ranged_if_sharp=frozenset(place[i] for i in tape.ranged_if_sharp),
    )


def _batches(tape: Tape) -> dict[int, int]:
    """The last node and the length of each run of projected nodes that do not use each other."""
    batches: dict[int, int] = {}
    for i in sorted(tape.projected):
        length = batches.get(i - 1, 0)
        joins = 0 < length < _BLOCK and max(tape.nodes[i].operands) < i - length
        batches[i] = batches.pop(i - 1) + 1 if joins else 1
    return batches


def by_columns(weights: Sequence[Sequence[Fraction | float]], padded: int) -> tuple[float, ...]:
    """A matrix column by column, each filled with zeros to a multiple of `padded`."""
    zeros = [0.0] * (-len(weights) % padded)
    return tuple(float(w) for column in zip(*weights, strict=True) for w in (*column, *zeros))


def carry_rules(sizes: dict[str, int | str], tables: Iterable[Table]) -> None:
    """Add the sizes by which the compiler keeps the rules that the tables need, and no others."""
    used = {instruction.op for table in tables for instruction in table.instructions}
    used |= {called for op in used for called in ON_TAPES[op].calls}
    carry_own(sizes, used)
    sizes |= {f"OP_{op.upper()}_USED": int(op in used) for op in ON_TAPES}


def carried_rules(config: str, name: str) -> list[str]:
    """The instructions that `carry_rules` kept, from the text of a project's config.h."""
    return [op for op in ON_TAPES if f"#define {name.upper()}_OP_{op.upper()}_USED 1\n" in config]
