"""The manual's examples run, and its tables agree with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import TESTS
from tubegen._description.sizes import LARGEST

DOCS = TESTS.parent / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def listings(name):
    """(language, text) of each."""
    return re.findall(r"^```(\w+)\n(.*?)^```$", page(name), re.MULTILINE | re.DOTALL)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.mark.slow
def test_the_tutorial_leads_from_a_plant_to_a_linked_program(tmp_path):
    printed = ""
    for language, text in listings("tutorial"):
        if language == "sh":
            printed += shell(text, tmp_path)
        elif language == "text":
            assert printed.endswith(text)
        else:
            (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
    assert "from the sensor hook" in printed
    assert "plan for more wind: True\nplan for a gale: False\n" in printed
    assert (tmp_path / "mission.png").exists() and (tmp_path / "build" / "gantry").exists()


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("problem", "tg.reference(p).guaranteed"),
        ("controller", "guaranteed and verdict.valid and step.guaranteed"),
        (
            "receding",
            "not step.intervened and flight['angle'].max() > 1.45 and not flight.violations",
        ),
        pytest.param(
            "measured",
            "flight.guaranteed.all() and flight['current'][-1].round() == 150",
            marks=pytest.mark.slow,
        ),
        pytest.param("cost", "'limit heat (upper)' in repr(found)", marks=pytest.mark.slow),
        pytest.param(
            "sensors",
            "flight.guaranteed.all() and abs(flight['place'][-1] - 1) < 0.01 and step.guaranteed",
            marks=pytest.mark.slow,
        ),
        ("upsets", "flight.alarm.factor == 1.5 and not flight.violations"),
        pytest.param("bounds", "fitted.passed and fitted.steps == 300", marks=pytest.mark.slow),
        pytest.param(
            "integrations", "'guaranteed' in system.output_labels", marks=pytest.mark.slow
        ),
        ("profiles", "controller.data.nominal[29:31, 0].tolist() == [50_000, 60_000]"),
    ],
)
def test_a_pages_examples_run(name, outcome, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = {}
    for language, text in listings(name):
        if language == "csv":
            Path("mission.csv").write_text(text, encoding="utf-8")
        elif language == "sh":
            shell(text, tmp_path)
        elif language == "python":
            exec(text, variables)
    assert eval(outcome, variables)


def test_the_stated_size_limits_are_the_real_ones():
    stated = re.findall(r"^\| ([a-z ]+) \| ([\d,]+) \|$", page("problem"), re.MULTILINE)
    assert {what: int(most.replace(",", "")) for what, most in stated} == LARGEST
