"""Flies the missions that the report shows, and writes the page."""

import base64
import io
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from tubegen._description.problem import Problem
from tubegen._emission.render import VERSION
from tubegen._product.build import weights_of
from tubegen._report import tables
from tubegen._simulation import plots
from tubegen._simulation.flight import Mode, Policy, enforced_limits, fly
from tubegen._simulation.nominal import nominal
from tubegen._simulation.patterns import Pattern, draw
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import Plant, make_world
from tubegen._verification.verification import Verification
from tubegen_bindings import CompiledController, Controller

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
) -> str:
    """`findings` come from `verify` with the same options, and `measured` from `resources`."""
    world, plan = make_world(problem, controller, plant, scale), controller.plan
    model, signature = world.model, world.model.signature

    def mission(
        pattern: Pattern, mode: Mode = "optimize", i: int = 0, by: Controller | Policy = controller
    ) -> Simulation:
        return fly(world, by, *draw(world, pattern, "random", (seed, i)), mode)

    own = {"square wave": mission("square"), "random": mission("random")}
    rivals = {"robust": own["square wave"], "nominal NMPC": mission("square", by=nominal(problem))}
    random = [mission("random", "fallback", i).y for i in range(_RANDOM_MISSIONS)]
    extreme = [mission("upper", "fallback").y, mission("lower", "fallback").y]
    aimed = [findings.worst[f"error sets/{limit.name}"].y for limit in signature.limits]
    extreme.append(np.column_stack([y[:, j] for j, y in enumerate(aimed)]))
    y = model.outputs(plan.x, plan.u, world.data)

    figures = {
        "plan": plots.plan_in_sets(signature, plan, y, *enforced_limits(world, soft=True)),
        "errors": plots.errors_in_sets(signature, plan, y, random, extreme),
        "contrast": plots.signals(rivals),
        "effort": plots.effort(own),
    }
    rows = {
        "outputs": tables.outputs(model),
        "givens": tables.givens(model),
        "formulas": tables.formulas(problem, weights_of(controller.directory)),
        "margins": tables.margins(findings, own["square wave"]),
        "contrast": tables.contrast(rivals),
        "effort": tables.effort(own),
        "resources": tables.resources(measured),
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = (resources.files(__package__) / "page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        version=VERSION,
        signature=signature,
        findings=findings,
        settings=findings.settings,
        cost=plan.cost,
        random_missions=_RANDOM_MISSIONS,
        target=measured["target"]["name"],
        tables={name: list(table) for name, table in rows.items()},
        figures={name: _embedded(figure) for name, figure in figures.items()},
    )


def _embedded(figure: Figure) -> dict[str, object]:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=150, metadata={"Software": None})
    address = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return {"address": address, "width": round(90 * figure.get_figwidth())}
