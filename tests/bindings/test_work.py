"""A budget in work."""

import copy
import math

import pytest

import tubegen as tg


@pytest.fixture
def ftms():
    problem = tg.examples.load("ftms")
    return problem, tg.build(problem, progress=False)


def test_a_limit_cuts_steps_short_and_keeps_the_guarantee(ftms):
    problem, controller = ftms
    flight = tg.simulate(problem, controller, disturbance="square")

    def first_step(limit):
        flown = copy.copy(controller)
        flown.set_work_limit(limit)
        flown.step(flight.x[0])
        return flown.work_done

    assert first_step(0) == 0
    usual = first_step(math.inf)
    assert first_step(usual / 4) < min(usual, usual / 4 + controller.work_overrun)
    controller.set_work_limit(usual / 4)
    limited = tg.simulate(problem, controller, disturbance="square")
    assert limited.guaranteed.all() and not limited.violations
    assert flight.fallbacks < limited.fallbacks < problem.horizon


def test_a_first_step_adds_little_work(ftms):
    problem, controller = ftms
    flight = tg.simulate(problem, controller, disturbance="square")
    iterations, work = zip(
        *((controller.step(x).iterations, controller.work_done) for x in flight.x[:12]), strict=True
    )
    assert iterations[0] == iterations[1] == 1 and max(iterations) <= 3
    assert work[0] < 1.1 * work[1]


@pytest.mark.parametrize("most", [-1, math.nan, "1", None, True])
def test_a_faulty_limit_is_refused(ftms, most):
    with pytest.raises(ValueError, match="work limit"):
        ftms[1].set_work_limit(most)
