"""The tables against fatrop, IPOPT and the reference, of the phases, and of growth."""

import functools
import statistics

import numpy as np
from markdown import micro, show
from peers import Nominal
from race import Race, flown_steps, some_flights
from scaling import build_seconds, footprints, memory
from subject import Subject, Times
from timing import phases

import tubegen as tg

_race = functools.cache(Race)


def against_peers(subjects: list[Subject], rounds: int) -> None:
    rows, ratios = [], []
    for subject in subjects:
        times = _race(subject, rounds).full_horizon
        ours, fatrop, ipopt = (times[name].median for name in ("tubegen", "fatrop", "ipopt"))
        counts = " / ".join(f"{np.median(t.iterations):g}" for t in times.values())
        ratios.append(fatrop / ours)
        medians = [micro(ours), micro(fatrop), micro(ipopt)]
        rows.append([subject.name, *medians, f"{fatrop / ours:.1f}", f"{ipopt / ours:.0f}", counts])
    header = [
        "example",
        "tubegen",
        "fatrop",
        "IPOPT",
        "fatrop ÷ tubegen",
        "IPOPT ÷ tubegen",
        "iterations",
    ]
    show("Median step at full horizon, in µs", header, rows)
    mean = statistics.geometric_mean(ratios)
    print(f"\nAgainst fatrop: geometric mean {mean:.1f}, least {min(ratios):.1f}")


def whole_missions(subjects: list[Subject], rounds: int) -> None:
    def spread(times: Times) -> str:
        figures = " / ".join(map(micro, np.percentile(times.seconds, [50, 99, 100])))
        return figures + (f" ({times.unsolved} unsolved)" if times.unsolved else "")

    rows = []
    for subject in subjects:
        times = _race(subject, rounds).missions()
        ratio = times["fatrop"].median / times["tubegen"].median
        rows.append([subject.name, *map(spread, times.values()), f"{ratio:.1f}"])
    header = ["example", "tubegen", "fatrop", "IPOPT", "fatrop ÷ tubegen"]
    show("Whole missions: median / 99th percentile / maximum, in µs", header, rows)


def by_phase(subjects: list[Subject], _rounds: int) -> None:
    rows = []
    for subject in subjects:
        flights = some_flights(subject)
        shares, sweeps = phases(
            subject.controller, lambda timed, flights=flights: flown_steps(timed, flights).seconds
        )
        rows.append([subject.name, *(f"{share:.0%}" for share in shares.values()), f"{sweeps:.1f}"])
    show(
        "Where the time of whole missions goes", ["example", *shares, "Riccati sweeps a step"], rows
    )


def against_reference(subjects: list[Subject], _rounds: int) -> None:
    rows = []
    for subject in subjects:
        problem, compiled = subject.problem, subject.controller
        reference = tg.reference(problem, first_plan=compiled.plan)
        ours, theirs = (tg.simulate(problem, controller) for controller in (compiled, reference))
        flights = [tg.simulate(problem, compiled, disturbance="random", seed=s) for s in range(100)]
        fallbacks = sum(flight.fallbacks for flight in flights) / (100 * problem.horizon)
        costs = [f"{ours.cost:.6g}", f"{theirs.cost:.6g}", f"{ours.cost / theirs.cost - 1:+.2%}"]
        ratio = np.mean(theirs.seconds) / np.mean(ours.seconds)
        rows.append([problem.name, *costs, f"{ratio:,.0f}", f"{fallbacks:.2%}"])
    header = [
        "example",
        "cost",
        "reference's cost",
        "difference",
        "mean step, reference ÷ compiled",
    ]
    header.append("fallbacks in 100 random missions")
    show(
        "Against the IPOPT reference from the same first plan, under the square wave", header, rows
    )


def growth(subjects: list[Subject], _rounds: int) -> None:
    (ftms,) = subjects
    rows: list[list[object]] = [
        [key, f"{short:,.0f}", f"{long:,.0f}", f"{long / short:.2f}"]
        for key, (short, long) in footprints([ftms.problem, tg.examples.ftms(horizon=1000)]).items()
    ]
    show("ftms over ten times the steps", ["", "N = 100", "N = 1000", "ratio"], rows)
    single = memory(tg.build(ftms.problem, precision="single", progress=False)) / 1024
    cold, warm, peer = build_seconds(ftms.problem, Nominal(ftms.model, 1, ftms.moved))
    print(f"\nThe ftms controller in single precision takes {single:.0f} KiB.")
    print(f"Building ftms takes {cold:.1f} s from nothing and {warm:.2f} s from the cache;")
    print(f"compiling fatrop's functions takes {peer:.1f} s.")
