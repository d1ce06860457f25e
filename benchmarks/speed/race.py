"""The compiled step against the peers' nominal solve, from the same disturbed states."""

import copy
from dataclasses import dataclass

import numpy as np
from peers import SETTINGS, Nominal, Solve
from timing import timed_step

import tubegen as tg
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array

_STATES, _ROUNDS, _MISSIONS = 20, 5, 5


@dataclass(frozen=True)
class Times:
    seconds: list[float]
    iterations: list[int]
    unsolved: int = 0

    @classmethod
    def of(cls, solves: list[Solve]) -> "Times":
        unsolved = sum(not s.solved for s in solves)
        return cls([s.seconds for s in solves], [s.iterations for s in solves], unsolved)

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))


class Race:
    def __init__(self, problem: tg.Problem) -> None:
        self.problem, self.model = problem, freeze(problem)
        self.controller = tg.build(problem, progress=False)
        self._moved = derive(self.model).moved
        self._flights = [
            tg.simulate(problem, self.controller, disturbance="random", seed=seed)
            for seed in range(_STATES)
        ]
        # The peers start each mission from their own optimum, as the controller does.
        first, plan = Nominal(self.model, 0, self._moved), self.controller.plan
        solver, guess = first.solver("ipopt", {"sb": "yes"}), first.guess(plan.x, plan.u)
        self._optimum = first.solve(solver, self.model.x0, self.model.previous_input, guess).point
        self._best: dict[str, dict] = {}
        self.longest = Nominal(self.model, 1, self._moved)

    def _longest_steps(self) -> Times:
        """Step 1 of each mission: the longest horizon that starts from a disturbed state."""
        seconds, iterations = [], []
        for flight in self._flights:
            fresh = copy.copy(self.controller)
            fresh.step(_measured(flight)[0])
            elapsed, step = timed_step(fresh, _measured(flight)[1])
            seconds.append(elapsed)
            iterations.append(step.iterations)
        return Times(seconds, iterations)

    def full_horizon(self) -> dict[str, Times]:
        """In alternating rounds, so that a change in the machine's speed reaches all alike."""
        nominal = self.longest
        library, _ = nominal.compile()
        entrants = [
            (
                name,
                settings,
                nominal.solver(name, settings, library if name == "fatrop" else None),
                [],
            )
            for name, choices in SETTINGS.items()
            for settings in choices
        ]
        ours = Times([], [])
        for _ in range(_ROUNDS):
            steps = self._longest_steps()
            ours.seconds.extend(steps.seconds)
            ours.iterations.extend(steps.iterations)
            for name, _settings, solver, solves in entrants:
                solves += [
                    nominal.solve(
                        solver, _measured(f)[1], f.u[0], self._optimum, compiled=name == "fatrop"
                    )
                    for f in self._flights
                ]
        results = {"tubegen": ours}
        for name, settings, _solver, solves in entrants:
            times = Times.of(solves)
            if name not in results or _rank(times) < _rank(results[name]):
                results[name], self._best[name] = times, settings
        return results

    def missions(self) -> dict[str, Times]:
        """Every step of some missions. Call `full_horizon` first, which picks the settings."""
        flights = self._flights[:_MISSIONS]
        solves: dict[str, list[Solve]] = {name: [] for name in self._best}
        warm = {name: [self._optimum] * len(flights) for name in self._best}
        for k in range(self.model.horizon):
            nominal = Nominal(self.model, k, self._moved)
            for name, settings in self._best.items():
                solver = nominal.solver(name, settings)
                for i, flight in enumerate(flights):
                    previous = flight.u[k - 1] if k else self.model.previous_input
                    solves[name].append(
                        nominal.solve(solver, _measured(flight)[k], previous, warm[name][i])
                    )
                    if solves[name][-1].solved:
                        warm[name][i] = solves[name][-1].point
        peers = {name: Times.of(found) for name, found in solves.items()}
        return {"tubegen": self.flown_steps(self.controller)} | peers

    def flown_steps(self, controller: tg.CompiledController) -> Times:
        steps = []
        for flight in self._flights[:_MISSIONS]:
            fresh = copy.copy(controller)
            steps += [timed_step(fresh, x) for x in _measured(flight)]
        return Times([seconds for seconds, _ in steps], [step.iterations for _, step in steps])


def _measured(flight: tg.Simulation) -> Array:
    return flight.x[:-1] + flight.sensor_error


def _rank(times: Times) -> tuple[int, float]:
    return times.unsolved, times.median
