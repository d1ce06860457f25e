"""The same problem in other words: other units, limits that are never reached, another start."""

from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np

import tubegen as tg
from tubegen._description.items import Weights
from tubegen._description.problem import describe, edited

_NUMBERS = "lower", "upper", "nominal", "below", "above", "initial", "guess", "measurement_error"


@dataclass(frozen=True)
class Restatement:
    units: dict = field(default_factory=dict)
    """What 1 becomes, by the name of a state, an input, a disturbance or a constraint."""
    cost: float = 1.0
    limits: dict = field(default_factory=dict)
    """A lower and an upper limit by name, in the old units, for the sides that have none."""
    start: dict = field(default_factory=dict)
    """The described start by the name of a state, in the old units."""

    def __call__(self, problem):
        old = describe(problem)
        variables = [*old.states, *old.inputs, *old.disturbances]
        symbols = [item.symbol for item in variables] + [item.previous for item in old.inputs]
        units = self.of([*variables, *old.inputs])
        z = ca.vertcat(*symbols)

        def rewritten(expression, unit):
            return ca.DM(unit) * ca.substitute(expression, z, z / ca.DM(units))

        constraints = [
            replace(self._item(c), symbol=rewritten(c.symbol, self.of([c])))
            for c in old.constraints
        ]
        X, U, weights = self.of(old.states), self.of(old.inputs), old.weights
        if weights is not None:
            pairs = zip(vars(weights).values(), (X, U, X), strict=True)
            weights = Weights(*(self.cost * w / np.outer(s, s) for w, s in pairs))
        return edited(
            problem,
            states=[self._item(item) for item in old.states],
            inputs=[self._item(item) for item in old.inputs],
            disturbances=[self._item(item) for item in old.disturbances],
            constraints=constraints,
            dynamics=replace(old.dynamics, expression=rewritten(old.dynamics.expression, X)),
            stage=rewritten(old.stage, self.cost),
            terminal=rewritten(old.terminal, self.cost),
            weights=weights,
        )

    def of(self, items):
        return np.array([self.units.get(item.name, 1.0) for item in items])

    def _item(self, item):
        unit, far = self.units.get(item.name, 1.0), self.limits.get(item.name)

        def new(name, values):
            if far is not None and name in ("lower", "upper"):
                values = np.where(np.isfinite(values), values, far[int(name == "upper")])
            return unit * (self.start.get(item.name, values) if name == "initial" else values)

        changes = {name: new(name, getattr(item, name)) for name in _NUMBERS if hasattr(item, name)}
        if getattr(item, "penalty", 0):
            changes["penalty"] = self.cost * item.penalty / unit**2
        profiles = {k: replace(s, values=new(k, s.values)) for k, s in item.profiles.items()}
        return replace(item, **changes, profiles=profiles)

    def flown(self, problem, *, precision="double", **flight):
        """A flight of the restated problem's controller, from the start of `problem`."""
        controller = tg.build(self(problem), precision=precision, progress=False)
        if self.start:
            states = describe(problem).states
            controller.restart(self.of(states) * [item.initial for item in states])
        return tg.simulate(replace(self, start={})(problem), controller, **flight)


def at_random(problem, seed, flight=None, *, decades=3.0):
    """Units within so many powers of ten of the old, but for angles, whose period must stay exact.

    With a `flight`, each side without a limit gets one, 1e2 to 1e9 times as far as that goes.
    """
    old, random = describe(problem), np.random.default_rng(seed)
    limited = [item for item in old.limited if not getattr(item, "period", 0)]
    names = [item.name for item in (*limited, *old.disturbances)]
    *units, cost = 10 ** random.uniform(-decades, decades, len(names) + 1)
    limits = {}
    for item in limited if flight is not None else ():
        values = flight[item.name][np.isfinite(flight[item.name])]
        used = np.ptp(values) or np.abs(values).max() or 1.0
        limits[item.name] = values.mean() + used * 10 ** random.uniform(2, 9, 2) * [-1, 1]
    return Restatement(dict(zip(names, units, strict=True)), cost, limits)
