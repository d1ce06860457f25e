"""Flies the missions that the report shows, and writes the page."""

import base64
import io
from collections.abc import Mapping
from dataclasses import replace
from importlib import resources
from typing import Any

import casadi as ca
import jinja2
import numpy as np
from matplotlib.figure import Figure

from tubegen._description.problem import Problem, describe
from tubegen._emission.render import VERSION
from tubegen._product.stored import absorbs, weights_of
from tubegen._report import receding, tables
from tubegen._report.formulas import formulas
from tubegen._simulation import plots
from tubegen._simulation.flight import Mode, Pilot, Policy, enforced_limits, fly
from tubegen._simulation.law import unrolled
from tubegen._simulation.nominal import nominal
from tubegen._simulation.path import held_limits, planned_path
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.pilots import blind_pilot
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import Plant, World, make_world
from tubegen._verification.strays import ADVICE
from tubegen._verification.verification import Verification
from tubegen_bindings import Array, CompiledController, Controller

_RANDOM_MISSIONS = 100


def page(
    problem: Problem,
    controller: CompiledController,
    findings: Verification,
    measured: Mapping[str, Any],
    *,
    scale: float,
    plant: Plant | None,
    seed: int,
    steps: int | None = None,
    pilot: Pilot | None = None,
) -> str:
    """`findings` come from `verify` with the same options, and `measured` from `resources`.

    A problem with no cost is for a filter, so without a `pilot` it gets a square wave.
    """
    world, plan = make_world(problem, controller, plant, scale, steps), controller.plan
    model, signature = world.model, world.model.signature
    description = describe(problem)
    costless = ca.vertcat(description.stage, description.terminal).is_constant()

    own = {
        "square wave": _fly(world, controller, "square", seed),
        "random": _fly(world, controller, "random", seed),
    }
    figures = _first_plan(world, controller, findings, seed) | {"effort": plots.effort(own)}
    written = formulas(problem)
    rows = {
        "outputs": tables.outputs(model),
        "givens": tables.givens(model),
        "lookups": iter(written.tables),
        "method": tables.method(description, weights_of(controller.directory)),
        "margins": tables.margins(findings, own["square wave"]),
        "effort": tables.effort(own),
        "promises": tables.promises(own),
        "resources": tables.resources(measured),
    }
    if plan.loop is not None:
        rows |= {"loop": receding.loop(model, plan.loop), "standing": receding.standing(model)}
    if not costless and not description.sensors:
        baseline = _fly(world, nominal(problem), "square", seed)
        compared = {"robust": own["square wave"], "nominal NMPC": baseline}
        figures["contrast"], rows["contrast"] = plots.signals(compared), tables.contrast(compared)
    if findings.costs:
        shown = (findings.warnings or findings.costs)[0].name
        compared = {"robust": findings.worst[shown]}
        compared["nominal NMPC"] = findings.worst[f"{shown}/nominal"]
        figures["cost"], rows["costs"] = plots.signals(compared), tables.costs(findings)
        rows["causes"] = tables.causes(findings)
    if costless or pilot is not None:
        flown = pilot or blind_pilot(world, "square", seed)
        piloted = {"filtered": _fly(world, controller, "square", seed, pilot=flown)}
        figures["filter"] = plots.signals(piloted)  # Alone, the pilot may go off any scale.
        piloted["the pilot alone"] = _fly(world, flown, "square", seed)
        rows["filter"] = tables.piloted(piloted)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = (resources.files(__package__) / "page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        version=VERSION,
        signature=signature,
        findings=findings,
        settings=findings.settings,
        absorbs=absorbs(controller.directory),
        measured=[signature.parameters[j].name for j in model.parameter_ranges.indices],
        drifts={d.name: d.drift for d in description.disturbances if d.drift},
        plan=plan,
        formulas=written,
        advice=ADVICE,
        continuous=world.continuous,
        steps=world.steps,
        own_pilot=pilot is not None,
        random_missions=_RANDOM_MISSIONS,
        target=measured["target"]["name"],
        tables={name: list(table) for name, table in rows.items()},
        figures={name: _embedded(figure) for name, figure in figures.items()},
    )


def _fly(
    world: World,
    by: Controller | Policy,
    pattern: Pattern,
    seed: int,
    i: int = 0,
    mode: Mode = "optimize",
    pilot: Pilot | None = None,
) -> Simulation:
    return fly(world, by, *draw(world, pattern, "random", (seed, i)), mode, pilot=pilot)


def _first_plan(
    world: World, controller: Controller, findings: Verification, seed: int
) -> dict[str, Figure]:
    """The first plan's sets, with flights in them, for the steps that the adversary attacked."""
    window = world.model.signature
    attacked = [findings.worst[f"error sets/{limit.name}"].y for limit in window.limits]
    world = replace(world, steps=len(attacked[0]) - 1)
    mission, plan = world.mission, unrolled(controller.plan, world.steps)

    def fallback(pattern: Pattern, i: int = 0) -> Array:
        return _fly(world, controller, pattern, seed, i, "fallback").y

    random = [fallback("random", i) for i in range(_RANDOM_MISSIONS)]
    worst = np.column_stack([y[:, j] for j, y in enumerate(attacked)])
    extreme = [fallback("upper"), fallback("lower"), worst]
    y, signature = mission.model.outputs(plan.x, plan.u, mission.data), mission.model.signature
    y[np.isinf(plan.y_lower)] = np.nan  # The loop has no place for a state that need not return.
    figures = {
        "plan": plots.plan_in_sets(signature, plan, y, *enforced_limits(mission, soft=True)),
        "errors": plots.errors_in_sets(signature, plan, y, random, extreme),
    }
    if window.continuous:
        own = replace(mission, plant=None)
        time, path = planned_path(own, plan)
        path[np.isinf(plan.y_lower[:-1, None]).repeat(time.shape[1], axis=1)] = np.nan
        lower, upper = (np.vstack([side, side[-1]]) for side in held_limits(own, soft=True))
        figures["path"] = plots.plan_between_samples(signature, plan, time, path, lower, upper)
    if world.steps > window.horizon:
        end = window.horizon * (window.dt or 1)
        return {name: plots.with_window(figure, end) for name, figure in figures.items()}
    return figures


def _embedded(figure: Figure) -> dict[str, object]:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=150, metadata={"Software": None})
    address = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return {"address": address, "width": round(90 * figure.get_figwidth())}
