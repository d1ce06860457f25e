"""With sensors, each function's room for rounding is enough, and without each term it is not.

The terms cover for one another in a run, so each function is held to its own claim.
"""

import shutil

import pytest

import tubegen as tg
from helpers import TESTS
from helpers.compiling import compile_cached, compiler_command, replace_once
from helpers.cross import run
from proofs.unsearched import files_of
from tubegen._emission.project import write_changed

pytestmark = pytest.mark.slow
TUBE, LOOP, ESTIMATOR = "reach/tg_sensors.c", "reach/tg_sensed_loop.c", "reach/tg_estimator.c"

# Each: the claim that must fail, the file, a text and its replacement.
TERMS = [
    ("start", ESTIMATOR, " + (TG_ROUND * tg_abs(states->centre[j]))", ""),
    ("learned", ESTIMATOR, "(share * terms)", "(TG_ZERO * share * terms)"),
    ("learned", ESTIMATOR, "return size;", "return TG_ZERO * size;"),
    ("innovation", ESTIMATOR, "(TG_NX + 3) * TG_ROUND * size", "0 * size"),
    ("innovation", ESTIMATOR, "estimator->box[j] + TG_TINY", "TG_TINY"),
    ("gain", ESTIMATOR, "(TG_ROUND * terms)", "(TG_ZERO * terms)"),
    ("stored", ESTIMATOR, "tg_real rest = box;", "tg_real rest = TG_ZERO * box;"),
    ("reading", TUBE, "(share * terms)", "(TG_ZERO * share * terms)"),
    ("observer", TUBE, "= set->box[TG_OBSERVER + j]", "= TG_ZERO"),
    ("law", TUBE, "tg_law_rounding(law, i, size, 3)", "TG_ZERO"),
    ("noise", LOOP, "(TG_NX + 3) * TG_ROUND * size", "0 * size"),
    ("law in the loop", LOOP, "tg_law_rounding(law, i, size, 5 + TG_NU)", "TG_ZERO"),
]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """With all that the harness does not include compiled already."""
    p, folder = tg.Problem("tg", horizon=3, receding=True), tmp_path_factory.mktemp("rounding")
    a, b, u = p.state("a", 0, initial_error=1), p.state("b", 0), p.input("u")
    load = p.disturbance("load", bound=1, constant=True, learn=True)
    p.set_next([0.75 * a + 0.375 * b + 1.25 * load, b + u])
    p.measure("direct", a, error=0)
    p.measure("mixed", 0.3 * a + 0.7 * b, error=0)
    files = files_of(p, precision="single", parts="certifier", checksums=False)
    write_changed(folder, files)
    others = [f for f in files["sources.txt"].split() if f not in (TUBE, LOOP, ESTIMATOR)]
    others = [f for f in others if f.startswith(("arith", "reach", "model"))]
    (folder / "others.c").write_text("".join(f'#include "{f}"\n' for f in others))
    compile_cached([folder / "others.c"], folder / "others.o", "-c", "-O0", f"-I{folder}/include")
    return folder


def failed_claims(project, folder, change=None):
    shutil.copytree(project, folder)
    if change:
        replace_once(folder / change[0], *change[1:])
    harness = TESTS / "helpers" / "sensed_rounding.c"
    flags = "-O0", f"-I{folder}", f"-I{folder}/include"
    run(
        *compiler_command(tuned=False),
        *flags,
        harness,
        folder / "others.o",
        "-o",
        folder / "a",
        "-lm",
    )
    return set(run(folder / "a").splitlines())


def test_the_room_is_enough(project, tmp_path):
    assert failed_claims(project, tmp_path / "copy") == set()


@pytest.mark.parametrize(("claim", "file", "text", "replacement"), TERMS, ids=[t[0] for t in TERMS])
def test_it_is_not_without(project, claim, file, text, replacement, tmp_path):
    assert claim in failed_claims(project, tmp_path / "copy", (file, text, replacement))
