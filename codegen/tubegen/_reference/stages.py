"""Enclosing a step stage by stage, as tg_stages.c does."""

from collections.abc import Callable

import numpy as np

from tubegen._reference.forms import Passes, enclose_repeatedly
from tubegen._reference.zonotope import Enclosure, Zonotope, worth_keeping
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_SMALL_REMAINDER, _SLIGHT = 2.0**-10, 2.0**-6


def enclose_coarsely(
    model: Model, Z: Zonotope, p: Array, radius: Array, coarseness: float
) -> Enclosure | None:
    """The next state's enclosure as in tg_coarse.c, if its remainders are slight."""
    assert model.scheme is not None
    try:
        step = enclose_repeatedly(model.substep, model.scheme.substeps, Z, p, radius, Passes.FEW)
    except (ArithmeticError, ValueError):
        return None
    return _moved_up(model, Z, step) if are_slight(model, Z, step, coarseness) else None


def are_slight(model: Model, Z: Zonotope, step: Enclosure, coarseness: float) -> bool:
    gusts, measured = np.s_[len(Z.c) - model.nd :], np.s_[: model.nm]
    own, centre, scale = (each[measured] for each in (Z.radius, Z.c, model.scales))
    allowance = np.minimum(7 * own, np.minimum(np.abs(centre), scale) / 256)
    size = own + allowance + model.negligible[measured]
    size += np.abs(step.J[measured, gusts]) @ Z.radius[gusts]
    return bool((step.remainder[measured] <= coarseness * _SLIGHT * size).all())


def _moved_up(model: Model, Z: Zonotope, step: Enclosure) -> Enclosure:
    own, moved = model.nm, np.s_[model.nm + model.nu : model.nx + model.nu]
    step.value[own:], step.J[own:] = Z.c[moved], np.eye(len(Z.c))[moved]
    return step


def enclose_stages(
    model: Model, Z: Zonotope, rate: Callable[[Zonotope], Enclosure]
) -> tuple[Enclosure, Array]:
    """The next state's enclosure, and further generators for its largest remainders.

    Each quantity is a centre and a row of slopes: in z, in the error that the substep began with,
    and in each stage's remainders. Those errors are scaled to lie within 1.
    """
    assert model.scheme is not None
    couplings = [coupling.astype(float) for coupling in model.source_couplings]
    nx, nz, sources = model.nx, len(Z.c), couplings[0].shape[1]
    step, carried = Enclosure(Z.c[:nx], np.eye(nx, nz), np.zeros(nx)), np.zeros((nx, 0))
    for _ in range(model.scheme.substeps):
        known = np.hstack([step.J, carried, np.diag(step.remainder)])
        start = np.pad(known, ((0, 0), (0, len(couplings) * sources)))
        centre, slopes, values, rows = step.value, start, [], []
        for s, coupling in enumerate(couplings):
            frame = np.vstack([slopes, np.eye(nz, start.shape[1])[nx:]])
            loose = np.diag(np.abs(frame[:, nz:]).sum(axis=1))[:, :nx]
            k = rate(Zonotope(np.append(centre, Z.c[nx:]), np.hstack([frame[:, :nz] @ Z.G, loose])))
            values.append(k.value)
            rows.append(k.J @ frame)
            rows[-1][:, known.shape[1] + s * sources :][:, :sources] = np.diag(k.remainder)
            centre = step.value + coupling @ np.concatenate(values)
            slopes = start + coupling @ np.vstack(rows)
        J, errors = slopes[:, :nz], slopes[:, nz:]
        size = np.abs(J) @ Z.radius + np.abs(errors).sum(axis=1) + model.negligible[:nx]
        kept, _ = worth_keeping(errors / size[:, None], _SMALL_REMAINDER, model.carried_errors)
        step, carried = Enclosure(centre, J, np.abs(errors[:, ~kept]).sum(axis=1)), errors[:, kept]
    return _moved_up(model, Z, step), carried
