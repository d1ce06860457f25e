"""Long logs give what one program over all their steps would."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.logged import flight, log, saved, sled
from tubegen._logs import fit, projection, sifting
from tubegen._profile import numerals, sheet


def noisy(rows, error):
    rows[:, 1:3] += np.random.default_rng(1).uniform(-error, error, (len(rows), 2))
    return log(rows)


def shuffled(seed, steps=600, **options):
    """Unlike in `flight`, the largest gusts may be anywhere."""
    return flight(seed, steps=steps + 2, **options)[2:]


def two_disturbances():
    p = tg.Problem("sled", horizon=10, dt=0.1)
    place, speed = (p.state(name, 0, measurement_error=1e-3) for name in ("place", "speed"))
    bias = p.disturbance("bias", bound=1, constant=True)
    force = p.input("push") + p.disturbance("gust", bound=5) - speed - ca.sin(place)
    p.set_ode([speed + bias, force], method="euler")
    return p


def drifting(seed, rate):
    """The place moves by `rate` more in each second than the speed says."""
    chance, x, rows = np.random.default_rng(seed), np.zeros(2), []
    for k, (push, gust) in enumerate(chance.uniform(-1, 1, (300, 2))):
        rows.append([k / 10, *x, push])
        x = x + 0.1 * np.array([x[1] + rate, push + gust - x[1] - np.sin(x[0])])
    return noisy(np.array(rows), 1e-3)


CASES = {
    "exact": lambda: (sled(), log(shuffled(0))),
    "noisy": lambda: (sled(sensor=1e-2), noisy(shuffled(0), 1e-2)),
    "constants": lambda: (two_disturbances(), [drifting(0, 0.05), drifting(1, -0.02)]),
}


@pytest.fixture
def sizes(monkeypatch):
    """The steps of each program that the solver gets."""
    found, solve = [], sifting.solve
    monkeypatch.setattr(sifting, "solve", lambda one: found.append(len(one.miss)) or solve(one))
    return found


@pytest.mark.parametrize("case", CASES)
def test_a_few_steps_give_the_bounds_of_all(case, sizes, monkeypatch):
    whole = tg.fit_bounds(*CASES[case](), hold_out=0)
    assert set(sizes) == {whole.steps}
    sizes.clear()
    monkeypatch.setattr(sifting, "SHORT", 100)
    monkeypatch.setattr(sifting, "_SEEDS", 1)
    sifted = tg.fit_bounds(*CASES[case](), hold_out=0)
    assert max(sizes) < whole.steps / 2
    assert sifted.smallest == whole.smallest and sifted.set_by["gust"] == whole.set_by["gust"]


def test_a_search_that_finds_nothing_costs_only_time(monkeypatch):
    whole = tg.fit_bounds(*CASES["noisy"](), hold_out=0)
    monkeypatch.setattr(sifting, "SHORT", 100)
    monkeypatch.setattr(sifting, "_SEEDS", 1)
    monkeypatch.setattr(projection, "search", lambda _, z, lower, upper, *__: z.clip(lower, upper))
    assert tg.fit_bounds(*CASES["noisy"](), hold_out=0).smallest == whole.smallest


def test_a_file_of_several_blocks_keeps_its_rows_and_shows_progress(tmp_path, monkeypatch, capsys):
    rows = flight(steps=9000)
    rows[4094, 2], header = np.nan, "time,place,speed,push\ns,m,m/s,N"
    path = saved(tmp_path / "a.csv", np.insert(rows, 5000, rows[5000], axis=0), header)
    for module in sheet, numerals:
        monkeypatch.setattr(module, "MANY_ROWS", 5000)
    monkeypatch.setattr(fit, "_MANY_STEPS", 5000)
    monkeypatch.setattr("tubegen._progress._LOG_SECONDS", 0)
    fitted = tg.fit_bounds(sled(), path)
    assert fitted.steps == 8997 and fitted.smallest["gust"] == pytest.approx((0.2, 0.5), rel=1e-3)
    assert "from rows 4096 to 4097" in str(fitted) and "1, from row 5004" in str(fitted)
    shown = capsys.readouterr().err
    assert "splitting rows: 4096" in shown and "reading numbers: 9001 of 9001" in shown
    assert "17994 of 17994" in shown
    tg.fit_bounds(sled(), path, progress=False)
    assert capsys.readouterr().err == ""


def test_the_step_that_nothing_explains_is_found_among_many():
    rows = flight(steps=3000, slip=0.01)
    with pytest.raises(tg.ProblemError, match=r"rows 30 to 31: .* state 'place'"):
        tg.fit_bounds(sled(), log(rows))
