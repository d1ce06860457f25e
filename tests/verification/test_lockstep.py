"""The compiled receding controller and the reference, given the same calls.

Their optimisers differ, so neither runs here. New plans come from a third controller.
"""

import copy

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from plants.searching import built, circuit
from tubegen._reference.planner import boxes_of


class Pair:
    def __init__(self, loop, seed):
        problem = circuit(loop=loop)
        self.model, self.compiled = built(problem, ("double", "tight", True))
        self.reference = tg.reference(problem, first_plan=self.compiled.plan)
        self.x, self.rng, self.log = self.model.x0, np.random.default_rng(seed), []

    def both(self, name, *arguments, **options):
        self.log.append((self.compiled.step_index, name, arguments[:1], list(options)))
        return [getattr(c, name)(*arguments, **options) for c in (self.compiled, self.reference)]

    def advance(self, name, *wish, **options):
        data, rng = self.compiled.data, self.rng
        ours, theirs = self.both(name, self.x, *wish, **options)
        np.testing.assert_allclose(ours.u, theirs.u, atol=1e-8, err_msg=str(self.log))
        for flag in "status", "guaranteed", "certified_steps", "intervened":
            assert getattr(ours, flag) == getattr(theirs, flag), (flag, self.log)
        d = data.nominal[0] + 0.9 * rng.uniform(-data.below[0], data.above[0])
        self.x = self.model.f(self.x, ours.u, d, data.parameter[0]).full().ravel()

    def act(self):
        for _ in range(self.rng.integers(1, 4)):
            self.advance("act")

    def step(self):
        self.advance("step", budget=0)

    def filter(self):
        law = copy.deepcopy(self.compiled).act(self.x).u
        size = self.rng.choice([0.01, 3, np.nan], p=[0.6, 0.3, 0.1])
        self.advance("filter", law + size * self.rng.normal(size=len(law)), budget=0)

    def offer(self):
        planner = copy.deepcopy(self.compiled)
        planner.step(self.x)
        plan, name = planner.plan, self.rng.choice(["offer", "certify"])
        ours, theirs = self.both(name, self.x, plan.u, plan.x, loop=plan.loop)
        assert ours.valid == theirs.valid, self.log
        if ours.valid:
            assert ours.plan.start == theirs.plan.start
            assert ours.plan.cost == pytest.approx(theirs.plan.cost, rel=1e-9)
            np.testing.assert_allclose(ours.plan.K, theirs.plan.K, atol=1e-8)
            found, wanted = (np.array(boxes_of(one.plan))[:, :-1] for one in (ours, theirs))
            np.testing.assert_allclose(found, wanted, atol=1e-8)
        else:
            assert ours.violation[:2] == theirs.violation[:2]

    def change(self):
        """Of one value: for ever, over the window, or in the row that has just entered."""
        rng, signature, data = self.rng, self.model.signature, self.compiled.data
        kind, fields, signals = [
            ("limit", ["lower", "upper"], signature.limits),
            ("disturbance", ["nominal", "below", "above"], signature.disturbances),
            ("parameter", ["value"], signature.parameters),
        ][rng.integers(3)]
        j, field, way = rng.integers(len(signals)), str(rng.choice(fields)), rng.integers(3)
        now = getattr(data, "parameter" if field == "value" else field)[: signature.horizon, j]
        spread = 0.003 if kind == "parameter" else 0.1
        values, name = now * rng.uniform(1 - spread, 1 + spread, len(now)), signals[j].name
        if way == 2:
            answers = self.both("push", {f"{name}.{field}": values[-1]}, commit=False)
        else:
            given = {field: values if way else values[0]}
            answers = self.both(f"set_{kind}", name, **given, commit=False)
        assert answers[0] == answers[1], self.log
        if rng.random() < 0.7:
            self.commit()

    def commit(self):
        ours, theirs = self.both("commit", budget=0)
        assert ours == theirs, self.log

    def restart(self):
        """Without the commit that `restart` ends with, since that may call the optimiser."""
        self.x = self.model.x0 + 0.01 * self.rng.normal(size=len(self.x))
        self.both("_restart", self.x)
        self.commit()

    def gust(self):
        """It breaks an assumption, which the monitor may answer by widening the bounds."""
        self.both("set_widening", self.rng.choice([1, 1.3]))
        self.advance("act")
        self.x = self.x + 0.05 * np.eye(len(self.x))[1]
        self.advance("act")

    def compare(self):
        for name in "step_index", "guaranteed", "certified_steps", "assumptions_held", "widening":
            ours, theirs = (getattr(c, name) for c in (self.compiled, self.reference))
            assert ours == pytest.approx(theirs, rel=1e-2 * (name == "widening")), (name, self.log)
        for kind, rows in vars(self.compiled.data).items():
            np.testing.assert_array_equal(rows, getattr(self.reference.data, kind), str(self.log))


@pytest.mark.parametrize("seed", range(40 if THOROUGH else 2))
@pytest.mark.parametrize("loop", [True, False])
def test_the_same_calls_get_the_same_answers(loop, seed):
    pair, guaranteed = Pair(loop, seed), 0
    calls = {"act": 4, "step": 1, "filter": 3, "offer": 4, "change": 6, "commit": 1}
    calls |= {"gust": 0.5, "restart": 0.5}
    shares = np.array([*calls.values()]) / sum(calls.values())
    for call in pair.rng.choice([*calls], 40, p=shares):
        getattr(pair, call)()
        pair.compare()
        guaranteed += pair.compiled.guaranteed
    assert guaranteed >= 5
