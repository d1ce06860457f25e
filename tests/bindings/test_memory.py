"""Checksums, as Python sees them. tests/c/test_upsets.c flips a bit in every word."""

import copy

import numpy as np
import pytest

import tubegen as tg
from plants import ferry, sled
from plants.cart import cart


def flip_a_limit(controller):
    """The first place where the wall stands in the controller's memory."""
    words = np.frombuffer(controller._memory, np.uint8)
    at = words.tobytes().index(np.array([1.0, np.inf, 4.0]).tobytes())
    words[at + 6] ^= 0x10


def test_a_flipped_limit_is_put_right_and_raises_the_alarm():
    controller = tg.build(cart())
    assert controller.check_memory() == 0
    flip_a_limit(controller)
    assert controller.check_memory() == 1
    assert controller.guaranteed and not controller.assumptions_held
    assert controller.alarm.state == "(memory)"
    assert (controller.data.upper[:, 0] == 1).all()


@pytest.mark.parametrize("member", ["step_index", "plan", "data", "widening", "guaranteed"])
@pytest.mark.parametrize("region", ["step", "plan", "data"])
@pytest.mark.parametrize("kind", ["double", "fallback"])
def test_no_flipped_bit_is_read_from_python(kind, region, member):
    c = ferry.fresh(kind)
    ferry.fly(c, c.act, 1)
    sound = copy.deepcopy(c)
    extent = c._library.extent(region)
    c._memory[extent.start if region == "step" else extent.start + 70] ^= 1
    if member in ("plan", "data"):
        sled.assert_same(getattr(c, member), getattr(sound, member))
    else:
        assert getattr(c, member) == getattr(sound, member)
    assert c.check_memory() == 1


def test_a_flip_among_the_flags_does_not_stop_an_offer_and_two_are_named():
    c = tg.build(cart())
    plan, flags = c.plan, c._library.extent("step").stop
    c._memory[flags] ^= 2
    assert c.offer(plan.origin, plan.u, plan.x, gains=plan.K).valid
    c._memory[flags] ^= 6
    with pytest.raises(RuntimeError, match="damaged"):
        c.offer(plan.origin, plan.u)


def test_a_setter_does_not_take_a_flipped_limit_for_the_side_that_it_leaves():
    controller = tg.build(cart())
    flip_a_limit(controller)
    controller.set_limit(controller.signature.limits[0].name, lower=-100)
    assert (controller.data.upper[:, 0] == 1).all()


@pytest.mark.parametrize("receding", [False, True])
def test_a_controller_that_is_not_ready_keeps_the_described_limits_of_every_step(receding):
    """No value of `torn` does, so it passes those of two steps alike."""
    p = tg.Problem("unready", horizon=3, receding=receding, **{"loop": False} if receding else {})
    x, later = p.state("x", 0.0), [1.0] * 2 * receding
    capped = p.input("capped", lower=-1, upper=[1.0, 0.25, 1.0, *later])
    floored = p.input("floored", lower=[-1.0, -1.0, *np.negative(later), -0.5], upper=1)
    torn = p.input("torn", lower=[0.5, -1.0, -1.0], upper=[1.0, 0.0, 1.0])
    p.set_next(0.5 * x + capped + floored + torn)
    p.minimize(stage=(capped - 0.8) ** 2 + (floored + 0.8) ** 2 + (torn - 0.8) ** 2)
    p.set_feedback(Q=1, R=1)
    c = tg.build(p, parts="fallback")
    np.testing.assert_allclose(c.plan.u[0], [0.8, -0.8, 0.8], atol=0.01)
    c._memory[c._library.extent("step").start] ^= 3
    with pytest.raises(RuntimeError, match="damaged"):
        c._call("act", c._library.pointer([0.0]), c._result)
    assert list(c._result.u) == [0.25, -0.5, 0.25]


@pytest.mark.slow
def test_a_controller_without_checksums_flies_alike_and_carries_none():
    plain, guarded = tg.build(cart(), checksums=False), tg.build(cart())
    assert not [*plain.directory.glob("guard/*_checksum.c")]
    flights = (tg.simulate(cart(), controller) for controller in (plain, guarded))
    np.testing.assert_allclose(*(flight.u for flight in flights), atol=1e-9)
