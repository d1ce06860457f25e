"""The envelope, and a model of one step that is fitted to logs by least squares."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from aircraft import DOWN, DT, FRAMES, SIGNALS, SLEW, UP, Flight
from numpy.typing import NDArray

import tubegen as tg
from tubegen_bindings import Array

LIMITS = {"speed": (55, 130), "alpha": (-5, 12), "pitch": (-25, 30), "load": (-0.5, 2.5)}

# The model need not hold far outside the envelope, so rows beyond this are not logged.
LOGGED = {"speed": (50, 135), "alpha": (-5.5, 13), "pitch": (-30, 35), "load": (-0.7, 2.8)}


def terms(x: Any, elevator: Any) -> tuple[Any, list[list[Any]]]:
    """For numbers or for symbols: v, and the terms that are multiplied by 1, by v and by v squared.

    Forces and moments grow with the speed and its square. Drag grows with the square of alpha and
    with the elevator's angle, the lift curve flattens from about 7 deg, and gravity acts along the
    climb. A new elevator takes a frame or so to act, so the one that was held before counts too.
    """
    speed, alpha, rate, pitch, _, held = x
    m = ca if isinstance(speed, ca.SX) else np
    v, climb = speed / 90 - 1, (pitch - alpha) * (np.pi / 180)
    linear = [1 + 0 * v, alpha, rate, elevator]
    bent = [*linear, held, m.fabs(elevator), alpha**2, m.fmax(alpha - 7, 0), m.cos(climb)]
    return v, [[*bent, m.sin(climb)], bent, linear]


def _is_logged(x: Array) -> NDArray[np.bool_]:
    inside = np.ones(len(x), dtype=bool)
    for name, (lower, upper) in LOGGED.items():
        signal = x[:, list(SIGNALS).index(name)]
        inside &= (lower <= signal) & (signal <= upper)
    return inside


def write_log(path: Path, flight: Flight) -> None:
    """A row has the time, the measurement, and the elevator that was then held for a step."""
    x = flight.samples[:-1]
    rows = np.column_stack([DT * np.arange(len(x)), x, flight.elevator])[_is_logged(x)]
    signals = [f"{name} [{unit}]" for name, (unit, *_) in SIGNALS.items()]
    header = ",".join(["time [s]", *signals, "held [deg]", "elevator [deg]"])
    np.savetxt(path, rows, fmt="%.7g", delimiter=",", header=header, comments="")


def fit_weights(logs: Sequence[Path]) -> Array:
    """A row for each term and a column for each signal: its change or, for the load, its value."""
    tables = [np.loadtxt(log, delimiter=",", skiprows=1) for log in logs]
    now, then = (np.vstack([table[part] for table in tables]) for part in (np.s_[:-1], np.s_[1:]))
    whole = np.isclose(then[:, 0] - now[:, 0], DT)
    now, then = now[whole], then[whole]
    v, groups = terms(now[:, 1:7].T, now[:, 7])
    given = np.column_stack([v**power * t for power, group in enumerate(groups) for t in group])
    return np.asarray(np.linalg.lstsq(given, then[:, 1:6] - now[:, 1:6] * [1, 1, 1, 1, 0])[0])


def bows(flights: Sequence[Flight]) -> Array:
    """For each signal, the most by which it left the line between two samples that were logged."""
    frames = np.vstack([flight.frames[1:] for flight in flights]).reshape(-1, FRAMES, 6)
    before = np.vstack([flight.samples[:-1] for flight in flights])[:, None]
    line = before + (frames[:, -1:] - before) * np.arange(1, FRAMES + 1)[:, None] / FRAMES
    logged = _is_logged(before[:, 0]) & _is_logged(frames[:, -1])
    return np.asarray(np.abs(frames - line)[logged].max(axis=(0, 1)))


def describe(weights: Array, start: Array, between: Array) -> tg.Problem:
    """With a disturbance on each signal for what the model misses. Their bounds are still 0.

    The guarantee is about the samples, so each limit keeps room for what happens `between` two.
    """
    p = tg.Problem("c172p", horizon=30, dt=DT, receding=True)
    x, errors = [], []
    for (name, (unit, *_)), initial, room in zip(SIGNALS.items(), start, between, strict=False):
        lower, upper = LIMITS.get(name, (-np.inf, np.inf))
        x.append(p.state(name, initial, lower=lower + room, upper=upper - room, unit=unit))
        errors.append(p.disturbance(f"{name}_error", bound=0, unit=unit))
    held = p.state("held", start[-1], unit="deg")
    elevator = p.input("elevator", lower=UP, upper=DOWN, initial=start[-1], unit="deg")
    p.constrain("slew", elevator - held, lower=-SLEW, upper=SLEW, unit="deg")

    # Summing before multiplying lets the terms cancel, which keeps the certifier's sets narrow.
    v, groups = terms([*x, held], elevator)
    blocks = np.split(weights, np.cumsum([len(group) for group in groups[:-1]]))
    a, b, c = (ca.mtimes(w.T, ca.vertcat(*group)) for w, group in zip(blocks, groups, strict=True))
    signals = ca.vertcat(*x[:4], 0) + a + v * (b + v * c) + ca.vertcat(*errors)
    p.set_next(ca.vertcat(signals, elevator))
    # Stiff feedback keeps the sets narrow, so that a loop still closes at low speed.
    p.set_feedback(Q=[30, 0, 2, 20, 0, 0], R=1)
    return p
