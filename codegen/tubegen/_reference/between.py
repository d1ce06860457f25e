"""A plan's boxes between its samples: keeping them, testing them, and backing off for them.

The boxes of a step are its sides: upper bounds on the outputs' negatives, and on the outputs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.flow import FlowEncloser
from tubegen._symbolic.flow import Flow
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data, Plan, Violation

# What a path adds to the samples moves with the plan, so it is allowed for with this to spare.
_SPARE = 1.05
_PATH_LEVERAGE = 2  # how much further the next sample backs off for the start, in each substep


def swept(model: Model) -> NDArray[np.bool_]:
    """Which limits hold between the samples: the hard ones that are not for the end alone."""
    from_the_start = [limit.first == 0 for limit in model.signature.limits]
    return np.asarray((model.penalties == 0) & from_the_start)


def with_paths(model: Model, plan: Plan, paths: Sequence[Array]) -> Plan:
    """The steps that `paths` does not reach promise nothing."""
    if not model.signature.continuous:
        return plan
    boxes = np.full((len(plan.u), 2, model.ny), np.inf)
    boxes[: len(paths)] = np.reshape(paths, (-1, 2, model.ny))
    return replace(plan, path_lower=-boxes[:, 0], path_upper=boxes[:, 1])


def misses(model: Model, data: Data, k: int, paths: Sequence[Array]) -> Iterator[Violation]:
    """Of the steps from k."""
    for step, path in enumerate(paths, k):
        excess = (path - [-data.lower[step], data.upper[step]]).max(axis=0)
        for j in np.flatnonzero((excess > 0) & swept(model)):
            yield Violation(model.signature.limits[j].name, step, float(excess[j]))


def visit(flow: Flow, plan: Plan, previous: Array, data: Data, k: int) -> Array:
    """The constraints at the waypoints of each step of a plan from k."""
    n, before = len(plan.u), np.vstack([previous, plan.u[:-1]])
    given = plan.x[:n], plan.u, data.nominal[k : k + n], data.parameter[k : k + n], before
    values = flow.at_waypoints.map(n)(*(rows.T for rows in given))
    return np.asarray(values.full().T.reshape(n, len(flow.waypoints)))


def back_off(
    encloser: FlowEncloser,
    plan: Plan,
    y: Array,
    boxes: Array,
    limits: Array,
    tightened: Array,
    waypoints: Array,
    margin: Array,
) -> Array:
    """Tighten the limits further, so that the paths keep them too, as tg_path.c does.

    `boxes`, `limits` and `tightened` are sides at the samples, as (side, step, output), and the
    plan's outputs are `y` there. The bounds of a sample also hold at the waypoints that follow it.
    """
    model = encloser.flow.model
    assert plan.path_lower is not None and plan.path_upper is not None
    path, y = np.array([-plan.path_lower, plan.path_upper]), np.array([-y, y])
    runs_on = ~model.steered & [limit.last == model.horizon for limit in model.signature.limits]
    own, highest = boxes - y, np.maximum(boxes[:, :-1], np.where(runs_on, boxes[:, 1:], -np.inf))
    for (j, _), values in zip(encloser.flow.waypoints, waypoints.T, strict=True):
        highest[..., j] = np.maximum(highest[..., j], [-values, values] + own[:, :-1, j])
    excess = _SPARE * np.maximum(path - highest, 0)
    room = limits[:, :-1] - excess - margin
    first, last = room - own[:, :-1], room - own[:, 1:]
    # The start cannot back off, so the next sample must, by more.
    slack = limits[:, 0] - path[:, 0] - margin
    last[:, 0] = np.minimum(
        last[:, 0], y[:, 1] + _PATH_LEVERAGE * encloser.fineness.substeps * slack
    )

    moving = swept(model) & ~np.isin(np.arange(model.ny), model.nx + np.arange(model.nu))
    usable, further = moving & np.isfinite(first + last), tightened.copy()
    further[:, :-1] = np.where(usable, np.minimum(further[:, :-1], first), further[:, :-1])
    further[:, 1:] = np.where(usable & runs_on, np.minimum(further[:, 1:], last), further[:, 1:])
    return np.where(further.sum(axis=0) >= 0, further, tightened)
