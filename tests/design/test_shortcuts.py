"""What a step's only iteration leaves out must not change where it ends."""

import copy

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.freeze import freeze


def pendulums():
    """Five in a row, pushed at both ends. Moves have a cost, and the inputs saturate."""
    p = tg.Problem("pendulums", horizon=24, dt=0.1)
    angle = p.state("angle", size=5, initial=[0.9, -0.5, 0.3, 0.6, -0.8], lower=-1.2, upper=1.2)
    speed = p.state("speed", size=5, initial=0.0)
    left, right = (p.input(name, lower=-0.6, upper=0.6, initial=0) for name in ("left", "right"))
    d = p.disturbance("d", size=5, bound=0.03)
    twist = ca.sin(ca.diff(angle))
    pull = ca.vertcat(twist, right) - ca.vertcat(-left, twist)
    p.set_ode(ca.vertcat(speed, 2 * pull - ca.sin(angle) - 0.3 * speed + d))
    effort = 0.1 * (left**2 + right**2) + p.delta(left) ** 2 + p.delta(right) ** 2
    p.minimize(stage=ca.sumsqr(angle) + ca.sumsqr(speed) + effort)
    p.set_feedback(Q=1, R=10)
    return p


@pytest.mark.slow
def test_an_inexact_step_ends_at_the_optimum_of_exact_ones_with_the_references_gains():
    problem = pendulums()
    derivatives = derive(freeze(problem))
    assert derivatives.inexact_hessian and derivatives.moved and derivatives.is_dense(16)
    controller = tg.build(problem, progress=False)
    flight = tg.simulate(problem, controller, disturbance="vertex", seed=0)
    assert not flight.violations and flight.fallbacks == 0
    controller.reset()
    iterations = []
    for x in flight.x[:12]:
        thorough = copy.copy(controller)
        thorough.step(x, budget=100)
        iterations.append(controller.step(x).iterations)
        assert controller.plan.cost == pytest.approx(thorough.plan.cost, rel=1e-3)
    assert np.median(iterations) == 1

    plan, reference = controller.plan, tg.reference(problem, first_plan=tg.build(problem).plan)
    ours, theirs = (
        c.certify(plan.origin, plan.u, plan.x, start=plan.start) for c in (controller, reference)
    )
    np.testing.assert_allclose(ours.plan.K, theirs.plan.K, rtol=0, atol=1e-9)


def test_each_new_plan_has_the_lqrs_gains_even_after_an_offer_of_others():
    problem = tg.examples.load("satellite20")
    controller = tg.build(problem, progress=False)
    flight = tg.simulate(problem, controller, disturbance="vertex", seed=0)
    controller.step(flight.x[0])
    ahead = copy.copy(controller)
    ahead.step(flight.x[1])
    plan = ahead.plan
    assert controller.offer(plan.origin, plan.u, plan.x, gains=0.9999 * plan.K).valid
    controller.act(flight.x[1])
    x = flight.x[2]
    for _ in range(8):
        assert controller.step(x).status == tg.Status.OPTIMIZED
        plan = controller.plan
        fresh = controller.certify(plan.origin, plan.u, plan.x, start=plan.start)
        assert (fresh.plan.K == plan.K).all()
        x = plan.x[1]
