"""The audit, with this machine's compiler and this release's runtime."""

import os
from collections.abc import Mapping
from pathlib import Path

from tubegen._audit.checks import Audit, audit_files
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
    """Read a generated project back with the C compiler, and compare it with the problem.

    The project's options are taken from its C, and nothing in it is changed. The result is true if
    nothing differs.
    """
    freeze(problem)  # for its errors, if the description is not complete
    files = read_folder(Path(directory))
    headers = [path for path in files if path.startswith("include/") and path.endswith("_config.h")]
    names = [path.removeprefix("include/").removesuffix("_config.h") for path in headers]
    if not names and not any(path.startswith("model/") for path in files):
        raise FileNotFoundError(f"{directory} holds no project that tubegen generated")
    if names and problem.name not in names:
        return Audit(
            (f"the project's name is {names[0]}, and the problem's is {problem.name}",), ()
        )
    return audit_files(problem, files, installation(), link=True)


def refuse_unless_faithful(problem: Problem, files: Mapping[str, str]) -> None:
    """For the files of a controller that has just been linked, and has certified its first plan."""
    found = audit_files(problem, files, installation(), link=False)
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
