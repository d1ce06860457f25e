"""No trajectory in higher precision leaves its set or breaks a limit."""

import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.flights import campaign, needs_long_double
from plants.searching import (
    SEEDS,
    VARIANTS,
    built,
    random_plant,
    shared,
    sharp,
    stirred,
    twins,
    variant_of,
    zoo,
)

pytestmark = [needs_long_double, pytest.mark.usefixtures("fused")]

RUNS = 24 if THOROUGH else 6


def label(value):
    if isinstance(value, tuple):
        return f"{value[0]}-{value[1]}-{'tuned' if value[2] else 'portable'}"
    return None


def check(model, controller, record_property, seed=0):
    assert controller.guaranteed
    outcome = campaign(model, controller, RUNS, seed)
    record_property("reached", outcome.reached)
    assert outcome.breaches == []
    return outcome


@pytest.mark.parametrize("name", tg.examples.NAMES)
@pytest.mark.parametrize("variant", VARIANTS if THOROUGH else VARIANTS[::4], ids=label)
def test_an_example_has_a_first_plan_and_flies_within_its_sets(name, variant, record_property):
    check(*built(tg.examples.load(name), variant), record_property)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_plant_flies_within_its_sets(seed, record_property):
    check(*built(random_plant(seed), variant_of(seed)), record_property, seed)


@pytest.mark.parametrize("variant", VARIANTS if THOROUGH else VARIANTS[:3:2], ids=label)
@pytest.mark.usefixtures("as_shipped")
def test_a_plant_with_every_operation_flies_within_its_sets(variant, record_property):
    check(*built(zoo(), variant), record_property)


@pytest.mark.parametrize("variant", VARIANTS if THOROUGH else VARIANTS[::6], ids=label)
@pytest.mark.usefixtures("as_shipped")
def test_the_worst_case_touches_its_set_and_stays_inside(variant, record_property):
    reached = check(*built(sharp(), variant), record_property).reached
    assert reached > 1 - {"double": 1e-12, "single": 1e-3}[variant[0]]


@pytest.mark.slow
@pytest.mark.parametrize("variant", [v for v in VARIANTS if v[1] == "tight"], ids=label)
def test_merged_generators_hold_the_worst_case(variant, record_property):
    check(*built(twins(), variant), record_property)


@pytest.mark.slow
@pytest.mark.parametrize("method", [("rk4", 3), ("exponential", 1), ("euler", 1)], ids=str)
@pytest.mark.parametrize("variant", VARIANTS if THOROUGH else VARIANTS[1::3], ids=label)
def test_stages_moves_and_disturbed_constraints_stay_in_their_sets(
    method, variant, record_property
):
    problem = stirred(*method)
    if variant[1] == "paper":
        problem = problem.with_profile({"d.bound": [0.01, 0.02]})
    check(*built(problem, variant), record_property)


@pytest.mark.parametrize("variant", [v for v in VARIANTS if v[1] == "tight"][::3], ids=label)
def test_a_shared_remainder_is_reached_and_cancels(variant, record_property):
    assert check(*built(shared(), variant), record_property).reached > 0.999
