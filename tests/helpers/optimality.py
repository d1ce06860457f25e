"""Nominal MPC under a loop's terminal condition, which a controller's cost is held to."""

from dataclasses import replace

import numpy as np

import tubegen as tg
from plants.random_loops import STEPS, random_loop
from tubegen._simulation.nominal import Nominal
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.nlp import Ipopt, Transcription


class SteadyNominal(Nominal):
    """Its window ends at a steady state of the states that are not `drifting`."""

    def __init__(self, problem, drifting=()):
        super().__init__(model := freeze(problem))
        returning = [j for j in range(model.nx) if j not in drifting]
        program = Transcription(model, rounded=True, returning=returning)
        self._given = problem, drifting
        self._programs = {warm: Ipopt(program, warm=warm) for warm in (True, False)}
        self._forecast = model.window.standing(model.horizon)[0].nominal

    def fresh_copy(self):
        return SteadyNominal(*self._given)

    def _solve(self, row, data, attempts):
        lower, upper = (np.vstack([side[:-1], side[-2]]) for side in (data.lower, data.upper))
        data = replace(data, nominal=np.vstack([data.nominal, self._forecast]))
        guess = self._x, np.vstack([self._u, self._u[-1]])
        for warm in attempts:
            found = self._programs[warm].solve(*guess, self._applied, data, lower, upper)
            if found.converged:
                break
        return replace(found, u=found.u[:-1])


def beside_nominal(seed):
    """A random plant's flight with a hundredth of its disturbance, and nominal MPC's."""
    problem, precision = random_loop(seed, share=0.01)
    controller = tg.build(problem, precision=precision, progress=False)
    flight = {"steps": STEPS, "disturbance": "random", "sensor": "random", "seed": seed}
    return [tg.simulate(problem, one, **flight) for one in (controller, SteadyNominal(problem))]
