"""Reading a saved plan that ends in a loop, after people or their tools have edited it."""

import json

import numpy as np
import pytest

import tubegen as tg
from plants.ferry import X0, fresh


@pytest.fixture
def reloaded(tmp_path):
    def reloaded(edit):
        path = tmp_path / "plan.json"
        fresh("double").plan.save(path)
        content = json.loads(path.read_text(), parse_int=float)
        edit(content)
        path.write_text(json.dumps(content))
        return tg.Plan.load(path)

    return reloaded


def test_a_whole_number_may_have_a_point(reloaded):
    plan = reloaded(lambda p: None)
    assert type(plan.loop.steps) is type(plan.start) is int
    assert fresh("double").certify(X0, plan.u, plan.x, gains=plan.K, loop=plan.loop)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda p: p.pop("loop"), "'loop' is missing"),
        (lambda p: p.update(version=1), "has a 'loop', which needs version 2"),
        (lambda p: p.update(origin=[np.inf, 0]), "'origin' is infinite"),
        (lambda p: p["loop"].update(steps=-1), "'steps' is negative"),
        (lambda p: p["loop"].update(steps=2**31), "'steps' is too large"),
        (lambda p: p["loop"].update(u=["1"]), "'u' must hold numbers"),
        (lambda p: p["loop"]["axes"].pop(), r"the loop's 'axes' has shape \(1, 2\)"),
    ],
)
def test_damage_is_refused_by_name(reloaded, edit, message):
    with pytest.raises(ValueError, match=message):
        reloaded(edit)
