import csv
import re

import numpy as np
import pytest

import tubegen as tg
from plants.cart import DT, STEPS, cart


@pytest.fixture(scope="module")
def controller():
    return tg.build(cart())


def coast(k, x):
    return 0.0


def test_the_loop_follows_the_dynamics_and_the_cost():
    seen = []

    def policy(k, x):
        seen.append(x)
        return -0.1 * k

    flight = tg.simulate(cart(), policy, disturbance="random")
    x, v, force = flight["x"], flight["v"], flight["force"]
    assert force == pytest.approx(-0.1 * np.arange(STEPS))
    assert np.diff(x) == pytest.approx(DT * v[:-1])
    assert np.diff(v) == pytest.approx(DT * (force + flight["wind"]))
    assert flight["effort"][:-1] == pytest.approx(force + v[:-1])
    assert np.isnan(flight["rest"][:-1]).all() and flight["rest"][-1] == v[-1]
    assert flight.cost == pytest.approx(np.sum((x[:-1] - 2) ** 2 + 0.1 * force**2))
    assert np.array_equal(seen, flight.x[:-1] + flight.sensor_error)
    assert 0 < np.abs(flight.sensor_error[:, 0]).max() <= 0.002
    assert not flight.sensor_error[:, 1].any()


def test_margins_and_violations_name_the_limit_and_the_step():
    flight = tg.simulate(cart(), coast, disturbance={"wind": 0})
    assert [(one.name, one.step, one.amount) for one in flight.violations] == [
        ("x", k, 0.125 * k - 1) for k in range(9, 13)
    ]
    assert flight.margins["x"] == tg.Margin(-0.5, 12, "upper")
    assert set(flight.margins) == {"x", "force", "effort", "rest"}


def test_nan_breaks_a_limit(controller):
    flight = tg.simulate(cart(), controller, plant=lambda k, x, u, d: x if k < 3 else [np.nan, 0])
    assert flight.violations[0] == tg.Violation("x", 4, np.inf)
    assert flight.status[4] == tg.Status.BAD_MEASUREMENT


def test_patterns_fill_asymmetric_bounds():
    def wind(pattern, **options):
        return tg.simulate(cart(), coast, disturbance=pattern, **options)["wind"].round(12)

    assert wind("square").tolist() == [0.4, 0.0] * 6
    assert set(wind("vertex")) == {0.0, 0.4}
    assert [set(wind(p)) for p in ("upper", "lower", "none")] == [{0.4}, {0.0}, {0.1}]
    assert set(wind("square", scale=2)) == {0.7, -0.1}
    assert len(set(wind("constant"))) == 1 and len(set(wind("random"))) == STEPS
    assert wind("random").min() >= 0 and wind("random").max() <= 0.4
    assert np.array_equal(wind("random", seed=3), wind("random", seed=3))
    assert not np.array_equal(wind("random", seed=3), wind("random", seed=4))
    assert np.array_equal(wind(np.arange(STEPS)), np.arange(STEPS))


@pytest.mark.parametrize("name", ["ftms", "ftms200"])
def test_the_square_wave_changes_sign_every_500_seconds(name):
    flight = tg.simulate(tg.examples.load(name), lambda k, x: [0.74, 0.6])
    assert np.array_equal(flight["Qhv"], np.where(flight.time[:-1] // 500 % 2, 27_500, 82_500))


@pytest.mark.parametrize(
    ("mode", "replanned"),
    [
        ("optimize", [True] * STEPS),
        ("fallback", [False] * STEPS),
        ("alternate", [True, False] * 6),
        (["fallback"] * 9 + ["optimize"] * 3, [False] * 9 + [True] * 3),
        ("improve", [True] * (STEPS - 1) + [False]),
    ],
)
def test_modes(mode, replanned):
    problem = cart(wall=100.0)  # At the wall, the stored law can be cheaper than any new plan.
    controller = tg.build(problem)
    flight = tg.simulate(problem, controller, mode=mode)
    assert flight.replanned.tolist() == replanned
    assert flight.fallbacks == replanned.count(False)
    assert flight.guaranteed.all() and not flight.violations
    assert controller.step_index == 0


def test_nominal_nmpc_breaks_the_limit_that_both_robust_controllers_keep(controller):
    problem = cart()
    compiled, reference, nominal = (
        tg.simulate(problem, one, disturbance="upper")
        for one in (controller, tg.reference(problem), tg.nominal(problem))
    )
    assert not compiled.violations and not reference.violations
    assert reference.cost == pytest.approx(compiled.cost, rel=1e-2)
    assert nominal.violations[0].name == "x" and not nominal.guaranteed.any()


def test_a_true_plant_brings_its_dynamics_and_disturbances():
    flight = tg.simulate(cart(), lambda k, x: 1.0, plant=cart(mass=2, gust=2), disturbance="upper")
    assert np.diff(flight["v"]) == pytest.approx(DT * (1 + 0.7) / 2)


def test_the_problem_judges_a_controller_that_was_built_for_another(controller):
    flight = tg.simulate(cart(wall=0.5, gust=2), controller, disturbance="upper")
    assert flight["wind"] == pytest.approx(0.7) and flight.upper[1, 0] == 0.5


def test_changes_made_through_the_controller_are_flown():
    changed = tg.build(cart())
    assert changed.set_limit("x", upper=0.8) and changed.restart([0.1, 0.2])
    flight = tg.simulate(cart(), changed)
    assert flight.x[0].tolist() == [0.1, 0.2]
    assert flight.margins["x"].amount == 0.8 - flight["x"].max() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"disturbance": "sine"}, "unknown disturbance pattern 'sine'"),
        ({"disturbance": np.zeros(5)}, "must have shape (12, 1)"),
        ({"disturbance": {"gust": 0}}, "unknown name 'gust'; there are: wind"),
        ({"disturbance": {"wind": [0] * 11 + [np.nan]}}, "'wind' is not finite at step 11"),
        ({"sensor": {"x": [0, 0]}}, "sensor 'x' must be one number or one for each"),
        ({"mode": "fast"}, "unknown mode 'fast'"),
        ({"mode": ["optimize"]}, "one for each of the 12 steps"),
        ({"scale": -1}, "scale must be"),
        ({"plant": tg.examples.ftms()}, "the plant has horizon 100"),
        ({"plant": lambda k, x, u, d: 0.0}, "the plant must return 2"),
    ],
)
def test_bad_options_are_named(controller, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        tg.simulate(cart(), controller, **options)


def test_unfit_controllers_are_refused(controller):
    with pytest.raises(tg.ProblemError, match="the controller has horizon 12"):
        tg.simulate(tg.examples.ftms(), controller)
    with pytest.raises(ValueError, match="the controller must return 1"):
        tg.simulate(cart(), lambda k, x: None)
    with pytest.raises(ValueError, match="a function has no stored plan"):
        tg.simulate(cart(), coast, mode="fallback")
    started = tg.build(cart())
    started.act([0, 0.5])
    with pytest.raises(ValueError, match="at step 1; call its reset"):
        tg.simulate(cart(), started)


def test_csv_is_exact_and_holds_no_formula(tmp_path):
    flight = tg.simulate(cart(unit='°;=1+1,@A1\n+2\t-3;"=4'), coast, disturbance="random")
    flight.to_csv(tmp_path / "flight.csv")
    text = (tmp_path / "flight.csv").read_text(encoding="utf-8-sig")
    heading, *rows = csv.reader(text.splitlines())
    assert heading[:2] == ["step", "time [s]"] and heading[2].startswith("x [°")
    assert [float(row[2]) for row in rows] == flight["x"].tolist()
    assert [float(row[heading.index("wind [N]")]) for row in rows[:-1]] == flight["wind"].tolist()
    assert rows[-1][heading.index("force [N]")] == ""
    for separator in ",;\t":
        cells = text.splitlines()[0].split(separator)
        assert not [cell for cell in cells if cell.strip('" ').startswith(tuple("=+-@"))]


def test_plots_name_their_axes(tmp_path):
    figure = tg.simulate(cart(unit=r"$\oops$"), coast).plot()
    figure.savefig(tmp_path / "flight.png")
    labels = [r"x [$\oops$]", "v [m/s]", "force [N]", "effort", "rest", "wind [N]"]
    assert [ax.get_ylabel() for ax in figure.axes] == labels
    assert {ax.get_xlabel() for ax in figure.axes} == {"time [s]"}
