"""A guess for a long mission, from a short horizon that is moved along it.

Far from its start, a guess says little about the model that the optimum will meet there, and a
solver of the whole mission may never find its way. A short one is always near what is known.
"""

from dataclasses import replace

import numpy as np

from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, Solution, Transcription, first_guess
from tubegen_bindings import Array, Data

_PIECES, _STRIDES, _SHORTEST = 6, 3, 6  # to a mission; to a piece; a piece's steps
_ITERATIONS, _EASY = 40, 100  # for a piece; more than so many for the mission are a bad sign


def is_doubtful(found: Solution) -> bool:
    """Whether the solver wandered, and may have ended far from a good optimum."""
    return not found.converged or found.iterations > _EASY


def second_opinion(model: Model, data: Data, found: Solution, most: int) -> Solution:
    """A solution of the whole mission or, if that is doubtful, any better one from the sweep."""
    if not is_doubtful(found):
        return found
    solver = Ipopt(Transcription(model, rounded=True), warm=True, most=most)
    guess, previous = _swept(model, data, found.x[0]), model.previous_input
    other = solver.solve(*guess, previous, data, data.lower, data.upper)
    first, second = (model.cost(one.x, one.u, previous, data) for one in (found, other))
    return other if other.converged and (second < first or not found.converged) else found


def _swept(model: Model, data: Data, x0: Array) -> tuple[Array, Array]:
    n = model.horizon
    steps = min(n, max(n // _PIECES, _SHORTEST))
    piece = _opening(model, steps)
    solver = Ipopt(Transcription(piece, rounded=True), most=_ITERATIONS)
    x, u = (a.copy() for a in first_guess(model))
    x[0] = x0
    for k in [*range(0, n - steps, max(1, steps // _STRIDES)), n - steps]:
        part, end = _rows(data, k, steps), k + steps
        previous = u[k - 1] if k else model.previous_input
        found = solver.solve(x[k : end + 1], u[k:end], previous, part, part.lower, part.upper)
        if np.isfinite(found.x).all() and np.isfinite(found.u).all():
            x[k : end + 1], u[k:end] = found.x, found.u
            x[end:], u[end:] = found.x[-1], found.u[-1]
    return x, u


def _opening(model: Model, steps: int) -> Model:
    """Its first steps. Every limit may apply at each of them; the data say whether it does."""
    limits = tuple(
        replace(limit, first=0, last=steps - (limit.last < model.horizon))
        for limit in model.signature.limits
    )
    signature = replace(model.signature, horizon=steps, limits=limits)
    data = _rows(model.data, 0, steps)
    return replace(model, signature=signature, data=data, guess=model.guess[:steps])


def _rows(data: Data, first: int, steps: int) -> Data:
    more = {name: len(rows) - len(data.nominal) for name, rows in vars(data).items()}
    return Data(**{name: getattr(data, name)[first : first + steps + more[name]] for name in more})
