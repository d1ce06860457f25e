"""The tables against fatrop, IPOPT and the reference, of the phases, of growth and of builds."""

import functools
import tempfile

import numpy as np
from peers import Nominal
from race import Race, flown_steps, some_flights
from scaling import build_seconds, footprints, memory
from subject import Subject, labelled
from timing import PHASES, phases
from worker import worker

import tubegen as tg
from markdown_table import LEAST, MEAN, Column, Row, Table, significant

_race = functools.cache(Race)
_ENTRANTS = "tubegen", "fatrop", "IPOPT"

PEERS = Table(
    "The median step at full horizon",
    Column("example"),
    *(Column(f"{name}, µs", ",.0f") for name in _ENTRANTS),
    Column("fatrop ÷ tubegen", ".1f", of=("fatrop, µs", "tubegen, µs"), summaries=(MEAN, LEAST)),
    Column("IPOPT ÷ tubegen", ".0f", of=("IPOPT, µs", "tubegen, µs")),
    Column("iterations"),
)
WHOLE_MISSIONS = Table(
    "Every step of whole missions: median / 99th percentile / maximum, in µs",
    *map(Column, ("example", *_ENTRANTS)),
    Column("fatrop ÷ tubegen", ".1f"),
)
BY_PHASE = Table(
    "Where the time of whole missions goes",
    Column("example"),
    *(Column(phase, ".0%") for phase in (*PHASES, "other")),
    Column("Riccati sweeps a step", ".1f"),
)
REFERENCE = Table(
    "Against the IPOPT reference from the same first plan, under the square wave",
    Column("example"),
    Column("cost", significant(6)),
    Column("reference's cost", significant(6)),
    Column("difference", "+.2%", of=("cost", "reference's cost"), formula=lambda a, b: a / b - 1),
    Column("mean step, reference ÷ compiled", ",.0f", detail=True),
    Column("fallbacks in 100 random missions", ".2%", detail=True),
)
GROWTH = Table(
    "Ten times the horizon",
    Column("ftms"),
    Column("N = 100", ",.0f"),
    Column("N = 1000", ",.0f"),
    Column("ratio", ".2f", of=("N = 1000", "N = 100")),
)
BUILDS = Table(
    "A build from an empty cache, in a new process",
    Column("plant"),
    Column("processor time, s", ".1f"),
    Column("elapsed, s", ".1f"),
)


def against_peers(subjects: list[Subject], rounds: int) -> None:
    def row(subject: Subject) -> Row:
        timed = _race(subject, rounds).full_horizon
        counts = " / ".join(f"{np.median(times.iterations):g}" for times in timed.values())
        medians = [1e6 * timed[name.lower()].median for name in _ENTRANTS]
        return labelled(subject.name, timed), *medians, counts

    PEERS.show(map(row, subjects))


def whole_missions(subjects: list[Subject], rounds: int) -> None:
    def row(subject: Subject) -> Row:
        timed = _race(subject, rounds).missions()
        spreads = [np.percentile(timed[name.lower()].seconds, [50, 99, 100]) for name in _ENTRANTS]
        cells = [" / ".join(f"{1e6 * seconds:,.0f}" for seconds in spread) for spread in spreads]
        ratio = timed["fatrop"].median / timed["tubegen"].median
        return labelled(subject.name, timed), *cells, ratio

    WHOLE_MISSIONS.show(map(row, subjects))


def by_phase(subjects: list[Subject], _rounds: int) -> None:
    def row(subject: Subject) -> Row:
        flights = some_flights(subject)
        shares, sweeps = phases(subject.controller, lambda own: flown_steps(own, flights).seconds)
        return subject.name, *shares.values(), sweeps

    BY_PHASE.show(map(row, subjects))


def against_reference(subjects: list[Subject], _rounds: int) -> None:
    def row(subject: Subject) -> Row:
        problem, compiled = subject.problem, subject.controller
        reference = tg.reference(problem, first_plan=compiled.plan)
        ours, theirs = (tg.simulate(problem, controller) for controller in (compiled, reference))
        fallbacks = sum(subject.flight(seed).fallbacks for seed in range(100))
        ratio = np.mean(theirs.seconds) / np.mean(ours.seconds)
        return problem.name, ours.cost, theirs.cost, ratio, fallbacks / (100 * problem.horizon)

    REFERENCE.show(map(row, subjects))


def builds(subjects: list[Subject], _rounds: int) -> None:
    def row(subject: Subject) -> Row:
        with (
            tempfile.TemporaryDirectory() as cache,
            worker(subject.name, TUBEGEN_CACHE=cache) as fresh,
        ):
            return subject.name, fresh.build["processor"], fresh.build["elapsed"]

    BUILDS.show(map(row, subjects))


def growth(subjects: list[Subject], _rounds: int) -> None:
    (ftms,) = subjects
    figures = footprints([ftms.problem, tg.examples.ftms(horizon=1000)])
    GROWTH.show((what, *pair) for what, pair in figures.items())
    single = memory(tg.build(ftms.problem, precision="single", progress=False)) / 1024
    cold, warm, peer = build_seconds(ftms.problem, Nominal(ftms.model, 1, ftms.moved))
    print(f"\nThe ftms controller in single precision takes {single:.0f} KiB.")
    print(f"Building ftms takes {cold:.1f} s from nothing and {warm:.2f} s from the cache;")
    print(f"compiling fatrop's functions takes {peer:.1f} s.")
