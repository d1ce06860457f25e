"""What a parameter's range and rate may be."""

import numpy as np
import pytest

import tubegen as tg
from plants.conveyor import MOST, RATE, N, conveyor, endless, windowed
from tubegen._report import receding, tables
from tubegen._symbolic.freeze import freeze

RAMP = RATE * np.arange(N + 1)


@pytest.mark.parametrize("plant", [conveyor, endless])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"value": 1.5}, r"value of parameter 'speed' is 1.5, outside its own range, -1.0 to 1.0"),
        ({"value": -0.5 - RAMP}, r"is -1.1 at step 6, outside its own range"),
        ({"value": 1.5 * RAMP}, r"changes by 0.15 from step 0 to 1, .* own rate, 0.1 in a step"),
        ({"lower": 2}, "no value lies between lower 2.0 and upper 1.0 of parameter 'speed'"),
        ({"lower": np.inf, "upper": None}, "no value lies between"),
        ({"rate": -1}, "rate of parameter 'speed' .* must not be negative"),
        ({"rate": np.nan}, "rate of parameter 'speed' holds NaN"),
        ({"upper": np.ones(N)}, "upper of parameter 'speed' must be one number, not an array"),
        ({"rate": "fast"}, "rate of parameter 'speed' must be real numbers"),
    ],
)
def test_a_faulty_description_is_refused(plant, given, message):
    with pytest.raises(tg.ProblemError, match=message):
        plant(**given)


def test_a_profile_is_checked_beyond_the_window_and_when_it_is_replaced():
    with pytest.raises(tg.ProblemError, match="at step 11, outside"):
        endless(RATE * np.arange(20))
    with pytest.raises(tg.ProblemError, match=r"changes by 0.9 from step 9 to 10"):
        endless(tg.periodic(RATE * np.arange(10)))
    for plant in conveyor, endless:
        with pytest.raises(tg.ProblemError, match="outside its own range"):
            plant().with_profile({"speed": 2.0})


def test_a_rounded_ramp_at_the_rate_is_accepted():
    ramp = 590 + 0.2 * np.arange(551)
    assert np.diff(ramp).max() > 0.2
    assert freeze(endless(ramp, lower=590, upper=700, rate=0.2)).parameter_ranges.indices == [0]


def test_what_the_parameter_can_reach_must_be_bounded():
    with pytest.raises(tg.ProblemError, match="'speed' needs both lower and upper: the terminal"):
        freeze(endless(upper=None))
    with pytest.raises(tg.ProblemError, match="'speed' needs a rate, or both lower and upper"):
        freeze(conveyor(upper=None, rate=None))
    for problem in windowed(lower=None, upper=None), endless(rate=None):
        assert freeze(problem).parameter_ranges.indices == [0]


def test_the_report_states_the_range_and_the_rate():
    model = freeze(endless())
    sides = [f"0.1 in a step, as far as {end}" for end in (-1, 1)]
    assert ("speed", "measured parameter", "", "0", *sides) in tables.givens(model)
    assert ("speed", "parameter", "", "-1", "1") in receding.standing(model)


def test_a_vector_has_a_range_for_each_element_and_the_cost_needs_none():
    p = tg.Problem("vector", horizon=N, receding=True)
    x, u = p.state("x", 0.0), p.input("u")
    w = p.parameter("w", [0, 2], lower=[-MOST, 1], upper=3, rate=[RATE, None], size=2)
    p.set_next([x + u + w[0] + w[1]])
    p.minimize(stage=(x - p.parameter("goal", 0.0, rate=1)) ** 2)
    ranges = freeze(p).parameter_ranges
    assert ranges.indices == [0, 1] and ranges.largest_move.tolist() == [RATE, 2, 0]
