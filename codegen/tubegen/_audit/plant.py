"""The problem as the C must have it: with a delay's pending inputs, and as functions of (x, u)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import casadi as ca
import numpy as np

from tubegen._audit.graph import Graph
from tubegen._audit.integration import Method, Proposal
from tubegen._description import items
from tubegen._description.description import Description
from tubegen._description.series import Series
from tubegen._description.table import TABLES, Table
from tubegen_bindings import Array


@dataclass(frozen=True)
class Output:
    """A state, an input or a constraint."""

    name: str
    lower: Series
    upper: Series
    first: int
    last: int
    steered: bool = False
    penalty: float = 0.0


def column(parts: Sequence[ca.SX | int]) -> ca.SX:
    return ca.SX(ca.vertcat(ca.SX(0, 1), *parts))


def mentions(expression: ca.SX, symbols: ca.SX) -> bool:
    wanted = {symbol.element_hash() for symbol in ca.symvar(symbols)}
    return any(symbol.element_hash() in wanted for symbol in ca.symvar(expression))


class Plant:
    def __init__(self, description: Description, exponential: Proposal) -> None:
        assert description.dynamics is not None
        self._exponential = exponential
        self.description, self.dynamics = description, description.dynamics
        self.horizon, constraints = description.horizon, description.constraints
        states, inputs = description.states, description.inputs
        own, self.u, self.d, self.p = (
            column([item.symbol for item in group])
            for group in (states, inputs, description.disturbances, description.parameters)
        )
        self.previous = column([item.previous for item in inputs])
        commands, physical = column([self.u, self.previous]), column([own, self.d])

        # With a delay, a constraint on both the plant and an input is on the input that acts.
        delay = math.ceil(description.delay)
        self.h = [item.symbol for item in constraints]
        is_mixed = [delay > 0 and mentions(h, commands) and mentions(h, physical) for h in self.h]
        moves = any(a and mentions(h, self.previous) for a, h in zip(is_mixed, self.h, strict=True))
        ages = range(delay + moves, 0, -1)
        by_age = {0: self.u} | {age: ca.SX.sym(f"sent{age}", len(inputs)) for age in ages}
        self.x = column([own, *(by_age[age] for age in ages)])
        self.nm, self.nx, self.nu = len(states), self.x.numel(), len(inputs)
        self.nd, self.np, self.nh = self.d.numel(), self.p.numel(), len(constraints)
        self.f = self.dynamics.expression
        if delay:
            acting = column([by_age[delay], by_age[ages[0]]])
            register = column([by_age[age - 1] for age in ages])
            if self.dynamics.method != "discrete":
                register = ca.SX.zeros(register.numel())
            self.f = column([ca.substitute(self.f, commands, acting), register])
            pairs = zip(is_mixed, self.h, strict=True)
            self.h = [ca.substitute(h, commands, acting) if a else h for a, h in pairs]

        n, free = self.horizon, (Series(np.array([-np.inf])), Series(np.array([np.inf])))
        self.outputs = [self._output(item, 0, n, False) for item in states]
        for age in ages:
            self.outputs += [Output(f"{i.name.rstrip('_')}_ago_{age}", *free, 0, n) for i in inputs]
        self.outputs += [self._output(item, 0, n - 1, True) for item in inputs]
        for item, mixed in zip(constraints, is_mixed, strict=True):
            steered = mentions(item.symbol, commands)
            last = n - (steered or mentions(item.symbol, self.d))
            self.outputs.append(self._output(item, item.first, last, steered and not mixed))
        self.names = [output.name for output in self.outputs]
        self.previous_input = [item.initial for item in inputs]
        self.start = [item.initial for item in states] + self.previous_input * len(ages)
        # An angle's holds the rounding of adding whole periods.
        self.sensor = [item.measurement_error + item.period / 2**20 for item in states]
        self.learned = [j for j, item in enumerate(description.disturbances) if item.learn]
        self.constant = [item.constant and not item.drift for item in description.disturbances]
        # A start that is a set, or a constant to learn, makes the states sensors if there are none.
        estimates = self.learned or any(item.initial_error is not None for item in states)
        self.direct = bool(estimates) and not description.sensors
        as_sensors = (items.Sensor(x.name, x.unit, x.symbol, x.measurement_error) for x in states)
        self.sensors = tuple(as_sensors) if self.direct else description.sensors
        self.observer = max(self.nx, len(self.learned)) if self.sensors else 0
        if self.sensors:  # The errors of a state that is given are then those of the start.
            errors = ((x.initial_error, x.measurement_error) for x in states)
            self.sensor = [measured if start is None else start for start, measured in errors]
        self.sensor += [0.0] * (self.nx - self.nm)
        certified = column([self.f, *self.h])
        self.ranged = [
            p.has_range and mentions(certified, p.symbol) for p in description.parameters
        ]
        """For each parameter, whether the certifier must allow for its moves."""

    def series(self, item: items.Item, field: str) -> Series:
        """That field's values, from the first step at which the item has one."""
        return item.series(field) if self.description.receding else Series(getattr(item, field))

    def _output(self, item: items.Limited, first: int, last: int, steered: bool) -> Output:
        lower, upper = self.series(item, "lower"), self.series(item, "upper")
        return Output(item.name, lower, upper, first, last, steered, item.penalty)

    def _function(self, result: ca.SX, *more: ca.SX) -> ca.Function:
        """CasADi simplifies a graph whenever it is called, and may round the constants that it
        folds. The guarantee is about what it makes of the model, so it is given the same chances
        to do that here as in a build."""
        given = [self.x, self.u, self.d, self.p, *more]
        others = [ca.SX.sym("a", symbols.numel()) for symbols in given]
        results = ca.Function("given", given, [result]).call(others)
        return ca.Function("simplified", others, results, {"cse": True})

    @cached_property
    def stated(self) -> ca.Function:
        """(x, u, d, p) -> the next state or the rate, whichever was given."""
        return self._function(self.f)

    @cached_property
    def path(self) -> ca.Function:
        """(x, u, d, p, previous) -> the constraints, with 0 for those of the end alone."""
        pairs = zip(self.h, self.outputs[self.nx + self.nu :], strict=True)
        return self._function(column([0 if o.first else h for h, o in pairs]), self.previous)

    @cached_property
    def end(self) -> ca.Function:
        pairs = zip(self.h, self.outputs[self.nx + self.nu :], strict=True)
        return self._function(column([h if o.last == self.horizon else 0 for h, o in pairs]))

    @cached_property
    def readings(self) -> ca.Function:
        return self._function(column([sensor.symbol for sensor in self.sensors]))

    @cached_property
    def costs(self) -> tuple[ca.Function, ca.Function]:
        stage, terminal = self.description.stage, self.description.terminal
        return self._function(stage, self.previous), self._function(terminal)

    @cached_property
    def method(self) -> Method | None:
        """The integration method, if the model is a differential equation's discretisation."""
        description, dynamics = self.description, self.dynamics
        if dynamics.method == "discrete" or dynamics.continuous:
            return None
        assert description.dt is not None
        at = [
            self.start,
            [item.guess[0] for item in description.inputs],
            [item.nominal[0] for item in description.disturbances],
            [item.value[0] for item in description.parameters],
        ]
        h = description.dt / dynamics.substeps
        return Method(self.stated, dynamics.method, h, at, self.nm, self._exponential)

    @cached_property
    def step(self) -> ca.Function:
        """(x, u, d, p) -> the next state, of a model that is not continuous."""
        return self.stated if self.method is None else self.step_with(self.method.matrices)

    def step_with(self, matrices: Sequence[Array]) -> ca.Function:
        """That step, with these in place of the method's matrices."""
        x = self.x
        for _ in range(self.dynamics.substeps):
            point, rates = x, []
            for matrix in matrices:
                rates.append(self.stated(point, self.u, self.d, self.p))
                point = x + ca.sparsify(ca.DM(matrix)) @ column(rates)
            x = point
        if self.nx > self.nm:
            x = column([x[: self.nm], column([x, self.u])[self.nm + self.nu :]])
        return self._function(x)

    @property
    def phases(self) -> list[Fraction]:
        """The shares of a step before and after the pending inputs shift."""
        part = Fraction(self.description.delay) - math.floor(self.description.delay)
        return [part, 1 - part] if part else [Fraction(1)]

    @cached_property
    def remembered(self) -> list[int]:
        """The inputs whose previous value is in a constraint."""
        h = self.path(self.x, self.u, self.d, self.p, self.previous)
        return [i for i in range(self.nu) if mentions(h, self.previous[i])]

    def graph(self, function: ca.Function) -> Graph:
        """With a tape's arguments: x; u, the remembered inputs and an observer; d; and p."""
        given = [self.x, self.u, self.d, self.p, self.previous][: function.n_in()]
        unused = ca.SX.sym("observer", self.observer)
        inputs = column([self.u, *(self.previous[i] for i in self.remembered), unused])
        return Graph(ca.Function("tape", [self.x, inputs, self.d, self.p], function.call(given)))

    @cached_property
    def tables(self) -> list[Table]:
        functions = self.stated, self.path, self.end, self.readings, *self.costs
        called = {table.name() for f in functions for table in f.find_functions(0)}
        return [TABLES[name] for name in sorted(called)]
