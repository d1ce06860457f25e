"""Enclosing a step stage by stage, as tg_stages.c does."""

from collections.abc import Callable

import numpy as np

from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen._symbolic.scheme import Scheme


def enclose_stages(scheme: Scheme, Z: Zonotope, rate: Callable[[Zonotope], Enclosure]) -> Enclosure:
    """Each quantity is a centre and a row of slopes: in z, in the error that the substep began
    with, and in each stage's remainder. Those errors are scaled to lie within 1."""
    nx, nz, stages = len(scheme.couplings[0]), len(Z.c), len(scheme.couplings)
    step = Enclosure(Z.c[:nx], np.eye(nx, nz), np.zeros(nx))
    others = np.eye(nz, nz + (stages + 1) * nx)[nx:]
    for _ in range(scheme.substeps):
        start = np.hstack([step.J, np.diag(step.remainder), np.zeros((nx, stages * nx))])
        centre, slopes, values, rows = step.value, start, [], []
        for s, coupling in enumerate(scheme.couplings, 1):
            frame = np.vstack([slopes, others])
            loose = np.diag(np.abs(frame[:, nz:]).sum(axis=1))[:, :nx]
            k = rate(Zonotope(np.append(centre, Z.c[nx:]), np.hstack([frame[:, :nz] @ Z.G, loose])))
            values.append(k.value)
            rows.append(k.J @ frame)
            rows[-1][:, nz + s * nx : nz + (s + 1) * nx] = np.diag(k.remainder)
            centre = step.value + coupling @ np.concatenate(values)
            slopes = start + coupling @ np.vstack(rows)
        step = Enclosure(centre, slopes[:, :nz], np.abs(slopes[:, nz:]).sum(axis=1))
    return step
