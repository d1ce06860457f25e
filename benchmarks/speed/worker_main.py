"""Builds a plant with whichever tubegen is on the path, and times its steps on request.

python worker_main.py PLANT. Each line of the input is a request in JSON, and gets one in reply.
It also runs under older commits, so it uses only what every release has.
"""

import copy
import json
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

import catalogue
import numpy as np
from timing import timed_call

import tubegen as tg


def _processor_seconds() -> float:
    """With those of the compilers that have been waited for."""
    return sum(os.times()[:4])


def _replies(name: str) -> Iterator[dict[str, Any]]:
    problem = catalogue.load(name)
    used, began = _processor_seconds(), time.perf_counter()
    controller = tg.build(problem, progress=False)
    yield {
        "processor": _processor_seconds() - used,
        "elapsed": time.perf_counter() - began,
        "package": tg.__file__,
    }
    library, starts = controller._library, []
    for request in map(json.loads, sys.stdin):
        # The same disturbances as the caller's, after this controller's own first input.
        for d, v in request.get("openings", ()):
            mode = ["optimize", *["fallback"] * (problem.horizon - 1)]
            flight = tg.simulate(problem, controller, disturbance=d, sensor=v, mode=mode)
            starts.append(flight.x[:2] + np.array(v[:2]))
        seconds, iterations, unsolved = [], [], 0
        for x0, x1 in starts:
            fresh = copy.copy(controller)
            fresh.step(x0)
            result = fresh._result
            seconds.append(timed_call(fresh, "step", library.pointer(x1), library.ffi.NULL, result))
            iterations.append(result.iterations)
            unsolved += tg.Status(result.status) != tg.Status.OPTIMIZED
        yield {"seconds": seconds, "iterations": iterations, "unsolved": unsolved}


if __name__ == "__main__":
    for reply in _replies(sys.argv[1]):
        print(json.dumps(reply), flush=True)
