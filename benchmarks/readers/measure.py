"""Reads one file with whichever tubegen is on the path: measure.py FILE [SENSOR_ERROR]

With a sensor error the file is a log, and otherwise a profile. It prints what that took, as JSON.
"""

import hashlib
import json
import re
import sys
import time
from pathlib import Path

import tubegen as tg

DT = 0.1


def cart(sensor_error: float) -> tg.Problem:
    p = tg.Problem("cart", horizon=12, dt=DT, receding=True)
    place = p.state("place", 0, lower=-5, upper=5, measurement_error=sensor_error)
    speed = p.state("speed", 0, lower=-3, upper=3, measurement_error=sensor_error)
    force = p.input("push", lower=-2000, upper=2000) + p.disturbance("wind", bound=50)
    p.set_next([place + DT * speed, speed + DT * force / 1000])
    return p


def main(path: str, sensor_error: str | None = None) -> None:
    problem, began = cart(float(sensor_error or 0)), time.process_time()
    read = tg.fit_bounds(problem, path) if sensor_error else tg.read_profile(path, problem)
    seconds = time.process_time() - began
    # getrusage would count the parent's peak too.
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    if sensor_error:
        result = f"{read.steps} steps, {read.smallest}, held out {read.held_out:.4f}"
    else:
        result = hashlib.sha256(b"".join(read[key].tobytes() for key in sorted(read))).hexdigest()
    print(json.dumps({"package": tg.__file__, "seconds": seconds, "peak": peak, "result": result}))


if __name__ == "__main__":
    main(*sys.argv[1:])
