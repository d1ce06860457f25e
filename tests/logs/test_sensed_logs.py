"""Bounds from the logs of a plant with sensors, on runs whose disturbances are known."""

import inspect

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from tubegen._cli import main
from tubegen._description.problem import describe
from tubegen._logs import sifting

STATES, READINGS = ["place", "speed"], ["laser", "pitot"]


def cart(*, errors=(0.002, 0.01), drift=0.0, gust=0.2, delay=0):
    p = tg.Problem("cart", horizon=10, dt=0.1, delay=delay)
    place = p.state("place", 0, lower=-9, upper=9, initial_error=0.1)
    speed = p.state("speed", 0, lower=-9, upper=9, initial_error=0.1)
    force = p.input("push", lower=-3, upper=3, initial=0)
    force += p.disturbance("load", bound=1, constant=True, learn=True, drift=drift)
    force += p.disturbance("gust", bound=gust) if gust else 0
    p.set_ode([speed, force - speed - ca.sin(place)], method="euler")
    p.measure("laser", place + 0.1 * ca.sin(place), error=errors[0])
    p.measure("pitot", speed, error=errors[1])
    return p


def run(seed, load, *, errors=(0.002, 0.01), gust=0.1, steps=80, delay=0, has=STATES + READINGS):
    """The gust and the sensors' errors are each at one end or the other."""
    rng, x, rows = np.random.default_rng(seed), np.array([0.5, -0.4]), []
    pushes = rng.uniform(-2, 2, steps)
    for k, held in enumerate(np.broadcast_to(load, steps)):
        y = np.array([x[0] + 0.1 * np.sin(x[0]), x[1]]) + rng.choice([-1, 1], 2) * errors
        rows.append([0.1 * k, pushes[k], *x, *y])
        force = pushes[k - delay] + held + rng.choice([-gust, gust])
        x = x + 0.1 * np.array([x[1], force - x[1] - np.sin(x[0])])
    columns = dict(zip(["time", "push", *STATES, *READINGS], np.transpose(rows), strict=True))
    return {name: columns[name] for name in ["time", "push", *has]}


def runs(**options):
    return [run(seed, load, **options) for seed, load in enumerate([-0.3, 0.6, 0.1, 0.2])]


def test_a_rig_s_logs_give_the_disturbances_the_constants_and_the_sensors_errors():
    fitted = tg.fit_bounds(cart(errors=(1, 1)), runs(), margin=0.5)
    assert np.add(fitted.smallest["load"], fitted.smallest["gust"]) == pytest.approx(
        [0.4, 0.7], 2e-3
    )
    assert sum(fitted.smallest["gust"]) == pytest.approx(0.2, rel=2e-3)
    assert fitted.sensors == pytest.approx({"laser": 0.003, "pitot": 0.015}, rel=2e-3)
    assert [one.error for one in describe(fitted.problem).sensors] == [*fitted.sensors.values()]
    assert fitted.passed and "pitot" in str(fitted) and fitted.plot().axes


def test_a_sensor_keeps_its_error_if_asked_to_or_if_it_is_not_logged():
    for logs, keep in (runs(), "pitot"), (runs(has=[*STATES, "laser"]), ()):
        fitted = tg.fit_bounds(cart(errors=(1, 1)), logs, keep=keep)
        assert [*fitted.sensors] == ["laser"] and describe(fitted.problem).sensors[1].error == 1
        assert "keep their stated errors: 'pitot'" in str(fitted)


def test_a_sensor_that_is_worse_in_the_held_out_log_fails_the_check():
    fitted = tg.fit_bounds(cart(), [*runs()[:3], run(3, 0.2, errors=(0.005, 0.01))])
    assert fitted.held_out == pytest.approx(2, rel=1e-3) and "at log 3, row" in str(fitted)


def test_the_rig_may_have_errors_of_its_own():
    logs = runs()
    for log in logs:
        log["place"] = log["place"].round(4)
    with pytest.raises(tg.ProblemError, match=r"state 'place'.*larger state_error"):
        tg.fit_bounds(cart(), logs)
    fitted = tg.fit_bounds(cart(), logs, state_error={"place": 5e-5})
    assert sum(fitted.smallest["gust"]) == pytest.approx(0.2, rel=2e-3)


def test_a_constant_moves_no_faster_than_its_drift():
    ramp = run(0, np.linspace(0, 0.79, 80), gust=0)
    fitted = tg.fit_bounds(cart(drift=0.01), ramp, hold_out=0)
    assert (
        fitted.smallest["load"][1] == pytest.approx(0.78, 2e-3)
        and sum(fitted.bounds["gust"]) < 1e-3
    )
    # In 78 steps it then covers half of the ramp, and the gust must give the rest.
    slower = tg.fit_bounds(cart(drift=0.005), ramp, hold_out=0)
    assert sum(slower.smallest["gust"]) == pytest.approx(0.39, rel=2e-3)
    with pytest.raises(tg.ProblemError, match=r"'speed'|the moves of 'load'"):
        tg.fit_bounds(cart(drift=0.005, gust=0), ramp)


def test_without_measure_a_learned_constant_is_fitted_from_the_states():
    p = tg.Problem("tank", horizon=5)
    level = p.state("level", 1, initial_error=0.1)
    p.set_next(level + p.input("valve") - p.disturbance("leak", bound=1, constant=True, learn=True))
    fitted = tg.fit_bounds(p, {"level": 1 - 0.05 * np.arange(9), "valve": np.zeros(9)})
    assert fitted.smallest["leak"] == pytest.approx((0, 0.05), abs=1e-4) and not fitted.sensors


@pytest.mark.parametrize("delay", [0, 1])
def test_readings_alone_give_the_least_bounds_for_which_some_states_explain_them(delay):
    """The truth explains them, so they are no larger than the true ones; with errors at their ends,
    they are hardly smaller."""
    errors, logs = (2e-5, 1e-3), runs(errors=(2e-5, 1e-3), has=READINGS, delay=delay)
    logs[0]["laser"][20:23] = logs[1]["pitot"][40] = np.nan
    fitted = tg.fit_bounds(cart(errors=errors, delay=delay), logs, symmetric=True)
    assert fitted.smallest["load"] == pytest.approx((0.6, 0.6), rel=0.02)
    assert 0.09 < fitted.smallest["gust"][0] < 0.1002 and not fitted.sensors
    assert fitted.passed and "readings and not the states" in fitted.notes[0]
    assert "times 0.58" in str(fitted)  # 0.6 + 0.1 of 1 + 0.2


def test_a_disturbance_can_hide_in_the_errors_of_the_sensors():
    fitted = tg.fit_bounds(cart(errors=(0.05, 0.2)), runs(has=READINGS))
    assert sum(fitted.smallest["gust"]) < 1e-3 and "explained without 'gust'" in str(fitted)


def test_readings_that_contradict_each_other_are_refused():
    log = run(0, 0.1, has=READINGS)
    log["laser"][40] += 0.1
    with pytest.raises(tg.ProblemError, match=r"rows (39|40) to .*larger error"):
        tg.fit_bounds(cart(), log)


def test_a_long_log_of_readings_gives_the_bounds_of_the_whole_program(monkeypatch):
    log, problem = run(0, 0.3, steps=600, has=READINGS), cart()
    whole = tg.fit_bounds(problem, log, hold_out=0, symmetric=True).smallest
    monkeypatch.setattr(sifting, "SHORT", 100)
    sifted = tg.fit_bounds(problem, log, hold_out=0, symmetric=True).smallest
    assert [*sifted["load"], *sifted["gust"]] == pytest.approx(
        [*whole["load"], *whole["gust"]], 5e-3
    )


@pytest.mark.parametrize(
    ("logs", "options", "message"),
    [
        ([["place", "laser"]], {}, "sensor 'pitot'.*nor the state 'speed'"),
        ([STATES, READINGS], {}, "log 0: no column holds the sensor 'laser', and another log"),
        ([READINGS], {"state_error": {"place": 1}}, "do not hold all the states"),
        ([STATES], {"state_error": {"laser": 1}}, "the states are: place, speed"),
        ([STATES], {"state_error": {"place": -1}}, "must not be negative"),
        ([STATES], {"state_error": 0.1}, "must map names"),
        ([STATES], {"keep": "radar"}, "disturbances and sensors are: load, gust, laser, pitot"),
    ],
)
def test_what_is_missing_or_wrong_is_named(logs, options, message):
    with pytest.raises(tg.ProblemError, match=message):
        tg.fit_bounds(cart(), [run(i, 0, has=has) for i, has in enumerate(logs)], **options)


def test_the_command(tmp_path, capsys):
    source = f"import casadi as ca, tubegen as tg\n{inspect.getsource(cart)}\nproblem = cart()"
    (tmp_path / "cart.py").write_text(source)
    log = run(0, 0.3)
    rows = np.transpose([*log.values()])
    np.savetxt(tmp_path / "rig.csv", rows, "%.6f", ",", header=",".join(log))
    files = [str(tmp_path / name) for name in ("cart.py", "rig.csv")]
    errors = ["--state-error", "place=1e-6", "--state-error", "speed=1e-6"]
    assert main(["bounds", *files, *errors, "--symmetric", "-o", str(tmp_path / "bounds.csv")]) == 0
    assert "write them into `measure`" in capsys.readouterr().out
    profile = tg.read_profile(tmp_path / "bounds.csv", cart())
    assert describe(cart().with_profile(profile)).disturbances[0].above[0] > 0.3
