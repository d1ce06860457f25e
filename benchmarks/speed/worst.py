"""The longest step of many missions, which is what a real-time frame is sized by."""

import numpy as np
from markdown import micro, show
from race import flown_steps
from subject import Subject, fastest

import tubegen as tg

_MISSIONS = 100


def _row(subject: Subject, replays: int) -> list[object]:
    flights = [subject.flight(seed) for seed in range(_MISSIONS)]
    # A step's replays lie far apart in time, so that one interruption cannot reach them all.
    flown = fastest([flown_steps(subject.controller, flights) for _ in range(replays)])
    least = np.reshape(flown.seconds, (_MISSIONS, -1))
    iterations = np.reshape(flown.iterations, least.shape)
    usual = float(np.median(least[:, 1:] if subject.receding else least[:, 1]))
    seed, k = np.unravel_index(least.argmax(), least.shape)
    status: tg.Status = flights[seed].status[k]
    return [
        subject.name,
        micro(usual),
        micro(least.max()),
        f"{least.max() / usual:.2f}",
        f"{np.percentile(least, 99) / usual:.2f}",
        f"seed {seed}, step {k}, {status.name.lower()}",
        f"{iterations[seed, k]} / {iterations.max()}",
        f"{sum(flight.fallbacks for flight in flights) / least.size:.2%}",
    ]


def table(subjects: list[Subject], rounds: int) -> None:
    header = ["plant", "median at full horizon", "longest", "longest ÷ median"]
    header += ["99th percentile ÷ median", "the longest is", "its iterations / most", "fallbacks"]
    title = f"The worst step of {_MISSIONS} random missions, in µs, least of {rounds} replays"
    show(title, header, (_row(subject, rounds) for subject in subjects))
