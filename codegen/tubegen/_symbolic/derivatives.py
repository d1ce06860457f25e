"""The functions that the optimiser and the LQR recursion evaluate at a point."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import casadi as ca
import numpy as np

from tubegen._description.sizes import check_size
from tubegen._description.table import TABLES
from tubegen._symbolic import graph
from tubegen._symbolic.enclosed import lower_hessian, nonzeros
from tubegen._symbolic.flow import Flow
from tubegen._symbolic.lookups import HELD, lookup, offset_from_point
from tubegen._symbolic.model import Model
from tubegen._symbolic.networks import Network, with_networks
from tubegen._symbolic.scheme import Scheme
from tubegen_bindings import Array

_T = TypeVar("_T")

# Past so many operations times variables, a step that is written out takes too long to compile.
_MOST_UNROLLED = 12_000

# Leaving out the dynamics' curvature pays only past so many variables, and only if a stage's
# expansion takes more than so many operations.
_MOST_ALWAYS_EXACT, _COSTLY_EXPANSION = 10, 2000

# Products with a full Jacobian are faster than by its nonzeros, if it has more columns than the
# first number and a larger share of nonzeros than the second. Wide vectors lower both.
_DENSE_NARROW, _WIDE_BYTES = (10, 0.6), 32
_DENSE_WIDE = 7, 13  # The share is this over a vector's bytes.
_UNROLLED_COLUMNS, _DENSE_ROLLED = 20, 0.1  # With more columns, TG_UNROLL unrolls no loop.


@dataclass(frozen=True)
class Derivatives:
    """A stage's variables are t = (x, w, u), where w are the previous inputs that are used.

    If the step is `integrated_in_c`, the functions give the rate and its derivatives in (x, u), and
    leave the dynamics out of `expand_stage`, which is then called `expand_cost`.
    """

    functions: list[ca.Function]
    moved: list[int]
    """The input that each element of w holds."""
    patterns: dict[str, list[tuple[int, int]]]
    """Row and column of the nonzeros of each sparse result."""
    fixed_transition: list[float]
    """The transition's last nonzeros, which no function gives."""
    common_hessian: int
    """So many of the Hessian's last nonzeros are the same at each step before the end."""
    integrated_in_c: bool
    inexact_hessian: bool
    """Whether an iteration may leave out the dynamics' curvature. It then calls `expand_cost`."""
    networks: list[Network]

    def is_dense(self, vector_bytes: int) -> bool:
        """Whether products with a step's Jacobian are faster in full than by its nonzeros."""
        entries = np.reshape(self.patterns["slopes"], (-1, 2))
        rows, columns = entries.max(axis=0, initial=0) + 1
        wide = _DENSE_WIDE[0], _DENSE_WIDE[1] / vector_bytes
        least, share = _DENSE_NARROW if vector_bytes < _WIDE_BYTES else wide
        share = _DENSE_ROLLED if columns > _UNROLLED_COLUMNS else share
        return bool(columns > least and len(entries) > share * rows * columns)


def _is_integrated_in_c(model: Model) -> bool:
    """Whether the C loops over the stages. One short substep is faster written out."""
    if model.scheme is None or not model.is_staged:
        return False
    size = model.f.n_instructions() * (model.nx + model.nu)
    return model.scheme.all_substeps > 1 or size > _MOST_UNROLLED


def derive(model: Model) -> Derivatives:
    networks: list[Network] = []

    def printable(function: ca.Function) -> ca.Function:
        tables = [table.name for table in model.tables]
        return with_networks(_with_lookups(function, tables), networks)

    x, u, d, p = model.symbols()
    previous, z = ca.SX.sym("previous", model.nu), ca.vertcat(x, u)
    h, within = printable(model.h)(x, u, d, p, previous), ca.SX(0, 1)
    if model.signature.continuous:
        within = printable(Flow(model).at_waypoints)(x, u, d, p, previous)
    costate = ca.SX.sym("costate", model.nx)
    multiplier = ca.SX.sym("multiplier", model.nh + within.numel())
    h_end = model.h_end(x, ca.DM.zeros(model.nu), ca.DM.zeros(model.nd), p)
    h_end = printable(ca.Function("h_end", [x, p], [h_end]))(x, p)
    cost = printable(model.stage_cost)(x, u, previous, p, d)
    cost_end = printable(model.terminal_cost)(x, p, d)
    symbols = {"x": x, "u": u, "d": d, "p": p, "previous": previous}
    symbols |= {"costate": costate, "multiplier": multiplier}

    def function(name: str, arguments: str, **results: ca.SX) -> ca.Function:
        names = arguments.split()
        inputs = [symbols[n] for n in names]
        looks_up = model.tables or networks
        outputs = [_at_the_point(r, inputs) if looks_up else r for r in results.values()]
        made = ca.Function(name, inputs, outputs, names, [*results], {"cse": True})
        check_size("operations in the derivatives", made.n_instructions())
        return made

    moved = [i for i in range(model.nu) if ca.depends_on(ca.vertcat(cost, h), previous[i])]
    t = ca.vertcat(x, *(previous[i] for i in moved), u)
    limited = ca.vertcat(h, within), ca.vertcat(h_end, ca.SX(within.numel(), 1))
    rows = [ca.jacobian(limits, t) for limits in limited]
    lagrangians = [cost + ca.dot(multiplier, limited[0]), cost_end + ca.dot(multiplier, limited[1])]
    carried = ca.jacobian(ca.SX(ca.vertcat(ca.SX(0, 1), *(u[i] for i in moved))), t)
    integrated_in_c, without_dynamics = _is_integrated_in_c(model), lagrangians[0]
    if model.scheme is not None and integrated_in_c:
        rate = printable(graph.differentiable(model.scheme.rate))(x, u, d, p)
        slopes, curvature = ca.jacobian(rate, z), lower_hessian(ca.dot(costate, rate), z)
        functions = [
            function("rate", "x u d p", rate=ca.densify(rate)),
            function("rate_slopes", "x u d p", rate=ca.densify(rate), slopes=slopes),
            function("expand_rate", "x u d p costate", curvature=curvature),
        ]
        sparse = {"rate_slopes": slopes, "curvature": curvature}
        first, second = _patterns_of_step(model.scheme, _pattern(slopes), _pattern(curvature))
        kept = np.delete(np.eye(t.numel()), model.nx + np.arange(len(moved)), axis=0)
        jacobian, transition = _zeros(first), ca.vertcat(_zeros(first @ kept), carried)
        step = [_zeros(np.tril(kept.T @ second @ kept))]
        name, arguments = "expand_cost", "x u previous d p multiplier"
    else:
        f = printable(model.f)(x, u, d, p)
        jacobian, transition = ca.jacobian(f, z), ca.vertcat(ca.jacobian(f, t), carried)
        functions = [
            function("next", "x u d p", next=ca.densify(f)),
            function("slopes", "x u d p", slopes=jacobian),
        ]
        sparse, step, lagrangians[0] = {}, [], lagrangians[0] + ca.dot(costate, f)
        name, arguments = "expand_stage", "x u previous d p costate multiplier"

    # The last stage shares the others' patterns, so that one loop serves both.
    hessians = _common_pattern([*(lower_hessian(each, t) for each in lagrangians), *step])
    rows = _common_pattern(rows)
    gradients = [ca.densify(ca.gradient(each, t)) for each in (cost, cost_end)]
    whole = {"transition": transition, "rows": rows[0], "gradient": gradients[0]}
    inexact_hessian = z.numel() > _MOST_ALWAYS_EXACT and (
        integrated_in_c
        or function(name, arguments, **whole, hessian=hessians[0]).n_instructions()
        > _COSTLY_EXPANSION
    )

    # In either case the C fills in the slopes, and in the first the curvature too.
    entries = _entries(transition)
    fixed = [row >= model.nx for row, _ in nonzeros(transition)]
    fixed = (
        fixed if integrated_in_c or inexact_hessian else [entry.is_constant() for entry in entries]
    )
    common = [entry.is_constant() and not integrated_in_c for entry in _entries(hessians[0])]

    def expansion(end: int, hessian: ca.SX) -> dict[str, ca.SX]:
        parts = (_column(part) for part in _split(_entries(hessian), common))
        first = {"rows": rows[end], "gradient": gradients[end]}
        return first | dict(zip(("hessian", "common"), parts, strict=True))

    varying, constants = _split(entries, fixed)
    results = {} if integrated_in_c else {"transition": _column(varying)}
    functions += [
        function("stage", "x u previous d p", cost=ca.densify(cost), h=ca.densify(h)),
        function("end", "x d p", cost=ca.densify(cost_end), h=ca.densify(h_end)),
        function(name, arguments, **results, **expansion(0, hessians[0])),
        function("expand_end", "x d p multiplier", **expansion(1, hessians[1])),
    ]
    if inexact_hessian and not integrated_in_c:
        rest = expansion(0, ca.project(lower_hessian(without_dynamics, t), hessians[0].sparsity()))
        functions.append(function("expand_cost", "x u previous d p multiplier", **rest))
    if within.numel():
        functions.append(function("waypoints", "x u previous d p", h=ca.densify(within)))
    if model.sensing:
        y = printable(model.sensors)(x)
        rows_of_y = ca.densify(ca.vec(ca.jacobian(y, x).T))
        functions.append(function("sensors", "x", reading=ca.densify(y), slopes=rows_of_y))
    patterns = {k: nonzeros(m) for k, m in (sparse | {"slopes": jacobian, "rows": rows[0]}).items()}
    for key, matrix, last in ("transition", transition, fixed), ("hessian", hessians[0], common):
        patterns[key] = [*itertools.chain(*_split(nonzeros(matrix), last))]
    return Derivatives(
        functions,
        moved,
        patterns,
        [*map(float, constants)],
        sum(common),
        integrated_in_c,
        inexact_hessian,
        networks,
    )


def _entries(matrix: ca.SX) -> list[ca.SX]:
    return [matrix.nz[n] for n in range(matrix.nnz())]


def _split(items: Sequence[_T], last: Sequence[bool]) -> tuple[list[_T], list[_T]]:
    first = [item for item, late in zip(items, last, strict=True) if not late]
    return first, [*itertools.compress(items, last)]


def _column(entries: Sequence[ca.SX]) -> ca.SX:
    return ca.SX(ca.vertcat(ca.SX(0, 1), *entries))


def _with_lookups(function: ca.Function, tables: list[str]) -> ca.Function:
    """Each table becomes its Taylor polynomial of second order about its own argument."""

    def apply(op: str, operands: list[ca.SX]) -> ca.SX:
        if op not in TABLES:
            return graph.apply_sx(op, operands)
        first = 27 * tables.index(op)
        axes = [i for i, a in enumerate(operands) if not a.is_constant()]
        if not axes:
            return ca.SX(TABLES[op].function([*map(float, operands)]))
        offsets = {i: offset_from_point(operands[i]) for i in axes}
        value = lookup(operands, first)
        for i in axes:
            value += lookup(operands, first + 3**i) * offsets[i]
        for i, j in itertools.combinations_with_replacement(axes, 2):
            if i != j or TABLES[op].cubic:
                curvature = lookup(operands, first + 3**i + 3**j) * (0.5 if i == j else 1)
                value += curvature * offsets[i] * offsets[j]
        return value

    return graph.rebuilt(function, apply) if function.find_functions(0) else function


def _at_the_point(result: ca.SX, symbols: list[ca.SX]) -> ca.SX:
    """Once the derivatives are taken, the offsets are zero, and their terms drop out."""

    def apply(op: str, operands: list[ca.SX]) -> ca.SX:
        chain = operands[0]
        if op == "floor" and chain.is_op(ca.OP_PRINTME) and float(chain.dep(1)) == HELD:
            return ca.SX(chain.dep(0).dep(1))
        return graph.apply_sx(op, operands)

    if not result.nnz():
        return result
    return ca.SX(graph.rebuilt(ca.Function("result", symbols, [result]), apply)(*symbols))


def _patterns_of_step(scheme: Scheme, slopes: Array, curvature: Array) -> tuple[Array, Array]:
    """Where a whole step's Jacobian and Hessian in (x, u) can be nonzero."""
    nx, nz = slopes.shape
    start, second = np.eye(nz), np.zeros((nz, nz))
    for phase in scheme.phases:
        for _ in range(min(phase.substeps, nz + 1)):
            at, rates = start, []
            for coupling in phase.couplings:
                second += at.T @ (curvature + curvature.T) @ at
                rates.append(slopes @ at)
                change = (coupling != 0) @ np.vstack(rates)
                at = np.sign(start + np.pad(change, ((0, nz - nx), (0, 0))))
            start = at
        start[nx - phase.pending : nx] = start[nz - phase.pending :]
    return start[:nx], second


def _pattern(matrix: ca.SX) -> Array:
    return np.asarray(ca.DM(matrix.sparsity(), 1).full())


def _zeros(pattern: Array) -> ca.SX:
    return ca.SX(ca.sparsify(ca.DM(pattern)).sparsity(), 0)


def _common_pattern(matrices: list[ca.SX]) -> list[ca.SX]:
    pattern = sum((matrix.sparsity() for matrix in matrices[1:]), matrices[0].sparsity())
    return [ca.project(matrix, pattern) for matrix in matrices]
