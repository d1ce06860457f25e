"""Flying, judging and attacking a plant between its samples."""

import functools
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import tubegen as tg
from plants.delayed import sledge
from plants.ferry import ferry
from plants.moving import continuous, hopper, post, spring
from tubegen._cli import main
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase

QUICK = {"missions": 4, "workers": 1, "progress": False}


@functools.cache
def built(make):
    return tg.build(make(), tuned=False)


def endless():
    return continuous(ferry())


def thrown(upper=1.0, start=0.0, **limit):
    """Without thrust it rises by 1.25 in half a step, and is back at the end."""
    p = tg.Problem("thrown", horizon=2, dt=1.0)
    p.state("height", start, upper=upper, **limit)
    p.set_ode([p.state("climb", 5.0), p.input("thrust") - 10], continuous=True)
    return p


def coasting(problem, **options):
    return tg.simulate(problem, lambda k, x: 0.0, **options)


def assert_kept(flight):
    path = flight.path
    assert flight.guaranteed.all() and not flight.violations and not flight.alarm
    assert tg.Status.OUTSIDE_SET not in flight.status
    # The first box of a plan may leave out what is no further out than its start.
    lower, upper = (
        np.minimum(path.box_lower, path.y[:, 0]),
        np.maximum(path.box_upper, path.y[:, 0]),
    )
    assert ((lower[:, None] <= path.y) & (path.y <= upper[:, None])).all()


def test_a_limit_that_breaks_only_between_the_samples_is_found():
    flight = coasting(thrown())
    assert flight["height"].max() < 1e-12
    assert flight.margins["height"] == tg.Margin(pytest.approx(-0.25), 0, "upper", 0.5)
    assert flight.violations == (("height", 0, pytest.approx(0.25)),)
    soft = coasting(thrown(penalty=1.0))
    assert soft.soft_margins["height"].amount == pytest.approx(-0.25) and not soft.violations


def test_a_limit_is_held_until_the_next_sample():
    assert not coasting(thrown([1.3, 0.1, 0.1])).violations
    assert coasting(thrown([1.0, 9.0, 9.0])).violations[0].step == 0


def test_the_first_step_may_be_as_far_out_as_the_start_and_no_further():
    rising = coasting(thrown([0.0, 9.0, 9.0], start=2.0))
    assert rising.margins["height"].amount == pytest.approx(-1.25)
    assert not coasting(thrown(9.0, start=0.5, lower=[1.0, -99.0, -99.0])).violations


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["lower", "adversarial"])
def test_a_start_on_a_limit_breaks_nothing(pattern):
    assert_kept(tg.simulate(hopper(), built(hopper), disturbance=pattern))


@pytest.mark.parametrize("mode", ["optimize", "fallback", "improve"])
@pytest.mark.parametrize("pattern", ["none", "random", "vertex", "adversarial"])
def test_no_false_alarm_on_a_linear_plant(pattern, mode):
    flight = tg.simulate(spring(), built(spring), disturbance=pattern, mode=mode)
    assert_kept(flight)
    pieces = flight.path.d.reshape(5, -1)
    assert np.abs(pieces).max() <= 0.1 and np.array_equal(pieces[:, 0], flight["push"])
    assert np.ptp(pieces, axis=1).any() == (pattern != "none")
    again = tg.simulate(spring(), built(spring), disturbance=flight.path.d, mode=mode)
    assert np.array_equal(again.path.y, flight.path.y)


def test_the_adversaries_drive_a_resonance_that_no_held_disturbance_can():
    c, most = built(spring), 0.1 * 5 * 2 / np.pi  # a square wave in phase, for five seconds
    search = WorstCase(make_world(spring(), c), c.plan)
    found = search.push(0, 5, +1)
    flight = tg.simulate(spring(), c, disturbance=search.sequences(found.level)[0], mode="fallback")
    assert flight["place"][5] == pytest.approx(found.y[5, 0], rel=1e-3)
    assert 0.95 * most < flight["place"][5] <= c.plan.x_upper[5, 0]
    ends = found.y[:-1].reshape(5, -1, 4)[:, 1:]
    assert ends == pytest.approx(flight.path.y[:, 2::3], abs=1e-3)
    greedy = tg.simulate(spring(), c, disturbance="adversarial")
    assert np.abs(greedy.path.y[..., 0]).max() > 0.75 * most


def test_a_campaign_has_the_margins_of_its_paths():
    flown = tg.campaign(thrown(), lambda k, x: 0.0, missions=3, workers=1, progress=False)
    assert flown.broken == [0, 1, 2] and flown.margins["height"] == pytest.approx(-0.25)
    assert flown.replay(1).margins["height"].time == 0.5


@pytest.mark.slow
def test_a_receding_flight_follows_its_pilot_and_its_changes():
    def changes(step, controller):
        if step == 12:
            assert controller.set_disturbance("current", bound=0.01)
            controller.set_limit("position", upper=1.45)

    for options in {"pilot": lambda k, x: 2.0}, {"mode": "fallback"}, {"mode": "improve"}:
        flight = tg.simulate(endless(), built(endless), disturbance="vertex", steps=30, **options)
        assert_kept(flight)
    flight = tg.simulate(endless(), built(endless), disturbance="vertex", steps=20, changes=changes)
    assert_kept(flight)
    off = np.abs(flight.path.d.reshape(20, -1) - flight.data.nominal)
    assert off[:12] == pytest.approx(0.05) and off[12:] == pytest.approx(0.01)
    assert flight.path.upper[11:13, 0].tolist() == [1.5, 1.45]


def test_nominal_nmpc_has_a_path_and_no_boxes():
    flight = tg.simulate(hopper(), tg.nominal(hopper()), disturbance="upper")
    assert flight.violations and np.isnan(flight.path.box_upper).all()


def test_a_plant_that_is_a_function_has_no_path():
    flight = coasting(thrown(), plant=lambda k, x, u, d: x)
    assert flight.path is None and flight.margins["height"].time is None


def test_the_plot_draws_the_path_in_its_boxes():
    flight = tg.simulate(spring(), built(spring), disturbance="vertex")
    place, *_, push = flight.plot().axes
    assert np.array_equal(place.lines[0].get_ydata(), flight.path.y[..., 0].ravel())
    assert np.array_equal(push.lines[0].get_ydata()[:-1], flight.path.d[:, 0])
    assert (
        place.collections[0].get_paths()[0].vertices[:, 1].max()
        == flight.path.box_upper[:, 0].max()
    )


def test_a_discrete_controller_goes_through_the_post_of_a_continuous_plant():
    c = built(post)
    assert tg.simulate(post(), c, disturbance="none").margins["clearance"].amount >= 0
    flight = tg.simulate(post(), c, disturbance="none", plant=post(continuous=True))
    t = np.linspace(0, 0.5, 501)[:, None, None]
    east, north = (flight.x[:-1, :2] + flight.x[:-1, 2:] * t + flight.u * t**2 / 2).T
    depth = 0.6 - np.hypot(east - 5.5, north).min()
    assert depth > 0.2 and flight.margins["clearance"].amount == pytest.approx(-depth, abs=1e-3)
    assert flight.margins["clearance"].time == 2.75


def test_verify_notes_how_far_the_equation_strays_and_still_passes(tmp_path):
    findings = tg.verify(post(), built(post), **QUICK)
    sets, limits = findings.notes
    assert findings.passed and sets.passed and not limits.passed  # RK4 is exact on this plant.
    assert limits.figures["margin of clearance"] < -0.22 and "clearance (lower)" in limits.detail
    findings.to_json(tmp_path / "v.json")
    findings.to_junit(tmp_path / "v.xml")
    stored = json.loads((tmp_path / "v.json").read_text())
    assert stored["passed"] and stored["version"] == 2
    recorded = stored["notes"][1]["disturbance"]
    assert np.array_equal(recorded["wind"], findings.worst[limits.name].path.d[:, 0])
    suite = ElementTree.parse(tmp_path / "v.xml").getroot()[0]
    assert suite.get("failures") == "0" and len(suite) == len(findings.checks)


@pytest.mark.slow
def test_verify_attacks_the_paths_and_fails_on_too_much_disturbance():
    findings = tg.verify(spring(), built(spring), **QUICK)
    assert findings.passed and not findings.notes, findings
    assert set(findings.settings["fineness"]) == {"substeps", "order"}
    checks = {
        check.name: check for check in tg.verify(spring(), built(spring), scale=4, **QUICK).checks
    }
    assert not checks["path boxes/place"].passed and checks["path boxes/lag"].passed
    assert not checks["adversary/fallback/place"].passed


def command(tmp_path, capsys, plant, *arguments):
    source = tmp_path / "plant.py"
    source.write_text(f"from plants import ferry, moving\nproblem = {plant}\n")
    assert main([arguments[0], str(source), *map(str, arguments[1:])]) == 0
    return capsys.readouterr().out


def test_the_command_points_from_a_discretisation_to_the_option(tmp_path, capsys):
    text = command(tmp_path, capsys, "moving.post()", "verify", "--missions=2", "--workers=1")
    assert "limit clearance (lower) breaks at step 5 (2.75 s)" in text
    assert "continuous=True" in text and "checks passed" in text


@pytest.mark.slow
def test_the_report_says_how_far_an_euler_step_strays(tmp_path, capsys):
    page = tmp_path / "report.html"
    options = "-o", page, "--missions=2", "--workers=1", "--steps=12"
    assert "checks passed" in command(tmp_path, capsys, "ferry.ferry()", "report", *options)
    text = page.read_text()
    assert "leaves its tube" in text and "continuous=True" in text and 'id="equation"' in text


@pytest.mark.slow
def test_the_command_and_the_report_speak_of_the_equation(tmp_path, capsys):
    page = tmp_path / "report.html"
    options = "-o", page, "--missions=2", "--workers=1"
    assert "at all times (substeps" in command(
        tmp_path, capsys, "moving.spring()", "report", *options
    )
    text = page.read_text()
    assert "The guarantee is about the differential equation" in text and " of order " in text
    assert "between its samples, with its tube" in text and "Nothing is claimed between" not in text
    assert "between the samples too" in command(tmp_path, capsys, "moving.spring()", "run")


def test_a_constant_disturbance_is_held_within_the_steps_too():
    p = tg.Problem("laden", horizon=4, dt=1.0)
    place, speed = p.state("place", 0.0, lower=-1, upper=1), p.state("speed", 0.0)
    load, push = p.disturbance("load", bound=0.1, constant=True), p.disturbance("push", bound=0.1)
    p.set_ode([5 * speed, load + push + p.input("u") - 5 * place], continuous=True)
    for pattern in "random", "vertex", "square", "adversarial":
        d = coasting(p, disturbance=pattern).path.d
        assert d[0, 0] != 0 and np.ptp(d[:, 0]) == 0 < np.ptp(d[:, 1])
    zero = np.zeros((5, 2))
    idle = tg.Plan(0, zero[0], zero, zero[1:, :1], np.zeros((4, 1, 2)), *[zero] * 6, 0.0)
    search = WorstCase(make_world(p, None), idle)
    found = search.push(0, 4, +1)
    d, _ = search.sequences(found.level)
    assert np.ptp(d[:, 0]) == 0 and found.y[4, 0] == pytest.approx(search.reach[4, 0])
    assert coasting(p, disturbance=d)["place"][4] == pytest.approx(found.y[4, 0], rel=1e-3)


@pytest.mark.slow
def test_a_fraction_of_delay_withstands_the_adversary():
    findings = tg.verify(sledge(1.3, horizon=10, continuous=True), **QUICK)
    assert findings.passed, findings


@pytest.mark.slow
def test_the_notes_follow_a_delay():
    sets, _ = tg.verify(sledge(2, horizon=10), **QUICK).notes
    assert sets.figures["push_ago_1"] < 1e-3 and sets.figures["place"] < 1e-3
