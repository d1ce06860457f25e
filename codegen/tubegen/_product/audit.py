"""The audit, with this machine's compiler and this release's runtime."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from tubegen._audit import single_file
from tubegen._audit.checks import Audit, audit_files
from tubegen._audit.numbers import Difference
from tubegen._audit.project import Installation, read_folder
from tubegen._description.problem import Problem
from tubegen._emission.cache import scratch
from tubegen._emission.render import VERSION, resources
from tubegen._emission.toolchain import host_compiler, split_flags
from tubegen._errors import BuildError
from tubegen._isolation import isolated
from tubegen._symbolic.exponential import exponential_couplings
from tubegen._symbolic.freeze import freeze


@isolated()
def audit(problem: Problem, directory: str | os.PathLike[str]) -> Audit:
    """Read generated C back with the compiler, and compare it with the problem.

    Args:
        problem: The description.
        directory: A project, a single file, or its folder.

    Raises:
        FileNotFoundError: It holds no generated code.
    """
    freeze(problem)  # for its errors, if the description is not complete
    files, singles = read_folder(Path(directory)), single_file.find(Path(directory))
    if singles and f"include/{problem.name}_config.h" not in files:
        return _audit_single_file(problem, singles)
    headers = [path for path in files if path.startswith("include/") and path.endswith("_config.h")]
    names = [path.removeprefix("include/").removesuffix("_config.h") for path in headers]
    if not names and not any(path.startswith("model/") for path in files):
        raise FileNotFoundError(f"{directory} holds no project that tubegen generated")
    if names and problem.name not in names:
        return _misnamed(names[0], problem)
    return audit_files(problem, files, installation(), link=True)


def _audit_single_file(problem: Problem, sources: Sequence[Path]) -> Audit:
    named = {source.stem: source for source in sources}
    if problem.name not in named:
        return _misnamed(sources[0].stem, problem)
    try:
        single = single_file.read(named[problem.name])
    except Difference as difference:
        return Audit((str(difference),), ())
    return audit_files(problem, single, installation(), link=True)


def _misnamed(name: str, problem: Problem) -> Audit:
    return Audit((f"the project's name is {name}, and the problem's is {problem.name}",), ())


def refuse_unless_faithful(
    problem: Problem, files: Mapping[str, str], *, single: bool = False
) -> None:
    """For the files of a controller that has just been linked, and has certified its first plan.
    With `single` they are NAME.h and NAME.c, which have not been compiled yet."""
    texts = single_file.taken_apart(problem.name, files) if single else files
    found = audit_files(problem, texts, installation(), link=single)
    if not found:
        raise BuildError(
            f"the code for {problem.name!r} failed its audit, so nothing was written. This is a "
            "fault in tubegen; please report it with the problem:\n" + "\n".join(found.differences)
        )


def installation() -> Installation:
    compiler = host_compiler(tuned=False)
    linking = split_flags(os.environ.get("LDFLAGS", ""))
    command = *compiler.command, *linking
    return Installation(resources(), VERSION, command, scratch, exponential_couplings)
