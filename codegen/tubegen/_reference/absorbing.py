"""Order reduction by absorbing generators into their neighbours, as in tg_absorb.c."""

import numpy as np
import scipy

from tubegen._reference import tuning
from tubegen_bindings import Array


def remaining_and_period(rows: int, kept: int, new: int) -> tuple[int, int]:
    """How many generators a reduction leaves, and after how many steps that each add `new` the next
    is due."""
    remaining = min(tuning.ABSORBING_ORDER * rows, kept)
    return remaining, tuning.PERIOD + (kept - remaining) // new


def absorb_generators(G: Array, besides: Array, most: int, usual: float) -> Array:
    """At most `most` generators whose zonotope holds that of G.

    Costs are relative to the radii, with `besides` added to them. `usual` is the score up to which
    Girard's reduction would box a generator.
    """
    if not np.isfinite(G).all() or not np.isfinite(besides).all():
        raise ArithmeticError
    G, radius = G[:, G.any(axis=0)], np.abs(G).sum(axis=1) + besides
    scaled = G / radius[:, None]
    scaled[np.abs(scaled) <= tuning.LEAST_ENTRY] = 0.0
    shape = scaled / (np.abs(scaled).sum(axis=0) + tuning.LEAST_ENTRY) @ scaled.T
    factor = np.linalg.cholesky(shape + tuning.SHAPE_RIDGE * np.eye(len(G)))
    rounded = scipy.linalg.solve_triangular(factor, scaled, lower=True)
    length = np.linalg.norm(rounded, axis=0)
    threshold = tuning.ABSORBED_SHARE * usual * length.sum()
    direction = (rounded / np.where(length > threshold, length, np.inf)).T.copy()
    cost, rests = np.zeros(len(length)), []
    for _ in range(tuning.ABSORBING_ROUNDS):
        for c in np.flatnonzero(cost <= threshold).tolist():
            cost[c], partners, ratios = _choose(direction, length, c, threshold)
            if cost[c] <= threshold:
                rests.append(G[:, c] - G[:, partners] @ ratios)
                G[:, partners] *= 1 + np.abs(ratios)
                length[partners] *= 1 + np.abs(ratios)
                direction[c], cost[c] = 0.0, np.inf
        if np.count_nonzero(cost < np.inf) + len(G) <= most:
            break
        threshold *= tuning.ABSORBING_GROWTH
    axes = radius[:, None] * factor
    shares = scipy.linalg.solve_triangular(axes, np.reshape(rests, (-1, len(G))).T, lower=True)
    return np.hstack([G[:, cost < np.inf], axes * np.abs(shares).sum(axis=1)])


def _choose(
    direction: Array, length: Array, c: int, threshold: float
) -> tuple[float, list[int], Array]:
    """The cost of absorbing generator c, the partners that take it, and their ratios."""
    u = direction[c]
    alone = length[c] * (tuning.REST_COST * np.abs(u).sum() - 1)
    partners = _nearest(direction, c) if alone > threshold else []
    if partners:
        a, b = direction[partners[0]], direction[partners[-1]] * (len(partners) - 1)
        normal = b - (a @ b) * a
        second = normal @ (u - (a @ u) * a) / (tuning.PARTNER_RIDGE + normal @ normal)
        first = a @ u - second * (a @ b)
        rest = np.abs(u - first * a - second * b).sum()
        cost = length[c] * (abs(first) + abs(second) + tuning.REST_COST * rest - 1)
        if cost < alone:
            shares = np.array([first, second][: len(partners)])
            return cost, partners, shares * length[c] / length[partners]
    return alone, [], np.zeros(0)


def _nearest(direction: Array, c: int) -> list[int]:
    """Up to two other generators that are most nearly parallel to generator c."""
    cosine, found = np.abs(direction @ direction[c]), [c]
    for _ in range(2):
        cosine[found[-1]] = 0.0
        if cosine.max() > tuning.LEAST_COSINE:
            found.append(int(cosine.argmax()))
    return found[1:]
