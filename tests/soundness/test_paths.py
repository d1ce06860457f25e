"""No solution of the differential equation leaves its sets or breaks a limit, at any time."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.compiling import mutant
from helpers.flights import needs_long_double
from helpers.paths import PIECES, fly, sequences
from plants import published
from plants.ferry import ferry
from plants.moving import EXAMPLES, continuous, decay, hopper, post, spring
from plants.searching import built, random_plant, stirred

pytestmark = [needs_long_double, pytest.mark.usefixtures("fused")]

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)

# Each change is (file, text, replacement).
SERIES = "reach/tg_ode_inclusion.c", "tg_pad(solution->error_bound[i] +", "tg_pad("
CURVATURE = "reach/tg_ode_inclusion.c", "inclusion->channel[channel][i] = weight * form->error;", ""
VARIATION = (
    "reach/tg_ode_channel.c",
    "    for (int i = 0; i < TG_NX; ++i) {\n        tg_real *errors",
    """for (int i = 0; i < TG_NX; ++i) {
        for (int l = TG_WIDTH + 1; l < TG_WIDTH + (2 * TG_SEGMENTS); ++l) {
            start[i].slope[TG_WIDTH] += start[i].slope[l];
            start[i].slope[l] = TG_ZERO;
        }
        tg_real *errors""",
)
BETWEEN = "reach/tg_intersample.c", "tg_test_limits(verdict,", "if (0) tg_test_limits(verdict,"
CHORD = "reach/tg_ode_path.c", "tg_max(a, b) + bulge", "tg_max(a, b)"


def check(problem, variant=DOUBLE, modes=("step", "improve"), seed=0, windows=1):
    """The paths of the fallback."""
    model, controller = built(problem, variant)
    levels = sequences(model, windows * model.horizon, 4 if THOROUGH else 2, seed)
    fallback = fly(model, controller, levels)
    assert fallback.breaches == []
    few = np.random.default_rng(seed).permutation(levels)[:2]
    for mode in modes:
        assert fly(model, controller, few, mode).breaches == []
    return fallback.paths


@pytest.mark.slow
@pytest.mark.parametrize("variant", [DOUBLE, SINGLE], ids=str)
def test_the_path_passes_the_post_closely(variant):
    paths = check(post(continuous=True), variant, ["step", "improve", "filter"])
    assert 0.6 <= paths[:, :, -1].min() < 0.66


@pytest.mark.slow
@pytest.mark.parametrize("variant", [DOUBLE, SINGLE], ids=str)
def test_a_plant_may_start_at_rest_on_its_limits(variant):
    height = check(hopper(), variant)[:, :, 0]
    assert height.min() == 0 and 1.97 < height.max() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("plant", [spring, decay, lambda: continuous(stirred())])
def test_a_searching_plant_stays_in_its_sets(plant):
    check(plant())


@pytest.mark.slow
def test_a_thin_set_at_rest_is_enclosed_beside_a_state_that_moves():
    """`margin` starts without disturbance, and the temperature then rests on its limit."""
    assert tg.margin(continuous(tg.examples.ftms()), effort=0.02, progress=False).scale > 0.9


@pytest.mark.slow
def test_a_window_that_moves_and_its_filter_keep_the_limits_at_all_times():
    modes = ["step", "improve", "filter", lambda k: "step" if k < 14 else "act"]
    check(continuous(ferry()).with_profile({"goal.value": 3}), modes=modes, windows=4)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES if THOROUGH else ["ftms", "quadrotor", "rover"])
def test_an_example_stays_in_its_sets(name):
    check(continuous(tg.examples.load(name)), SINGLE if name == "quadrotor" else DOUBLE)


@pytest.mark.slow
def test_a_plan_along_a_limit_is_not_refused_for_a_coarse_step():
    """The temperature reaches its limit at about step 17, where fine and coarse steps alternate."""
    problem = continuous(tg.examples.ftms())
    controller = built(problem, DOUBLE)[1]
    runs = [tg.simulate(problem, controller, disturbance="random", seed=s) for s in range(5)]
    assert [run.fallbacks for run in runs] == [0] * 5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lander", "kite", "cartpole"] if THOROUGH else ["cartpole"])
def test_a_published_plant_stays_in_its_sets(name):
    check(continuous(getattr(published, name)()), modes=["step"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200 if THOROUGH else 6))
def test_a_random_plant_stays_in_its_sets(seed):
    check(random_plant(seed, continuous=True), (DOUBLE, SINGLE)[seed % 2], seed=seed)


def toothless(problem, change, folder):
    model, controller = built(problem, DOUBLE)
    return model, controller, mutant(controller, folder / "mutant", [change])


@pytest.mark.parametrize(
    ("change", "state"), [(SERIES, "x"), (CURVATURE, "y")], ids=["series", "rate"]
)
@pytest.mark.slow
def test_a_path_leaves_its_set_without_the_remainder_of_the(change, state, tmp_path):
    model, _, controller = toothless(decay(), change, tmp_path)
    found = fly(model, controller, sequences(model, model.horizon, 1, 0), fine=8).breaches
    assert any(text.startswith(f"{state} leaves its set") for text in found)


@pytest.mark.slow
def test_a_path_leaves_its_set_if_a_disturbance_is_taken_to_be_constant_in_a_step(tmp_path):
    model, sound, controller = toothless(spring(), VARIATION, tmp_path)
    time = (np.arange((model.horizon + 1) * PIECES) + 0.5).reshape(-1, PIECES, 1) / PIECES
    resonant = [np.sign(np.sin(5 * time + phase)) * [1, 0, 0, 0] for phase in (0, 1, 2)]
    flown = fly(model, sound, resonant)
    assert flown.breaches == []
    assert np.abs(flown.paths[-1, :, 0]).max() > 0.6 * sound.plan.x_upper[-1, 0]
    assert any("leaves its set" in text for text in fly(model, controller, resonant).breaches)


@pytest.mark.slow
def test_the_path_goes_through_the_post_without_the_test_between_samples(tmp_path):
    model, sound, controller = toothless(post(continuous=True), BETWEEN, tmp_path)
    straight = np.zeros((model.horizon, 2))
    straight[:4, 1] = 0.5, 0.5, -0.5, -0.5
    assert sound.offer(model.x0, straight).violation.name == "clearance"
    assert controller.offer(model.x0, straight).valid
    found = fly(model, controller, sequences(model, model.horizon, 1, 0)).breaches
    assert any("clearance breaks its limit" in text for text in found)


@pytest.mark.slow
def test_a_path_leaves_its_box_without_the_bow(tmp_path):
    model, _, controller = toothless(hopper(), CHORD, tmp_path)
    found = fly(model, controller, sequences(model, model.horizon, 1, 0)).breaches
    assert any("leaves its path's box" in text for text in found)


def test_a_solution_that_escapes_within_a_step_is_refused():
    p = tg.Problem("escape", horizon=3, dt=1.0)
    x, u = p.state("x", 0.1), p.input("u", lower=-9, upper=9)
    p.set_ode(x**2 + u, continuous=True)
    p.minimize(stage=x**2 + u**2)
    found = tg.build(p).certify([1.01], np.zeros(3), np.zeros(4))
    assert (found.violation.name, found.violation.step) == ("dynamics", 0)
    assert np.isinf(found.plan.path_upper).all()


def test_a_plant_that_is_too_stiff_is_named():
    p = tg.Problem("stiff", horizon=3, dt=1.0)
    x, u = p.state("x", 0.1, upper=1), p.input("u", lower=-1, upper=1)
    p.set_ode(1e4 * (ca.sin(u) - x), method="exponential", continuous=True)
    with pytest.raises(tg.NoValidPlan, match="too stiff for continuous=True") as raised:
        tg.build(p)
    assert raised.value.diagnosis.cause == "stiffness"


def test_a_plan_is_saved_with_its_paths(tmp_path):
    plan = built(hopper(), DOUBLE)[1].plan
    plan.save(tmp_path / "plan.json")
    np.testing.assert_equal(vars(tg.Plan.load(tmp_path / "plan.json")), vars(plan))


def test_bad_options_are_named():
    with pytest.raises(tg.ProblemError, match="True or False"):
        post(continuous="yes")
    with pytest.raises(tg.ProblemError, match="paper"):
        tg.build(hopper(), tightening="paper")
