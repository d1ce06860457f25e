"""Where boxed generators would compound, the sets absorb them and stay near the exact ones."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import compiler_command
from helpers.flights import fly, needs_long_double, sequences
from plants.wrapping import observed_pole, over_exact, pole
from tubegen._cli.source import read_problem
from tubegen._design.workbench import blank_design
from tubegen._emission import project
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._reference.certifier import Certifier
from tubegen._simulation.world import make_world
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model
from tubegen._verification.comparison import Comparison

C_TESTS = Path(__file__).parents[1] / "c"


def by_reference(model, plan, *, sharp=False):
    certifier = Certifier(model, model.weights, paper=False)
    certifier = certifier.sharpened() if sharp else certifier
    return certifier.certify(
        model.data, 0, model.x0, plan.x, plan.u, plan.K, model.previous_input
    ).plan


@pytest.fixture(scope="module")
def observed():
    problem = observed_pole(50, 120)
    return problem, tg.build(problem, progress=False, effort=0.1)


@pytest.mark.parametrize(
    ("problem", "wanted"),
    [
        pytest.param(tg.examples.ftms, False, id="ftms"),
        pytest.param(lambda: pole(50, 150), False, id="50Hz"),
        pytest.param(lambda: pole(200, 400), True, id="200Hz"),
        pytest.param(lambda: pole(200, 400, bound=0), False, id="undisturbed"),
    ],
)
def test_only_a_loop_that_wraps_carries_the_code(problem, wanted):
    files = Sources(freeze(problem()), Options(parts="certifier")).structure
    assert any(path.endswith("_absorb.c") for path in files) == wanted


def test_the_sets_stay_tight_with_an_observer_in_the_loop(observed):
    problem, controller = observed
    boxed = by_reference(replace(freeze(problem), absorbing=False), controller.plan)
    assert 1 <= over_exact(problem, controller.plan) < 1.02
    assert over_exact(problem, boxed) > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "precision", "most"),
    [
        pytest.param(lambda: pole(1000, 2000), "double", 1.05, id="1kHz"),
        pytest.param(lambda: observed_pole(200, 500, bound=0.05), "single", 1.2, id="observer"),
    ],
)
def test_the_sets_stay_tight_at_a_high_rate(problem, precision, most):
    plan = tg.build(problem(), precision=precision, progress=False, effort=0.1).plan
    assert 1 <= over_exact(problem(), plan) < most


@needs_long_double
def test_the_worst_flights_reach_the_sets_and_stay_in_them(observed):
    model, controller = freeze(observed[0]), observed[1]
    outcome = fly(model, controller, sequences(model, controller.plan, 1, 0))
    assert outcome.breaches == []
    assert outcome.reached > 0.99


def test_the_reference_has_the_same_sets(observed):
    plan = observed[1].plan
    wanted = by_reference(freeze(observed[0]), plan)
    np.testing.assert_allclose(plan.y_upper, wanted.y_upper, rtol=0, atol=1e-9)


def test_verify_follows_the_projects_choice_and_not_a_new_estimate(observed, monkeypatch):
    problem, controller = observed
    monkeypatch.setattr(Model, "wrapping", 1.0)
    comparison = Comparison(make_world(problem, controller), controller.directory, controller.plan)
    assert not freeze(problem).absorbs
    assert comparison.model.absorbs


def test_a_plan_that_lies_on_a_limit_by_boxed_sets_is_still_accepted(observed):
    problem, plan = observed[0], observed[1].plan
    boxed = by_reference(replace(freeze(problem), absorbing=False), plan, sharp=True)
    excess = (plan.x_upper - boxed.x_upper)[:, 0]
    assert excess.max() > 1e-9
    upper = np.where(excess == excess.max(), boxed.x_upper[:, 0] + excess / 2, 1.0)
    controller = tg.build(problem, progress=False, effort=0.1)
    controller.set_limit("x_0", upper=upper, commit=False)
    found = controller.offer(plan.origin, plan.u, plan.x, gains=plan.K)
    assert found.valid
    np.testing.assert_allclose(found.plan.y_upper, boxed.y_upper, rtol=0, atol=1e-6)


@pytest.fixture(scope="module")
def failures_of_the_unit_test(tmp_path_factory):
    """A function that runs tests/c/test_absorb.c, with each (old, new) applied to tg_absorb.c."""
    folder = tmp_path_factory.mktemp("absorb")
    model = replace(freeze(read_problem(str(C_TESTS / "plants" / "staged.py"))), absorbing=True)
    sources = Sources(model, Options("single", parts="certifier"))
    project.write_changed(folder, sources.structure | sources.mission(blank_design(model)))
    source = folder / "reach" / "tg_absorb.c"
    compiler, text = [*compiler_command(tuned=False), "-O0", "-Iinclude"], source.read_text()
    others = [s for s in (folder / "sources.txt").read_text().split() if folder / s != source]
    subprocess.run([*compiler, "-c", *others, C_TESTS / "test_absorb.c"], cwd=folder, check=True)

    def failures(*changes):
        changed = text
        for old, new in changes:
            assert changed.count(old) == 1
            changed = changed.replace(old, new)
        source.write_text(changed)
        link = [*compiler, source, *folder.glob("*.o"), "-lm", "-o", "test"]
        subprocess.run(link, cwd=folder, check=True)
        return subprocess.run(folder / "test", capture_output=True, text=True, check=False).stdout

    return failures


# With exact shares the rest is mere rounding, so its term shows only beside inexact ones.
POOR_SHARE = "share = rest[j] /", "share = TG_HALF * rest[j] /"
TERMS = {
    "partner": [("]] *= TG_ONE + tg_abs(by->ratio[k])", "]] *= TG_ONE")],
    "sign-of-ratio": [("tg_abs(by->ratio[k])", "by->ratio[k]")],
    "axis": [("r->span[j] += tg_abs(share)", "r->span[j] += TG_ZERO")],
    "sign-of-share": [("tg_abs(share)", "share")],
    "rest": [POOR_SHARE, (" + tg_abs(rest[j])", "")],
    "axes-rounding": [("magnitude[i] += r->span[j] * tg_abs(r->axis[i][j]);", "")],
    "partners-rounding": [("magnitude[i] += tg_abs(g[by->partner[k]]);", "")],
}


@needs_long_double
def test_any_share_is_sound(failures_of_the_unit_test):
    assert " 0 failures" in failures_of_the_unit_test()
    assert "encloses" not in failures_of_the_unit_test(POOR_SHARE)


@needs_long_double
@pytest.mark.parametrize("term", TERMS)
def test_a_set_loses_points_without(term, failures_of_the_unit_test):
    assert "failed: encloses" in failures_of_the_unit_test(*TERMS[term])


@needs_long_double
def test_a_constants_column_is_no_partner(failures_of_the_unit_test):
    changes = ("(c >= TG_NCONST) && ", ""), ("int other = TG_NCONST", "int other = 0")
    assert "failed: constant_stays" in failures_of_the_unit_test(*changes)
