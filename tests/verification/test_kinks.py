"""Plans that lie on a kink, where the C and the reference may take different slopes."""

from dataclasses import replace

import casadi as ca
import pytest

import tubegen as tg
from tubegen._simulation.world import make_world
from tubegen._verification.comparison import Comparison

KNOT = 0.1  # Single precision rounds it.


def kinked(slope=1.0):
    """The start is on each kink of the level. `rest` stays on its own for the whole mission."""
    p = tg.Problem("kinked", horizon=5, dt=0.2)
    level = p.state("level", KNOT, lower=-2, upper=2)
    rest = p.state("rest", 0.0, lower=-1, upper=1)
    flow = p.input("flow", lower=-1, upper=1)
    first, last = tg.table(level, [KNOT, 1], [0, 0.3]), tg.table(level, [-1, KNOT], [0.2, 0])
    inner = tg.table((level, flow), ([-1, KNOT, 1], [-1, 1]), [[0.1, 0.2], [0, 0], [0.3, 0.1]])
    corners = 0.2 * ca.fabs(level - KNOT) + 0.1 * ca.fmax(3 * level, 3 * KNOT)
    held = slope * tg.table(rest, [0, 1], [0, 0.5]) + 0.1 * ca.fmin(rest, 0)
    leak = p.disturbance("leak", bound=0.01)
    p.set_ode([flow + leak - first - last - inner - corners + held, -rest], method="euler")
    p.minimize(stage=(level - 0.5) ** 2 + 0.1 * flow**2)
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize("precision", ["double", "single"])
def test_on_kinks_a_sound_controller_passes_and_a_wrong_slope_fails(precision):
    controller = tg.build(kinked(), tuned=False, precision=precision)
    assert (controller.plan.x[:, 1] == 0).all()
    tg.assert_equivalent(kinked(), controller)
    # The two models differ only beside the kink that every plan lies on.
    with pytest.raises(AssertionError, match="equivalence/gains"):
        tg.assert_equivalent(kinked(slope=1.1), controller)


def flowing(leak=0.01):
    """With no sensor error, the first step's path is predicted from a point, which is on kinks."""
    p = tg.Problem("flowing", horizon=3, dt=0.2)
    level, flow = p.state("level", KNOT, lower=-2, upper=2), p.input("flow", lower=-1, upper=1)
    drain = tg.table(level, [KNOT, 0.4, 0.7, 1], [0, 0.2, 0.3, 0.35], method="cubic")
    drain += 0.2 * ca.fabs(level - KNOT)
    p.set_ode(flow + p.disturbance("leak", bound=leak) - drain, continuous=True)
    p.minimize(stage=(level - 0.5) ** 2 + 0.1 * flow**2)
    p.set_feedback(Q=1, R=1)
    return p


def test_a_path_from_a_kink_passes_and_a_wrong_bound_fails():
    controller = tg.build(flowing(), tuned=False)
    tg.assert_equivalent(flowing(), controller)
    with pytest.raises(AssertionError, match="equivalence/error sets"):
        tg.assert_equivalent(flowing(leak=0.0101), controller)


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (1.001, False)])
def test_on_kinks_a_targets_gains_are_held_to_the_hosts(factor, passes):
    host = tg.build(kinked(), tuned=False)
    first = replace(host.plan, K=factor * host.plan.K)
    comparison = Comparison(make_world(kinked(), host), host.directory, first)
    comparison.first_gains(host.plan.K)
    assert [check.passed for check in comparison.checks()] == [passes]
