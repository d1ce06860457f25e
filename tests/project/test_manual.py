"""The manual's examples run, and its tables agree with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import tubegen as tg
from helpers import TESTS
from plants.refused import room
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


def follow(name, folder):
    """Save a page's files, run its commands, and compare what they print with what it shows."""
    printed = ""
    for language, text in listings(name):
        if language == "sh":
            printed += shell(text, folder)
        elif language == "text":
            assert printed.endswith(text)
        else:
            (folder / text.split()[1]).write_text(text, encoding="utf-8")
    return printed


@pytest.mark.slow
def test_the_tutorial_leads_from_a_plant_to_a_linked_program(tmp_path):
    printed = follow("tutorial", tmp_path)
    assert "from the sensor hook" in printed
    assert "plan for more wind: True\nplan for a gale: False\n" in printed
    assert (tmp_path / "mission.png").exists() and (tmp_path / "build" / "gantry").exists()


def run_python(name, capsys):
    """Run a page's Python as one script. A `print` must give what the comment after it says."""
    variables = {}
    for language, text in listings(name):
        if language == "csv":
            Path("mission.csv").write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, variables)
            expected = re.findall(r"^print\(.*\)  # (.*)$", text, re.MULTILINE)
            assert capsys.readouterr().out.splitlines() == expected, text
    return variables


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("problem", "tg.reference(p).guaranteed"),
        ("controller", "guaranteed and verdict.valid and step.guaranteed"),
        ("real-time", "step.guaranteed"),
        ("profiles", "profile['Qhv.nominal'][29:31].tolist() == [50_000, 60_000]"),
        ("simulation", "run.guaranteed.all() and len(campaign.cost) == 20"),
        ("upsets", "flight.alarm.factor == 1.5 and not flight.violations"),
        pytest.param("features", "station.guaranteed", marks=pytest.mark.slow),
    ],
)
def test_a_pages_examples_run(name, outcome, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert eval(outcome, run_python(name, capsys))


@pytest.mark.slow
def test_the_readmes_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run_python("../README", capsys)["step"].guaranteed
    assert (tmp_path / "out" / "pendulum" / "CMakeLists.txt").exists()


@pytest.mark.slow
def test_the_quoted_refusal_has_the_real_words():
    (quoted,) = (text for language, text in listings("troubleshooting") if language == "text")
    with pytest.raises(tg.NoValidPlan) as refusal:
        tg.build(room(T=10.0, horizon=20))
    assert re.findall("[A-Za-z]+", str(refusal.value)) == re.findall("[A-Za-z]+", quoted)


def test_the_stated_size_limits_are_the_real_ones():
    stated = re.findall(r"^\| ([a-z ]+) \| ([\d,]+) \|$", page("problem"), re.MULTILINE)
    assert {what: int(most.replace(",", "")) for what, most in stated} == LARGEST
