"""The targets, and the tools that each needs."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field

from tubegen._emission.options import Precision
from tubegen._emission.render import resources
from tubegen._emission.toolchain import zig
from tubegen._errors import BuildError, ProblemError

FOLDER = resources() / "runtime_c" / "targets"


@dataclass(frozen=True)
class Target:
    name: str
    precision: Precision = "double"
    compiler: str | None = None
    compiler_packages: str = ""
    emulator: Mapping[str, str] = field(default_factory=dict)
    """The program, and its Debian package."""
    files: tuple[str, ...] = ()
    """The toolchain file, then those that it refers to."""
    resumable: bool = True
    """The default of that option, which a small chip has no memory for."""

    @property
    def counts_instructions(self) -> bool:
        return "mps2.c" in self.files

    def missing(self, *, compiler: bool = True, emulator: bool = True) -> list[str]:
        """What must be installed first."""
        wanted = []
        if compiler and self.compiler == "zig" and zig() is None:
            wanted.append("the Python package ziglang (tubegen's 'compiler' extra)")
        if (
            compiler
            and self.compiler not in (None, "zig")
            and not shutil.which(self.compiler or "")
        ):
            wanted.append(f"{self.compiler} (Debian: {self.compiler_packages})")
        for program, package in self.emulator.items():
            if emulator and not shutil.which(program):
                wanted.append(f"{program} (Debian: {package})")
        return wanted

    def require(self, *, compiler: bool = True, emulator: bool = True) -> None:
        if wanted := self.missing(compiler=compiler, emulator=emulator):
            raise BuildError(f"target {self.name!r} needs {' and '.join(wanted)}")


def _cortex_m(name: str, precision: Precision, *, resumable: bool = True) -> Target:
    files = f"{name}.cmake", "cortex-m.cmake", "emulation.cmake", "mps2.c", "mps2.ld"
    packages = "gcc-arm-none-eabi libnewlib-arm-none-eabi"
    emulator = {"qemu-system-arm": "qemu-system-arm"}
    return Target(name, precision, "arm-none-eabi-gcc", packages, emulator, files, resumable)


def _linux(name: str, compiler: str, packages: str, emulator: str) -> Target:
    files = f"{name}.cmake", "emulation.cmake"
    return Target(name, "double", compiler, packages, {emulator: "qemu-user"}, files)


def _gnu_linux(name: str, debian: str) -> Target:
    packages = f"gcc-{name}-linux-gnu libc6-dev-{debian}-cross"
    return _linux(name, f"{name}-linux-gnu-gcc", packages, f"qemu-{name}")


_ALL = (
    Target("host"),
    _cortex_m("cortex-m7", "double"),
    _cortex_m("cortex-m4f", "single", resumable=False),
    _gnu_linux("aarch64", "arm64"),
    _gnu_linux("riscv64", "riscv64"),
    _linux("powerpc", "zig", "", "qemu-ppc"),
)
TARGETS = tuple(target.name for target in _ALL[1:])


def find_target(name: str) -> Target:
    for target in _ALL:
        if target.name == name:
            return target
    raise ProblemError(f"unknown target {name!r}; there are: host, {', '.join(TARGETS)}")
