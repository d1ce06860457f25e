"""A second search for a problem with constant disturbances, as if they could vary.

Their sets are the narrower for the same plan, but a local search on them takes another way, which
may end lower. What the second search finds counts only once the problem's own certifier accepts it.
"""

from collections.abc import Callable
from dataclasses import replace

from tubegen._design.design import Attained, largest_margin_of_all, raised_by_sqp
from tubegen._design.search import Search
from tubegen._design.workbench import Workbench
from tubegen._emission.cache import scratch
from tubegen._emission.design import Design
from tubegen._emission.library import compile_library
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._symbolic.nlp import Solution
from tubegen_bindings import CompiledController
from tubegen_bindings._internal import Library

AGAIN = "searching again, as if the constant disturbances could vary"


def as_varying(sources: Sources) -> Sources:
    signature = replace(sources.model.signature, constants=())
    return Sources(replace(sources.model, signature=signature), sources.options)


def is_accepted(design: Design, sources: Sources, compiler: Compiler) -> bool:
    """Whether a controller of these sources certifies the design's first plan."""
    with scratch() as folder:
        path = compile_library(sources, design, compiler, folder)
        library = Library(path, sources.model.signature, sources.options.precision)
        try:
            return CompiledController(library, folder).guaranteed
        except RuntimeError:
            return False


def largest_margin_from_varying(
    sources: Sources, compiler: Compiler, goal: float, report: Callable[[str], None]
) -> Attained | None:
    """Of a mission: the plan of largest margin without constants, taken further with them."""
    report(AGAIN)
    found = largest_margin_of_all(Workbench(as_varying(sources), compiler), goal, report)
    if found.level <= 0:
        return None
    workbench, start = Workbench(sources, compiler), Solution(found.plan.x, found.plan.u, True, 0)
    search = Search(workbench, start, found.search.weights, report)
    workbench.use_tuning(search.tuning)
    workbench.use_uncertainty(found.level)
    verdict = workbench.certify_plan(found.plan)
    return (
        raised_by_sqp(Attained(search, verdict.plan, found.level), goal) if verdict.valid else None
    )
