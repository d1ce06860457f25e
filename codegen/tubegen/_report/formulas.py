"""A problem's dynamics, constraints and costs as equations in the user's own names."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
from markupsafe import Markup

from tubegen._description.description import Description
from tubegen._description.problem import Problem, describe
from tubegen._description.table import TABLES, Table
from tubegen._report import mathml
from tubegen._report.mathml import Term
from tubegen._symbolic.graph import Graph, read
from tubegen._symbolic.operations import Kind, of_kind

# Operations that are written out: for one formula, and for the page.
_MOST_EACH, _MOST_IN_ALL = 600, 4000
# Sizes from which a term gets a name: if it is used again, and if it is merely long.
_SHARED, _LONG = 5, 24
_MOST_NAMES = 12  # that the summary of a formula lists, so that it stays on one line


@dataclass(frozen=True)
class Formulas:
    equations: list[Markup]
    shared: list[Markup]
    """The definitions of the terms that got names, each from those before it."""
    tables: list[tuple[str, ...]]
    """A heading, and a row for each lookup table."""
    brackets: bool
    """Whether a comparison is among them."""


def formulas(problem: Problem) -> Formulas:
    description = describe(problem)
    names = _names(description)
    symbols = [item.symbol for item in description.items if item not in description.constraints]
    terms = [names[symbol.name()] for symbol in symbols]
    symbols += [item.previous for item in description.inputs]
    terms += [mathml.previous(names[item.name]) for item in description.inputs]

    stated, left, written = list(_stated(description, names)), _MOST_IN_ALL, {}
    # The short ones first, so that a vast model does not crowd out its limits and costs.
    for size, i in sorted((ca.n_nodes(e), i) for i, (_, e) in enumerate(stated)):
        if size <= min(_MOST_EACH, left):
            left, written[i] = left - size, stated[i][1]
    written = dict(sorted(written.items()))
    results = ca.densify(ca.SX(ca.vertcat(*written.values())))
    graph = read(ca.Function("shown", [ca.vertcat(*symbols)], [results], {"cse": True}))
    labels = _table_labels(graph, [expression for _, expression in stated], {*names})

    moves = {(names[u.name], mathml.previous(names[u.name])) for u in description.inputs}
    own = {names[item.name] for item in description.constraints}
    called = {
        node: stated[i][0]
        for i, node in zip(written, graph.outputs[0], strict=True)
        if stated[i][0] in own
    }
    writer = _Writer(labels, moves, called, _spare_letter({*names, *labels.values()}))
    right = dict(zip(written, writer.write(graph, terms), strict=True))
    equations = [
        Markup(mathml.equation(side, writer.defined.get(side, right[i])))
        if i in right
        else Markup(mathml.equation(side, None)) + _summary(expression)
        for i, (side, expression) in enumerate(stated)
    ]
    return Formulas(
        equations,
        [Markup(mathml.equation(*pair)) for pair in writer.defined.items() if pair[0] not in own],
        [
            ("table", "interpolation", "grid of each argument", "values"),
            *(_described(label, TABLES[name]) for name, label in labels.items()),
        ],
        bool(graph.operations & of_kind(Kind.LOGIC)),
    )


class _Writer:
    """Works from the leaves up, and names what grows. So the text is linear in the graph."""

    def __init__(
        self,
        tables: dict[str, str],
        moves: set[tuple[Term, Term]],
        called: dict[int, Term],
        letter: str,
    ) -> None:
        self._tables, self._moves, self._called = tables, moves, called
        self._fresh = (mathml.identifier(letter, str(i)) for i in itertools.count(1))
        self.defined: dict[Term, Term] = {}

    def write(self, graph: Graph, arguments: list[Term]) -> list[Term]:
        uses = Counter(i for op, operands, _ in graph.nodes if op != "input" for i in operands)
        uses.update(graph.outputs[0])
        terms: list[Term] = []
        for i, (op, operands, value) in enumerate(graph.nodes):
            if op == "input":
                term = arguments[operands[1]]
            elif op == "const":
                term = mathml.number(value)
            else:
                term = self._apply(op, [terms[j] for j in operands])
            if uses[i] > 1 and term.size >= _SHARED:
                term = self._named(term, self._called.get(i))
            terms.append(term)
        return [terms[i] for i in graph.outputs[0]]

    def _apply(self, op: str, operands: list[Term]) -> Term:
        if op == "sub" and (operands[0], operands[1]) in self._moves:
            return mathml.move(operands[0])
        # A sum may be of any length, since its lines break.
        for i in range({"add": 2, "sub": 1}.get(op, 0), len(operands)):
            if operands[i].size >= _LONG:
                operands[i] = self._named(operands[i])
        if op in self._tables:
            return mathml.call(self._tables[op], operands)
        return mathml.apply(op, operands)

    def _named(self, term: Term, name: Term | None = None) -> Term:
        name = name or next(self._fresh)
        self.defined[name] = term
        return name


def _names(description: Description) -> dict[str, Term]:
    named = *description.items, *description.sensors
    names = {item.name: mathml.identifier(item.name) for item in named}
    for name, size in description.vectors:
        names[name] = mathml.identifier(name)
        names |= {f"{name}_{i}": mathml.identifier(name, str(i)) for i in range(size)}
    return names


def _stated(description: Description, names: dict[str, Term]) -> Iterator[tuple[Term, ca.SX]]:
    """The left side of each equation, and its right."""
    if (dynamics := description.dynamics) is not None:
        side = mathml.following if dynamics.method == "discrete" else mathml.derivative
        for state, rate in zip(description.states, ca.vertsplit(dynamics.expression), strict=True):
            yield side(names[state.name]), rate
    for item in description.constraints:
        yield names[item.name], item.symbol
    for sensor in description.sensors:
        yield names[sensor.name], sensor.symbol
    yield mathml.identifier("stage cost"), description.stage
    yield mathml.identifier("terminal cost"), description.terminal


def _spare_letter(taken: set[str]) -> str:
    """One that neither is a user's name nor looks like the stem of one."""
    stems = {name.rstrip("0123456789_") for name in taken}
    return next((letter for letter in "zwsqrv" if letter not in stems), "ζ")


def _table_labels(graph: Graph, expressions: list[ca.SX], taken: set[str]) -> dict[str, str]:
    """By each table's key. Those without a name are numbered, and no two share one."""
    everything = ca.vertcat(*expressions)
    called = ca.Function("all", ca.symvar(everything), [everything]).find_functions(0)
    keys = [op for op, _, _ in graph.nodes if op in TABLES] + sorted(f.name() for f in called)
    given = {key: TABLES[key].label for key in keys}
    labels: dict[str, str] = {}
    for key, label in given.items():
        if not label or label in labels.values():
            used = {*taken, *given.values(), *labels.values()}
            numbered = (f"{label or 'table'}_{i}" for i in itertools.count(2 if label else 1))
            label = next(name for name in numbered if name not in used)
        labels[key] = label
    return labels


def _described(label: str, table: Table) -> tuple[str, ...]:
    grids = "; ".join(f"{len(g)} points from {g[0]:g} to {g[-1]:g}" for g in table.grids)
    heights = f"{table.heights.min():g} to {table.heights.max():g}"
    return label, "cubic spline" if table.cubic else "linear", grids, heights


def _summary(expression: ca.SX) -> str:
    names = [symbol.name() for symbol in ca.symvar(expression)]
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    listed = ", ".join(names[:_MOST_NAMES])
    return f" a formula of {ca.n_nodes(expression):,} operations, in {listed}{more}"
