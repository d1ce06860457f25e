"""Envelope protection for JSBSim's Cessna 172P: from logged flights to generated C in the loop."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pilots
from aircraft import SIGNALS, Aircraft, Flight, Pilot, fly
from model import LIMITS, bows, describe, fit_weights, write_log
from pictures import draw
from trial import SECONDS, SMOOTH, Protected, broken, extremes, fly_protected

import tubegen as tg

MARGIN = 0.5

Trial = tuple[Flight, Protected, Protected]
"""One manoeuvre without the filter, with it, and with it but without smoothing."""


def identify(folder: Path, flights: int) -> tg.Problem:
    """Fly the test pilot, and fit the model and then its bounds to the logs."""
    logs = [folder / f"flight{seed:02}.csv" for seed in range(flights)]
    flown = [fly(Aircraft(), pilots.survey(seed), 60) for seed in range(flights)]
    for log, flight in zip(logs, flown, strict=True):
        write_log(log, flight)
    between = bows(flown)
    print(
        "room between samples:", *(f"{n} {r:.2g}" for n, r in zip(SIGNALS, between, strict=False))
    )
    problem = describe(fit_weights(logs), Aircraft().measure(), between)
    fitted = tg.fit_bounds(problem, logs, margin=MARGIN)
    print(fitted)
    fitted.plot().savefig(folder / "bounds.png", dpi=100)
    return fitted.problem


def report(name: str, unfiltered: list[str], protected: Protected, plain: Protected) -> None:
    before, after = (", ".join(names) or "-" for names in (unfiltered, broken(protected.flight)))
    print(
        f"{name:18} {before:26} {after:9}"
        f"{protected.interventions:8} {protected.unguaranteed:13} {len(protected.alarms):7}"
        f"{protected.travel:8.0f} {plain.travel:11.0f}"
    )
    for time, alarm in protected.alarms:
        print(f"  at {time:.1f} s: {alarm}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the logs, the C and the pictures")
    parser.add_argument("--flights", type=int, default=40, help="of a minute each, for the fit")
    parser.add_argument("--manoeuvres", type=int, default=20)
    parser.add_argument("--seed", type=int, default=100, help="of the first manoeuvre")
    parser.add_argument("--smooth", type=float, default=SMOOTH, help="steps to look ahead")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)

    problem = identify(folder, arguments.flights)
    tg.generate(problem, folder / "controller")
    controller = tg.build(problem)

    def trial(name: str, pilot_of: Callable[[int], Pilot], seed: int) -> Trial:
        free = fly(Aircraft(), pilot_of(seed), SECONDS)
        protected = fly_protected(controller, Aircraft(), pilot_of(seed), arguments.smooth)
        plain = fly_protected(controller, Aircraft(), pilot_of(seed), smooth=0)
        report(name, broken(free), protected, plain)
        return free, protected, plain

    columns = "filtered  changed  unguaranteed  alarms  travel  unsmoothed"
    print(f"\n{'':18} {'broken unfiltered':26} {columns}")
    trials = [
        trial(f"{seed} {pilots.RECKLESS[seed % len(pilots.RECKLESS)]}", pilots.reckless, seed)
        for seed in range(arguments.seed, arguments.seed + arguments.manoeuvres)
    ]
    trial("a gentle pilot", pilots.gentle, 0)
    draw(*trials[min(2, len(trials) - 1)][:2]).savefig(folder / "flight.png", dpi=100)

    print()
    for name, (least, most) in extremes(*(one.flight for _, one, _ in trials)).items():
        print(f"{name:6} limits {LIMITS[name]}, flown {least:.2f} to {most:.2f}")
    smooth, plain = np.sum([(one.travel, other.travel) for _, one, other in trials], axis=0)
    print(f"the elevator travelled {smooth:.0f} deg, and {plain:.0f} deg unsmoothed")
    kept = sum(bool(broken(free)) and not broken(one.flight) for free, one, _ in trials)
    print(f"{kept} of {len(trials)} manoeuvres break a limit unfiltered, and none filtered")
    return int(kept < len(trials))


if __name__ == "__main__":
    sys.exit(main())
