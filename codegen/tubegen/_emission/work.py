"""The sizes of the model, by which runtime_c/planner/tg_work.h weighs its pieces of work."""

import casadi as ca
import numpy as np

from tubegen._emission.networks import layer_work, network_work
from tubegen._symbolic.derivatives import Derivatives
from tubegen._symbolic.model import Model
from tubegen._symbolic.operations import IN_GRAPHS

_PLAIN = {ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT, *(r.code for r in IN_GRAPHS.values() if r.cheap)}
_CALL = 40  # of any other operation
_NODE = 120  # of one on a tape, apart from its slope
_ABSORBING = 30  # of the search for a generator's partners, over the number of states squared


def work_sizes(model: Model, derivatives: Derivatives) -> dict[str, int]:
    """Each is for one step of the horizon; a continuous model's enclosure, for one substep."""
    nets = derivatives.networks
    count = {f.name(): _operations(f) + network_work(f, nets) for f in derivatives.functions}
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


def _operations(function: ca.Function) -> int:
    kinds = map(function.instruction_id, range(function.n_instructions()))
    return sum(1 if kind in _PLAIN else _CALL for kind in kinds)
