"""The longest step of many missions, which is what a real-time frame is sized by."""

import numpy as np
from race import flown_steps
from subject import Subject, fastest

import tubegen as tg
from markdown_table import Column, Row, Table

_MISSIONS = 100
TABLE = Table(
    f"The worst step of {_MISSIONS} random missions",
    Column("plant"),
    Column("median at full horizon, µs", ",.0f"),
    Column("longest, µs", ",.0f"),
    Column("longest ÷ median", ".2f", of=("longest, µs", "median at full horizon, µs")),
    Column("99th percentile ÷ median", ".2f"),
    Column("the longest is", detail=True),
    Column("its iterations / most", detail=True),
    Column("fallbacks", ".2%"),
)


def _row(subject: Subject, replays: int) -> Row:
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
        1e6 * usual,
        1e6 * least.max(),
        np.percentile(least, 99) / usual,
        f"seed {seed}, step {k}, {status.name.lower()}",
        f"{iterations[seed, k]} / {iterations.max()}",
        sum(flight.fallbacks for flight in flights) / least.size,
    ]


def table(subjects: list[Subject], rounds: int) -> None:
    TABLE.show(_row(subject, rounds) for subject in subjects)
