"""The speed benchmark: python benchmarks/speed [EXAMPLE ...]

Everything is measured in one run, so that the ratios mean something. The first run compiles
fatrop's functions, which takes some minutes.
"""

import argparse
import platform
import statistics
from pathlib import Path

import numpy as np
from race import Race, Times
from scaling import build_seconds, footprints, memory
from timing import phases

import tubegen as tg


def show(title: str, header: list[str], rows: list[list[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(
        f"\n{title}\n",
        *("| " + " | ".join(map(str, line)) + " |" for line in lines),
        sep="\n",
        flush=True,
    )


def micro(seconds: float) -> str:
    return f"{1e6 * seconds:,.0f}"


def against_peers(races: list[Race]) -> None:
    rows, ratios = [], []
    for race in races:
        times = race.full_horizon()
        ours, fatrop, ipopt = (times[name].median for name in ("tubegen", "fatrop", "ipopt"))
        counts = " / ".join(f"{np.median(t.iterations):g}" for t in times.values())
        ratios.append(fatrop / ours)
        medians = [micro(ours), micro(fatrop), micro(ipopt)]
        rows.append(
            [race.problem.name, *medians, f"{fatrop / ours:.1f}", f"{ipopt / ours:.0f}", counts]
        )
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

    def spread(times: Times) -> str:
        figures = " / ".join(map(micro, np.percentile(times.seconds, [50, 99, 100])))
        return figures + (f" ({times.unsolved} unsolved)" if times.unsolved else "")

    rows = []
    for race in races:
        times = race.missions()
        ratio = times["fatrop"].median / times["tubegen"].median
        rows.append([race.problem.name, *map(spread, times.values()), f"{ratio:.1f}"])
    header = ["example", "tubegen", "fatrop", "IPOPT", "fatrop ÷ tubegen"]
    show("Whole missions: median / 99th percentile / maximum, in µs", header, rows)


def by_phase(races: list[Race]) -> None:
    rows = []
    for race in races:

        def work(controller: tg.CompiledController, race: Race = race) -> list[float]:
            return race.flown_steps(controller).seconds

        shares, sweeps = phases(race.controller, work)
        rows.append(
            [race.problem.name, *(f"{share:.0%}" for share in shares.values()), f"{sweeps:.1f}"]
        )
    show(
        "Where the time of whole missions goes", ["example", *shares, "Riccati sweeps a step"], rows
    )


def against_reference(races: list[Race]) -> None:
    rows = []
    for race in races:
        problem, compiled = race.problem, race.controller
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


def growth(race: Race) -> None:
    rows: list[list[object]] = [
        [key, f"{short:,.0f}", f"{long:,.0f}", f"{long / short:.2f}"]
        for key, (short, long) in footprints([race.problem, tg.examples.ftms(horizon=1000)]).items()
    ]
    show("ftms over ten times the steps", ["", "N = 100", "N = 1000", "ratio"], rows)
    single = memory(tg.build(race.problem, precision="single", progress=False)) / 1024
    cold, warm, peer = build_seconds(race.problem, race.longest)
    print(f"\nThe ftms controller in single precision takes {single:.0f} KiB.")
    print(f"Building ftms takes {cold:.1f} s from nothing and {warm:.2f} s from the cache;")
    print(f"compiling fatrop's functions takes {peer:.1f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", metavar="EXAMPLE", help="default: all")
    names = parser.parse_args().examples or tg.examples.NAMES
    cpuinfo = Path("/proc/cpuinfo")
    models = (
        [s for s in cpuinfo.read_text().splitlines() if "model name" in s]
        if cpuinfo.exists()
        else []
    )
    print("Processor:", models[0].split(":")[1].strip() if models else platform.machine())

    races = [Race(tg.examples.load(name)) for name in names]
    against_peers(races)
    by_phase(races)
    against_reference(races)
    if "ftms" in names:
        growth(races[names.index("ftms")])


if __name__ == "__main__":
    main()
