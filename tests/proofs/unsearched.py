"""Auditing the tapes of a project that has no first plan, and so costs no search."""

from dataclasses import replace

import numpy as np

from tubegen._audit.checks import audit_files
from tubegen._design.workbench import blank_design
from tubegen._emission.design import LoopRules
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._product.audit import installation
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Loop
from tubegen_bindings._plan import loop_shapes

_GROUPS = {"the flags, weights and patterns", "the tapes, tables and integration"}


def design_of(model, drifting=(), orbit=0):
    """All zeros. Any loop leaves out the `drifting` states, and has an `orbit` of so many steps."""
    design = blank_design(model)
    if not model.signature.loop:
        return design
    carried = model.nx + len(model.remembered) + model.observer_size
    shapes = loop_shapes(model.nx, model.nu, model.ny, carried)
    offsets = np.zeros((orbit, model.nx + model.nu)) if orbit else None
    loop = Loop(**{key: np.zeros(shape) for key, shape in shapes.items()}, steps=0, orbit=offsets)
    return replace(design, plan=replace(design.plan, loop=loop), rules=LoopRules(16, drifting))


def files_of(problem, drifting=(), **options):
    model = freeze(problem)
    sources = Sources(model, Options(**options))
    design = design_of(model, drifting)
    design = replace(design, weights=model.weights or design.weights)
    return sources.structure | sources.mission(design)


def faults_of(problem, files):
    """The audit's findings, or "" if the model's checks all ran and found nothing."""
    found = audit_files(problem, files, installation(), link=False)
    return "" if _GROUPS.issubset(found.checked) else "\n".join(found.differences)
