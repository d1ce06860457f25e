"""Lowering a graph to the few operations that the certifier encloses.

Linear operations are collected in exact rational arithmetic. That shortens the tape, and lets
terms cancel before they are bounded.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from tubegen._description.table import TABLES
from tubegen._symbolic.conditions import with_whole_branches
from tubegen._symbolic.graph import Graph
from tubegen._symbolic.layers import SMALLEST_WEIGHT, Layers
from tubegen._symbolic.operations import IN_GRAPHS, Kind

# A sum becomes a node of its own past these sizes, so that a tape grows linearly with its graph.
_MOST_TERMS = 24
_MOST_BITS = 2048

# A factor that so many products share is taken out, which leaves one remainder in place of theirs.
_LEAST_PRODUCTS = 4

# So many terms for each result may be shared. Each is a further unknown in every stage of a step.
_MOST_SHARED = 2

_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Node:
    """ "input", "sum" (offset + sum of weights * operands), or a function of its operands."""

    op: str
    operands: tuple[int, ...] = ()
    weights: tuple[Fraction, ...] = ()
    offset: Fraction = _ZERO
    dense: bool = False
    """A sum that makes a layer with all such of the same operands. It may have weights of 0."""


@dataclass(frozen=True)
class Tape:
    """Nodes in order of evaluation. The first `inputs` of them are the arguments."""

    inputs: int
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    projected: frozenset[int]
    """Nodes whose extent is worth taking from the generators: operands of nonlinear nodes."""
    ranged: frozenset[int]
    """Nodes that also carry a plain interval, so that 1 + x**2 is known to stay above 1."""
    shares: tuple[tuple[Fraction, ...], ...] = ()
    """For each term that was split off as a further output, its weight in each result."""
    ranged_if_sharp: frozenset[int] = frozenset()
    """Layers and their operands, where a plain interval costs much and seldom helps."""

    @property
    def nonlinear_outputs(self) -> int:
        return sum(self.is_nonlinear)

    @property
    def is_nonlinear(self) -> list[bool]:
        """For each output, whether it is nonlinear."""
        found = _nonlinear(self.nodes)
        return [found[i] for i in self.outputs]

    @property
    def has_ranged_output(self) -> bool:
        """A table carries a plain interval without being asked."""
        return any(i in self.ranged or self.nodes[i].op in TABLES for i in self.outputs)

    @property
    def curved(self) -> frozenset[int]:
        """The arguments whose own extent enters a remainder, and not only through a projection."""
        used = {i for node in self.nodes if node.op != "sum" for i in node.operands}
        for i in reversed(range(self.inputs, len(self.nodes))):
            if i in used and i not in self.projected:
                used.update(self.nodes[i].operands)
        return frozenset(i for i in used if i < self.inputs)

    @cached_property
    def conditional(self) -> frozenset[int]:
        """The nodes that reach the results only through gates, and may be undefined if those close.

        A division whose divisor depends on a gate is never among them: g / g looks like 1 to the
        audit, even where the gate g is closed.
        """
        gated: list[bool] = []
        for node in self.nodes:
            gated.append(node.op == "gate" or any(gated[j] for j in node.operands))
        needed, used = set(self.outputs), set[int]()
        for i, node in reversed(list(enumerate(self.nodes))):
            if i < self.inputs or i not in used or (node.op == "inv" and gated[i]):
                needed.add(i)
            used.update(node.operands)
            if i in needed:
                needed.update(node.operands[:1] if node.op == "gate" else node.operands)
        return frozenset(range(len(self.nodes))) - needed


@dataclass(frozen=True)
class Sum:
    """offset + the sum of weight * node, exactly. No weight is zero."""

    terms: Mapping[int, Fraction] = field(default_factory=dict)
    offset: Fraction = _ZERO

    def times(self, factor: Fraction) -> "Sum":
        terms = {node: w * factor for node, w in self.terms.items()} if factor else {}
        return Sum(terms, self.offset * factor)

    def plus(self, other: "Sum") -> "Sum":
        terms = dict(self.terms)
        for node, w in other.terms.items():
            terms[node] = terms.get(node, _ZERO) + w
        return Sum({node: w for node, w in terms.items() if w}, self.offset + other.offset)

    def minus(self, other: "Sum") -> "Sum":
        return self.plus(other.times(-_ONE))

    def common(self, other: "Sum") -> "Sum":
        """What both hold: of two weights of one sign, the one that is nearer to 0."""

        def nearer(v: Fraction, w: Fraction) -> Fraction:
            return min(v, w, key=abs) if v * w > 0 else _ZERO

        terms = {node: nearer(w, other.terms.get(node, _ZERO)) for node, w in self.terms.items()}
        return Sum({n: w for n, w in terms.items() if w}, nearer(self.offset, other.offset))


_FALSE, _HALF, _TRUE = Sum(), Sum(offset=Fraction(1, 2)), Sum(offset=_ONE)


class Builder:
    """Collects a tape's nodes, each only once. Linear operations stay `Sum`s while they can."""

    def __init__(self, inputs: int, disturbances: range) -> None:
        self.nodes = [Node("input")] * inputs
        # For each node: whether it is free of states and inputs, and whether it has a disturbance.
        self._exogenous = [i >= disturbances.start for i in range(inputs)]
        self._disturbed = [i in disturbances for i in range(inputs)]
        self._known: dict[Node, int] = {}

    def index(self, value: Sum) -> int:
        """The node that holds a value, which is added if need be."""
        if not value.offset and list(value.terms.values()) == [_ONE]:
            return next(iter(value.terms))
        terms = []
        for node, weight in sorted(value.terms.items()):
            while abs(weight) < SMALLEST_WEIGHT:  # It is applied in stages.
                node = self._add(Node("sum", (node,), (SMALLEST_WEIGHT,)))
                weight /= SMALLEST_WEIGHT
            terms.append((node, weight))
        operands, weights = tuple(n for n, _ in terms), tuple(w for _, w in terms)
        return self._add(Node("sum", operands, weights, value.offset))

    def apply(self, op: str, operands: list[Sum]) -> Sum:
        if op in TABLES:
            return self.call(op, *operands)
        return self._bounded(self._lower(op, operands))

    def weighted(self, first: Sum, weights: Iterable[Fraction], terms: Iterable[Sum]) -> Sum:
        for weight, term in zip(weights, terms, strict=True):
            first = self._bounded(first.plus(term.times(weight))) if weight else first
        return first

    def row(self, offset: Fraction, weights: Sequence[Fraction], terms: Iterable[Sum]) -> Sum:
        """Of a dense layer."""
        node = Node("sum", tuple(map(self.index, terms)), tuple(weights), offset, dense=True)
        return Sum({self._add(node): _ONE})

    def factored(self, value: Sum) -> Sum:
        """a b + a c + ... as a (b + c + ...), which has one remainder in place of many."""
        groups = defaultdict[int, dict[int, int]](dict)
        for i in sorted(value.terms):
            if self.nodes[i].op == "mul":
                a, b = self.nodes[i].operands
                groups[a][i], groups[b][i] = b, a
        terms, result = dict(value.terms), Sum(offset=value.offset)
        for common in sorted(groups, key=lambda i: (-len(groups[i]), i)):
            others = {other: terms[i] for i, other in groups[common].items() if i in terms}
            if len(others) >= _LEAST_PRODUCTS:
                terms = {i: w for i, w in terms.items() if i not in groups[common]}
                sign = _ONE if others[min(others)] > 0 else -_ONE  # Results may share the sum.
                rest = self.index(Sum(others).times(sign))
                result = result.plus(Sum({self._multiply(common, rest): sign}))
        return result.plus(Sum(terms))

    def _bounded(self, result: Sum) -> Sum:
        """The same value, as one node if its terms are too many or its numbers too long."""
        numbers = (*result.terms.values(), result.offset)
        bits = max(max(abs(w.numerator), w.denominator).bit_length() for w in numbers)
        if len(result.terms) > _MOST_TERMS or bits > _MOST_BITS:
            return Sum({self.index(result): _ONE})
        return result

    def _add(self, node: Node) -> int:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self._exogenous.append(all(self._exogenous[i] for i in node.operands))
            self._disturbed.append(any(self._disturbed[i] for i in node.operands))
        return self._known[node]

    def call(self, op: str, *operands: Sum) -> Sum:
        return Sum({self._add(Node(op, tuple(map(self.index, operands)))): _ONE})

    def _lower(self, op: str, operands: list[Sum]) -> Sum:
        """Rewrite one of CasADi's operations as a tape's instructions."""
        a, b = operands[0], operands[-1]
        match op:
            case "assign" | "neg" | "twice":
                return a.times(Fraction({"assign": 1, "neg": -1, "twice": 2}[op]))
            case "add":
                return a.plus(b)
            case "sub":
                return a.minus(b)
            case "mul" | "sq":
                return self._product(a, b)
            case "inv":
                return self._inverse(a)
            case "div":
                return self._product(a, self._inverse(b))
            case "pow" | "constpow":
                return self._power(a, b)
            case "fmin":
                return self.call("max", a.times(-_ONE), b.times(-_ONE)).times(-_ONE)
            case "sqrt" if not a.offset and self._is_never_negative(a):
                return self.call("root", a)
        if op == "if_else" or IN_GRAPHS[op].kind is Kind.LOGIC:
            return self._logic(op, operands)
        return self.call(IN_GRAPHS[op].tape, *operands)

    def _logic(self, op: str, operands: list[Sum]) -> Sum:
        """The operands of a connective, and the first of a branch, are known to be 0 or 1."""
        a, b = operands[0], operands[-1]
        match op:
            case "lt":
                return self.call("gate", b.minus(a), _TRUE)
            case "le":
                return _TRUE.minus(self._logic("lt", [b, a]))
            case "not":
                return _TRUE.minus(a)
            case "and" | "if_else_zero":
                return self._branch(a, b, _FALSE)
            case "or":
                return self._branch(a, _TRUE, b)
            case "eq":
                return self._branch(a, b, _TRUE.minus(b))
            case "ne":
                return self._branch(a, _TRUE.minus(b), b)
        return self._branch(*operands)

    def _branch(self, condition: Sum, then: Sum, otherwise: Sum) -> Sum:
        """What both branches hold stays outside the gates. So if the condition is undecided, only
        their difference widens the enclosure."""
        result = common = then.common(otherwise)
        for taken, branch in (condition, then), (_TRUE.minus(condition), otherwise):
            own = branch.minus(common)
            if own.terms:
                weight, node = self._factor(own)
                gate = self.call("gate", taken.minus(_HALF), Sum({node: _ONE}))
                result = result.plus(gate.times(weight))
            else:
                result = result.plus(taken.times(own.offset))
        return result

    def _is_never_negative(self, value: Sum) -> bool:
        """Whether its structure shows that, as for a sum of squares. Its root is defined at 0."""

        def holds(node: Node) -> bool:
            inner = Sum(dict(zip(node.operands, node.weights, strict=False)), node.offset)
            return node.op in ("sq", "abs") or (node.op == "sum" and self._is_never_negative(inner))

        return value.offset >= 0 and all(
            w > 0 and holds(self.nodes[i]) for i, w in value.terms.items()
        )

    def _factor(self, value: Sum) -> tuple[Fraction, int]:
        if len(value.terms) == 1 and not value.offset:
            ((node, weight),) = value.terms.items()
            return weight, node
        return _ONE, self.index(value)

    def _product(self, a: Sum, b: Sum) -> Sum:
        if not a.terms or not b.terms:
            return b.times(a.offset) if not a.terms else a.times(b.offset)
        (wa, i), (wb, j) = self._factor(a), self._factor(b)
        return Sum({self._multiply(i, j): wa * wb})

    def _multiply(self, i: int, j: int) -> int:
        """A factor of disturbances alone goes last. It is independent of the others, so it would
        only hide their correlation from the product's rule."""
        for product, other in (i, j), (j, i):
            node = self.nodes[product]
            if node.op == "mul" and i != j and not self._exogenous[other]:
                for last, rest in node.operands, node.operands[::-1]:
                    if self._depends_only_on_disturbances(last) and not self._exogenous[rest]:
                        return self._multiply(last, self._multiply(rest, other))
        return self._add(Node("sq", (i,)) if i == j else Node("mul", (min(i, j), max(i, j))))

    def _depends_only_on_disturbances(self, i: int) -> bool:
        """Apart from parameters and numbers."""
        return self._exogenous[i] and self._disturbed[i]

    def _inverse(self, a: Sum) -> Sum:
        if not a.terms and a.offset:
            return Sum(offset=1 / a.offset)
        weight, node = self._factor(a)
        return Sum({self._add(Node("inv", (node,))): 1 / weight})

    def _power(self, base: Sum, exponent: Sum) -> Sum:
        if exponent.terms or exponent.offset.denominator != 1:
            return self.call("exp", self._product(exponent, self.call("log", base)))
        result = Sum(offset=_ONE)
        for bit in bin(abs(exponent.offset.numerator))[2:]:
            result = self.apply("sq", [result])
            if bit == "1":
                result = self._product(result, base)
        return self._inverse(result) if exponent.offset < 0 else result


def lower(
    graph: Graph,
    sizes: Sequence[int],
    constants: Sequence[float] = (),
    *,
    split: bool = False,
    factor: bool = False,
    limited: bool = False,
    dense: bool = False,
) -> Tape:
    """The tape of `graph`, whose arguments have `sizes`; a further one is fixed at `constants`.

    With `split`, a nonlinear term of several results becomes an output of its own, so that they
    can share its remainder. With `factor`, a result's common factors are taken out. Results that
    are `limited` carry a plain interval; others only if they end in a kink, as a saturation does.
    With `dense`, the hidden layers of a neural network stay whole.
    """
    inputs = sum(sizes)
    builder = Builder(inputs, range(sum(sizes[:2]), sum(sizes[:3])))
    numbers = iter(range(inputs))
    arguments = [[Sum({next(numbers): _ONE}) for _ in range(size)] for size in sizes]
    arguments.append([Sum(offset=Fraction(c)) for c in constants])
    ends = [node for result in graph.outputs for node in result]
    graph = replace(graph, nodes=list(with_whole_branches(graph.nodes, ends)))
    graph, rows = _with_rows(graph) if dense else (graph, {})

    def apply(op: str, operands: list[Sum]) -> Sum:
        return builder.row(*rows[op], operands) if op in rows else builder.apply(op, operands)

    results = graph.evaluate(arguments, lambda c: Sum(offset=Fraction(c)), apply)
    sums = [value for result in results for value in result]
    shared = _shared_terms(sums, inputs) if split else []
    shares = tuple(tuple(value.terms.get(node, _ZERO) for value in sums) for node in shared)
    rests = [Sum({n: w for n, w in v.terms.items() if n not in shared}, v.offset) for v in sums]
    outputs = [*map(builder.index, map(builder.factored, rests) if factor else rests), *shared]
    nodes, outputs = pruned(builder.nodes, outputs)
    boxed = [i for i in outputs if limited or (not split and _ends_in_kink(nodes, i))]
    ranged, sharp = (_ranged(nodes, inputs - sizes[-1], boxed, sharp=s) for s in (False, True))
    return Tape(inputs, nodes, tuple(outputs), _projected(nodes), ranged, shares, sharp - ranged)


def _with_rows(graph: Graph) -> tuple[Graph, dict[str, tuple[Fraction, tuple[Fraction, ...]]]]:
    """Each row of a layer as an operation of its own, and the offset and the weights of each."""
    found = Layers(graph)
    changes = {i: (f"row {i}", layer.operands) for layer in found.hidden for i in layer.rows}
    rows = {
        op: (found.rows[i].offset, found.rows[i].weights(operands))
        for i, (op, operands) in changes.items()
    }
    return (found.rewritten(changes) if changes else graph), rows


def pruned(nodes: Sequence[Node], outputs: list[int]) -> tuple[tuple[Node, ...], list[int]]:
    """Without unused products. Other nodes stay even if their terms cancelled: the model is
    undefined wherever they are."""
    needed = set(outputs)
    for i in reversed(range(len(nodes))):
        if i in needed or nodes[i].op != "mul":
            needed.update((i, *nodes[i].operands))
    place = {old: new for new, old in enumerate(sorted(needed))}
    kept = (replace(nodes[i], operands=tuple(place[j] for j in nodes[i].operands)) for i in place)
    return tuple(kept), [place[i] for i in outputs]


def _shared_terms(sums: Sequence[Sum], inputs: int) -> list[int]:
    uses = Counter(node for value in sums for node in value.terms if node >= inputs)
    shared = [node for node, count in uses.most_common() if count > 1]
    return sorted(shared[: _MOST_SHARED * len(sums)])


def _projected(nodes: Sequence[Node]) -> frozenset[int]:
    used = {i for node in nodes if node.op != "sum" for i in node.operands}
    return frozenset(i for i in used if len(nodes[i].operands) > 1)


def _nonlinear(nodes: Sequence[Node]) -> list[bool]:
    found: list[bool] = []
    for node in nodes:
        found.append(node.op not in ("input", "sum") or any(found[i] for i in node.operands))
    return found


def _ends_in_kink(nodes: Sequence[Node], i: int) -> bool:
    """Whether node i is a kink or a table, but for a factor and an offset."""
    while nodes[i].op == "sum" and len(nodes[i].operands) == 1:
        (i,) = nodes[i].operands
    return nodes[i].op in ("max", "abs") or nodes[i].op in TABLES


def _ranged(
    nodes: Sequence[Node], variables: int, boxed: Iterable[int], *, sharp: bool
) -> frozenset[int]:
    """Where an interval may be sharper than a form: the nonlinear terms and factors of the `boxed`
    results, and the operands of functions that no bare variable enters. Only a `sharp` enclosure
    looks for them in a layer."""
    nonlinear, parts = _nonlinear(nodes), set(boxed)
    for i in reversed(range(len(nodes))):
        if i in parts and nodes[i].op in ("sum", "mul", "sq"):
            parts.update(nodes[i].operands)
    helps: list[bool] = []
    for i, node in enumerate(nodes):
        linear = node.op in ("sum", "mul")
        helpful = all(helps[j] for j in node.operands) if linear else i >= variables
        helps.append(helpful and (sharp or not node.dense))
    ranged: set[int] = set()
    for i in reversed(range(len(nodes))):
        op = nodes[i].op
        if op not in ("sum", "mul", "sq", "sin", "cos") or (i in ranged and op in ("sum", "mul")):
            ranged.update(j for j in nodes[i].operands if helps[j] and nodes[j].op != "input")
    ranged |= {i for i in parts if nonlinear[i]}
    layers = {nodes[i].operands for i in ranged if sharp and nodes[i].dense}
    # All the rows of a layer are ranged, or none.
    return frozenset(
        i
        for i, node in enumerate(nodes)
        if (node.operands in layers if node.dense else i in ranged)
    )
