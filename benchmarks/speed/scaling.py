"""How time, memory and code grow with the horizon, and how long a build takes."""

import copy
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from unittest import mock

import numpy as np
from peers import Nominal
from timing import timed_call

import tubegen as tg

_REPEATS = 200


def memory(controller: tg.CompiledController) -> int:
    return controller._library.extent("controller").stop


def _code(controller: tg.CompiledController) -> int:
    sections = subprocess.check_output(["size", "-A", controller._library.path], text=True)
    return next(int(line.split()[1]) for line in sections.splitlines() if line.startswith(".text"))


def _timer(controller: tg.CompiledController) -> Callable[[], tuple[float, float]]:
    """Times `certify` over the whole horizon, and step 1 with a budget of one iteration."""
    library, plan, flying = controller._library, controller.plan, copy.copy(controller)
    ffi, arrays = library.ffi, [library.pointer(plan.origin), library.pointer(plan.u)]
    result = ffi.from_buffer(np.zeros((), dtype=library.plan_type))
    flying.step(plan.origin)
    x1, once = library.pointer(flying.plan.x[1]), ffi.new("budget *", [1])
    return lambda: (
        timed_call(
            controller, "certify", ffi.new("proposal *", [0, *arrays]), result, ffi.new("verdict *")
        ),
        timed_call(copy.copy(flying), "step", x1, once, flying._result),
    )


def footprints(problems: list[tg.Problem]) -> dict[str, list[float]]:
    """The problems are timed in turn, so that a change in the machine's speed reaches all alike."""
    controllers = [tg.build(problem, progress=False) for problem in problems]
    timers = [_timer(controller) for controller in controllers]
    timed = [[timer() for timer in timers] for _ in range(_REPEATS)]
    certify, iteration = np.min(timed, axis=0).T
    return {
        "certify, µs": list(1e6 * certify),
        "a step of one iteration, µs": list(1e6 * iteration),
        "memory, KiB": [memory(controller) / 1024 for controller in controllers],
        "code, KiB": [_code(controller) / 1024 for controller in controllers],
    }


def build_seconds(problem: tg.Problem, peer: Nominal) -> list[float]:
    """With an empty cache: a build, the same build again, and compiling fatrop's functions."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, TUBEGEN_CACHE=cache):
        marks = [time.perf_counter()]
        for _ in range(2):
            tg.build(problem, progress=False)
            marks.append(time.perf_counter())
        return [*np.diff(marks), peer.compile()[1]]
