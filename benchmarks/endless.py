"""Plants without end: python benchmarks/endless.py [--steps N] [--tables ...] [PLANT...]"""

import argparse
import copy
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table, significant
from speed.timing import timed_step
from tubegen._emission.options import Options
from tubegen._product.build import built
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.receding import GOALS, RECEDING, TRACKED

WINDOWS_A_GOAL = 5
ENDURANCE = Table(
    "Three long flights in each precision",
    Column("plant"),
    Column("precision"),
    Column("limits broken", "d"),
    Column("steps not guaranteed", "d"),
    Column("fallbacks, vertex", ".2%"),
    Column("fallbacks, adversarial", ".2%"),
    Column("optimiser cut off at", ",d"),
)
SETTLING = Table(
    "With no disturbance, against nominal NMPC",
    Column("plant"),
    Column("cost", significant(5)),
    Column("nominal NMPC's cost", significant(5)),
    Column("ratio", ".3f", of=("cost", "nominal NMPC's cost")),
    Column("ratio with a tenth of the bounds", ".3f"),
    Column("miss ÷ range", ".2%"),
)
SPEED = Table(
    "A receding step's time, as a multiple of a mission's",
    Column("plant"),
    Column("mission's step, µs", ",.0f"),
    Column("the same steps ÷ mission's", ".2f"),
    Column("changing goals, median ÷ mission's", ".2f"),
    Column("changing goals, mean ÷ mission's", ".2f"),
    Column("longest ÷ median", ".1f"),
    Column("fallbacks", ".1%"),
)
FILTERING = Table(
    "The filter, around a linear regulator that knows no limit",
    Column("plant"),
    Column("precision"),
    Column("gentle inputs passed", ".2%"),
    Column("room left, filtered", ".2%"),
    Column("room left, unfiltered", ".2%"),
    Column("limits broken, filtered", "d", detail=True),
)


def changing_goals(problem: tg.Problem, seed: int) -> Callable[[int, tg.Controller], None]:
    rng = np.random.default_rng(seed)

    def change(k: int, controller: tg.Controller) -> None:
        if k and k % (WINDOWS_A_GOAL * problem.horizon) == 0:
            controller.set_parameter("goal", rng.uniform(*GOALS[problem.name]))

    return change


def wrapping_at(wrap: int, changes: Callable[[int, tg.Controller], None]) -> Callable[..., None]:
    """Set the flown controller's clock at step 1, so that its index overflows at step `wrap`."""

    def change(k: int, relay: tg.Controller) -> None:
        flown = relay._controller
        if k == 1:
            flown._memory[flown._library.extent("clock")].view(np.intc)[0] = 2**31 - wrap
            flown._view("plan", flown._library.plan_type)["step"] = 2**31 - wrap
            flown._seal()
        if k == wrap:
            assert flown.step_index == 0
        changes(k, relay)

    return change


def endurance(problem: tg.Problem, steps: int) -> Iterator[Row]:
    for seed, precision in enumerate(("double", "single")):
        controller = tg.build(problem, precision=precision, progress=False)
        cut, wrap = np.random.default_rng(seed).integers(2, steps // 10, 2).tolist()
        cut_off = ["optimize"] * cut + ["fallback"] * (steps - cut)
        flights = [
            tg.simulate(
                problem,
                controller,
                disturbance=pattern,
                sensor=pattern,
                mode=mode,
                steps=steps,
                seed=seed,
                changes=wrapping_at(wrap + steps // 2, changing_goals(problem, seed)),
            )
            for pattern, mode in (
                ("vertex", "optimize"),
                ("adversarial", "optimize"),
                (("adversarial", "vertex")[seed], cut_off),
            )
        ]
        broken = sum(len(flight.violations) for flight in flights)
        lapsed = sum((~(flight.guaranteed & flight.assumptions_held)).sum() for flight in flights)
        shares = [flight.fallbacks / steps for flight in flights[:2]]
        yield problem.name, precision, broken, lapsed, *shares, cut


def settling(problem: tg.Problem, steps: int) -> Iterator[Row]:
    name, calm = problem.name, {"disturbance": "none", "sensor": "none"}
    steps = (2 if problem.horizon > 60 else 4) * problem.horizon
    theirs = tg.simulate(problem, tg.nominal(problem), steps=steps, **calm)
    controller = tg.build(problem, progress=False)
    ours = tg.simulate(problem, controller, steps=steps, **calm)
    series = freeze(problem).window.series
    bounds = {
        f"{signal.name}.{side}": tg.periodic(0.1 * series[side][j].values)
        for j, signal in enumerate(controller.signature.disturbances)
        for side in ("below", "above")
    }
    narrow = tg.simulate(problem.with_profile(bounds), steps=steps, **calm)
    j = TRACKED.get(name, 0)
    miss = abs(ours.x[-1, j] - theirs.x[-1, j]) / np.ptp(GOALS[name])
    yield name, ours.cost, theirs.cost, narrow.cost / theirs.cost, miss


def replayed(controller: tg.CompiledController, states: Array, goals: dict[int, float]) -> Array:
    flown, seconds = copy.deepcopy(controller), []
    for k, x in enumerate(states):
        if k in goals:
            flown.set_parameter("goal", goals[k])
        seconds.append(timed_step(flown, x)[0])
    return np.array(seconds)


def speed(problem: tg.Problem, steps: int) -> Iterator[Row]:
    n, controller = problem.horizon, tg.build(problem, progress=False)
    model = freeze(problem).as_mission()
    mission = tg.load(built(model, Options(), tuned=True, progress=False))
    early, rng, flights = max(n // 10, 4), np.random.default_rng(0), []
    for flown in [mission, controller] * 10:
        own, states = copy.deepcopy(flown), [model.x0]
        for k in range(early - 1):
            side = np.where(rng.random(model.nd) < 0.5, model.data.above[k], -model.data.below[k])
            given = model.data.nominal[k] + side, model.data.parameter[k]
            states.append(model.f(states[-1], own.step(states[-1]).u, *given).full().ravel())
        flights.append((flown, np.array(states), {}))
    changes = changing_goals(problem, 0) if problem.name in GOALS else None
    long = tg.simulate(problem, controller, disturbance="vertex", steps=20 * n, changes=changes)
    moved = np.flatnonzero(np.diff(long["goal"])) + 1 if changes else []
    goals = {k: long["goal"][k] for k in moved}
    flights.append((controller, long.x[:-1] + long.sensor_error, goals))
    rounds = [[replayed(*flight) for flight in flights] for _ in range(3)]
    *short, changing = (np.min(each, axis=0) for each in zip(*rounds, strict=True))
    unit, same = (np.median(np.array(short[i::2])[:, 1:]) for i in (0, 1))
    ratios = same / unit, np.median(changing) / unit, changing.mean() / unit
    longest = changing.max() / np.median(changing)
    yield problem.name, 1e6 * unit, *ratios, longest, long.fallbacks / len(changing)


def resting_at(problem: tg.Problem, controller: tg.Controller, goal: float) -> tg.Loop:
    """The steady state and the gain for a goal, from which the pilots are made."""
    flown = copy.deepcopy(controller)
    flown.set_parameter("goal", goal)
    for _ in range(4 * problem.horizon):
        flown.step(flown.plan.x[flown.step_index - flown.plan.start])
    return flown.plan.loop


def filtered(problem: tg.Problem, precision: str) -> Row:
    name, n, j = problem.name, problem.horizon, TRACKED.get(problem.name, 0)
    controller = tg.build(problem, precision=precision, progress=False)
    goals = np.interp((0.35, 0.55), (0, 1), GOALS[name])
    low, high = (resting_at(problem, controller, goal) for goal in goals)
    assert controller.restart(low.x)
    data = controller.data

    def flown(share: Callable[[int], float], pattern: str, *, alone: bool = False) -> tg.Simulation:
        def pilot(k: int, x: Array) -> Array:
            """A linear regulator that knows no limit, aimed between or beyond the two rests."""
            aim, trim = low.x + share(k) * (high.x - low.x), low.u + share(k) * (high.u - low.u)
            return (trim + low.K @ (x - aim)).astype(np.float32)

        given = {"disturbance": pattern, "sensor": pattern, "steps": 30 * n}
        if alone:
            inputs = (side[0, len(low.x) :][: len(low.u)] for side in (data.lower, data.upper))
            least, most = inputs
            return tg.simulate(problem, lambda k, x: pilot(k, x).clip(least, most), **given)
        return tg.simulate(problem, controller, pilot=pilot, **given)

    gentle = flown(lambda k: np.sin(k / (2 * n)) ** 2, "random")
    lower, upper = data.lower[:, j].min(), data.upper[0, j]
    width = upper - lower if np.isfinite(lower) else np.ptp(GOALS[name])
    past = (upper + width - low.x[j]) / (high.x[j] - low.x[j])
    wild, bare = (flown(lambda k: past, "vertex", alone=alone) for alone in (False, True))
    gaps = [(upper - np.nanmax(flight.x[:, j])) / width for flight in (wild, bare)]
    broken = len(gentle.violations + wild.violations)
    return name, precision, 1 - gentle.intervened.mean(), *gaps, broken


def filtering(problem: tg.Problem, steps: int) -> Iterator[Row]:
    yield from (filtered(problem, precision) for precision in ("double", "single"))


TABLES = {
    "endurance": (ENDURANCE, endurance),
    "settling": (SETTLING, settling),
    "speed": (SPEED, speed),
    "filtering": (FILTERING, filtering),
}


def main() -> None:
    plants = {make.__name__: make for make in RECEDING}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=list(plants))
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    arguments = parser.parse_args()
    for table, rows in map(TABLES.get, arguments.tables):
        problems = [plants[name]() for name in arguments.plants]
        if table is SPEED and arguments.plants == list(plants):
            problems += map(tg.examples.load, ("regulator", "tracker"))
        table.show(row for problem in problems for row in rows(problem, arguments.steps))


if __name__ == "__main__":
    main()
