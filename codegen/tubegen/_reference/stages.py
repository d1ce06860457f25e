"""Enclosing a step stage by stage, as tg_step_stages.c does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tubegen._reference import tuning
from tubegen._reference.coarseness import are_remainders_small
from tubegen._reference.forms import Passes, enclose_repeatedly
from tubegen._reference.zonotope import Enclosure, Step, Zonotope, worth_keeping
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def enclose_coarsely(
    model: Model, Z: Zonotope, p: Array, radius: Array, coarseness: float, passes: Passes
) -> Step | None:
    """As in tg_coarse.c. None if an operation is undefined, or a remainder is too large."""
    assert model.scheme is not None
    try:
        step = enclose_repeatedly(model.substep, model.scheme.substeps, Z, p, radius, passes)
    except (ArithmeticError, ValueError):
        return None
    disturbances = np.s_[len(Z.c) - model.nd :]
    disturbed = np.abs(step.J[:, disturbances]) @ Z.radius[disturbances]
    if not are_remainders_small(model, Z, step.remainder, disturbed, coarseness):
        return None
    return Step.of_forms(_moved_up(model, Z, step))


def _moved_up(model: Model, Z: Zonotope, step: Enclosure) -> Enclosure:
    """Each pending input becomes the element of z that lies one input further on."""
    own, moved = model.nm, np.s_[model.nm + model.nu : model.nx + model.nu]
    step.value[own:], step.J[own:] = Z.c[moved], np.eye(len(Z.c))[moved]
    return step


def _pooled(members: Array, weight: Array) -> tuple[Array, Array]:
    """As in tg_pool.c: one generator for each source, and a box, which together enclose `members`.

    That has a row for each state, in which each stage and the pool have an entry for each source.
    """
    direction = members.sum(axis=1, keepdims=True)
    scaled = weight[:, None, None] ** 2 * direction
    length = (scaled * direction).sum(axis=0)
    ratio = (scaled * members).sum(axis=0) / np.where(length > 0, length, 1.0)
    rest = np.abs(members - ratio * direction).sum(axis=(1, 2))
    return np.abs(ratio).sum(axis=0) * direction[:, 0], rest


def enclose_stages(
    model: Model, Z: Zonotope, rate: Callable[[Zonotope], Enclosure], *, sharp: bool
) -> Step:
    """The largest remainders become generators. Many substeps pool them first, unless `sharp`.

    Each quantity is a centre and a row of slopes: in z, in the error that the substep began with,
    and in each stage's remainders. Those errors are scaled to lie within 1.
    """
    assert model.scheme is not None
    couplings = [coupling.astype(float) for coupling in model.source_couplings]
    nx, nz, sources = model.nx, len(Z.c), couplings[0].shape[1]
    step, carried = Enclosure(Z.c[:nx], np.eye(nx, nz), np.zeros(nx)), np.zeros((nx, 0))
    substeps, pools = model.scheme.substeps, np.zeros((nx, 0 if sharp else model.pools))
    for m in range(substeps):
        known = np.hstack([step.J, carried, np.diag(step.remainder), pools])
        start = np.pad(known, ((0, 0), (0, len(couplings) * sources)))
        centre, slopes, values, rows = step.value, start, [], []
        for s, coupling in enumerate(couplings):
            frame = np.vstack([slopes, np.eye(nz, start.shape[1])[nx:]])
            box = np.diag(np.abs(frame[:, nz:]).sum(axis=1))[:, :nx]
            G = np.hstack([frame[:, :nz] @ Z.G, box])
            k = rate(replace(Z, c=np.append(centre, Z.c[nx:]), G=G))
            values.append(k.value)
            rows.append(k.J @ frame)
            rows[-1][:, known.shape[1] + s * sources :][:, :sources] = np.diag(k.remainder)
            centre = step.value + coupling @ np.concatenate(values)
            slopes = start + coupling @ np.vstack(rows)
        J, errors, rest = slopes[:, :nz], slopes[:, nz:], np.zeros(nx)
        besides = np.abs(J) @ Z.radius + model.negligible[:nx]
        if pools.size:
            weight = 1 / (besides + np.abs(errors).sum(axis=1))
            errors, members = np.hsplit(errors, [carried.shape[1] + nx])
            pools, rest = _pooled(members.reshape(nx, -1, sources), weight)
            if (m + 1) * tuning.POOL_SEGMENTS // substeps > m * tuning.POOL_SEGMENTS // substeps:
                errors, pools = np.hstack([errors, pools]), 0 * pools
        size = besides + np.abs(errors).sum(axis=1) + np.abs(pools).sum(axis=1)
        kept, _ = worth_keeping(
            errors / size[:, None], tuning.SMALL_REMAINDER, model.carried_errors
        )
        step = Enclosure(centre, J, rest + np.abs(errors[:, ~kept]).sum(axis=1))
        carried = errors[:, kept]
    return Step(_moved_up(model, Z, step), carried)
