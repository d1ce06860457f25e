"""Compiler flags that would void the error analysis are refused."""

import importlib.util
import platform
import shutil
import sys

import pytest

from plants.searching import built, sharp
from tubegen._emission.toolchain import run
from tubegen._errors import BuildError

BOTH = ["-ffast-math", "-ffinite-math-only", "-funsafe-math-optimizations", "-freciprocal-math"]
BOTH += ["-ffast-math -fno-finite-math-only"]
BOTH += ["-fassociative-math -fno-signed-zeros -fno-trapping-math"]
REFUSED = {
    "gcc": [*BOTH, "-fsingle-precision-constant"],
    "clang": [*BOTH, "-fno-honor-nans", "-fno-honor-infinities", "-fapprox-func"],
}
if platform.machine() == "x86_64":
    REFUSED["gcc"].append("-mfpmath=387")


def command(compiler):
    if shutil.which(compiler):
        return [compiler]
    if compiler == "clang" and importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    return pytest.skip(f"there is no {compiler}")


@pytest.mark.parametrize("compiler", REFUSED)
def test_unsafe_flags_do_not_compile(compiler, tmp_path):
    project = built(sharp(), ("double", "tight", True))[1].directory
    source = project / "guard" / "sharp_act.c"

    def compile_with(flags):
        run([*command(compiler), *flags.split(), "-c", source, "-o", tmp_path / "a.o"], "compiling")

    compile_with("-ffp-contract=fast -fno-math-errno -fno-trapping-math")
    for flags in REFUSED[compiler]:
        with pytest.raises(BuildError, match=r"sharp_real\.h:\d+:\d+: error"):
            compile_with(flags)
    for flags in REFUSED[compiler]:
        with pytest.raises(BuildError, match=r"sharp_real\.h:\d+:\d+: error"):
            compile_with(f"-w -O2 {flags}")
