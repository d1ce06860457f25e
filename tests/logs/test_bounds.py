"""Bounds from logs, on flights whose disturbances are known."""

import numpy as np
import pytest

import tubegen as tg
from plants.logged import HEADER, SOURCE, assert_true_bounds, flight, log, saved, sled
from tubegen._cli import main
from tubegen._description.problem import describe


def test_the_smallest_bounds_are_the_true_ones_and_the_margin_is_added():
    fitted = tg.fit_bounds(sled(), [log(flight(seed)) for seed in range(4)], margin=0.2)
    assert_true_bounds(fitted)
    np.testing.assert_allclose(fitted.bounds["gust"], (0.27, 0.57), rtol=1e-3)
    assert fitted.passed and fitted.held_out == pytest.approx(0.5 / 0.57, rel=2e-3)
    assert "Data do not prove a bound" in str(fitted)
    assert describe(fitted.problem).disturbances[0].above[0] > 0.569
    assert fitted.plot().axes


def test_held_out_data_that_need_more_fail_the_check():
    fitted = tg.fit_bounds(sled(), [log(flight(0)), log(flight(1, high=1.0))], margin=0)
    assert not fitted.passed and fitted.held_out == pytest.approx(2, rel=2e-3)
    assert fitted.bounds["gust"][1] >= 1 and "FAILED" in str(fitted)


def test_a_state_that_needs_a_disturbance_is_named():
    with pytest.raises(tg.ProblemError, match=r"(?s)'place'.*rows 30 to 31|rows 30 to 31.*'place'"):
        tg.fit_bounds(sled(), log(flight(slip=0.01)))


def test_a_delay_is_allowed_for():
    rows = flight(delay=1, low=-0.1, high=0.5)
    assert tg.fit_bounds(sled(delay=1), log(rows)).smallest["gust"][1] == pytest.approx(0.5, 1e-3)
    assert tg.fit_bounds(sled(), log(rows)).smallest["gust"][1] > 2


def test_sensor_error_explains_what_it_can():
    rows = flight()
    rows[:, 1:3] += np.random.default_rng(1).uniform(-1e-3, 1e-3, (len(rows), 2))
    below, above = tg.fit_bounds(sled(sensor=1e-3), log(rows)).smallest["gust"]
    assert 0.16 <= below <= 0.2001 and 0.46 <= above <= 0.5001


def test_a_constant_has_one_value_in_each_flight():
    logs = [log(flight(seed, low=gust, high=gust)) for seed, gust in enumerate((-0.2, 0.5))]
    assert_true_bounds(tg.fit_bounds(sled(constant=True), logs))
    with pytest.raises(tg.ProblemError, match="'speed'"):
        tg.fit_bounds(sled(constant=True), log(flight()))


def test_a_differential_equation_is_explained_between_its_samples():
    rows = flight(substeps=2000, steps=20)
    below, above = tg.fit_bounds(sled(continuous=True), log(rows)).smallest["gust"]
    assert (below, above) == pytest.approx((0.2, 0.5), abs=5e-3)


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: "Flight 7\n\n" + text.replace(",", "\t"),
        lambda text: text.replace(HEADER, "time,place,speed,push\ns,m,m/s,N"),
        lambda text: text.replace(HEADER, "# push in N\ntime,place,speed,push\n# s,m,m/s,N"),
    ],
)
def test_a_spreadsheets_spelling_gives_the_same(respell, tmp_path):
    path = saved(tmp_path / "a.csv", flight())
    path.write_bytes(respell(path.read_text()).encode())
    assert_true_bounds(tg.fit_bounds(sled(), path))


def test_a_first_row_of_dashes_stands_for_units(tmp_path):
    path = saved(tmp_path / "a.csv", flight(steps=10)[:, 1:], "place,speed,push\n-,-,-")
    forecast = {"gust": np.append([0, 0], np.full(8, 0.01))}
    fitted = tg.fit_bounds(sled().with_profile(forecast), path, hold_out=0)
    assert_true_bounds(fitted)
    assert "row 3 is taken for step 0" in "".join(fitted.notes)


def test_no_step_crosses_a_gap_or_a_missing_value(tmp_path):
    rows = np.delete(flight(), [20, 21], axis=0)
    rows[40, 2] = np.nan
    fitted = tg.fit_bounds(sled(), saved(tmp_path / "a.csv", rows))
    assert_true_bounds(fitted)
    assert fitted.steps == 54 and "gaps" in "".join(fitted.notes)


@pytest.mark.parametrize("heading", HEADER.split(","))
def test_a_masked_value_is_missing(heading):
    given, hidden = log(flight()), np.arange(60) == 30
    wanted = tg.fit_bounds(sled(), given | {heading: np.where(hidden, np.nan, given[heading])})
    masked = np.ma.array(np.where(hidden, 0, given[heading]), mask=hidden)
    fitted = tg.fit_bounds(sled(), given | {heading: masked})
    assert_true_bounds(fitted)
    assert fitted.steps == wanted.steps < 59 and fitted.notes == wanted.notes


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        (flight(), HEADER.replace("[m]", "[ft]"), "the unit is 'ft'"),
        (flight(), HEADER.replace("speed", "sped"), "no column holds the state 'speed'"),
        (flight(), HEADER.replace("speed", "/odom/speed_x"), "is it '/odom/speed_x"),
        (flight() * [1000, 1, 1, 1], HEADER, r"time \[ms\]"),
        (flight(), "time,place,speed,push\n# s,m,m/s,kN", "row 2, column D: the unit is 'kN'"),
        (flight(), "s,ft,ft/s,N\ntime,place,speed,push", "row 1, column B: the unit is 'ft'"),
        (flight(), "Speed in km/h\ntime,place,speed,push", "row 1.* gives the unit 'km/h'"),
        (flight()[::-1], HEADER, "does not come after"),
        (flight()[::2], HEADER, "0.2 s apart"),
    ],
)
def test_a_doubtful_log_is_refused(rows, header, message, tmp_path):
    with pytest.raises(tg.ProblemError, match=f"a.csv.*{message}"):
        tg.fit_bounds(sled(), saved(tmp_path / "a.csv", rows, header))


def test_the_command_writes_a_profile_and_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sled.py").write_text(SOURCE)
    saved("a.csv", flight(), HEADER.replace("push", "F"))
    command = ["bounds", "sled.py", "a.csv", "--column", "push=F", "--margin", "0.2"]
    assert main([*command, "-o", "b.csv", "--plot", "b.png"]) == 0
    assert "do not prove" in capsys.readouterr().out and (tmp_path / "b.png").exists()
    np.testing.assert_allclose(tg.read_profile("b.csv", sled())["gust.above"], 0.57, rtol=1e-3)
    assert main([*command, "-o", "a.csv", "--force"]) == 2
