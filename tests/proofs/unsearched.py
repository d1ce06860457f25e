"""Auditing the tapes of a project that has no first plan, and so costs no search."""

from dataclasses import replace

from tubegen._audit.checks import audit_files
from tubegen._design.workbench import blank_design
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._product.audit import installation
from tubegen._symbolic.freeze import freeze

_GROUPS = {"the flags, weights and patterns", "the tapes, tables and integration"}


def files_of(problem, **options):
    model = freeze(problem)
    sources = Sources(model, Options(**options))
    design = blank_design(model)
    design = replace(design, weights=model.weights or design.weights)
    return sources.structure | sources.mission(design)


def faults_of(problem, files):
    """The audit's findings, or "" if the model's checks all ran and found nothing."""
    found = audit_files(problem, files, installation(), link=False)
    return "" if _GROUPS.issubset(found.checked) else "\n".join(found.differences)
