"""The compiled step against the peers' nominal solve, from the same disturbed states."""

import copy
from functools import cached_property, partial

import casadi as ca
from peers import SETTINGS, Nominal, Solve
from subject import Subject, Times, alternate, measured
from timing import timed_step

import tubegen as tg

_MISSIONS = 5


class Race:
    def __init__(self, subject: Subject, rounds: int) -> None:
        self.subject, self.model, self._rounds = subject, subject.model, rounds
        # The peers start each mission from their own optimum, as the controller does.
        first, plan = Nominal(self.model, 0, subject.moved), subject.controller.plan
        solver, guess = first.solver("ipopt", {"sb": "yes"}), first.guess(plan.x, plan.u)
        self._optimum = first.solve(solver, self.model.x0, self.model.previous_input, guess).point
        self._best: dict[str, dict] = {}

    @cached_property
    def full_horizon(self) -> dict[str, Times]:
        """It also picks each peer's settings."""
        nominal = Nominal(self.model, 1, self.subject.moved)
        library, _ = nominal.compile()

        def solves(solver: ca.Function, compiled: bool) -> Times:
            solve = partial(nominal.solve, solver, warm=self._optimum, compiled=compiled)
            return _times([solve(measured(f)[1], f.u[0]) for f in self.subject.openings])

        entrants = {"tubegen": self.subject.longest_steps}
        for name, choices in SETTINGS.items():
            for i, settings in enumerate(choices):
                solver = nominal.solver(name, settings, library if name == "fatrop" else None)
                entrants[f"{name} {i}"] = partial(solves, solver, name == "fatrop")
        timed = alternate(entrants, self._rounds)
        results = {"tubegen": timed["tubegen"]}
        for name, choices in SETTINGS.items():
            tried = [(timed[f"{name} {i}"], settings) for i, settings in enumerate(choices)]
            results[name], self._best[name] = min(tried, key=lambda pair: pair[0].rank)
        return results

    def missions(self) -> dict[str, Times]:
        """Every step of some missions."""
        names, flights = list(self.full_horizon)[1:], some_flights(self.subject)
        solves: dict[str, list[Solve]] = {name: [] for name in names}
        warm = {name: [self._optimum] * len(flights) for name in names}
        for k in range(self.model.horizon):
            nominal = Nominal(self.model, k, self.subject.moved)
            for name, settings in self._best.items():
                solver = nominal.solver(name, settings)
                for i, flight in enumerate(flights):
                    previous = flight.u[k - 1] if k else self.model.previous_input
                    solves[name].append(
                        nominal.solve(solver, measured(flight)[k], previous, warm[name][i])
                    )
                    if solves[name][-1].solved:
                        warm[name][i] = solves[name][-1].point
        peers = {name: _times(found) for name, found in solves.items()}
        return {"tubegen": flown_steps(self.subject.controller, flights)} | peers


def some_flights(subject: Subject) -> list[tg.Simulation]:
    return [subject.flight(seed) for seed in range(_MISSIONS)]


def flown_steps(controller: tg.CompiledController, flights: list[tg.Simulation]) -> Times:
    steps = []
    for flight in flights:
        fresh = copy.copy(controller)
        steps += [timed_step(fresh, x) for x in measured(flight)]
    return Times([seconds for seconds, _ in steps], [step.iterations for _, step in steps])


def _times(solves: list[Solve]) -> Times:
    unsolved = sum(not s.solved for s in solves)
    return Times([s.seconds for s in solves], [s.iterations for s in solves], unsolved)
