"""The sizes of the model, by which runtime_c/planner/tg_work.h weighs its pieces of work."""

import math

import casadi as ca
import numpy as np

from tubegen._description.table import TABLES, Table
from tubegen._emission.functions import print_function
from tubegen._emission.networks import layer_work, network_work
from tubegen._symbolic.derivatives import Derivatives
from tubegen._symbolic.model import Model
from tubegen._symbolic.operations import IN_GRAPHS
from tubegen._symbolic.tape import Tape

_PLAIN = {ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT, *(r.code for r in IN_GRAPHS.values() if r.cheap)}
_CALL = 40  # of any other operation
_NODE = 120  # of one on a tape, apart from its slope
# Those with a rule of their own on a tape, and what it takes beyond a sum of one term.
_RULES = {"sum": 0, "sq": 40, "mul": 80, "gate": 40, "abs": 200, "max": 200, "sin": 300, "cos": 300}
_QUICK_RULE = 100  # of any other operation, if it is not refused
_PLAIN_RANGE = 250
_PASSES = {"mul": 2, "abs": 1, "max": 1}  # over the generators, at most
_GENERAL_RULE, _CELL_TERM = 2100, 22  # TG_RATE_BINARY and TG_RATE_CELL_TERM
_ABSORBING = 30  # of the search for a generator's partners, over the number of states squared


def work_sizes(model: Model, derivatives: Derivatives) -> dict[str, int]:
    """Each is for one step of the horizon; a continuous model's enclosure, for one substep."""
    nets = derivatives.networks
    count = {f.name(): _operations(f) + network_work(f, nets) for f in derivatives.functions}
    for f in derivatives.functions if model.tables else ():
        lookups = "".join(print_function(f, np.dtype(float), nets).body).count("tg_table_at(")
        count[f.name()] += lookups * sum(map(_lookup, model.tables)) // len(model.tables)
    nx, nz = model.nx, model.nx + model.nu
    stages = model.scheme.evaluations if model.scheme else 1
    if derivatives.integrated_in_c:
        count["next"] = stages * (count["rate"] + 12 * nx)
        count["slopes"] = stages * (count["rate_slopes"] + 25 * nx * nz)
        curvature = stages * (count["expand_rate"] + 25 * nz * nz)
        count["expand_stage"] = count["slopes"] + curvature + count["expand_cost"]

    by_rate = model.is_staged or model.signature.continuous
    dynamics = model.enclosed_rate if by_rate else model.enclosed["dynamics"]
    each_step = nx + model.nd + int(np.count_nonzero(model.measurement_error))
    one_pass = nz * min(model.kept_generators, model.horizon * each_step // 2)
    absorbing = _ABSORBING * nx * nx * model.new_generators if model.absorbs else 0
    observing = 0
    if model.sensing:
        arguments = model.observer_size + len(model.signature.sensors)
        law = arguments * (model.nu + model.observer_size) * model.kept_generators // 2
        kalman = 6 * nx**3 + (model.nd + 1) * count["next"] + count["slopes"]
        observing = law + kalman + len(model.enclosed["sensors"].tape.nodes) * (_NODE + 12 * nz)
        absorbing *= 4  # The observer doubles the rows.
    enclosure, constraints = (
        len(tape.nodes) * (_NODE + 12 * nz)
        + len(tape.projected) * one_pass
        + layer_work(tape, nz + model.nd)
        for tape in (dynamics.tape, model.enclosed["path"].tape)
    )
    return {
        "WORK_NEXT": count["next"],
        "WORK_COST": count["stage"] + count.get("waypoints", 0),
        "WORK_SLOPES": count["slopes"],
        "WORK_EXPAND": count["expand_stage"],
        "WORK_CURVATURE": max(
            0, count["expand_stage"] - count["slopes"] - count.get("expand_cost", 0)
        ),
        "WORK_SET": (nz + model.nh) * one_pass // 2
        + constraints
        + 100 * nz
        + absorbing
        + observing,
        "WORK_ENCLOSE": (enclosure + (25 * nx * nz if by_rate else 0))
        * (3 if model.signature.continuous else stages),
    }


def tally_sizes(model: Model, *, staged: bool, coarse: bool) -> dict[str, int]:
    """What runtime_c/reach/tg_tally.h and planner/tg_most_work.h need of each tape."""
    by_rate = staged or model.signature.continuous
    dynamics = (model.enclosed_rate if by_rate else model.enclosed["dynamics"]).tape
    tapes = {
        "DYNAMICS": [dynamics],
        "COARSE": [model.substep] if coarse else [],
        "PATH": [model.enclosed[key].tape for key in ("path", "end") if model.nh],
        "SENSORS": [model.enclosed["sensors"].tape] if model.sensing else [],
    }
    variables = model.carried + model.nu + model.nd
    sizes = {"WORK_CURVED": len([j for j in dynamics.curved if j < model.nx])}
    for name, each in tapes.items():
        most = np.max([(0, 0, 0), *(_tape_work(tape, variables) for tape in each)], axis=0)
        keys = (f"WORK_{name}{part}" for part in ("", "_EXTRA", "_PASSES"))
        sizes |= dict(zip(keys, most.clip(max=2**31 - 1).tolist(), strict=True))
    return sizes


def _tape_work(tape: Tape, variables: int) -> tuple[int, int, int]:
    """What every run takes, the most that general rules and tables add, and its most passes."""
    fixed = (tape.inputs + 3 * len(tape.outputs)) * (15 + 2 * variables)
    fixed += layer_work(tape, variables) + _PLAIN_RANGE * len(tape.ranged)
    extra, passes = 0, len(tape.projected)
    for node in tape.nodes[tape.inputs :]:
        terms = 0 if node.dense else len(node.operands)
        fixed += 60 + terms * (15 + 3 * variables) + _RULES.get(node.op, _QUICK_RULE)
        passes += _PASSES.get(node.op, 0)
        if table := TABLES.get(node.op):
            size = _cell_size(table)
            fixed += 2 * len(table.grids) * _lookup(table)
            cells = math.prod(len(grid) + 1 for grid in table.grids)
            extra += _CELL_TERM * cells * (size + 3) * (size + 5)
        elif node.op not in _RULES:
            extra += _GENERAL_RULE
    return fixed, extra, passes


def _cell_size(table: Table) -> int:
    return int((4 if table.cubic else 2) ** len(table.grids))


def _lookup(table: Table) -> int:
    """Of its value at a point."""
    return 150 + 35 * _cell_size(table)


def _operations(function: ca.Function) -> int:
    kinds = map(function.instruction_id, range(function.n_instructions()))
    return sum(1 if kind in _PLAIN or kind == ca.OP_PRINTME else _CALL for kind in kinds)
