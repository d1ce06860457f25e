"""The compiled step against one real-time iteration of acados, from the same disturbed states."""

import copy
import itertools
from collections.abc import Iterable
from functools import partial

import numpy as np
from native import Unavailable
from peers import Nominal
from rti import PACKAGE, Settings, Solver, Stated
from subject import Subject, Times, alternate, labelled, measured

import tubegen as tg
from markdown_table import MEAN, Column, Row, Table, significant
from tubegen_bindings import Array

_MODES = "SPEED", "SPEED_ABS"
_BLOCK_LENGTHS = 1, 2, 3, 5, 10
_FLOORS = 1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9
_SCREENED_STATES, _SCREENINGS, _FINALISTS = 5, 5, 8
_INPUT_ERROR = 1e-2  # of an input's range: how far a setting's answer may be from the QP's
_COST_ERROR = 1e-5
_MARGIN_EFFORT = 0.05
_OURS, _THEIRS = Column("tubegen, µs", ",.0f"), Column("acados, µs", ",.0f")
_DETAILS = (
    Column("acados, cold QP, µs", ",.0f", detail=True),
    Column("QP iterations", detail=True),
    Column("warm settings", detail=True),
    Column("first input's error", ".0e", detail=True),
    Column("converged cost's error", ".0e", detail=True),
)


def _ratio(heading: str, *summaries: str) -> Column:
    return Column(heading, ".2f", of=(_OURS.heading, _THEIRS.heading), summaries=summaries)


TABLE = Table(
    f"The median step at full horizon, against one warm real-time iteration ({PACKAGE})",
    *(Column("plant"), Column("states", "d"), _OURS, _THEIRS, _ratio("tubegen ÷ acados", MEAN)),
    *_DETAILS,
)
AT_HALF_MARGIN = Table(
    "The same, with the disturbance bounds at half of the margin",
    *(Column("plant"), Column("margin", significant(3)), _OURS, _THEIRS),
    *(_ratio("ratio at half the margin", MEAN), *_DETAILS),
)
HARDER = Table(
    "The same, on harder problems. acados gets the true state, and has limits only at the samples",
    *(Column("problem"), Column("states", "d"), _OURS, _THEIRS, _ratio("ratio"), *_DETAILS),
)


class Contest:
    def __init__(self, subject: Subject) -> None:
        model, self._start = subject.model, 1
        if subject.receding:
            model, self._start = model.as_mission(first=1), 0
        self.model, self._problem = model, Stated(model, self._start, subject.moved)
        self._nominal = Nominal(model, self._start, subject.moved)
        self._ipopt = self._nominal.solver("ipopt", {"sb": "yes", "tol": 1e-9})
        self._exact = Solver(self._problem, Settings("BALANCE", self._problem.steps, True, 0, 1e-8))
        self._starts = [
            (flight.x[1] if model.sensing else measured(flight)[1], flight.u[0])
            for flight in subject.openings
        ]

        # acados starts from the optimum for the state that was expected, as if shifted perfectly.
        controller = copy.copy(subject.controller)
        previous = controller.step(subject.model.measurement(subject.model.x0)).u
        x = (
            subject.model.f(subject.model.x0, previous, *subject.model.initial_point[2:])
            .full()
            .ravel()
        )
        plan, steps = controller.plan, self._problem.steps
        self._guess = self._nominal.guess(_last(plan.x, steps + 1), _last(plan.u, steps))
        self._expected = self._problem.state(x, previous)
        self._optimum = self._problem.iterate(*self._ipopts(x, previous), previous)
        self._answers = [self._iteration(self._exact, *start)[2] for start in self._starts]

    def _ipopts(self, x: Array, previous: Array) -> tuple[Array, Array]:
        solve = self._nominal.solve(self._ipopt, x, previous, self._guess)
        if not solve.solved:
            raise Unavailable(f"IPOPT did not solve {self.model.name}")
        return self._nominal.trajectory(solve.point)

    def _iteration(self, solver: Solver, x: Array, previous: Array) -> tuple[float, int, Array]:
        """The one before it, which is not timed, leaves the QP's multipliers and warm caches."""
        iterate = self._optimum.copy()
        solver.iterate(self._expected, iterate, warm=False)
        return *solver.iterate(self._problem.state(x, previous), iterate, warm=True), iterate

    def _input_error(self, one: Array, other: Array) -> float:
        return float(np.abs(one - other)[0, self._problem.nx :].max())

    def times(self, solver: Solver, states: int | None = None) -> Times:
        done = [self._iteration(solver, *start) for start in self._starts[:states]]
        seconds, counts, iterates = zip(*done, strict=True)
        errors = map(self._input_error, iterates, self._answers)
        good = [n > 0 and error <= _INPUT_ERROR for n, error in zip(counts, errors, strict=True)]
        return Times(list(seconds), list(counts), good.count(False))

    def finalists(self, floors: tuple[float, ...]) -> list[Solver]:
        """The fastest few settings of those that fail least often."""
        steps = self._problem.steps
        blocks = sorted({-(-steps // length) for length in _BLOCK_LENGTHS})
        choices = itertools.product(_MODES, blocks, (False, True), floors)
        solvers = {str(choice): Solver(self._problem, Settings(*choice)) for choice in choices}
        entrants = {name: partial(self.times, s, _SCREENED_STATES) for name, s in solvers.items()}
        timed = alternate(entrants, _SCREENINGS)
        best = sorted(timed, key=lambda name: timed[name].rank)
        return [solvers[name] for name in best[:_FINALISTS]]

    def converged_error(self) -> float:
        """The cost that acados converges to, relative to IPOPT's, less 1."""
        x, previous = self._starts[0]
        iterate = self._optimum.copy()
        for _ in range(30):
            self._exact.iterate(self._problem.state(x, previous), iterate, warm=False)
        theirs, ipopts = (
            self.model.cost(*trajectory, previous, self.model.data, self._start)
            for trajectory in (self._problem.trajectory(iterate), self._ipopts(x, previous))
        )
        return theirs / ipopts - 1

    def one_iterations_error(self, solver: Solver) -> float:
        """How far its first input gets from IPOPT's, as a share of the input's range."""
        errors = []
        for x, previous in self._starts[:_SCREENED_STATES]:
            optimum = self._problem.iterate(*self._ipopts(x, previous), previous)
            errors.append(self._input_error(self._iteration(solver, x, previous)[2], optimum))
        return max(errors)


def _last(rows: Array, count: int) -> Array:
    return rows[np.arange(len(rows) - count, len(rows)).clip(min=0)]


def _described(settings: Settings) -> str:
    riccati = "square root" if settings.square_root else "classical"
    return f"{settings.mode}, {settings.blocks} blocks, {riccati}, floor {settings.floor:g}"


def _row(table: Table, subject: Subject, about: float, rounds: int) -> Row:
    """`about` is the second column's."""
    contest = Contest(subject)
    error = contest.converged_error()
    if not abs(error) <= _COST_ERROR:
        return table.failed(subject.name, f"acados's cost differs from IPOPT's by {error:.1e}")
    fields = contest.finalists(_FLOORS), contest.finalists((0.0,))
    entrants = {"tubegen": subject.longest_steps}
    entrants |= {repr(s.settings): partial(contest.times, s) for s in itertools.chain(*fields)}
    timed = alternate(entrants, rounds)

    def result(solver: Solver) -> Times:
        return timed[repr(solver.settings)]

    winners = [min(f, key=lambda s: result(s).rank) for f in fields]
    ours, (warm, cold) = timed["tubegen"], map(result, winners)
    return [
        labelled(subject.name, {"tubegen": ours, "warm": warm, "cold": cold}),
        about,
        *(1e6 * times.median for times in (ours, warm, cold)),
        " / ".join(f"{np.median(t.iterations):g}" for t in (warm, cold)),
        _described(winners[0].settings),
        contest.one_iterations_error(winners[0]),
        abs(error),
    ]


def _show(table: Table, rows: Iterable[Row]) -> None:
    table.show(rows)
    print("\nThe errors are against IPOPT's optimum, as shares of the input's range and the cost.")


def as_stated(table: Table, subjects: list[Subject], rounds: int) -> None:
    _show(table, (_row(table, subject, subject.model.nx, rounds) for subject in subjects))


def at_half_margin(subjects: list[Subject], rounds: int) -> None:
    def row(subject: Subject) -> Row:
        margin = tg.margin(subject.problem, effort=_MARGIN_EFFORT, progress=False).scale
        try:
            return _row(AT_HALF_MARGIN, Subject(subject.name, margin / 2), margin, rounds)
        except tg.NoValidPlan:
            return AT_HALF_MARGIN.failed(subject.name, f"no plan at half of {margin:.3g}")

    _show(AT_HALF_MARGIN, map(row, subjects))
