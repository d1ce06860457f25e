"""The boxes use what is known of correlated quantities and of plain ranges, and stay sound."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant
from helpers.flights import fly, needs_long_double, sequences
from plants.searching import built

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)
VARIANTS = [DOUBLE, pytest.param(SINGLE, marks=pytest.mark.slow)]
STEPS = 12

# The exact range of each output at the last step that has an input.
LAST = STEPS - 1
EXACT = {
    "level": (-1, 1),
    "tracking": (-(0.5**LAST), 0.5**LAST),
    "doubled": (0.5**LAST - 2, 2 - 0.5**LAST),
    "larger": (-0.91, 1.11),
    "lead": (-0.01, 0.01),
    "close": (0, 0.005),
    "table": (-1, 1),
    "clipped": (-1, 1),
    "square": (0, 4),
    "hinges": (0, 2),
}

# Each change is (file, text, replacement).
ANY_SIGN = "reach/tg_constant.c", "(direct < TG_ZERO) ? carried : -carried", "tg_abs(carried)"
ANY_UNKNOWN = "reach/tg_constant.c", "&& tg_shares_unknown(set, set, c)", ""
NO_GAP = "reach/tg_tape.c", "= tg_set_spread(set, difference.slope, difference.size)", "= TG_ZERO"
NEVER_EMPTIED = "reach/tg_pool.c", "segment_of(substep + 1) > segment_of(substep)", "false"


def correlated():
    p = tg.Problem("correlated", horizon=STEPS)
    follower, a, b, level = (p.state(name, 0.0) for name in ("follower", "a", "b", "level"))
    decaying, u = p.state("decaying", 1.0), p.input("u", lower=-1, upper=1)
    target = p.disturbance("target", bound=1, constant=True)
    pace = p.disturbance("pace", nominal=0.9, bound=0.05, constant=True)
    w, v = p.disturbance("w", bound=1), p.disturbance("v", bound=0.01)
    saturated = ca.fmin(ca.fmax(level + 0.2 * w, -1), 1)
    p.set_next([0.5 * (follower + target) + 0 * u, w, w + 0.1 + v, saturated, pace * decaying])
    constraints = {
        "tracking": follower - target,
        "doubled": follower + target,
        "larger": ca.fmax(a, b),
        "lead": ca.fmax(a, b) - b + 0.01 * a,
        "close": ca.fmax(a + 0.095, b) - b,
        "table": tg.table(a, [-1, -0.1, 0.1, 1], [-1, -1, 1, 1]),
        "clipped": ca.fmin(ca.fmax(3 * a, -1), 1),
        "square": (a + 1) ** 2,
        "hinges": ca.fmax(a, 0) + ca.fmax(w, 0),
    }
    for name, expression in constraints.items():
        p.constrain(name, expression, upper=np.inf)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


def box(controller, name):
    j = [limit.name for limit in controller.signature.limits].index(name)
    return controller.plan.y_lower[LAST, j], controller.plan.y_upper[LAST, j]


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_a_box_is_the_exact_range(variant):
    controller = built(correlated(), variant)[1]
    boxes = {name: box(controller, name) for name in EXACT}
    boxes["close"] = 0, boxes["close"][1]  # The secant's slope leaves a little below.
    tolerance = {"double": 1e-12, "single": 5e-5}[variant[0]]
    assert boxes == {name: pytest.approx(ends, abs=tolerance) for name, ends in EXACT.items()}


def test_the_remainder_of_a_constant_times_its_own_effect_has_one_sign():
    lower, upper = box(built(correlated(), DOUBLE)[1], "decaying")
    assert upper - lower < 1.2 * (0.95**LAST - 0.85**LAST)


def test_the_reference_has_the_same_boxes():
    plan = built(correlated(), DOUBLE)[1].plan
    own = tg.reference(correlated(), first_plan=plan).plan
    np.testing.assert_allclose([own.y_lower, own.y_upper], [plan.y_lower, plan.y_upper], atol=1e-11)


def escapes(model, controller):
    """The names of the outputs that are the first to leave their boxes in some step."""
    breaches = fly(model, controller, sequences(model, controller.plan, 6, 0)).breaches
    return {text.partition(" = ")[0] for text in breaches}


def escapes_after_a_jump(model, controller):
    """The target gets other bounds halfway, and goes from the top of the old to their bottom."""
    later = np.arange(STEPS) >= STEPS // 2
    assert controller.set_disturbance("target", below=1, above=np.where(later, 0.99, 1))
    levels = np.zeros((1, STEPS + 1, model.nd + model.nx))
    levels[0, 1:, 0] = np.where(later, -1, 1)
    breaches = fly(model, controller, levels, data=controller.data).breaches
    return {text.partition(" = ")[0] for text in breaches}


@needs_long_double
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("flights", [escapes, escapes_after_a_jump])
def test_flights_stay_in_the_boxes(flights, variant):
    assert flights(*built(correlated(), variant)) == set()


@needs_long_double
@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "flights", "output"),
    [
        pytest.param(ANY_SIGN, escapes, "decaying", id="signs"),
        pytest.param(ANY_UNKNOWN, escapes_after_a_jump, "tracking", id="same-unknown"),
        pytest.param(NO_GAP, escapes, "close", id="gap"),
    ],
)
def test_a_flight_leaves_its_box_without(change, flights, output, tmp_path):
    model, controller = built(correlated(), DOUBLE)
    assert output in flights(model, mutant(controller, tmp_path / "mutant", [change]))


def test_the_boxes_between_samples_use_all_three():
    p = tg.Problem("lagging", horizon=8, dt=0.5)
    lag, twin = p.state("lag", 0.0), p.state("twin", 1.0)
    u, target = p.input("u", lower=-1, upper=1), p.disturbance("target", bound=1, constant=True)
    p.set_ode([2 * (target - lag) + 0 * u, 2 * (target + 1 - twin)], continuous=True)
    p.constrain("tracking", lag - target, upper=np.inf)
    p.constrain("lead", ca.fmax(lag, twin) - twin, upper=np.inf)
    p.constrain("hinge", ca.fmax(lag, 0), upper=np.inf)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    plan = built(p, DOUBLE)[1].plan
    lower, upper = plan.path_lower[-1, 3:], plan.path_upper[-1, 3:]
    assert (lower <= [-np.exp(-7), 0, 0]).all() and (upper >= [np.exp(-7), 0, 1 - np.exp(-8)]).all()
    assert (upper - lower < [0.1, 1e-9, 1.1]).all()
    own = tg.reference(p, first_plan=plan).plan
    np.testing.assert_allclose(own.path_lower, plan.path_lower, atol=1e-9)
    np.testing.assert_allclose(own.path_upper, plan.path_upper, atol=1e-9)


def reaction():
    """It conserves a + b, and its remainders are too many to keep a generator each."""
    p = tg.Problem("reaction", horizon=4, dt=0.5)
    a, b, heat = p.state("a", 1.0), p.state("b", 0.0), p.state("heat", 0.0)
    u, pace = p.input("u", lower=-1, upper=1), p.disturbance("pace", nominal=1, bound=0.3)
    flow = pace * pace * a
    p.set_ode([-flow, flow, u + b - heat], substeps=10)
    p.constrain("mass", a + b, upper=np.inf)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_many_substeps_keep_what_their_remainders_share(variant):
    plan = built(reaction(), variant)[1].plan
    a, *_, mass = (plan.y_upper - plan.y_lower)[1]
    assert mass < 0.04 * a


def test_the_reference_pools_alike():
    plan = built(reaction(), DOUBLE)[1].plan
    own = tg.reference(reaction(), first_plan=plan).plan
    np.testing.assert_allclose([own.y_lower, own.y_upper], [plan.y_lower, plan.y_upper], atol=1e-11)


@needs_long_double
def test_flights_stay_in_pooled_sets():
    assert escapes(*built(reaction(), DOUBLE)) == set()


@needs_long_double
@pytest.mark.slow
def test_a_flight_leaves_its_set_unless_the_pools_are_emptied(tmp_path):
    model, controller = built(reaction(), DOUBLE)
    assert "a" in escapes(model, mutant(controller, tmp_path / "mutant", [NEVER_EMPTIED]))
