"""A project's files as text, beside those that this release would copy."""

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tubegen._audit.integration import Proposal
from tubegen._audit.single_file import SingleFile
from tubegen._variants import CONTROLLER_FOLDERS

FOLDERS = *CONTROLLER_FOLDERS, "selftest"
"""Those of the runtime."""
WITNESS = "witness.json"
_COMPILED = {".c", ".h", ".gch", ".pch", ".cc", ".cpp", ".hpp", ".s", ".inc", ".cmake", ".ld"}


@dataclass(frozen=True)
class Installation:
    """What the audit is told of this release and this machine."""

    resources: Path
    """It holds runtime_c/ and templates/."""
    version: str
    compiler: tuple[str, ...]
    scratch: Callable[[], AbstractContextManager[Path]]
    """It lends a folder in which programs may be written and run."""
    exponential: Proposal
    """The tapes' exact weights come from its doubles, each of which the audit judges."""


def read_folder(directory: Path) -> dict[str, str]:
    """Whatever a build of the project could read, and the witness. Each byte is one character."""
    paths = [directory / "CMakeLists.txt", directory / "sources.txt", directory / WITNESS]
    for folder in (*FOLDERS, "model", "target"):
        paths += [p for p in (directory / folder).rglob("*") if p.suffix.lower() in _COMPILED]
    return {
        path.relative_to(directory).as_posix(): path.read_bytes().decode("latin-1")
        for path in paths
        if path.is_file() and not path.name.startswith(".")
    }


class Project:
    def __init__(
        self, name: str, files: Mapping[str, str] | SingleFile, installation: Installation
    ) -> None:
        self.name, self.installation = name, installation
        self.single: SingleFile | None = None
        if isinstance(files, SingleFile):
            self.single, files = files, files.files
        self.files = {path: text.replace("\r\n", "\n") for path, text in files.items()}

    def own(self, text: str) -> str:
        """With the project's prefix on each word that has the runtime's."""

        def rename(found: re.Match[str]) -> str:
            return self.name.upper() if found[0] == "TG" else self.name

        return re.sub(r"(?<!\w)(tg(?=\.h(?!\w))|(tg|TG)(?=_))", rename, text)

    def installed(self, path: str) -> str:
        return (self.installation.resources / path).read_text(encoding="utf-8")

    @cached_property
    def runtime(self) -> dict[str, str]:
        """Each file of the installed runtime, by the path that its copy has."""
        root = self.installation.resources / "runtime_c"
        return {
            f"{folder}/{self.own(path.name)}": path.read_text(encoding="utf-8")
            for folder in FOLDERS
            for path in sorted((root / folder).glob("tg_*.[ch]"))
        }

    @property
    def sources(self) -> list[str]:
        """The C files of the controller itself."""
        if self.single:
            return [f"{self.name}.c"]
        folders = {*FOLDERS, "model"} - {"host", "selftest"}
        return sorted(p for p in self.files if p.endswith(".c") and p.split("/")[0] in folders)

    def write(self, folder: Path, *, runtime: bool) -> None:
        """Its headers and its model and, with `runtime`, all other sources. A single file is
        written whole."""
        whole = self.single.texts if self.single else {}
        for path, text in {**self.files, **whole}.items():
            if runtime or path in whole or path.endswith(".h") or path.startswith("model/"):
                (folder / path).parent.mkdir(exist_ok=True)
                (folder / path).write_bytes(text.encode("latin-1", "replace"))
