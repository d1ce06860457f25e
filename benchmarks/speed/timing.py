"""Timing the compiled controller, without Python's share.

Steps are timed in processor time, ours and the rivals' alike. On a busy machine, a step that
outlasts a time slice would otherwise be charged for the wait, and a short one would not.
"""

import ctypes
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import tubegen as tg
from tubegen._emission.render import prefixed
from tubegen._emission.toolchain import cmake_build, host_compiler
from tubegen_bindings import Array

PHASES = "sets", "gains", "linearise", "QP", "line search"


def timed_call(controller: tg.CompiledController, function: str, *arguments: object) -> float:
    call = controller._library.function(function)
    began = time.thread_time()
    call(controller._c, *arguments)
    return time.thread_time() - began


def timed_step(controller: tg.CompiledController, x: Array) -> tuple[float, tg.Step]:
    library = controller._library
    seconds = timed_call(
        controller, "step", library.pointer(x), library.ffi.NULL, controller._result
    )
    return seconds, controller._outcome(x, promised=False)


def phases(
    controller: tg.CompiledController, work: Callable[[tg.CompiledController], list[float]]
) -> tuple[dict[str, float], float]:
    """Each phase's share of the steps that `work` times, and the Riccati sweeps in a step."""
    name, source = controller.signature.name, controller.directory
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        text = prefixed(Path(__file__).with_name("phases.c").read_text(), name)
        (folder / "phases.c").write_text(text)
        wrapped = re.findall(rf"^(?:TIMED|COUNTED).*?\b({name}_\w+)(?:, \(|\))", text, re.MULTILINE)
        definitions = [*host_compiler(tuned=True).definitions, f"-D{name.upper()}_PYTHON=ON"]
        cmake_build(source, folder, definitions, name)
        inputs = [folder / "phases.c", source / "host" / f"{name}_host.c"]
        archive = ["-Wl,--whole-archive", folder / f"lib{name}.a", "-Wl,--no-whole-archive", "-lm"]
        options = [
            "-O2",
            "-march=native",
            "-fPIC",
            "-shared",
            f"-I{source}",
            *(f"-Wl,--wrap={f}" for f in wrapped),
        ]
        library = folder / "phases.so"
        subprocess.run(["cc", *options, *inputs, *archive, "-o", library], check=True)
        instrumented = tg.load(source, library=library)
        totals = (ctypes.c_double * (len(PHASES) + 1)).in_dll(ctypes.CDLL(library), "phase_totals")
        np.ctypeslib.as_array(totals)[:] = 0
        seconds = work(instrumented)
    shares = {phase: totals[i] / sum(seconds) for i, phase in enumerate(PHASES)}
    return shares | {"other": 1 - sum(shares.values())}, totals[len(PHASES)] / len(seconds)
