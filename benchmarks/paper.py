"""Reproduce the experiments of Leister and Koeln, as tables and figures.

python benchmarks/paper.py [-o DIR] [EXPERIMENT ...]
"""

import argparse
import functools
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
from matplotlib.figure import Figure

import tubegen as tg
from markdown_table import Column, Row, Table, significant
from tubegen._simulation import plots
from tubegen._symbolic.freeze import freeze

PAPER_CONTROLLERS = "IPOPT-MPC1", "IPOPT-MPC2", "SL-MPC"
CONTROLLERS = (*PAPER_CONTROLLERS, "compiled")
CASES = [(dt, pattern) for dt in (100, 50) for pattern in ("square", "random")]


def milliseconds(value: float) -> str:
    """Two decimals for the compiled steps, and two digits for the others."""
    return f"{value:.2f}" if value < 10 else f"{float(f'{value:.2g}'):,.0f}"


NOMINAL = Table(
    "Nominal NMPC breaks the temperature limit", *map(Column, ("nominal NMPC", "published", "ours"))
)
SETS = Table(
    "The first plan's error sets against 100 random and the 2 extreme realisations",
    Column("state"),
    Column("largest radius", significant(4)),
    Column("largest error, random", significant(4)),
    Column("largest error, extreme", significant(4), detail=True),
    Column("extreme error ÷ radius", ".3f", of=("largest error, extreme", "largest radius")),
    Column("errors outside the sets", "d", detail=True),
)
FALLBACK = Table(
    "The cost with the fallback, relative to IPOPT-MPC2's",
    Column("fallback"),
    Column("published", ".3f"),
    Column("ours", ".3f"),
    Column("cost", ".2f", detail=True),
    Column("limits broken", "d", detail=True),
)
MISSIONS = Table(
    "The paper's three controllers and the compiled one",
    *map(Column, ("sample time", "disturbance", "controller")),
    Column("cost", ".2f"),
    Column("rounds, mean", ".2f"),
    Column("rounds, most", "d"),
    Column("mean step, ms", milliseconds),
    Column("longest step, ms", milliseconds),
    Column("fallbacks", "d", detail=True),
    Column("limits broken", "d", detail=True),
)
FINDINGS = Table("The paper's findings and ours", *map(Column, ("finding", "published", "ours")))
SATELLITE = Table(
    "The satellite's first plans, for horizons of 5 s and 10 s",
    Column("first plan"),
    *(Column(f"cost, {t} s", ".2f") for t in (5, 10)),
    *(Column(f"seconds, {t} s", lambda seconds: f"{round(seconds, 2):,g}") for t in (5, 10)),
    *(Column(f"largest input radius, {t} s", significant(3)) for t in (5, 10)),
)


def ftms(dt):
    return tg.examples.ftms() if dt == 100 else tg.examples.ftms200()


def bilinear_residual(problem):
    """The Euler step with its temperature equation multiplied through by M1."""
    x, u, x_next = ca.SX.sym("x", 3), ca.SX.sym("u", 2), ca.SX.sym("x_next", 3)
    load, no_parameter = ca.SX.sym("d"), ca.SX.sym("p", 0)
    (m1, _, t1), (alpha, beta) = ca.vertsplit(x), ca.vertsplit(u)
    pumped, burnt, cv = 1.0, 0.26, 2010.0
    heat = 1_000 + load + 10_000 + (50_000 - 6_618 * pumped)
    warming = (pumped - burnt) * ((1 - alpha) * (288 - t1) + heat / (cv * pumped))
    rates = [(1 - alpha) * pumped - burnt, -(1 - alpha) * pumped, warming - beta * 120_000 / cv]
    gaps = ca.vertcat(1, 1, m1) * (x_next - x) - problem.dt * ca.vertcat(*rates)
    return ca.Function("residual", [x, u, load, no_parameter, x_next], [gaps])


def controller(name, problem, *, feasibility_only=True):
    """As in the paper, the reference's first plan is feasible and no more (its Remark 2)."""
    if name == "compiled":
        return tg.build(problem, tightening="paper")
    return tg.reference(
        problem,
        solver="sl" if name == "SL-MPC" else "ipopt",
        tightening="paper",
        feasibility_only=feasibility_only,
        residual=bilinear_residual(problem) if name == "IPOPT-MPC1" else None,
    )


@functools.cache
def mission(name, dt, pattern):
    """Its step times are processor time, and leave out the construction of the solvers."""
    problem, seconds = ftms(dt), []
    flown = controller(name, problem)

    def timed(k, x):
        if name != "compiled":
            flown._planner.program(k)
        began = time.process_time()
        step = flown.step(x)
        seconds.append(time.process_time() - began)
        return step

    flight = tg.simulate(problem, timed, disturbance=pattern)
    return replace(flight, seconds=np.array(seconds))


def nominal(save):
    problem = ftms(100)
    flight = tg.simulate(problem, tg.nominal(problem))
    save("nominal", plots.signals({"nominal NMPC": flight}))
    hot = sorted({violation.step for violation in flight.violations if violation.name == "T1"})
    rows = [
        ("the temperature limit first breaks at", "400 s", f"{flight.time[hot[0]]:.0f} s"),
        ("steps above 333 K", "several", f"{len(hot)}, up to {flight['T1'].max():.1f} K"),
        ("cost", None, f"{flight.cost:.2f}"),
    ]
    return NOMINAL.lines(rows)


def sets(save):
    problem = ftms(100)
    flown = controller("IPOPT-MPC1", problem)
    plan = flown.plan

    def fly(pattern, seed=0):
        return tg.simulate(problem, flown, disturbance=pattern, mode="fallback", seed=seed)

    random, extreme = [fly("random", seed) for seed in range(100)], [fly("upper"), fly("lower")]
    y = freeze(problem).outputs(plan.x, plan.u, flown.data)
    outputs = ([flight.y for flight in group] for group in (random, extreme))
    save("sets", plots.errors_in_sets(flown.signature, plan, y, *outputs))
    radius = (plan.x_upper - plan.x_lower) / 2
    rows = []
    for j, state in enumerate(flown.signature.states):
        errors = [np.abs([f.x[:, j] - plan.x[:, j] for f in g]) for g in (random, extreme)]
        # The reference's sets do not allow for rounding.
        outside = np.count_nonzero(np.vstack(errors) > radius[:, j] + 1e-9)
        sizes = (size.max() for size in (radius[:, j], *errors))
        rows.append((f"{state.name}, {state.unit}", *sizes, outside))
    return SETS.lines(rows)


def fallback(save):
    """No, alternating (every 500 s) and only fallback, from a feasibility-only first plan."""
    problem = ftms(100)
    flown = controller("IPOPT-MPC1", problem)
    in_turn = [("optimize", "fallback")[k // 5 % 2] for k in range(problem.horizon)]
    flights = {
        "no fallback": mission("IPOPT-MPC1", 100, "square"),
        "alternating": tg.simulate(problem, flown, mode=in_turn),
        "only fallback": tg.simulate(problem, flown, mode="fallback"),
    }
    save("fallback", plots.signals(flights))
    base = mission("IPOPT-MPC2", 100, "square").cost
    published = ("never", 1.002), ("in every other 500 s", 1.008), ("always", 1.520)
    return FALLBACK.lines(
        (*quoted, flight.cost / base, flight.cost, len(flight.violations))
        for quoted, flight in zip(published, flights.values(), strict=True)
    )


def mission_row(name: str, dt: int, pattern: str) -> Row:
    flight = mission(name, dt, pattern)
    rounds = flight.iterations.mean(), flight.iterations.max()
    return (
        *(f"{dt} s", pattern, name, flight.cost),
        *(rounds if name in PAPER_CONTROLLERS else (None, None)),
        *(1e3 * flight.seconds.mean(), 1e3 * flight.seconds.max()),
        *(flight.fallbacks, len(flight.violations)),
    )


def findings() -> Iterator[Row]:
    flights = [[mission(name, *case) for name in PAPER_CONTROLLERS] for case in CASES]
    costs = np.array([[flight.cost for flight in case] for case in flights])
    means = np.array([[flight.seconds.mean() for flight in case] for case in flights])
    spread = (np.ptp(costs, axis=1) / costs.min(axis=1)).max()
    _, second, sl = (means / means[:, :1] - 1).T
    yield "cost of the three", "very similar", f"within {spread:.2%}"
    yield (
        "IPOPT-MPC2's mean step against IPOPT-MPC1's",
        "about twice as long",
        f"within {np.abs(second).max():.0%}",
    )
    yield (
        "SL-MPC's mean step against IPOPT-MPC1's",
        "-56% to -15%",
        f"{sl.min():+.0%} to {sl.max():+.0%}",
    )
    yield (
        "steps with no valid plan, 100 s, square wave",
        "IPOPT-MPC1 2, IPOPT-MPC2 0, SL-MPC a few",
        ", ".join(f"{n} {mission(n, 100, 'square').fallbacks}" for n in PAPER_CONTROLLERS),
    )


def controllers(save):
    yield from MISSIONS.lines(mission_row(name, *case) for case in CASES for name in CONTROLLERS)
    yield from FINDINGS.lines(findings())
    save("controllers", plots.signals({n: mission(n, 100, "square") for n in CONTROLLERS}))
    save(
        "rounds", plots.effort({n: mission(n, 100, "square") for n in PAPER_CONTROLLERS}, "rounds")
    )
    save("comparison", comparison())


def comparison():
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    measures = {
        "cost above IPOPT-MPC2's [%]": lambda f, base: 100 * (f.cost / base.cost - 1),
        "mean step [ms]": lambda f, _: 1e3 * f.seconds.mean(),
        "longest step [ms]": lambda f, _: 1e3 * f.seconds.max(),
    }
    for ax, (title, measure) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        plots.name_axes(ax, "sample time and disturbance", title)
        for i, name in enumerate(CONTROLLERS):
            values = [measure(mission(name, *c), mission("IPOPT-MPC2", *c)) for c in CASES]
            places = np.arange(len(CASES)) + 0.15 * (i - 1.5)
            ax.plot(places, values, "o", color=plots.COLOURS[i], label=name)
        ax.set_xticks(range(len(CASES)), [f"{dt} s\n{pattern}" for dt, pattern in CASES])
        if "ms" in title:
            ax.set_yscale("log")
    return plots.with_legend(figure)


def satellite(save):
    """The satellite's first plans. The time includes the construction of the solvers."""
    labels = {
        "IPOPT": "ours, IPOPT",
        "compiled, paper": "ours, compiled",
        "compiled, tight": 'ours, compiled, `tightening="tight"`',
    }
    found = {name: [] for name in labels}
    for problem in (tg.examples.satellite(), tg.examples.satellite20()):
        began = time.process_time()
        plans = {"IPOPT": controller("IPOPT-MPC2", problem, feasibility_only=False).plan}
        seconds = time.process_time() - began
        for tightening in ("paper", "tight"):
            built = tg.build(problem, tightening=tightening)
            plans[f"compiled, {tightening}"] = built.plan
        signature = built.signature
        radii = [replace(limit, name=f"radius of {limit.name}") for limit in signature.limits]
        figure, axes = plots.panels(signature, radii)
        for colour, (name, plan) in zip(plots.COLOURS, plans.items(), strict=False):
            radius = (plan.y_upper - plan.y_lower) / 2
            style = {"color": colour, "label": name, "linewidth": 3 if name == "IPOPT" else 1.3}
            for j, ax in enumerate(axes):
                plots.trace(ax, signature, j, radius[:, j], **style)
            taken = seconds if name == "IPOPT" else None
            found[name].append((plan.cost, taken, radius[:, -2:].max()))
        save(problem.name, plots.with_legend(figure))
    rows = [
        ("SLS, quoted", 21.63, 21.96, 49.19, 1192.4, None, None),
        ("IPOPT-MPC1, published", 17.29, 17.69, 1.03, 1.96, None, None),
    ]
    for name, horizons in found.items():
        rows.append(
            (labels[name], *(cell for pair in zip(*horizons, strict=True) for cell in pair))
        )
    return SATELLITE.lines(rows)


EXPERIMENTS = {f.__name__: f for f in (nominal, sets, fallback, controllers, satellite)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("experiments", nargs="*", help=f"default: {' '.join(EXPERIMENTS)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/paper"), metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {unknown.pop()!r}; there are {', '.join(EXPERIMENTS)}")
    arguments.output.mkdir(parents=True, exist_ok=True)

    def save(name, figure):
        figure.savefig(arguments.output / f"{name}.png", dpi=120)

    for name in arguments.experiments or EXPERIMENTS:
        with (arguments.output / f"{name}.md").open("w", encoding="utf-8") as page:
            for line in EXPERIMENTS[name](save):
                print(line, flush=True)
                print(line, file=page)
    print(f"\nThe tables and figures are in {arguments.output}.")


if __name__ == "__main__":
    main()
