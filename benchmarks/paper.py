"""Reproduce the experiments of Leister and Koeln, as tables and figures.

python benchmarks/paper.py [-o DIR] [EXPERIMENT ...]
"""

import argparse
import functools
import time
from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
from matplotlib.figure import Figure

import tubegen as tg
from tubegen._simulation import plots
from tubegen._symbolic.freeze import freeze

PAPER_CONTROLLERS = "IPOPT-MPC1", "IPOPT-MPC2", "SL-MPC"
CONTROLLERS = (*PAPER_CONTROLLERS, "compiled")
CASES = [(dt, pattern) for dt in (100, 50) for pattern in ("square", "random")]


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
    """Nominal NMPC breaks the temperature limit."""
    problem = ftms(100)
    flight = tg.simulate(problem, tg.nominal(problem))
    save("nominal", plots.signals({"nominal NMPC": flight}))
    first = flight.violations[0]
    yield "cost", "steps over a limit", "first", "peak T1"
    yield (
        f"{flight.cost:.2f}",
        len({violation.step for violation in flight.violations}),
        f"{first.name} at {flight.time[first.step]:.0f} s",
        f"{flight['T1'].max():.1f} K",
    )


def sets(save):
    """The first plan's error sets against 100 random and the 2 extreme realisations."""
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
    yield "state", "largest radius", "largest error, random", "largest error, extreme", "outside"
    for j, state in enumerate(flown.signature.states):
        errors = [np.abs([f.x[:, j] - plan.x[:, j] for f in g]) for g in (random, extreme)]
        # The reference's sets do not allow for rounding.
        outside = np.count_nonzero(np.vstack(errors) > radius[:, j] + 1e-9)
        sizes = (f"{size.max():.4g} {state.unit}" for size in (radius[:, j], *errors))
        yield state.name, *sizes, outside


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
    yield "case", "cost", "relative to IPOPT-MPC2", "limits broken"
    for name, flight in flights.items():
        yield name, f"{flight.cost:.2f}", f"{flight.cost / base:.3f}", len(flight.violations)


def controllers(save):
    """The paper's three controllers and the compiled one, for each sample time and disturbance."""
    yield (
        *("dt", "disturbance", "controller", "cost", "relative", "rounds, mean", "rounds, most"),
        *("fallbacks", "mean step", "longest step", "limits broken"),
    )
    for dt, pattern in CASES:
        base = mission("IPOPT-MPC2", dt, pattern).cost
        for name in CONTROLLERS:
            flight = mission(name, dt, pattern)
            rounds = f"{flight.iterations.mean():.2f}", flight.iterations.max()
            yield (
                *(f"{dt} s", pattern, name, f"{flight.cost:.2f}", f"{flight.cost / base:.3f}"),
                *(rounds if name in PAPER_CONTROLLERS else ("", "")),
                flight.fallbacks,
                *(f"{1e3 * t:.4g} ms" for t in (flight.seconds.mean(), flight.seconds.max())),
                len(flight.violations),
            )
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
    yield "horizon", "controller", "cost", "time", "widest u1 set", "widest u2 set"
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
            yield (
                *(f"{problem.horizon * problem.dt:g} s", name, f"{plan.cost:.2f}"),
                f"{seconds:.2f} s" if name == "IPOPT" else "",
                *(f"±{widest:.3g}" for widest in radius[:, -2:].max(axis=0)),
            )
        save(problem.name, plots.with_legend(figure))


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

            def write(line, page=page):
                print(line, flush=True)
                print(line, file=page)

            write(f"## {EXPERIMENTS[name].__doc__}\n")
            for i, row in enumerate(EXPERIMENTS[name](save)):
                write("| " + " | ".join(map(str, row)) + " |")
                if i == 0:
                    write("|---" * len(row) + "|")
        print()
    print(f"The tables and figures are in {arguments.output}.")


if __name__ == "__main__":
    main()
