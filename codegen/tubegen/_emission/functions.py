"""CasADi's functions as straight-line C.

CasADi's own printer is not used: in single precision it keeps double literals and calls, and its
pointer-array interface and unused parameters fail the warnings that the controller is held to.
"""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from tubegen._emission import literals
from tubegen._symbolic import graph
from tubegen._symbolic.lookups import NETWORK
from tubegen._symbolic.networks import Network
from tubegen._symbolic.operations import IN_GRAPHS, ON_TAPES

OWN = tuple(name for name, row in IN_GRAPHS.items() if row.library and row.own)
"""The functions that the runtime has itself, so that the C library is not asked for them."""

_SINCOS_MEMBERS = {"sin": "sine", "cos": "cosine"}  # of a tg_phasor
_SINGLE_ROOT_GUARD = 1e-24  # The cube of its root is still a normal number.


@dataclass(frozen=True)
class CFunction:
    name: str
    parameters: list[str]
    body: list[str]
    operations: frozenset[str]
    jets: list[tuple[int, int]]
    """For each evaluation of a network, its number and the order of the derivatives."""


@dataclass
class _Jet:
    """One evaluation of a network, of whose results none after `last` is read."""

    name: str
    number: int
    inputs: list[str]
    last: int = 0

    def order(self, networks: Sequence[Network]) -> int:
        return bisect.bisect(networks[self.number].ends, self.last)

    def statements(self, networks: Sequence[Network]) -> list[str]:
        order = self.order(networks)
        return [
            f"tg_real {self.name}[{networks[self.number].ends[order]}];",
            *(f"{self.name}[{i}] = {value};" for i, value in enumerate(self.inputs)),
            f"tg_network_at(&tg_networks[{self.number}], {order}, {self.name});",
        ]


def carry_own(sizes: dict[str, int | str], operations: Iterable[str]) -> None:
    """Turn on the elementary functions that these operations need, besides any that are on."""
    rows = IN_GRAPHS | ON_TAPES
    needed = {switch for op in operations for switch in rows[op].own}
    for switch in dict.fromkeys(switch for row in rows.values() for switch in row.own):
        key = f"OWN_{switch.upper()}"
        sizes[key] = int(switch in needed or bool(sizes.get(key)))


def print_function(
    function: ca.Function, dtype: np.dtype[Any], networks: Sequence[Network] = ()
) -> CFunction:
    """Each argument and result is an array of its nonzeros, under CasADi's name for it."""
    source = graph.read(function)
    body: list[str] = []
    numbers = itertools.count()
    seen: set[str] = set()
    calls: dict[tuple[str, str], tuple[str, int]] = {}  # each call of OWN: its result and its line
    jets: dict[tuple[str, ...], _Jet] = {}
    unfinished: dict[int, _Jet] = {}  # by the line that is kept for each

    def element(*chain: str) -> str:
        _, *inputs, number, place, _ = chain
        if (key := (number, *inputs)) not in jets:
            jets[key] = unfinished[len(body)] = _Jet(f"a{next(numbers)}j", _whole(number), inputs)
            body.append("")
        jets[key].last = max(jets[key].last, _whole(place))
        return f"{jets[key].name}[{_whole(place)}]"

    def constant(value: float) -> str:
        guard = value == graph.ROOT_GUARD and dtype == np.float32
        text = literals.real(_SINGLE_ROOT_GUARD if guard else value, dtype)
        return f"({text})" if text.startswith("-") else text

    def apply(op: str, operands: list[str]) -> str:
        if op == "printme":
            return ", ".join(operands)
        chain = operands[0].split(", ") if op == "floor" else []
        if len(chain) > 1 and _whole(chain[-1]) == NETWORK:
            return element(*chain)
        seen.add(op)
        if (op, operands[0]) in calls:
            return calls[op, operands[0]][0]
        name = f"a{next(numbers)}"
        if op in OWN:
            calls[op, operands[0]] = name, len(body)
        value = _lookup(*chain) if len(chain) > 1 else IN_GRAPHS[op].in_c(operands)
        body.append(f"const tg_real {name} = {value};")
        return name

    inputs, outputs = function.name_in(), function.name_out()
    arguments = [[f"{name}[{i}]" for i in range(function.nnz_in(name))] for name in inputs]
    results = source.evaluate(arguments, constant, apply)
    lines = _with_pairs(body, calls)
    for line, jet in unfinished.items():
        lines[line] = jet.statements(networks)
    body = list(itertools.chain.from_iterable(lines))
    for name, values in zip(outputs, results, strict=True):
        body += [f"{name}[{i}] = {value};" for i, value in enumerate(values)]
    used = {inputs[operands[0]] for op, operands, _ in source.nodes if op == "input"}
    used |= {name for name, values in zip(outputs, results, strict=True) if values}
    unused = [f"(void){name};" for name in (*inputs, *outputs) if name not in used]
    parameters = [f"const tg_real *{n}" for n in inputs] + [f"tg_real *{n}" for n in outputs]
    orders = [(jet.number, jet.order(networks)) for jet in jets.values()]
    return CFunction(function.name(), parameters, unused + body, frozenset(seen), orders)


def _with_pairs(body: list[str], calls: dict[tuple[str, str], tuple[str, int]]) -> list[list[str]]:
    """The sine and the cosine of one angle come from one call. Each line becomes a list."""
    lines = [[line] for line in body]
    for angle in (angle for op, angle in calls if op == "sin" and ("cos", angle) in calls):
        pair = f"{calls['sin', angle][0]}p"
        for op, member in _SINCOS_MEMBERS.items():
            name, line = calls[op, angle]
            lines[line] = [f"const tg_real {name} = {pair}.{member};"]
        first = min(calls[op, angle][1] for op in _SINCOS_MEMBERS)
        lines[first].insert(0, f"const tg_phasor {pair} = tg_sincos({angle});")
    return lines


def _whole(literal: str) -> int:
    return round(float(literal.strip("(F)")))


def _lookup(*chain: str) -> str:
    """What the derivatives write for a table: an anchor, its arguments, and then a code."""
    _, *arguments, code = chain
    number = _whole(code)
    at = ", ".join([*arguments, "TG_ZERO", "TG_ZERO"][:3])
    return f"tg_table_at(&tg_tables[{number // 27}], {at}, {number % 27})"
