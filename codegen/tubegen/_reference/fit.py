"""Proposing a loop for a steady state. Nothing here needs rigour, for the certifier decides."""

from dataclasses import replace

import numpy as np

from tubegen._reference.loop import LoopCertifier, Tube
from tubegen._reference.window import STANDING
from tubegen._reference.zonotope import Zonotope
from tubegen_bindings import Array, Data, Loop

# The C's planner/tg_settings.h says what each buys.
_RICCATI_STEPS, _RICCATI_TOLERANCE = 1000, 1e-4
_SETTLED_SHARE, _LEAST_SETTLING_STEPS, _NEAR_LOOP_SHARE = 0.125, 4, 0.5


def fit_loop(certifier: LoopCertifier, beyond: Data, x: Array, u: Array, near: Loop) -> Loop:
    """The LQR's gain, and a terminal set about the one that it settles in.

    `near` gives a first guess.
    """
    rules, kept = certifier.rules, np.ix_(certifier.returns, certifier.returns)
    K, P = _steady_gain(certifier, beyond, x, u, near.cost_to_go)
    E = _settled(certifier, beyond, x, u, K)
    G, axes = E.G[certifier.returns], np.zeros_like(near.axes)
    pad = (rules.floor + rules.roundness * E.radius)[certifier.returns]
    with np.errstate(all="ignore"):
        try:
            # Along these directions the set is round.
            directions = np.linalg.cholesky(G @ G.T + np.diag(pad**2))
            lengths = np.abs(np.linalg.solve(directions, G)).sum(axis=1)
            axes[kept] = directions * rules.growth * np.maximum(lengths, 1)
        except np.linalg.LinAlgError:
            axes[kept] = np.diag(pad)
    return replace(near, x=x, u=u, K=K, centre=E.c, axes=axes, cost_to_go=P, steps=0)


def is_near(certifier: LoopCertifier, loop: Loop, x: Array) -> bool:
    """Whether a trajectory that ends at x may as well lead into this loop, if it was proved."""
    if loop.steps == 0:
        return False
    shift = np.pad(x - loop.x, (0, len(loop.centre) - len(x)))
    point = Zonotope(loop.centre + shift, np.zeros((len(shift), 0)))
    return certifier.extent(loop, point) <= _NEAR_LOOP_SHARE * (1 - 1 / certifier.rules.growth)


def _steady_gain(
    certifier: LoopCertifier, beyond: Data, x: Array, u: Array, P: Array
) -> tuple[Array, Array]:
    """The Riccati recursion, without the states that do not return, until it converges."""
    returns = certifier.returns[: len(x)]
    both = np.outer(returns, returns)
    for _ in range(_RICCATI_STEPS):
        before = np.where(both & np.isfinite(P), P, 0.0)
        K, P = certifier.lqr_step(beyond, STANDING, x, u, before)
        P = np.where(both & np.isfinite(P), P, 0.0)
        if (np.abs(np.diag(P - before)) <= _RICCATI_TOLERANCE * np.diag(P)).all():
            break
    return np.where(returns, K, 0.0), P


def _settled(certifier: LoopCertifier, beyond: Data, x: Array, u: Array, K: Array) -> Zonotope:
    """Propagate the tube from the steady state until its set has nearly stopped growing.

    If it has grown by the share s in the second half of that time, about s ** 2 is still to come.
    """
    rules, nx = certifier.rules, len(x)
    share, extents = np.sqrt(_SETTLED_SHARE * (rules.growth - 1)), {}
    tube = Tube(certifier, certifier.measured(x, u))
    with tube.judging():
        while tube.age < rules.most_steps:
            tube.advance(beyond, STANDING, (x, u, K))
            E, age = tube.E, tube.age
            extents[age] = (E.radius + rules.floor)[:nx] + np.abs(E.c[:nx] - x)
            # The ages at which it looks are 4, 6, 8, 12, 16, 24 and so on.
            if age >= max(nx, _LEAST_SETTLING_STEPS) and age // (age & -age) in (1, 3):
                growing = extents[age] > (1 + share) * extents[age // 2]
                if not growing[certifier.returns[:nx]].any():
                    break
    return tube.E
