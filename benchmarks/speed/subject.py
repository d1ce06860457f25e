"""A plant with its controller, and the disturbed states from which every entrant is timed."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import catalogue
import numpy as np
from timing import timed_step

import tubegen as tg
from tubegen._description.problem import describe, edited
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array

_STATES = 20


@dataclass(frozen=True)
class Times:
    seconds: list[float]
    iterations: list[int]
    unsolved: int = 0

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))

    @property
    def rank(self) -> tuple[int, float]:
        """Least for the fastest of those that fail least often."""
        return self.unsolved, self.median


def alternate(entrants: Mapping[str, Callable[[], Times]], rounds: int) -> dict[str, Times]:
    """Each step at its least time over alternating rounds.

    A shared core has a fast pace and a slow one. The median of all rounds may fall on either, and
    not on the same one for every entrant.
    """
    timed = [[entrant() for entrant in entrants.values()] for _ in range(rounds)]
    return dict(zip(entrants, map(fastest, zip(*timed, strict=True)), strict=True))


def fastest(rounds: Sequence[Times]) -> Times:
    """The same steps, timed several times, each at its least time."""
    seconds = np.min([times.seconds for times in rounds], axis=0)
    return Times(list(seconds), rounds[0].iterations, max(times.unsolved for times in rounds))


def labelled(name: str, entrants: Mapping[str, Times]) -> str:
    """A row's label, with any failures, so that no time of one is quoted as that of a solve."""
    failures = [f"{who}: {times.unsolved}" for who, times in entrants.items() if times.unsolved]
    return f"{name} (unsolved by {', '.join(failures)})" if failures else name


def measured(flight: tg.Simulation) -> Array:
    return flight.x[:-1] + flight.sensor_error


def _with_disturbance(problem: tg.Problem, factor: float) -> tg.Problem:
    scaled = []
    for d in describe(problem).disturbances:
        profiles = {
            kind: one if kind == "nominal" else replace(one, values=factor * one.values)
            for kind, one in d.profiles.items()
        }
        scaled.append(replace(d, below=factor * d.below, above=factor * d.above, profiles=profiles))
    return edited(problem, disturbances=scaled)


class Subject:
    """Nothing is built until a table needs it. `factor` multiplies the disturbance bounds, but not
    in `model`, which gives the peers their nominal problem."""

    def __init__(self, name: str, factor: float = 1.0) -> None:
        stated = catalogue.load(name)
        self.name, self.model = name, freeze(stated)
        self.problem = stated if factor == 1 else _with_disturbance(stated, factor)
        self.receding = self.model.signature.receding

    @cached_property
    def controller(self) -> tg.CompiledController:
        return tg.build(self.problem, progress=False)

    @cached_property
    def moved(self) -> list[int]:
        """The inputs whose previous value the cost uses."""
        return derive(self.model).moved

    def flight(self, seed: int) -> tg.Simulation:
        return tg.simulate(self.problem, self.controller, disturbance="random", seed=seed)

    @cached_property
    def openings(self) -> list[tg.Simulation]:
        """Random missions of which only the first step matters, so only that one is optimised."""
        steps = self.model.horizon
        return [
            tg.simulate(
                self.problem,
                self.controller,
                disturbance="random",
                seed=seed,
                mode=["optimize", *["fallback"] * (steps - 1)],
                steps=steps if self.receding else None,
            )
            for seed in range(_STATES)
        ]

    def readings(self, flight: tg.Simulation) -> Array:
        """What the controller was given at each step."""
        return self.model.measurement(flight.x[:-1]) + flight.sensor_error

    def after_step_0(self, flight: tg.Simulation) -> tg.CompiledController:
        fresh = copy.copy(self.controller)
        fresh.step(self.readings(flight)[0])
        return fresh

    def longest_steps(self) -> Times:
        """Step 1 of each opening: the longest horizon that starts from a disturbed state."""
        timed = [timed_step(self.after_step_0(f), self.readings(f)[1]) for f in self.openings]
        unsolved = sum(step.status != tg.Status.OPTIMIZED for _, step in timed)
        return Times([t for t, _ in timed], [step.iterations for _, step in timed], unsolved)
