"""From a description to C sources, and to a loaded controller."""

import pickle
from dataclasses import replace
from pathlib import Path

from tubegen._description.problem import Problem
from tubegen._design.building import designed
from tubegen._design.multipliers import first_multipliers
from tubegen._design.progress import Reporter
from tubegen._design.remedies import with_remedies
from tubegen._emission import project
from tubegen._emission.cache import cached, scratch
from tubegen._emission.design import Design
from tubegen._emission.keys import key_of
from tubegen._emission.library import compile_library, uniform_level
from tubegen._emission.options import Options, Parts, Precision, Tightening, checked
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler, host_compiler
from tubegen._errors import BuildError
from tubegen._isolation import isolated
from tubegen._product.stored import pin, weights_of
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen_bindings import CompiledController, load
from tubegen_bindings._internal import Library

_DESIGN = "design.pickle"


@isolated()
def build(
    problem: Problem,
    *,
    precision: Precision = "double",
    tightening: Tightening = "tight",
    parts: Parts = "full",
    sensitivity: bool = False,
    tuned: bool = True,
    progress: bool = True,
    effort: float = 1.0,
    coarseness: float = 1.0,
    checksums: bool = True,
    resumable: bool = True,
) -> CompiledController:
    """Generate, compile and load a controller with a certified first plan. The result is cached.

    Args:
        problem: The description.
        precision: Of the C's arithmetic.
        tightening: "paper" gives the published method's wider tube.
        parts: "certifier" leaves out `step`, `filter` and `improve`. "fallback" keeps only the
            first plan's feedback law.
        sensitivity: Differentiate the tube with respect to the plan in each step. Slow.
        tuned: Compile for this processor. If false, the code is what `generate` writes.
        progress: Report on standard error.
        effort: Scales the work allowed to the search for a first plan.
        coarseness: From 0 to 1,000. Higher gives a wider tube in less time.
        checksums: Detect and correct flipped bits, at a cost in time and memory.
        resumable: Plan across calls under a tight work limit. That about doubles the memory.

    Raises:
        ProblemError: The description or an option is faulty, or a number overflows or underflows in
            this precision.
        NoValidPlan: No first plan was found.
        BuildError: The C could not be compiled or run.
    """
    options, call = checked("build", locals())
    return load(built(freeze(problem), options, tuned=call.tuned, progress=call.progress))


def _key(model: Model, options: Options, compiler: Compiler) -> str:
    return key_of(model, options, compiler.identity, uniform_level(model))


def _certified_design(sources: Sources, compiler: Compiler, report: Reporter) -> Design:
    model = sources.model
    report("writing and compiling the C")
    with with_remedies(sources, compiler, report):
        design = designed(sources, compiler, report)
    report("compiling the first plan")
    # The search changes the data as it goes, so its verdict is not trusted: the plan and its boxes
    # are what the certifier makes of the generated tables.
    with scratch() as folder:
        path = compile_library(sources, design, compiler, folder)
        library = Library(path, model.signature, sources.options.precision)
        try:
            controller = CompiledController(library, folder)
        except RuntimeError as error:
            raise BuildError(f"{model.name!r} failed its own check: {error}") from None
    design = replace(design, plan=controller.plan, observers=controller._observers())
    return replace(design, multipliers=first_multipliers(model, controller))


def _shared_design(sources: Sources, compiler: Compiler, report: Reporter) -> Design:
    """One search serves all values of the options that do not affect the design."""
    model, options = sources.model, sources.options.for_design()

    def make(folder: Path) -> None:
        full = sources if options == sources.options else Sources(model, options)
        design = _certified_design(full, compiler, report)
        (folder / _DESIGN).write_bytes(pickle.dumps(design))

    folder = cached("designs", model.name, _key(model, options, compiler), make)
    design: Design = pickle.loads((folder / _DESIGN).read_bytes())
    return design


def built(model: Model, options: Options, *, tuned: bool, progress: bool) -> Path:
    """The cache's folder with the project and its library."""
    compiler = host_compiler(tuned=tuned)
    options = replace(options, vector_bytes=compiler.vector_bytes)
    report = Reporter(model.name, progress)

    def make(folder: Path) -> None:
        sources = Sources(model, options)
        design = _shared_design(sources, compiler, report)
        if not options.has_optimiser:
            design = replace(design, multipliers=None)
        sources = sources.for_design(design)
        files = sources.structure | sources.mission(design)
        manifest = project.manifest(model, options, design)
        project.write_changed(folder, project.with_manifest(files, manifest))
        compile_library(sources, design, compiler, folder)

    key = _key(model, options, compiler)
    with report:
        folder = cached("controllers", model.name, key, make)
    if model.weights is None:
        call = pin(weights_of(folder).resized(model.nm))
        report.always(f"feedback weights were chosen; to pin them: {call}")
    return folder
