"""A masked value is NaN wherever numbers are given, and never the number under the mask."""

import copy

import numpy as np
import pytest

import tubegen as tg
from plants.cart import STEPS, cart


def masked(shape):
    """Zeros, which would do everywhere, with the first one masked."""
    values = np.ma.zeros(shape)
    values[(0,) * values.ndim] = np.ma.masked
    return values


def idle(k, x):
    return [0.0]


@pytest.fixture(scope="module")
def built():
    return tg.build(cart(), tuned=False)


@pytest.fixture
def controller(built):
    return copy.deepcopy(built)


def test_a_masked_measurement_or_wish_is_bad(controller):
    assert controller.filter([0.0, 0.5], masked(1)).status == tg.Status.BAD_INPUT
    assert controller.step(masked(2)).status == tg.Status.BAD_MEASUREMENT
    assert controller.act(list(masked(2))).status == tg.Status.BAD_MEASUREMENT


def test_an_array_with_nothing_masked_is_its_numbers(controller):
    wanted = copy.deepcopy(controller).step([0.0, 0.5]).u
    assert controller.step(np.ma.array([0.0, 0.5], mask=False)).u == wanted


def test_a_masked_forecast_or_plan_is_not_taken(controller):
    with pytest.raises(ValueError, match="wind"):
        controller.set_disturbance("wind", nominal=masked(STEPS))
    plan = controller.plan
    assert controller.certify(plan.origin, np.ma.array(plan.u), plan.x).valid
    assert not controller.certify(plan.origin, list(np.ma.array(plan.u, mask=True)), plan.x).valid


@pytest.mark.parametrize(
    "given", [masked(STEPS), list(masked((STEPS, 1))), {"wind": masked(STEPS)}]
)
def test_a_masked_disturbance_is_refused(given):
    with pytest.raises(ValueError, match="'wind' is not finite at step 0"):
        tg.simulate(cart(), idle, disturbance=given)


def test_a_masked_sensor_error_or_input_is_nan():
    assert np.isnan(tg.simulate(cart(), idle, sensor=masked((STEPS, 2))).sensor_error[0, 0])
    assert np.isnan(tg.simulate(cart(), lambda k, x: masked(1)).u).all()


def test_a_description_refuses_masked_rows():
    with pytest.raises(tg.ProblemError, match="NaN"):
        cart().with_profile({"wind": list(masked((STEPS, 1)))})
    with pytest.raises(tg.ProblemError, match="masked"):
        cart().minimize(stage=masked(1))
