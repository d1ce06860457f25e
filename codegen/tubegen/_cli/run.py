"""Build the controller and simulate it once under disturbance."""

import argparse
from pathlib import Path

import numpy as np

from tubegen._cli import arguments as shared
from tubegen._cli.output import Exit, prepare, save, save_figure, say, table
from tubegen._description.problem import Problem
from tubegen._product.build import build
from tubegen._product.reference import reference
from tubegen._simulate import simulate
from tubegen._simulation.flight import MODES, Policy
from tubegen._simulation.nominal import nominal
from tubegen._simulation.patterns import PATTERNS
from tubegen._simulation.result import Simulation
from tubegen._simulation.wording import alarm_text, broken, duration, guarantee_text, quantity
from tubegen_bindings import Controller, Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_problem(parser, "run")
    shared.add_world(parser)
    shared.add_pilot(parser)
    add = parser.add_argument
    add("--disturbance", choices=PATTERNS, default="square", help="default: square")
    add("--sensor", choices=PATTERNS, default="random", help="sensor error (default: random)")
    add("--mode", choices=MODES, default="optimize", help="what each step does (default: optimize)")
    add("--budget", type=shared.count, metavar="N", help="the optimiser's iterations in a step")
    add(
        "--widen",
        type=float,
        metavar="MOST",
        help="after an alarm, widen the disturbance bounds by up to this factor",
    )
    add(
        "--controller",
        choices=("compiled", "reference", "nominal"),
        default="compiled",
        help="the generated C (default), the Python reference, or nominal NMPC",
    )
    add("--csv", type=Path, metavar="FILE", help="write the signals")
    add("--plot", type=Path, metavar="FILE", help="draw the signals, as .png, .svg or .pdf")


def execute(arguments: argparse.Namespace) -> Exit:
    problem = shared.problem_of(arguments)
    world, pilot = shared.world_options(arguments, problem), shared.pilot_of(arguments, problem)
    if arguments.plot and arguments.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot takes a .png, .svg or .pdf file, not {arguments.plot}")
    prepare(arguments.csv, arguments.plot)
    if pilot is not None and arguments.controller == "nominal":
        raise ValueError("--pilot needs the compiled controller or the reference")
    controller = _controller(problem, arguments)
    if arguments.widen is not None:
        if not isinstance(controller, Controller):
            raise ValueError("--widen needs the compiled controller or the reference")
        controller.set_widening(arguments.widen)
    flight = simulate(
        problem,
        controller,
        disturbance=arguments.disturbance,
        sensor=arguments.sensor,
        mode=arguments.mode,
        budget=arguments.budget,
        pilot=pilot,
        **world,
    )
    scaled = "" if arguments.scale == 1 else f" at {arguments.scale:g} times the bounds"
    say(
        f"{problem.name}: {len(flight.status)} steps, {arguments.controller} controller, "
        f"disturbance {arguments.disturbance}{scaled}\n"
    )
    _summarise(flight, problem.receding and isinstance(controller, Controller))
    if arguments.csv:
        save(flight.to_csv, arguments.csv)
    if arguments.plot:
        save_figure(flight.plot(), arguments.plot)
    return Exit.FAILED if flight.violations else Exit.OK


def _controller(problem: Problem, arguments: argparse.Namespace) -> Controller | Policy:
    if arguments.controller == "compiled":
        return build(problem, **shared.options_of(arguments, "build"))
    if arguments.precision == "single":
        raise ValueError("--precision single needs the compiled controller")
    if arguments.controller == "nominal":
        return nominal(problem)
    return reference(problem, **shared.options_of(arguments, "reference"))


def _summarise(flight: Simulation, with_promise: bool) -> None:
    seconds, steps = flight.seconds, len(flight.seconds)
    times = {"mean": seconds.mean(), "median": np.median(seconds), "longest": seconds.max()}
    rows = [
        ("cost", f"{flight.cost:.6g}"),
        ("fallbacks", f"{flight.fallbacks} of {steps} steps"),
        ("step time", ", ".join(f"{name} {duration(float(t))}" for name, t in times.items())),
    ]
    if flight.desired is not None:
        rows.append(("interventions", f"{flight.interventions} of {steps} steps"))
    if with_promise:
        rows.append(("guaranteed", guarantee_text(flight)))
    if outside := [k for k, status in enumerate(flight.status) if status == Status.OUTSIDE_SET]:
        rows.append(("outside the tube", f"{len(outside)} steps, first at step {outside[0]}"))
    if alarm := flight.alarm:
        rows.append(("ALARM", alarm_text(alarm)))
    if unsure := int(flight.best_effort.sum()):
        rows.append(("without a certificate", f"{unsure} steps applied the least-violation plan"))
    table(rows)
    if margins := flight.margins | flight.soft_margins:
        units = {limit.name: limit.unit for limit in flight.signature.limits}
        lines = [
            (
                name + " (soft)" * (name in flight.soft_margins),
                quantity(margin.amount, units[name]),
                margin.side,
                str(margin.step),
                *([] if margin.time is None else [f"{margin.time:.6g} s"]),
            )
            for name, margin in margins.items()
        ]
        say()
        table([("limit", "smallest margin", "side", "step", "time")[: len(lines[0])], *lines])
    between = ", between the samples too" if flight.path else ""
    held = f"\nEvery {'hard ' if flight.soft_margins else ''}limit held{between}."
    say(f"\nFAILED: {broken(flight)}" if flight.violations else held)
