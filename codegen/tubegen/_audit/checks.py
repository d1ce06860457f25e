"""All the checks, in an order in which each can rely on those before it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from tubegen._audit import angles, data, files, grammar, layers, plan, program, sensors, sizes
from tubegen._audit.image import Image
from tubegen._audit.model import Model
from tubegen._audit.numbers import Difference, Findings
from tubegen._audit.plant import Plant
from tubegen._audit.project import Installation, Project
from tubegen._audit.single_file import SingleFile
from tubegen._description.problem import Problem, describe


@dataclass(frozen=True)
class Audit:
    """The result of `audit`. True if nothing differs.

    Attributes:
        differences: Each names an item and its fault.
        checked: The groups of checks that passed.
    """

    differences: tuple[str, ...]
    checked: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.differences


class _Results:
    def __init__(self) -> None:
        self.differences: list[str] = []
        self.checked: list[str] = []

    def check(self, group: str, *checks: Callable[[], Findings]) -> bool:
        before = len(self.differences)
        for check in checks:
            try:
                for finding in check():
                    self.differences.append(finding)
            except Difference as difference:
                self.differences.append(str(difference))
        passed = len(self.differences) == before
        self.checked += [group] * passed
        return passed


def audit_files(
    problem: Problem,
    texts: Mapping[str, str] | SingleFile,
    installation: Installation,
    *,
    link: bool,
) -> Audit:
    """`problem` is complete. With `link`, the whole controller is also built and started."""
    results, project = _Results(), Project(problem.name, texts, installation)
    with installation.scratch() as folder:
        try:
            _audit(
                Plant(describe(problem), installation.exponential), project, folder, results, link
            )
        except Difference as difference:
            results.differences.append(str(difference))
    return Audit(tuple(dict.fromkeys(results.differences)), tuple(results.checked))


def _audit(plant: Plant, project: Project, folder: Path, results: _Results, link: bool) -> None:
    """Nothing is compiled before the text is known to be the runtime and plain tables."""
    check = results.check
    if not check("the copied runtime", lambda: files.release(project)):
        return
    config = grammar.config(project)
    size = sizes.Sizes(config.numbers)
    if not check("the sizes", lambda: sizes.of_problem(plant, size)):
        return
    listed = (lambda: files.inventory(project, size)), (lambda: files.build_lists(project))
    if not check("the files, and how they are built", *listed):
        return
    grammar.main_header(project)
    jets = grammar.point_functions(project, size) if size["HAS_CERTIFIER"] else []
    image = Image(project, config, grammar.constants(project), folder)

    check("the named indices", lambda: sizes.names(plant, config, image))
    check(
        "the limits, bounds and parameters",
        lambda: data.limits_and_bounds(plant, image),
        lambda: angles.periods(plant, image),
        lambda: sensors.errors_and_drifts(plant, image),
        lambda: sensors.cases(plant, image),
    )
    if size["HAS_CERTIFIER"]:
        model = Model(plant, size, image)
        check(
            "the flags, weights and patterns",
            lambda: data.flags_and_weights(plant, image),
            lambda: sizes.patterns(plant, size, image),
            lambda: layers.networks(jets, size, image),
            model.dependences,
        )
        check(
            "the tapes, tables and integration",
            model.tapes,
            model.integration,
            lambda: data.tables(plant, image),
        )
    check("the first plan", lambda: plan.stored(plant, image))
    if results.differences:
        return
    first = plan.read(plant, image)
    if not size["HAS_CERTIFIER"]:
        check("sample runs of the first plan", lambda: plan.flights(plant, first))
    if link:
        check(
            "the linked controller", lambda: program.run(project, plant, first, image.real, folder)
        )
