"""A sled, and logs of flights whose disturbances are known."""

import numpy as np

DT = 0.1
HEADER = "time [s],place [m],speed [m/s],push [N]"
SOURCE = """
import casadi as ca
import tubegen as tg

def sled(*, sensor=0.0, delay=0, constant=False, **method):
    p = tg.Problem("sled", horizon=10, dt=0.1, delay=delay)
    place = p.state("place", 0, lower=-9, upper=9, unit="m", measurement_error=sensor)
    speed = p.state("speed", 0, lower=-9, upper=9, unit="m/s", measurement_error=sensor)
    push = p.input("push", lower=-3, upper=3, initial=0, unit="N")
    gust = p.disturbance("gust", bound=5, unit="N", constant=constant)
    p.set_ode([speed, push + gust - speed - ca.sin(place)], **(method or {"method": "euler"}))
    return p

problem = sled()
"""
exec(SOURCE, made := {})
sled = made["sled"]


def flight(seed=0, *, low=-0.2, high=0.5, delay=0, slip=0.0, substeps=1, steps=60):
    """Rows of time, state and input. The gust reaches both of its ends early on."""
    rng = np.random.default_rng(seed)
    gusts = np.append([low, high], rng.uniform(low, high, steps))
    pushes, x, rows = rng.uniform(-2, 2, steps), np.zeros(2), []
    for k in range(steps):
        rows.append([DT * k, *x, pushes[k]])
        force = (pushes[k - delay] if k >= delay else 0) + gusts[k]
        for _ in range(substeps):
            x = x + DT / substeps * np.array([x[1], force - x[1] - np.sin(x[0])])
        x[0] += slip * (k == 30)
    return np.array(rows)


def log(rows):
    return dict(zip(HEADER.split(","), rows.T, strict=True))


def saved(path, rows, header=HEADER, delimiter=","):
    np.savetxt(path, rows, "%.17g", delimiter, header=header.replace(",", delimiter), comments="")
    return path


def assert_true_bounds(fitted):
    np.testing.assert_allclose(fitted.smallest["gust"], (0.2, 0.5), rtol=1e-3)
