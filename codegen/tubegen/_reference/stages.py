"""Enclosing a step stage by stage, as tg_stages.c does."""

from collections.abc import Callable

import numpy as np

from tubegen._reference.zonotope import Enclosure, Zonotope, worth_keeping
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_SMALL_REMAINDER = 2.0**-10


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
        kept = worth_keeping(errors / size[:, None], _SMALL_REMAINDER, model.carried_errors)
        step, carried = Enclosure(centre, J, np.abs(errors[:, ~kept]).sum(axis=1)), errors[:, kept]
    own, moved = model.nm, np.s_[model.nm + model.nu : nx + model.nu]
    step.value[own:], step.J[own:] = Z.c[moved], np.eye(nz)[moved]
    return step, carried
