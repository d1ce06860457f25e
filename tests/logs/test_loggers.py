"""Logs as loggers write them: their headings, clocks and mishaps."""

from datetime import datetime, timedelta

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.logged import SOURCE, assert_true_bounds, flight, log, sled
from tubegen._cli import main

ROWS = flight(steps=30)
K = np.arange(30)
MICROS = 123_456_789 + 100_000 * K
NAMES = "place,speed,push"


@pytest.fixture
def fit(tmp_path):
    def fit(times=K / 10, header=f"time,{NAMES}", rows=ROWS, *, joint=",", plant=None, **options):
        lines = (joint.join(map(str, [t, *row[1:]])) for t, row in zip(times, rows, strict=True))
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        return tg.fit_bounds(plant or sled(), tmp_path / "a.csv", hold_out=0, **options)

    return fit


def assert_read(fitted, steps=29, note=""):
    assert_true_bounds(fitted)
    assert fitted.steps == steps and note in "".join(fitted.notes)


def dates(form, start=datetime(2026, 3, 4, 23, 59, 58)):
    """They pass midnight."""
    return [f"{start + timedelta(seconds=k / 10):{form}}" for k in K]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,place,speed,control[0]", {"push": "control[0]"}),
        ("time,place,speed,control[0] [N]", {"push": "control[0]"}),
        ("time,q[0],q[1],u(1)", {"place": "q[0]", "speed": "q[1]", "push": "u(1)"}),
        ("time,place,speed,push[0]", {}),
        ("# clock,place,speed,F", {"time": "clock", "push": "F [N]"}),
    ],
)
def test_an_index_is_no_unit(fit, header, columns):
    assert_read(fit(header=header, columns=columns))


def vector_sled():
    p = tg.Problem("sled", horizon=10, dt=0.1)
    x, push = p.state("x", [0, 0], lower=-9, upper=9), p.input("push", lower=-3, upper=3)
    gust = p.disturbance("gust", bound=5)
    p.set_ode([x[1], push + gust - x[1] - ca.sin(x[0])], method="euler")
    return p


def test_a_vectors_columns_are_found_by_their_indices(fit):
    assert_read(fit(header="time,x[0] [m],x[1],push", plant=vector_sled()))
    assert_read(fit(header="time,q[0],q[1],push", plant=vector_sled(), columns={"x": "q"}))
    with pytest.raises(tg.ProblemError, match="'x_2', so it seems to count from 1"):
        fit(header="time,x_1,x_2,push", plant=vector_sled())


@pytest.mark.parametrize(
    ("heading", "times", "options"),
    [
        ("timestamp", MICROS, {"time_unit": "us"}),
        ("timestamp", MICROS, {"columns": {"time": "timestamp [us]"}}),
        ("time [\u00b5s]", MICROS, {"time_unit": "us"}),
        ("time", 740_045 + K / 864_000, {"time_unit": "d"}),
        *((name, MICROS, {}) for name in ("TimeUS", "time_usec", "timestamp_us", "micros")),
        *((name, 100 * K, {}) for name in ("millis", "time_boot_ms", "t_ms")),
        ("time_ns", 1_772_668_798_000_000_000 + 100_000_000 * K, {}),
        ("__time", 1_772_668_798 + K / 10, {}),
        ("Time", [f"{k / 10:g} sec" for k in K], {}),
        ("Time (UTC)", dates("%Y-%m-%dT%H:%M:%S.%fZ"), {}),
    ],
)
def test_a_clock_is_read_in_its_unit(fit, heading, times, options):
    fitted = fit(times, f"{heading},{NAMES}", **options)
    assert_read(fitted)
    assert "clock" not in "".join(fitted.notes)


@pytest.mark.parametrize(("unit", "step"), [("ms", 10**2), ("us", 10**5), ("ns", 10**8)])
def test_the_sample_time_tells_a_counters_unit_and_a_note_says_so(fit, unit, step):
    assert_read(fit(987_654 + step * K, f"%time,{NAMES}"), note=f"taken to be in {unit}")
    assert_read(fit(step * K, f"# time in {unit}\ntime,{NAMES}"))


@pytest.mark.parametrize(
    "times",
    [
        *map(dates, ["%d-%b-%Y %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p"]),
        *map(dates, ["%Y/%m/%d %H:%M:%S.%f", "%a %b %d %H:%M:%S.%f CET %Y", "%Y%m%dT%H%M%S.%f"]),
        *map(dates, ["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%M:%S.%f", "%d days %H:%M:%S.%f"]),
        [text[:-3] for text in dates("%H:%M:%S:%f")],
        dates("%d/%m/%Y %H:%M:%S.%f", datetime(2026, 3, 12, 23, 59, 58)),
        dates("%d/%m/%Y %H:%M:%S.%f", datetime(2025, 12, 31, 23, 59, 58)),
    ],
    ids=lambda times: times[0],
)
def test_no_step_is_lost_to_a_dates_spelling_or_to_midnight(fit, times):
    assert_read(fit(times))


def test_the_sample_time_tells_hours_and_minutes_from_minutes_and_seconds(fit):
    for dt in 1, 60:
        p = tg.Problem("sled", horizon=10, dt=dt)
        place, speed, push = p.state("place", 0), p.state("speed", 0), p.input("push")
        force = push + p.disturbance("gust", bound=5) - speed - ca.sin(place)
        p.set_next([place + 0.1 * speed, speed + 0.1 * force])
        assert_read(fit([f"{m // 60 % 24}:{m % 60:02}" for m in 1380 + K + 15], plant=p))


def test_arrays_may_hold_dates_and_durations():
    since = K * np.timedelta64(100, "ms")
    for times in since, np.datetime64("2026-03-04T23:59:58", "ns") + since:
        assert_read(tg.fit_bounds(sled(), log(ROWS) | {"time [s]": times}, hold_out=0))


def test_an_ambiguous_date_cannot_choose_a_periodic_forecast(fit):
    p = tg.Problem("drift", horizon=4, dt=0.1, receding=True)
    gust = p.disturbance("gust", nominal=tg.periodic([0, 1, 2, 3, 4, 5, 6]), bound=5)
    p.set_next(p.state("speed", 0) + p.input("push") + gust)
    morning = datetime(2026, 3, 4, 10)
    assert fit(dates("%d %b %Y %H:%M:%S.%f", morning), plant=p).steps == 29
    with pytest.raises(tg.ProblemError, match="may have the day or the month first"):
        fit(dates("%d/%m/%Y %H:%M:%S.%f", morning), plant=p)


@pytest.mark.parametrize("shift", [0.025, -0.04, 0.06, 0.1, 0.25, -1.5, 1000])
def test_a_faulty_stamp_drops_its_steps_and_not_the_log(fit, shift):
    times, rows = (K + 10 * shift * (K == 15)) / 10, ROWS.copy()
    rows[15, 1] += 0.5  # No disturbance would explain this.
    assert_read(fit(times, rows=rows), 26 if shift == 0.1 else 27, "whose steps are left out")


def test_a_late_stamp_does_not_shift_the_later_steps(fit):
    forecast = {"gust": 0.1 * (np.arange(10) == 8)}
    rows = flight(low=-0.2, high=0.5, steps=10)
    rows[9, 2] += 0.1 * 3  # A gust of 3 more in step 8, of which the forecast has its share.
    plant, late = sled().with_profile(forecast), (K[:10] + 0.6 * (K[:10] == 4)) / 10
    assert (
        fit(late, rows=rows, plant=plant).smallest
        == fit(rows[:, 0], rows=rows, plant=plant).smallest
    )


def test_a_repeated_row_is_passed_over(fit):
    for rows in ROWS[np.sort(np.append(K, 15))], np.repeat(ROWS, 2, axis=0):
        assert_read(fit(rows[:, 0], rows=rows), note="repeat the one before")


def test_neither_of_two_rows_with_one_stamp_is_trusted(fit):
    for wrong in 15, 16:
        rows = ROWS[np.sort(np.append(K, 15))]
        rows[wrong, 1] += 0.5
        assert_read(fit(rows[:, 0], rows=rows), 27)


def test_a_clock_may_wrap_unless_a_constant_is_for_one_flight(fit):
    times = (2**32 - 1_550_000 + 100_000 * K) % 2**32
    assert_read(fit(times), 28, "starts again")
    with pytest.raises(tg.ProblemError, match=r"row 18, .* each run in a file of its own"):
        fit(times, plant=sled(constant=True))


def test_a_logger_may_write_its_header_again(tmp_path):
    parts = [ROWS[:20], flight(1, steps=10)]
    with (tmp_path / "a.csv").open("w") as file:
        for part in parts:
            np.savetxt(file, part[:, 1:], delimiter=",", header=NAMES, comments="")
    assert_read(tg.fit_bounds(sled(), tmp_path / "a.csv"), 19 + 9, "repeated headers")


@pytest.mark.parametrize(
    ("header", "joint"),
    [
        ("# time place speed push", " "),
        ("#time place speed push", " "),
        ("% time [s]  place [m]  speed [m/s]  push [N]", "   "),
        ("# Flight 7\n# time place speed push\n# s m m/s N", " "),
        ("#\ttime\tplace\tspeed\tpush", "\t"),
        ("# time place speed push", ","),
        ("# time place speed push", "\t"),
        ("# time, place, speed, push", " "),
        ("// time,place,speed,push", ","),
        ("# time place speed push\ntime,place,speed,push", ","),
    ],
)
def test_a_header_may_stand_behind_a_comments_mark(fit, header, joint):
    fitted = fit(header=header, joint=joint)
    assert_read(fitted)
    assert "clock" not in "".join(fitted.notes)


def test_spaces_may_separate_columns_that_are_not_used(fit):
    rows = np.column_stack([ROWS, K % 2])
    assert_read(fit(header="time place speed push mode", rows=rows, joint=" "), note="'mode'")


@pytest.mark.parametrize(
    ("times", "header", "options", "message"),
    [
        (MICROS, "time [ms]", {"time_unit": "us"}, "in 'ms', but the option time_unit says 'us'"),
        (MICROS, "time", {"time_unit": "s"}, "if the clock is in us"),
        (MICROS, "time", {"time_unit": "ticks"}, "unknown time_unit 'ticks'"),
        (MICROS, "ticks", {"time_unit": "us"}, "no column is a clock.*'ticks'"),
        (MICROS, "# time in ms\ntime", {}, "gives the unit 'ms', but 'time' would be read in 'us'"),
        (MICROS // 5, "time", {}, "in us, set the option time_unit.* keep one row in 5"),
        (K / 600, "time", {}, "if the clock is in min"),
        ([f"{k / 10} sec" for k in K], "time [ms]", {}, "'0.0 sec' is not in 'ms'"),
        (dates("%d-%b-%Y %H:%M:%S"), "time", {}, "time of the row before.* more digits"),
        (dates("%d-Mrz-%Y %H:%M:%S.%f"), "time", {}, "row 2, column A: .* is no date or time"),
        ((K + 0.4 * (K % 3 == 0)) / 10, "time", {}, "19 of 30 rows .* too irregular"),
    ],
)
def test_an_ambiguous_clock_is_refused_with_the_cause(fit, times, header, options, message):
    with pytest.raises(tg.ProblemError, match=message):
        fit(times, f"{header},{NAMES}", **options)


def test_the_command_takes_the_clocks_unit(fit, tmp_path, monkeypatch, capsys):
    fit(MICROS)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sled.py").write_text(SOURCE)
    assert main(["bounds", "sled.py", "a.csv", "--time-unit", "us", "--quiet"]) == 0
    assert "29 steps" in (printed := capsys.readouterr().out) and "no unit" not in printed
    assert main(["bounds", "sled.py", "a.csv", "--time-unit", "ms"]) == 2
