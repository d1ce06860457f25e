"""A guess for a long mission, from a short horizon that is moved along it.

Far from its start, a guess says little about the model that the optimum will meet there, and a
solver of the whole mission may not converge. A short horizon always starts near a known solution.
"""

from dataclasses import replace

import numpy as np

from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, Solution, Transcription, first_guess
from tubegen_bindings import Array, Data

_SECTIONS = 6  # The short horizon is this many times shorter than the mission,
_SHORTEST = 6  # but has at least so many steps.
_ADVANCES = 3  # It moves by its own length in so many solves.
_ITERATIONS = 40  # for each of those solves
_SUSPECT_ITERATIONS = 100  # A solve of the whole mission that took more is doubtful.


def is_doubtful(found: Solution) -> bool:
    """Whether the solver failed or took long, and so may have ended far from a good optimum."""
    return not found.converged or found.iterations > _SUSPECT_ITERATIONS


def retried_if_doubtful(model: Model, data: Data, found: Solution, most: int) -> Solution:
    """`found`, unless it is doubtful and a solve from the short horizon's guess does better."""
    if not is_doubtful(found):
        return found
    solver = Ipopt(Transcription(model, rounded=True), warm=True, most=most)
    guess, previous = _receding_guess(model, data, found.x[0]), model.previous_input
    other = solver.solve(*guess, previous, data, data.lower, data.upper)
    first, second = (model.cost(one.x, one.u, previous, data) for one in (found, other))
    return other if other.converged and (second < first or not found.converged) else found


def _receding_guess(model: Model, data: Data, x0: Array) -> tuple[Array, Array]:
    n = model.horizon
    steps = min(n, max(n // _SECTIONS, _SHORTEST))
    section = _first_steps(model, steps)
    solver = Ipopt(Transcription(section, rounded=True), most=_ITERATIONS)
    x, u = (a.copy() for a in first_guess(model))
    x[0] = x0
    for k in [*range(0, n - steps, max(1, steps // _ADVANCES)), n - steps]:
        part, end = _rows(data, k, steps), k + steps
        previous = u[k - 1] if k else model.previous_input
        found = solver.solve(x[k : end + 1], u[k:end], previous, part, part.lower, part.upper)
        if np.isfinite(found.x).all() and np.isfinite(found.u).all():
            x[k : end + 1], u[k:end] = found.x, found.u
            x[end:], u[end:] = found.x[-1], found.u[-1]
    return x, u


def _first_steps(model: Model, steps: int) -> Model:
    """The model cut to so many steps. Any limit may apply at each; the data say whether it does."""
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
