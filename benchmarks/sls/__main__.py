"""Nonlinear SLS beside tubegen on the satellite: python benchmarks/sls [--long] [TABLE ...]

Every SLS tube that a table uses is first flown under extreme disturbances.
"""

import argparse
import copy
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from flights import fly
from synthesis import MU, Program, Solve, Statement, Tube

import tubegen as tg

sys.path.append(str(Path(__file__).parent.parent))

from markdown_table import Column, Row, Table, significant
from reach import built_scale, variant

Rows = Iterator[Row]

COST = Table(
    "The first plan's cost",
    Column("disturbance"),
    *(Column(f"SLS, {mu} mu", ".3f") for mu in MU),
    Column("tubegen", ".3f"),
)
REACH = Table(
    "The largest certified multiple of the disturbance",
    Column("method"),
    Column("multiple", significant(3)),
)
SPEED = Table(
    "Median processor time, in alternating rounds",
    Column("task"),
    Column("SLS, ms", significant(4)),
    Column("its iterations", "g"),
    Column("tubegen, ms", significant(4)),
    Column("SLS ÷ tubegen", ",.1f", of=("SLS, ms", "tubegen, ms")),
)
STATEMENTS = Table(
    "The cost of SLS under other statements of the problem",
    Column("theta multiplies"),
    Column("terminal weight", "g"),
    Column("bound on the tube", "g"),
    Column("cost", ".3f"),
)

_LEAN = {"mumps_scaling": 0, "mumps_permuting_scaling": 0, "fast_step_computation": "yes"}
_AMD, _METIS = (_LEAN | {"mumps_pivot_order": order, "mumps_mem_percent": 100} for order in (0, 5))
_WARM = {"warm_start_init_point": "yes", "mu_init": 1e-7}
_PUSHES = [f"warm_start_{kind}_push" for kind in ("bound", "slack_bound", "mult_bound")]
# Each is tried with each way to write the norms, and the fastest counts.
COLD = [order | {"mu_init": 1e-4} for order in (_AMD, _METIS)]
WARM = [order | _WARM | dict.fromkeys(_PUSHES, 1e-9) for order in (_AMD, _METIS)]
_STATES, _ROUNDS, _REPEATS = 5, 3, 50


def checked(solve: Solve) -> Tube:
    if not solve.solved:
        raise RuntimeError(f"IPOPT did not solve {solve.tube.statement}")
    if not (excess := fly(solve.tube)).holds:
        raise RuntimeError(f"the tube of {solve.tube.statement} does not hold: {excess}")
    return solve.tube


def synthesised(statement: Statement, scale: float | None = 1.0) -> Tube:
    program = Program(statement)
    return checked(program.solve(program.solver({}), scale))


def timed(work: Callable[..., object], *arguments: Any) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def statements(problem: tg.Problem) -> Rows:
    cases = (False, 10, np.inf), (False, 10, 0.2), (True, 10, 0.2), (True, 30, 0.2), (True, 30, 0.1)
    for on_states, weight, widest in cases:
        tube = synthesised(Statement(problem.horizon, weight, on_states, widest))
        multiplied = "inertia and state" if on_states else "inertia"
        yield multiplied, weight, widest if widest < np.inf else "none", tube.cost


def cost(problem: tg.Problem) -> Rows:
    for scale in (1, 4, 8) if problem.horizon == 10 else (1,):
        costs = [synthesised(Statement(problem.horizon, mu=mu), scale).cost for mu in MU]
        costs.append(tg.build(variant(problem.name, scale), progress=False).plan.cost)
        yield f"{scale} times", *costs


def reach(problem: tg.Problem) -> Rows:
    for mu in MU:
        yield f"SLS, {mu} mu", synthesised(Statement(problem.horizon, mu=mu), None).scale
    for weights, label in (True, "the example's"), (False, "automatic"):
        yield f"tubegen, {label} weights", built_scale(problem.name, weights=weights)


def _fastest(entrants: list[list[Solve]]) -> tuple[float, float]:
    """The median seconds and iterations of the best of those that solved every problem."""
    complete = [solves for solves in entrants if all(s.solved for s in solves)]
    best = min(complete, key=lambda solves: median(s.seconds for s in solves))
    for solve in best:
        checked(solve)
    return median(s.seconds for s in best), median(s.iterations for s in best)


def _first_plans(problem: tg.Problem, rounds: int) -> tuple[list[float], list[list[Solve]]]:
    programs = [Program(Statement(problem.horizon, mu="sharp"), split=s) for s in (True, False)]
    entrants = [(program, program.solver(settings)) for program in programs for settings in COLD]
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(timed(tg.reference, problem))
        theirs.append([program.solve(solver) for program, solver in entrants])
    return ours, [list(solves) for solves in zip(*theirs, strict=True)]


def _steps(problem: tg.Problem, rounds: int) -> tuple[list[float], list[list[Solve]]]:
    """Step 1, from disturbed states. SLS starts from its optimum for the undisturbed one."""
    controller = tg.build(problem, progress=False)
    flights = [
        tg.simulate(problem, controller, disturbance="random", seed=s) for s in range(_STATES)
    ]
    if any(flight.fallbacks for flight in flights):
        raise RuntimeError("tubegen fell back, so its time would not be that of a new plan")
    controller.step(flights[0].x[0])
    entrants = []
    for split in True, False:
        program = Program(Statement(problem.horizon - 1, mu="sharp"), split=split)
        start = program.solve(program.solver(COLD[0]), x0=controller.plan.x[1]).point
        entrants += [(program, program.solver(settings), start) for settings in WARM]
    ours: list[float] = []
    theirs: list[list[Solve]] = [[] for _ in entrants]
    for _ in range(rounds):
        # One step is too short for some systems' clock of processor time.
        batch = [(copy.copy(controller), flight.x[1]) for flight in flights * _REPEATS]
        ours.append(timed(list, (fresh.step(x) for fresh, x in batch)) / len(batch))
        for solves, (program, solver, start) in zip(theirs, entrants, strict=True):
            solves += [program.solve(solver, x0=flight.x[1], start=start) for flight in flights]
    return ours, theirs


def speed(problem: tg.Problem) -> Rows:
    for task, race in ("first plan, in Python", _first_plans), ("step 1, compiled", _steps):
        ours, theirs = race(problem, _ROUNDS if problem.horizon == 10 else 1)
        seconds, iterations = _fastest(theirs)
        yield task, 1e3 * seconds, iterations, 1e3 * median(ours)


TABLES = {
    "cost": (COST, cost),
    "reach": (REACH, reach),
    "speed": (SPEED, speed),
    "statements": (STATEMENTS, statements),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"default: {' '.join(TABLES)}")
    parser.add_argument("--long", action="store_true", help="20 steps in place of 10")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"unknown table {unknown.pop()!r}; there are {', '.join(TABLES)}")
    problem = tg.examples.satellite20() if arguments.long else tg.examples.satellite()
    for name in arguments.tables or TABLES:
        table, rows = TABLES[name]
        table.show(rows(problem))


if __name__ == "__main__":
    main()
