"""The audit accepts what `generate` writes, and names each change that is made to it."""

import ast
import random
import re
import shutil
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import replace_once
from proofs.conftest import PLANTS, problem_of
from tubegen import _audit
from tubegen._audit.checks import audit_files
from tubegen._audit.project import read_folder
from tubegen._cli import main
from tubegen._product.audit import installation

NUMBER = r"(?P<it>-?\d+\.\d+(?:e-?\d+)?|-?\d+e-?\d+)"
SWAPS = {"SIN": "COS", "COS": "SIN", "EXP": "TANH", "LOG": "SQRT", "MUL": "MAX", "TANH": "ATAN"}


def moved(ulps):
    def change(text, real):
        value = real(text)
        for _ in range(abs(ulps)):
            value = np.nextafter(value, real(np.inf * ulps))
        return str(value) if float(text) else f"{ulps}e-30"

    return change


# Each: the file, what is changed there, and how. A limit or a bound goes one ulp the unsafe way.
KINDS = {
    "lower limit": ("mission", rf"lower_\d+\[\d+\] = {{\s*{NUMBER}", moved(-1)),
    "upper limit": ("mission", rf"upper_\d+\[\d+\] = {{\s*{NUMBER}", moved(1)),
    "bound": ("mission", rf"(?:below|above)_\d+\[\d+\] = {{\s*{NUMBER}", moved(-1)),
    "sensor": ("mission", rf"first_sensor\[TG_NX\] = {{{NUMBER}(?<!{{0\.0)", moved(-1)),
    "forecast": ("mission", rf"(?:nominal|parameter)_\d+\[\d+\] = {{\s*{NUMBER}", moved(1)),
    "weight": ("tapes", rf"(?m)^    {{(?!0\.0F?,){NUMBER}F?, \d+}},", moved(1)),
    "offset": ("tapes", rf"(?m)^    {{{NUMBER}F?, TG_OP_SUM", moved(1)),
    "operation": ("tapes", rf"TG_OP_(?P<it>{'|'.join(SWAPS)}),", lambda text, _: SWAPS[text]),
    "batch": ("tapes", r"TG_OP_\w+, \d+, \d+, \d+, (?P<it>\d+), ", lambda *_: "9999"),
    "operand": (
        "tapes",
        r"TG_OP_(?:SIN|COS|EXP|MUL), \d+, (?P<it>\d+)",
        lambda text, _: str(int(text) ^ 1),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "precision"),
    [
        ("pendulum", "double"),
        ("pendulum", "single"),
        ("ring", "double"),
        ("ring", "single"),
        ("motion", "double"),
        ("motion", "single"),
        ("zoo", "single"),
        ("late", "double"),
    ],
)
def test_each_seeded_change_is_caught(project, plant, precision, record_property):
    problem, files = problem_of(plant), read_folder(project(plant, precision))
    real = np.float32 if precision == "single" else np.float64
    assert audit_files(problem, files, installation(), link=False).differences == ()
    chance, missed, count = random.Random(plant + precision), [], 0
    for kind, (file, pattern, change) in KINDS.items():
        path = f"model/tg_{file}.c"
        places = list(re.finditer(pattern, files[path]))
        for place in chance.sample(places, min(len(places), 5)):
            start, end = place.span("it")
            text = files[path][:start] + change(place["it"], real) + files[path][end:]
            found = audit_files(problem, {**files, path: text}, installation(), link=False)
            count += 1
            # It is the value that must be refused, and not how it is written.
            if found or "the named indices" not in found.checked:
                missed.append((kind, place[0], found.differences))
    record_property("changes", count)
    assert missed == []
    assert count >= 25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("model/tg_mission.c", "upper_1[1] = {1.0}", "upper_1[1] = {1.1}", "rate"),
        ("model/tg_mission.c", "above_0[1] = {0.3}", "above_0[1] = {0.2}", "gust"),
        ("model/tg_tapes.c", "TG_OP_SIN", "TG_OP_COS", "rate"),
        ("arith/tg_real.h", "(roundings + 4)", "(roundings + 0)", "arith/tg_real.h"),
        ("include/tg_config.h", "#define TG_NX 2", "#define TG_NX 2\n#define sin cos", "tg_config"),
    ],
)
def test_the_command_names_what_differs(project, file, old, new, named, tmp_path, capsys):
    copy = shutil.copytree(project("pendulum", "double"), tmp_path / "copy")
    replace_once(copy / file, old, new)
    assert main(["audit", str(PLANTS / "pendulum.py"), str(copy)]) == 1
    assert named in capsys.readouterr().out.splitlines()[-1]


@pytest.mark.slow
def test_it_needs_no_manifest_and_knows_another_problem(project, tmp_path):
    copy = shutil.copytree(project("pendulum", "double"), tmp_path / "copy")
    for record in "tubegen.json", "resources.json":
        (copy / record).unlink()
    assert "the linked controller" in tg.audit(problem_of("pendulum"), copy).checked
    assert not tg.audit(problem_of("ring"), copy)


def test_sums_whose_weights_round_alike_are_told_apart(tmp_path):
    p = tg.Problem("alike", horizon=4)
    x, y = (p.state(name, 0.1, lower=-2, upper=2) for name in "xy")
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.01)
    p.set_next([0.1 * x + 0.1 * y, 0.5 * y + ca.sin((x + y) / 10) + 0.1 * u + d])
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    tg.generate(p, tmp_path / "alike", progress=False)
    assert tg.audit(p, tmp_path / "alike").differences == ()


def test_a_folder_without_a_project_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="holds no project"):
        tg.audit(problem_of("pendulum"), tmp_path)


def test_it_shares_no_code_with_the_emitter():
    imported = {
        node.module
        for path in Path(_audit.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tubegen.")
    }
    packages = {module.split(".")[1] for module in imported}
    assert packages == {"_audit", "_description", "_errors", "_variants"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("model/tg_mission.c", "{0.002, 0.5, 0.002}", "{0.002, 0.5, 0.001}", "gauge"),
        ("model/tg_mission.c", "SENSORS] = {true, false,", "SENSORS] = {true, true,", "wheel"),
        ("model/tg_mission.c", "sensor[TG_NX] = {0.02,", "sensor[TG_NX] = {0.01,", "place"),
        ("model/tg_mission.c", "LEARNED] = {0.001,", "LEARNED] = {0.0,", "drift of load"),
        ("model/tg_mission.c", "LEARNED] = {0, 1}", "LEARNED] = {0, 2}", "learned"),
        ("model/tg_mission.c", "LEARNED] = {1, 2}", "LEARNED] = {0, 2}", "parts"),
        ("model/tg_tapes.c", "TG_OP_LOG", "TG_OP_SQRT", "gauge"),
        ("include/tg_config.h", "#define TG_DIRECT 0", "#define TG_DIRECT 1", "DIRECT"),
    ],
)
def test_a_changed_sensor_or_learned_constant_is_named(project, file, old, new, named):
    problem, files = problem_of("probe"), read_folder(project("probe", "double"))
    assert audit_files(problem, files, installation(), link=False).differences == ()
    assert files[file].count(old) == 1
    changed = files | {file: files[file].replace(old, new)}
    assert named in "".join(audit_files(problem, changed, installation(), link=False).differences)
