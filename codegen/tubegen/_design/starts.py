"""Trajectories to start the search for a first plan from."""

from collections.abc import Iterator

import numpy as np

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import Ipopt, Solution, Transcription, first_guess


def nominal_optima(model: Model, effort: float = 1.0) -> Iterator[Solution]:
    """Local optima without disturbance: from the guess, then from seeded random guesses.

    IPOPT treats the states as unknowns, so an unstable plant needs no stabilising guess.
    """
    each = (
        model.horizon * model.f.n_instructions() * (model.nx + model.nu) / settings.IPOPT_OPERATIONS
    )
    wanted = effort * min(1 / each, settings.IPOPT_USUAL_ITERATIONS)
    iterations = round(
        np.clip(wanted, settings.IPOPT_LEAST_ITERATIONS, settings.IPOPT_MOST_ITERATIONS)
    )
    solver, data = (
        Ipopt(Transcription(model, rounded=True), most=iterations),
        model.data,
    )
    n, nx, nz = model.horizon, model.nx, model.nx + model.nu
    x, u = first_guess(model)
    guess = np.hstack([x, np.pad(u, ((0, 1), (0, 0)))])
    random = np.random.default_rng(0)
    for attempt in range(1 + settings.RANDOM_STARTS):
        # One smooth arch for each variable, in opposite directions in successive attempts.
        if attempt % 2:
            heights = random.uniform(-settings.START_AMPLITUDE, settings.START_AMPLITUDE, nz)
            arch = np.outer(np.sin(np.linspace(0, np.pi, n + 1)), heights)
        else:
            arch = -arch if attempt else np.zeros_like(guess)
        z = np.clip(guess + arch * model.scales[:nz], data.lower[:, :nz], data.upper[:, :nz])
        z[0, :nx] = model.x0
        yield solver.solve(
            z[:, :nx], z[:-1, nx:], model.previous_input, data, data.lower, data.upper
        )
