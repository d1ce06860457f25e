"""Many missions, in parallel."""

import numbers
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tubegen._progress import progress_bar
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Mode, Pilot, Policy, fly
from tubegen._simulation.patterns import Source, draw
from tubegen._simulation.result import ByName, Simulation
from tubegen._simulation.workers import in_parallel
from tubegen._simulation.world import World, label
from tubegen_bindings import Array, Controller, Status
from tubegen_bindings._internal import html_table

_BATCHES, _LARGEST_BATCH = 200, 50


@dataclass(frozen=True, eq=False)
class Missions:
    """Mission i depends on the seed and on i alone. It takes the i-th of `kinds`, in a cycle."""

    world: World
    controller: Controller | Policy
    kinds: Sequence[tuple[Source, Source, Mode | Sequence[Mode]]]
    """Each is a disturbance, a sensor error and a mode."""
    budget: int | None
    seed: int
    pilot: Pilot | None = None
    changes: Changes | None = None
    smooth: float = 0

    def fly(self, i: int) -> Simulation:
        disturbance, sensor, mode = self.kinds[i % len(self.kinds)]
        d, v = draw(self.world, disturbance, sensor, (self.seed, i))
        options = mode, self.budget, self.pilot, self.changes, self.smooth
        return fly(self.world, self.controller, d, v, *options)


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    """The result of `campaign`. Each array has an entry for each run.

    Attributes:
        cost, fallbacks, interventions: As in `Simulation`.
        margins, soft_margins: The smallest, by limit.
        outside: The steps outside the tube.
        alarms: The alarm's count.
        certified_steps: The fewest reported.
        longest_step: In seconds.
    """

    cost: Array
    margins: dict[str, Array]
    fallbacks: NDArray[np.int_]
    outside: NDArray[np.int_]
    longest_step: Array
    alarms: NDArray[np.int_] = field(kw_only=True, default_factory=lambda: np.zeros(0, dtype=int))
    soft_margins: dict[str, Array] = field(kw_only=True, default_factory=dict)
    interventions: NDArray[np.int_] = field(kw_only=True, default_factory=lambda: np.zeros(0, int))
    certified_steps: Array = field(kw_only=True, default_factory=lambda: np.zeros(0))
    _missions: Missions = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"Campaign(missions={len(self)}, broken={len(self.broken)})"

    def _repr_html_(self) -> str:
        signature, margins = self._missions.world.model.signature, self.margins | self.soft_margins
        facts: list[tuple[str, object]] = [("runs", len(self)), ("broken", len(self.broken))]
        facts += [("with an alarm", np.count_nonzero(self.alarms))]
        facts += [("mean cost", self.cost.mean()), ("most fallbacks", self.fallbacks.max())]
        rows = (
            (label(limit), m.min(), m.argmin(), np.median(m), np.count_nonzero(m < 0))
            for limit in signature.limits
            if (m := margins.get(limit.name)) is not None
        )
        heading = "limit", "smallest", "in run", "median", "runs past it"
        summary = html_table(f"Campaign of {signature.name}", (), facts)
        return summary + html_table("Margins", heading, rows)

    @property
    def broken(self) -> list[int]:
        """The runs that violated a hard limit."""
        return sorted({int(i) for m in self.margins.values() for i in np.flatnonzero(m < 0)})

    def replay(self, mission: int) -> Simulation:
        """Simulate one run again.

        Args:
            mission: Its index.
        """
        return self._missions.fly(range(len(self))[mission])


def check_campaign_arguments(
    missions: int, seed: int, workers: int | None, executor: Executor | None
) -> None:
    counts = ("missions", missions, 1), ("seed", seed, 0), ("workers", workers, 1)
    for name, value, least in counts[: 2 if workers is None else 3]:
        if not isinstance(value, numbers.Integral) or int(value) < least:
            raise ValueError(f"{name} must be a whole number of {least} or more, not {value!r}")
    if executor is not None and workers is not None:
        raise ValueError("give either workers or an executor")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "a Dask client gives one with get_executor()"
        )


def run_campaign(
    missions: Missions, count: int, workers: int | None, executor: Executor | None, progress: bool
) -> Campaign:
    with progress_bar(f"{missions.world.model.name} runs", count, progress) as advance:
        # The first is flown here, so that a faulty argument is reported before any process starts.
        first = missions.fly(0)
        rows = np.empty((count, len(_summary(first))))
        rows[0] = _summary(first)
        advance(1)
        size = min(-(-count // _BATCHES), _LARGEST_BATCH)
        batches = [range(i, min(i + size, count)) for i in range(1, count, size)]
        for batch, summaries in in_parallel(
            partial(_fly_batch, missions), batches, workers, executor
        ):
            rows[batch] = summaries
            advance(len(batch))
    cost, fallbacks, outside, alarms, interventions, certified, longest, *margins = rows.T.copy()
    hard, soft = (ByName[Array](first.signature, np.minimum.reduce) for _ in range(2))
    hard.update(zip(first.margins, margins, strict=False))
    soft.update(zip(first.soft_margins, margins[len(hard) :], strict=True))
    return Campaign(
        cost,
        hard,
        fallbacks.astype(int),
        outside.astype(int),
        longest,
        alarms=alarms.astype(int),
        soft_margins=soft,
        interventions=interventions.astype(int),
        certified_steps=certified,
        _missions=missions,
    )


def _fly_batch(missions: Missions, batch: range) -> Array:
    return np.array([_summary(missions.fly(i)) for i in batch])


def _summary(flight: Simulation) -> list[float]:
    alarms = flight.alarm.count if flight.alarm else int(not flight.assumptions_held.all())
    counts = flight.fallbacks, flight.status.count(Status.OUTSIDE_SET), alarms, flight.interventions
    extremes = float(flight.certified_steps.min()), float(flight.seconds.max())
    margins = (margin.amount for margin in (flight.margins | flight.soft_margins).values())
    return [flight.cost, *counts, *extremes, *margins]
