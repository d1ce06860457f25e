"""A whole project: the controller, its self-test and its resource report."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tubegen._description.problem import Problem
from tubegen._emission import project
from tubegen._emission import single_file as single
from tubegen._emission.options import Options, Parts, Precision, Tightening, checked
from tubegen._emission.render import render
from tubegen._errors import ProblemError
from tubegen._isolation import isolated
from tubegen._product.audit import refuse_unless_faithful
from tubegen._product.build import built
from tubegen._product.resource_report import resource_report
from tubegen._product.selftest import selftest_files
from tubegen._simulation.world import World, make_world
from tubegen._targets.frames import advice
from tubegen._targets.table import FOLDER, Target, find_target
from tubegen_bindings._internal import read_manifest


@isolated()
def generate(
    problem: Problem,
    directory: str | os.PathLike[str],
    *,
    target: str | None = None,
    precision: Precision | None = None,
    tightening: Tightening = "tight",
    parts: Parts = "full",
    sensitivity: bool = False,
    progress: bool = True,
    effort: float = 1.0,
    coarseness: float = 1.0,
    checksums: bool = True,
    single_file: bool = False,
    frame: int | None = None,
    resumable: bool | None = None,
) -> Path:
    """Write the controller as a portable C project, after auditing it. Other arguments and errors
    are as for `build`.

    Args:
        directory: It is written whole or not at all.
        target: A processor, such as "cortex-m7". Adds its toolchain file, and measures the
            resources there.
        precision: By default the target's, or "double".
        single_file: Write only `NAME.c` and `NAME.h`.
        frame: The instructions that one call may take. The resource report gives the work limit
            for it. It needs a Cortex-M `target`.
        resumable: By default true, but for the small "cortex-m4f" without a `frame`.

    Raises:
        FileExistsError: It would overwrite a foreign or edited file.
    """
    chosen = _available_target(target)
    precision = _precision(precision, chosen)
    if resumable is None:
        resumable = chosen is None or chosen.resumable or frame is not None
    options, call = checked("generate", locals())
    if call.single_file and Path(directory).suffix in (".c", ".h") and not Path(directory).is_dir():
        raise ProblemError(
            f"give the folder for {problem.name}.c and {problem.name}.h, not the file {directory}"
        )
    if call.frame and not (chosen and chosen.counts_instructions and options.has_optimiser):
        raise ProblemError("frame needs the optimiser, and a Cortex-M target to count instructions")
    world = make_world(problem, None)
    source, files = controller_files(world, options, progress=call.progress)
    if not call.single_file:
        refuse_unless_faithful(problem, files)
    report = resource_report(
        world, options, source, files, chosen, single=call.single_file, frame=call.frame
    )
    if call.frame and call.progress:
        print(f"tubegen: {advice(problem.name, report['frames'], call.frame)}", file=sys.stderr)
    files["resources.md"] = render(
        "resources.md", problem.name, options.real, single_file=call.single_file, **report
    )
    if call.single_file:
        _write_single_file(problem, options, files, Path(directory))
        return Path(directory)
    files["resources.json"] = json.dumps(report, indent=2) + "\n"
    for name in chosen.files if chosen else ():
        files[f"target/{name}"] = (FOLDER / name).read_text(encoding="utf-8")
    manifest = {key: value for key, value in read_manifest(source).items() if key != "files"}
    project.write_project(Path(directory), project.with_manifest(files, manifest))
    return Path(directory)


@isolated()
def resources(
    problem: Problem,
    *,
    target: str | None = "host",
    precision: Precision | None = None,
    progress: bool = True,
    frame: int | None = None,
    **others: Any,
) -> dict[str, Any]:
    """The content of resources.json. `others` are fields of Options."""
    chosen = _available_target(target)
    others.setdefault("resumable", chosen is None or chosen.resumable)
    options = Options(_precision(precision, chosen), **others)
    world = make_world(problem, None)
    return resource_report(
        world, options, *controller_files(world, options, progress=progress), chosen, frame=frame
    )


def controller_files(
    world: World, options: Options, *, progress: bool
) -> tuple[Path, dict[str, str]]:
    """The folder with this machine's library, and the files of the controller and its self-test."""
    source = built(world.model, options, tuned=False, progress=progress)
    files = project.read_project(source)
    return source, files | selftest_files(world.model, options, source)


def _write_single_file(
    problem: Problem, options: Options, files: Mapping[str, str], directory: Path
) -> None:
    joined = single.single_file(problem.name, options, files)
    refuse_unless_faithful(problem, joined, single=True)
    if f"include/{problem.name}.h" in project.recorded_files(directory):
        raise FileExistsError(
            f"{directory} holds the project of {problem.name}, which would be compiled beside the "
            "single file; remove it, or choose another folder"
        )
    single.write_single_file(directory, joined)


def _available_target(name: str | None) -> Target | None:
    if name is None:
        return None
    target = find_target(name)
    target.require()
    return target


def _precision(precision: Precision | None, target: Target | None) -> Precision:
    if precision is not None:
        return precision
    return target.precision if target else "double"
