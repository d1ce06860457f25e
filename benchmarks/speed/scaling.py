"""How time, memory and code grow with the horizon, and how long a build takes."""

import copy
import os
import subprocess
import tempfile
import time
from unittest import mock

import numpy as np
from timing import timed_call

import tubegen as tg

_REPEATS = 40


def footprint(problem: tg.Problem, precision: str = "double") -> dict[str, float]:
    """Seconds for `certify` and for a step of one iteration; bytes of memory and of code."""
    controller = tg.build(problem, precision=precision, progress=False)
    library, plan = controller._library, controller.plan
    ffi, x0, u = library.ffi, library.pointer(plan.origin), library.pointer(plan.u)
    proposal, verdict = ffi.new("proposal *", [0, x0, u]), ffi.new("verdict *")
    result = ffi.from_buffer(np.zeros((), dtype=library.plan_type))
    certify = [
        timed_call(controller, "certify", proposal, result, verdict) for _ in range(_REPEATS)
    ]

    controller.step(plan.origin)
    x1, once = library.pointer(controller.plan.x[1]), ffi.new("budget *", [1])
    iteration = [
        timed_call(copy.copy(controller), "step", x1, once, controller._result)
        for _ in range(_REPEATS)
    ]
    sections = subprocess.run(
        ["size", "-A", library.path], capture_output=True, text=True, check=True
    )
    code = next(
        int(line.split()[1]) for line in sections.stdout.splitlines() if line.startswith(".text")
    )
    return {
        "certify": float(np.median(certify)),
        "one iteration": float(np.median(iteration)),
        "memory": library.extent("controller").stop,
        "code": code,
    }


def build_seconds(problem: tg.Problem) -> tuple[float, float]:
    """With an empty cache, and then again."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, TUBEGEN_CACHE=cache):
        marks = [time.perf_counter()]
        for _ in range(2):
            tg.build(problem, progress=False)
            marks.append(time.perf_counter())
    return marks[1] - marks[0], marks[2] - marks[1]
