"""A project with a MATLAB class, its MEX file's source and a script that builds that."""

import json
from collections.abc import Mapping
from pathlib import Path

from tubegen._emission.project import with_manifest, write_project
from tubegen._errors import ProblemError
from tubegen._export.wrapping import rendered, sources, wrapped
from tubegen._symbolic.model import Model
from tubegen_bindings._internal import MANIFEST

_HEADERS = "mex", "matrix", "tmwtypes", "mexproto", "mxtypes"


class Mex:
    """Making one checks the arguments, so that they are refused before any code is generated."""

    def __init__(self, model: Model, folder: Path) -> None:
        if model.name.lower() in _HEADERS:
            raise ProblemError(
                f"problem name {model.name!r} would hide <{model.name.lower()}.h>, which a MEX "
                f"file needs; try '{model.name}_mpc'"
            )
        if folder.exists() and not folder.is_dir():
            raise FileExistsError(f"{folder} is a file, and a MEX export is a folder")
        self._signature, self._folder = model.signature, folder

    def write(self, project: Mapping[str, str]) -> None:
        name = self._signature.name
        files, token = wrapped(self._signature, project, "mex", {})
        files[f"{name}_build.m"] = rendered("build.m", name, sources=sources(name, files))
        files[f"{name}_controller.m"] = rendered(
            "controller.m", name, signature=self._signature, token=token
        )
        manifest = json.loads(project[MANIFEST])
        kept = {key: value for key, value in manifest.items() if key not in ("files", "hash")}
        write_project(self._folder, with_manifest(files, kept))
