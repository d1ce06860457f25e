"""The entry point of every format."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tubegen._description.problem import Problem
from tubegen._emission.options import Fmi, Format, Precision, Tightening, checked, keywords
from tubegen._emission.project import read_project
from tubegen._errors import ProblemError
from tubegen._export.fmu import Fmu
from tubegen._export.mex import Mex
from tubegen._isolation import isolated
from tubegen._product.generate import generate
from tubegen._symbolic.freeze import freeze


@isolated()
def export(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    format: Format,
    fmi: Fmi | None = None,
    controller_first: bool = False,
    ports: Sequence[str] = (),
    precision: Precision = "double",
    tightening: Tightening = "tight",
    sensitivity: bool = False,
    progress: bool = True,
    effort: float = 1.0,
    coarseness: float = 1.0,
    checksums: bool = True,
    resumable: bool = True,
) -> Path:
    """Write the controller as a co-simulation FMU or a MATLAB class. Other arguments and errors are
    as for `generate`.

    Args:
        path: The FMU's file, or the class's folder.
        format: Which of the two.
        fmi: The FMI version; by default "2.0".
        controller_first: The FMU's master steps the controller before the plant. Otherwise the
            problem needs a `delay`.
        ports: Tunable parameters that become the FMU's inputs.
        precision: Of the C's arithmetic.
    """
    arguments = dict(locals())
    _, call = checked("export", arguments)
    model, destination = freeze(problem), Path(path)
    wrapper: Fmu | Mex
    if call.format == "fmu":
        wrapper = Fmu(model, destination, call.fmi or "2.0", call.controller_first, call.ports)
    elif call.fmi is not None or call.controller_first or call.ports:
        raise ProblemError("the FMI version, the master's order and ports are for an FMU alone")
    else:
        wrapper = Mex(model, destination)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        project = generate(problem, scratch, **keywords("generate", arguments))
        wrapper.write(read_project(project))
    return destination
