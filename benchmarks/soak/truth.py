"""The true plant as C, and its data, from the description alone.

Nothing here passes through the symbolic model, the tapes or the point functions, so that a fault in
those shows as an escape.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

import tubegen as tg
from tubegen._description.problem import describe
from tubegen._description.table import TABLES
from tubegen_bindings import Array

LONGEST_FLIGHT = 400  # steps, of a receding problem

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
# Any other operation is the function of its name in <math.h> or operations.h.
_OPERATORS = {
    "assign": "{0}",
    "neg": "-{0}",
    "twice": "2 * {0}",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "inv": "1 / {0}",
    "sq": "{0} * {0}",
    "constpow": "powl({0}, {1})",
}
_ARGUMENTS = "x", "u", "before", "d", "p"
# Each row is in units of a substep over its divisor, which the model works out in double.
_TABLEAUX = {
    "discrete": [([0.0], 1)],
    "euler": [([1.0], 1)],
    "rk4": [([0.5], 1), ([0, 0.5], 1), ([0, 0, 1], 1), ([1, 2, 2, 1], 6)],
}


def plant_header(problem: tg.Problem) -> str:
    """true-plant.h, which is the same for all plants of one structure."""
    stated = describe(problem)
    dynamics, constraints, horizon = stated.dynamics, stated.constraints, stated.horizon
    assert dynamics is not None
    if not stated.disturbances or not (dynamics.continuous or dynamics.method in _TABLEAUX):
        raise ValueError("the soak needs a disturbance, and has no exponential method")
    x, u, before, d, _ = _symbols(problem)
    physical = [ca.depends_on(c.symbol, ca.vertcat(x, d)) for c in constraints]
    steered = [
        c.steered and not (problem.delay and on_plant)
        for c, on_plant in zip(constraints, physical, strict=True)
    ]
    weighted = [
        not own
        and not ca.depends_on(c.symbol, d)
        and ca.is_linear(c.symbol, ca.vertcat(x, u, before))
        for c, own in zip(constraints, steered, strict=True)
    ]
    tables: set[str] = set()
    functions = {
        "dynamics": dict(enumerate(ca.vertsplit(dynamics.expression))),
        "on_plant": {i: c.symbol for i, c in enumerate(constraints) if physical[i]},
        "on_commands": {i: c.symbol for i, c in enumerate(constraints) if not physical[i]},
    }
    printed = [_function(problem, name, results, tables) for name, results in functions.items()]
    states, inputs = len(stated.states) + _pending(problem), len(stated.inputs)
    first, second = [True] * states + [False] * inputs, [False] * states + [True] * inputs
    flags = {
        "is_constant": [item.constant for item in describe(problem).disturbances],
        "is_steered": second + steered,
        "is_weighted_sum": first + weighted,
        "is_on_path": [True] * (states + inputs) + [c.first < horizon for c in constraints],
        "is_at_end": first + [c.last == horizon for c in constraints],
    }
    names = [f'"{item.name}"' if item else '"a pending input"' for item in _outputs(problem)]
    lines = [
        '#include "operations.h"',
        f"#define ROWS {_rows(problem)}",
        f"#define DELAY_STEPS {math.ceil(problem.delay)}",
        f"#define SWITCH {_exactly(problem.delay % 1 or 1)}",
        f"#define PERIOD {_exactly(problem.dt or 0)}",
        f"static const char *const output_name[] = {_braces(names)};",
        *(f"static const bool {k}[] = {_braces(map(int, v))};" for k, v in flags.items()),
    ]
    if not dynamics.continuous:
        h, tableau = (problem.dt or 0) / dynamics.substeps, _TABLEAUX[dynamics.method]
        rows = (_braces(_exactly(a * (h / divisor)) for a in row) for row, divisor in tableau)
        lines += [
            f"#define SUBSTEPS {0 if dynamics.method == 'discrete' else dynamics.substeps}",
            f"#define STAGES {len(tableau)}",
            f"static const wide weight[STAGES][STAGES] = {_braces(rows)};",
        ]
    return "\n".join([*lines, *map(_table, sorted(tables)), *printed, ""])


def plant_data(problem: tg.Problem, inflation: float = 1.0) -> bytes:
    """world.h's `description`. With `inflation`, the true disturbances are larger than stated."""
    rows = _rows(problem)

    def column(item: Any, field: str, otherwise: float = 0.0) -> Array:
        if problem.receding:
            return np.asarray(item.series(field).at(0, rows))
        values, first = np.full(rows, otherwise), getattr(item, "first", 0)
        given = getattr(item, field)
        values[first : first + len(given)] = given
        return values

    columns = [
        column(item, side, none) if item and not item.penalty else np.full(rows, none)
        for side, none in (("lower", -np.inf), ("upper", np.inf))
        for item in _outputs(problem)
    ]
    for field, factor in ("nominal", 1.0), ("below", inflation), ("above", inflation):
        columns += [factor * column(item, field) for item in describe(problem).disturbances]
    columns += [column(item, "value") for item in describe(problem).parameters] or [np.zeros(rows)]
    spans = [
        abs(np.array([u.lower[0], u.upper[0]]) - u.initial).min() for u in describe(problem).inputs
    ]
    head = [
        *(state.initial for state in describe(problem).states),
        *(state.measurement_error for state in describe(problem).states),
        *(item.initial for item in describe(problem).inputs),
        *(span if 0 < span < np.inf else 1.0 for span in spans),
    ]
    return np.append(head, np.column_stack(columns)).tobytes()


def _rows(problem: tg.Problem) -> int:
    return 1 + (LONGEST_FLIGHT if problem.receding else problem.horizon)


def _symbols(problem: tg.Problem) -> list[ca.SX]:
    """As _ARGUMENTS names them."""
    stated = describe(problem)
    groups = stated.states, stated.inputs, stated.disturbances, stated.parameters
    symbols = [[item.symbol for item in group] for group in groups]
    symbols.insert(2, [item.previous for item in describe(problem).inputs])
    return [ca.SX(ca.vertcat(ca.SX(0, 1), *group)) for group in symbols]


def _pending(problem: tg.Problem) -> int:
    """How many past inputs a plan has boxes for. The move of an acting input needs one more."""
    x, _, before, d, _ = _symbols(problem)
    moves = any(
        ca.depends_on(c.symbol, before) and ca.depends_on(c.symbol, ca.vertcat(x, d))
        for c in describe(problem).constraints
    )
    return (
        (math.ceil(problem.delay) + moves) * len(describe(problem).inputs) if problem.delay else 0
    )


def _outputs(problem: tg.Problem) -> list[Any]:
    """The items of y, with None for a pending input."""
    stated = describe(problem)
    return [*stated.states, *[None] * _pending(problem), *stated.inputs, *stated.constraints]


def _function(
    problem: tg.Problem, name: str, results: Mapping[int, ca.SX], tables: set[str]
) -> str:
    """A C function that writes these elements of its result. `tables` gains those that it calls."""
    column = ca.densify(ca.SX(ca.vertcat(ca.SX(0, 1), *results.values())))
    function, places = ca.Function(name, _symbols(problem), [column]), list(results)
    arguments = [f"const {'double' if a == 'p' else 'wide'} *{a}" for a in _ARGUMENTS]
    lines = [f"static inline void {name}({', '.join(arguments)}, wide *result) {{"]
    register: dict[int, str] = {}
    for k in range(function.n_instructions()):
        op = _NAMES[function.instruction_id(k)]
        source, target = function.instruction_input(k), function.instruction_output(k)
        if op == "output":
            lines.append(f"    result[{places[target[1]]}] = {register[source[0]]};")
            continue
        if op == "const":
            value = _exactly(function.instruction_constant(k))
        elif op == "input":
            value = f"{_ARGUMENTS[source[0]]}[{source[1]}]"
        else:
            operands = [register[i] for i in source]
            if op == "call":
                tables.add(table := function.instructions_sx()[k].which_function().name())
                value = f"look_up(&{table}, (wide[]){_braces(operands)}, 0, 0)"
            elif op in _OPERATORS:
                value = _OPERATORS[op].format(*operands)
            else:
                value = f"{op}l({', '.join(operands)})"
        lines.append(f"    const wide v{k} = {value};")
        register[target[0]] = f"v{k}"
    return "\n".join([*lines, "}"])


def _table(name: str) -> str:
    def array(values: Array) -> str:
        return f"(const double[]){_braces(float(v).hex() for v in values.ravel())}"

    table = TABLES[name]
    grids: Sequence[Array] = table.grids
    members = [len(grids), int(table.cubic), _braces(map(len, grids)), _braces(map(array, grids))]
    return f"static const table {name} = {_braces([*members, array(table.data)])};"


def _exactly(value: float) -> str:
    return f"{float(value).hex()}L"


def _braces(values: Iterable[object]) -> str:
    return f"{{{', '.join(map(str, values))}}}"
