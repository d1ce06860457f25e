"""Known answers with sensors, and what they cost: python benchmarks/sensors.py [answers|time]"""

import argparse
import runpy
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import MEAN, Column, Row, Table, significant
from tubegen._description.problem import describe, edited

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants import sensed

ROOT = Path(__file__).parent.parent

ANSWERS = Table(
    "Known answers",
    Column("problem"),
    Column("quantity"),
    Column("tubegen", significant(3)),
    Column("known", significant(3)),
    Column("from"),
)
TIME = Table(
    "A step with the estimator, and with the whole state and nothing learned",
    Column("plant"),
    Column("estimated, µs", significant(2)),
    Column("whole state, µs", significant(2)),
    Column("ratio", significant(2), of=("estimated, µs", "whole state, µs"), summaries=(MEAN,)),
)
PLANTS: dict[str, Callable[[], tg.Problem]] = {
    "mayne": sensed.mayne,
    "cart": sensed.cart,
    "cart, receding": lambda: sensed.cart(receding=True),
    "tank": sensed.tank,
    "drone": runpy.run_path(str(ROOT / "examples/mocap_drone/model.py"))["problem"],
}
CORA = {0.01: 0.004, 0.05: 0.042, 0.1: 0.060}  # ARCH-COMP's report of 2026


def laub_loomis(width: float) -> tg.Problem:
    """ARCH-COMP's enzyme network, for 20 s from a box. Its input does nothing."""
    p = tg.Problem("enzymes", horizon=400, dt=0.05)
    x = p.state("x", [1.2, 1.05, 1.5, 2.4, 1, 0.1, 0.45], initial_error=width)
    p.input("u", lower=0, upper=0)
    rates = [
        1.4 * x[2] - 0.9 * x[0],
        2.5 * x[4] - 1.5 * x[1],
        0.6 * x[6] - 0.8 * x[1] * x[2],
        2 - 1.3 * x[2] * x[3],
        0.7 * x[0] - x[3] * x[4],
        0.3 * x[0] - 3.1 * x[5],
        1.8 * x[5] - 1.5 * x[1] * x[6],
    ]
    p.set_ode(rates, continuous=True)
    p.set_feedback(np.ones(7), [1])
    return p


def answers() -> Iterator[Row]:
    loop = tg.build(sensed.mayne(), progress=False).plan.loop
    back_offs = (loop.y_upper - loop.y_lower) / 2
    for name, ours, known in zip(("x1", "x2", "u"), back_offs, (1.712, 2.294, 3.447), strict=True):
        yield "Mayne", f"back-off of {name}", ours, known, "Kögel and Findeisen"
    problem = sensed.alamo()
    _, lower, upper = tg.simulate(problem, tg.build(problem, progress=False)).estimates[19].state
    for name, ours, known in zip(("x1", "x2"), upper - lower, (0.301, 0.662), strict=True):
        yield "Alamo", f"width of {name}", ours, known, "Kalman's gain, with every generator"
    for width, known in CORA.items():
        plan = tg.build(laub_loomis(width), progress=False, coarseness=0).plan
        ours = (plan.x_upper - plan.x_lower)[-1, 3]
        yield f"Laub-Loomis, ±{width:g}", "last width of x4", ours, known, "CORA"


def with_whole_state(problem: tg.Problem) -> tg.Problem:
    """Each state is measured as well as the best sensor does. What was learned gets a quarter of
    its bounds, since the drone has no loop for all of them."""
    own = describe(problem)
    error = min([s.error for s in own.sensors] or [x.measurement_error for x in own.states])
    states = [replace(x, initial_error=None, measurement_error=error) for x in own.states]
    disturbances = [
        replace(d, learn=False, drift=0.0, below=d.below / 4, above=d.above / 4) if d.learn else d
        for d in own.disturbances
    ]
    return edited(problem, sensors=(), states=states, disturbances=disturbances)


def times(name: str) -> Row:
    """The median step, each the quickest of five flights. The two controllers take turns."""
    problems = PLANTS[name](), with_whole_state(PLANTS[name]())
    pairs = [(problem, tg.build(problem, progress=False)) for problem in problems]
    seconds = [
        [tg.simulate(*pair, disturbance="random").seconds for pair in pairs] for _ in range(5)
    ]
    return name, *(1e6 * np.median(np.min(seconds, axis=0), axis=1)).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=("answers", "time"), help="default: both")
    table = parser.parse_args().table
    if table != "time":
        ANSWERS.show(answers())
    if table != "answers":
        TIME.show(map(times, PLANTS))


if __name__ == "__main__":
    main()
