"""What the sensors cannot tell, and constants that have been described as states."""

import casadi as ca
import numpy as np
import scipy

from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_POINTS = 8  # of the range of operation, besides the start
_ROUNDING = 1e-9  # of a slope or an eigenvalue, in units of the states' sizes


def undetectable_state(model: Model) -> str | None:
    """A message on a state that a hard limit uses, and in which an error neither dies down nor
    shows in any reading, wherever the plant is linearised."""
    if model.sensing is None or model.sensing.direct:
        return None
    x, u, d, p = model.symbols()
    constraints = model.h(x, u, d, p, ca.DM.zeros(model.nu))
    parts = model.f(x, u, d, p), model.sensors(x), ca.vertcat(x, u, constraints)
    slopes = ca.Function("slopes", [x, u, d, p], [ca.jacobian(part, x) for part in parts])
    sides = ((model.series(side, j).values for side in ("lower", "upper")) for j in range(model.ny))
    limited = np.array([any(np.isfinite(side).any() for side in both) for both in sides])
    limited &= model.penalties == 0
    scale, hidden, judged = model.scales[: model.nx], np.ones(model.nx, dtype=bool), False
    others = zip(*(rows[:_POINTS] for rows in model.operating_points), strict=True)
    for point in model.initial_point, *others:
        A, C, H = (one.full() * scale for one in slopes(*point))
        if all(np.isfinite(one).all() for one in (A, C, H)):
            modes, used = _undetectable_modes(A / scale[:, None], C), _unit_rows(H[limited])
            felt = used[np.linalg.norm(used @ modes, axis=1) > _ROUNDING**0.5]
            hidden &= (np.linalg.norm(modes, axis=1) > _ROUNDING**0.5) & felt.any(axis=0)
            judged = True
    if not (judged and hidden.any()):
        return None
    j = int(hidden.argmax())
    return (
        f"state {model.signature.states[j].name!r} cannot be detected from the sensors, and a "
        "limit depends on it: an error in it neither dies down nor shows in any reading. "
        f"Measure something that depends on it.{constant_advice(model, j)}"
    )


def _unit_rows(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=1)
    return np.asarray(matrix[lengths > 0] / lengths[lengths > 0, None])


def _undetectable_modes(A: Array, C: Array) -> Array:
    """An orthonormal basis of the modes that do not decay, and that C never sees."""
    basis, seen = np.eye(len(A)), _unit_rows(C)
    for _ in range(len(A) + 1):
        _, sizes, directions = np.linalg.svd(np.vstack([seen, np.zeros(basis.shape[1])]))
        basis = basis @ directions[np.count_nonzero(sizes > _ROUNDING) :].T
        if not basis.size:
            return np.asarray(basis)
        seen = A @ basis - basis @ (basis.T @ A @ basis)  # what a step takes out of their span
    _, vectors, lasting = scipy.linalg.schur(
        basis.T @ A @ basis, sort=lambda re, im: abs(complex(re, im)) > 1 - _ROUNDING**0.5
    )
    return np.asarray(basis @ vectors[:, :lasting])


def constant_advice(model: Model, j: int) -> str:
    """A sentence to append, if state j never changes."""
    x, u, d, p = model.symbols()
    if j >= model.nm or not ca.is_equal(model.f(x, u, d, p)[j], x[j]):
        return ""
    return (
        f" State {model.signature.states[j].name!r} never changes; describe an unknown constant as "
        "disturbance(..., constant=True, learn=True), and a known one as a parameter."
    )


def uncertain_constant(model: Model) -> str | None:
    """That advice, for the first such state that is not known exactly."""
    each = (constant_advice(model, j) for j in np.flatnonzero(model.start_error).tolist())
    return next((advice.strip() for advice in each if advice), None)
