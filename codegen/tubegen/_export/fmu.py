"""A co-simulation FMU, with its sources and a binary for this machine."""

import importlib.util
import platform
import re
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from tubegen._emission.options import Fmi
from tubegen._emission.project import write_changed
from tubegen._emission.toolchain import cmake_build, host_compiler
from tubegen._errors import BuildError, ProblemError
from tubegen._export.archive import check_replaceable, write_archive
from tubegen._export.description import descriptions, period
from tubegen._export.variables import variables_of
from tubegen._export.wrapping import rendered, sources, wrapped
from tubegen._symbolic.model import Model

# The names of FMI 2.0 and of 3.0, and the suffix.
_SYSTEMS = {
    "linux": ("linux", "linux", ".so"),
    "darwin": ("darwin", "darwin", ".dylib"),
    "win32": ("win", "windows", ".dll"),
}
# For 32 and for 64 bits.
_PROCESSORS = {
    r"x86(_64)?|amd64|i[3-6]86|win32": ("x86", "x86_64"),
    r"arm.*|aarch64": ("aarch32", "aarch64"),
    r"riscv\d+": ("riscv32", "riscv64"),
    r"ppc.*": ("ppc32", "ppc64"),
}


class Fmu:
    """Making one checks the arguments, so that they are refused before any code is generated."""

    def __init__(
        self, model: Model, path: Path, fmi: Fmi, controller_first: bool, ports: Sequence[str]
    ) -> None:
        if path.suffix != ".fmu":
            raise ProblemError(f"importers expect a name that ends in .fmu, not {path}")
        if not model.signature.delay and not controller_first:
            raise ProblemError(
                f"{model.name!r} has no delay, but a usual master, such as Simulink, applies an "
                "FMU's output one communication step after the measurement, and that would void "
                "the guarantee. Add delay=1 to the Problem. Or, if your master steps the "
                "controller first and gives the plant the new output for the same interval, "
                "export with --controller-first (controller_first=True)"
            )
        self._variables, self._tunables = variables_of(model, controller_first, ports)
        check_replaceable(path)
        self._signature, self._path, self._fmi = model.signature, path, fmi
        self._headers = _headers(fmi)
        self._binary = binary_path(fmi, model.name, sys.platform, _machine(), sys.maxsize > 2**32)

    def write(self, project: Mapping[str, str]) -> None:
        signature, name = self._signature, self._signature.name
        context = {"variables": self._variables, "tunables": self._tunables}
        timing = {"period": period(signature), "delay": signature.delay}
        tables = {
            f"export/{name}_{file}": rendered(file, name, **context, **timing)
            for file in ("fmu_variables.h", "fmu_variables.c")
        }
        files, token = wrapped(
            signature, project, f"fmu fmu_step fmu_tunables fmu_state fmi{self._fmi[0]}", tables
        )
        compiled = sources(name, files)
        headers = [path for path in files if path.endswith(".h") and not path.startswith("host/")]
        # Importers put only sources/ on the include path, and some keep no folders.
        texts = {
            f"sources/{Path(path).name}": re.sub(r'(?<=#include ")\.\./\w+/', "", files[path])
            for path in (*compiled, *headers)
        }
        listed = sorted(Path(path).name for path in compiled)
        texts |= descriptions(self._fmi, signature, self._variables, token, listed)
        members = {path: text.encode() for path, text in texts.items()}
        write_archive(self._path, members | {self._binary: self._compile(files)})

    def _compile(self, files: Mapping[str, str]) -> bytes:
        """Use the project's own CMake file, so that the controller gets its usual flags."""
        name, library = self._signature.name, Path(self._binary)
        own = [path for path in sources(name, files) if path.startswith("export/")]
        tree = {f"project/{path}": text for path, text in files.items()} | self._headers
        tree["CMakeLists.txt"] = rendered("fmu.cmake", name, sources=own, suffix=library.suffix)
        definitions = [*host_compiler(tuned=False).definitions, "-DCMAKE_BUILD_TYPE=Release"]
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            source, build = Path(scratch) / "source", Path(scratch) / "build"
            write_changed(source, tree)
            cmake_build(source, build, definitions, f"{name}_fmu")
            return (build / library.name).read_bytes()


def binary_path(fmi: Fmi, name: str, system: str, machine: str, wide: bool) -> str:
    """Where importers look. `system` is a sys.platform, and `wide` means 64 bits."""
    found = [names for known, names in _PROCESSORS.items() if re.fullmatch(known, machine.lower())]
    if system not in _SYSTEMS or not found:
        raise BuildError(f"FMI has no name for this platform, {system} on {machine}")
    old, new, suffix = _SYSTEMS[system]
    # The short names of FMI 2.0 are for x86 alone. For any other processor it has those of 3.0.
    short = fmi == "2.0" and found[0][0] == "x86"
    folder = f"{old}{64 if wide else 32}" if short else f"{found[0][wide]}-{new}"
    return f"binaries/{folder}/{name}{suffix}"


def _machine() -> str:
    """Windows reports the processor even where it emulates another for this Python."""
    if sys.platform == "win32":
        return sysconfig.get_platform().removeprefix("win-")
    return platform.machine()


def _headers(fmi: Fmi) -> dict[str, str]:
    """The standard's headers, from FMPy. Each importer has its own, so the archive has none."""
    spec = importlib.util.find_spec("fmpy")
    folders = (spec.submodule_search_locations or []) if spec else []
    paths = [path for folder in folders for path in Path(folder).glob(f"c-code/fmi{fmi[0]}*.h")]
    if not paths:
        raise BuildError(
            "an FMU is compiled with the FMI headers that FMPy brings; install tubegen with its "
            "'fmu' extra"
        )
    return {f"headers/{path.name}": path.read_text("utf-8", "replace") for path in paths}
