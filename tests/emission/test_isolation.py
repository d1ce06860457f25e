"""No setting of the process or its environment changes a build."""

import contextlib
import locale

import casadi as ca
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tubegen as tg
from tubegen._emission import literals


def pressure():
    p = tg.Problem("pressure", horizon=10, dt=0.5)
    x = p.state("x", initial=100000.0, lower=99990.0, upper=100010.6)
    u = p.input("u", lower=-20, upper=20)
    miss = x - p.parameter("goal", 100000.0)
    p.set_ode(1 * u + p.disturbance("d", bound=1.0) + 0.1 * ca.sin(miss) + 0 * x, method="euler")
    p.minimize(stage=miss**2 + 0.01 * u**2, terminal=miss**2)
    return p


@contextlib.contextmanager
def unusual_settings(monkeypatch, folder):
    (folder / "other.cmake").write_text(
        "set(CMAKE_C_COMPILER no-such-compiler)\nmessage(FATAL_ERROR)\n"
    )
    (folder / "ipopt.opt").write_text("max_iter 0\nno_such_option 1\n")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("CMAKE_TOOLCHAIN_FILE", str(folder / "other.cmake"))
    monkeypatch.setenv("CMAKE_C_COMPILER_LAUNCHER", "false")
    monkeypatch.setenv("LC_ALL", "de_DE.UTF-8")
    with contextlib.ExitStack() as stack:
        stack.enter_context(np.printoptions(legacy="1.13", precision=2, threshold=3))
        stack.enter_context(np.errstate(all="raise"))
        stack.enter_context(mpmath.workprec(8))
        stack.callback(locale.setlocale, locale.LC_NUMERIC, locale.setlocale(locale.LC_NUMERIC))
        with contextlib.suppress(locale.Error):
            locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
        stack.callback(ca.GlobalOptions.setSimplificationOnTheFly, True)
        ca.GlobalOptions.setSimplificationOnTheFly(False)
        stack.callback(ca.SX.set_precision, ca.SX.get_precision())
        ca.SX.set_precision(2)
        yield


@pytest.mark.slow
def test_a_project_is_the_same_under_unusual_settings(monkeypatch, tmp_path):
    def contents(name):
        monkeypatch.setenv("TUBEGEN_CACHE", str(tmp_path / f"{name} cache"))
        folder = tg.generate(pressure(), tmp_path / name, precision="single")
        return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*.*")}

    usual = contents("usual")
    with unusual_settings(monkeypatch, tmp_path):
        assert contents("unusual") == usual
        c = tg.build(pressure(), precision="single", tuned=False)
        assert not ca.GlobalOptions.getSimplificationOnTheFly()
        assert np.geterr()["under"] == "raise"
    assert 100010.59 < c.data.upper[1, 0] <= 100010.6
    assert c.step([100000.0]).status == tg.Status.OPTIMIZED


@given(st.floats(allow_nan=False, allow_infinity=False, width=32), st.floats(-1e308, 1e308))
def test_a_literal_reads_back_exactly_under_any_print_options(single, double):
    with np.printoptions(legacy="1.13", precision=2):
        texts = literals.real(single, np.dtype("f4")), literals.real(double, np.dtype("f8"))
    assert np.float32(texts[0].removesuffix("F")) == single and float(texts[1]) == double
    assert all("." in text or "e" in text for text in texts)


@pytest.mark.parametrize("variable", ["CPATH", "C_INCLUDE_PATH"])
def test_a_compilers_search_path_does_not_spoil_the_cache(variable, monkeypatch, tmp_path):
    usual = tg.build(pressure(), tuned=False)
    (tmp_path / "math.h").write_text("#error not the real one\n")
    with monkeypatch.context() as patch, pytest.raises(tg.BuildError, match="not the real one"):
        patch.setenv(variable, str(tmp_path))
        tg.build(pressure(), tuned=False)
    assert tg.build(pressure(), tuned=False).directory == usual.directory
