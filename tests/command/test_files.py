"""No command loses a file: not an input, and not an output whose reader has left."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import TESTS
from tubegen._cli import _parser, clashes, main

PLANT = "from carts import cart\nproblem = cart()\n"
BOUNDS = "bounds", "plant.py", "log.csv", "--hold-out", "0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    shutil.copy(TESTS / "plants" / "cart.py", "carts.py")
    Path("plant.py").write_text(PLANT)
    Path("day.csv").write_text("wind\n" + "0.05\n" * 12)
    Path("log.csv").write_text("x,v,force\n0,0,0\n0,0.01,0\n0.0025,0,0\n")


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def refused(capsys):
    def refused(command):
        before = contents()
        assert main(command.split()) == 2
        assert contents() == before
        printed = capsys.readouterr()
        assert not printed.out
        return printed.err

    return refused


@pytest.mark.parametrize(
    "command",
    [
        "run plant.py --profile day.csv --csv day.csv",
        "run plant.py --profile day.csv --csv new/../day.csv",
        "run plant.py --profile day.csv --csv here/day.csv",
        "run plant.py --profile day.csv --plot soft.png",
        "run plant.py --profile soft.png --csv day.csv",
        "run plant.py --profile day.csv --csv hard.csv",
        "run plant.py --csv source.txt",
        "run ftms --plant plant.py --csv source.txt",
        "run ftms --pilot plant.py --csv source.txt",
        "verify plant.py --profile day.csv --json day.csv",
        "verify missing.py --profile day.csv --junit day.csv",
        "verify plant.py --toolchain day.csv --json day.csv",
        "report plant.py --profile day.csv -o day.csv",
        "generate plant.py -o plant.py",
        "export plant.py --format fmu --profile day.csv -o hard.csv",
        "bounds plant.py log.csv day.csv --plot soft.png",
        "bounds plant.py log.csv -o source.txt --force",
    ],
)
def test_an_output_that_is_an_input_is_refused(refused, command):
    Path("here").symlink_to(".")
    Path("soft.png").symlink_to("day.csv")
    Path("hard.csv").hardlink_to("day.csv")
    Path("source.txt").hardlink_to("plant.py")
    assert "would overwrite" in refused(command)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run plant.py --csv new/a.png --plot new/./a.png", "both name"),
        ("verify plant.py --json a --junit dangling", "both name"),
        ("bounds plant.py log.csv -o a.svg --plot a.svg", "both name"),
        ("run plant.py --csv a --plot a/b.png", "needs as a folder"),
    ],
)
def test_two_outputs_with_one_path_are_refused(refused, command, message):
    Path("dangling").symlink_to("a")
    assert message in refused(command)


@pytest.mark.parametrize(
    "command",
    [
        "run reader.py --csv day.csv",
        "verify reader.py --json day.csv",
        "verify plant.py --plant reader.py --junit day.csv",
        "verify failing.py --json day.csv",
        "bounds reader.py log.csv -o day.csv --force",
        "generate loader.py -o out",
    ],
)
def test_a_file_that_the_users_python_reads_is_an_input(refused, command):
    reads = (
        "import tubegen as tg\nproblem = problem.with_profile(tg.read_profile('day.csv', problem))"
    )
    Path("reader.py").write_text(PLANT + reads)
    Path("failing.py").write_text(PLANT + reads + "\n1 / 0")
    Path("loader.py").write_text(PLANT + "open('out/tubegen.json').close()")
    Path("out").mkdir()
    Path("out/tubegen.json").write_text('{"format":"tubegen-controller","version":1,"files":{}}')
    assert ".py reads; choose another name" in refused(command)


def test_every_argument_that_names_a_file_is_guarded():
    (commands,) = _parser()._subparsers._group_actions
    files = {
        action.dest
        for parser in commands.choices.values()
        for action in parser._actions
        if action.type is Path or action.metavar in ("FILE", "PROBLEM", "PILOT", "COMMAND")
    }
    assert files == {*clashes.INPUTS, *clashes.OUTPUTS}


def in_a_process(*arguments, **streams):
    # The problem's file prints too, more than a buffer holds.
    Path("plant.py").write_text(PLANT + "print('x' * 100_000)")
    command = [sys.executable, "-m", "tubegen", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)


@pytest.mark.parametrize("how", ["pipe", "closed"])
def test_a_closed_standard_output_loses_no_file(how):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": writer} if how == "pipe" else {"preexec_fn": lambda: os.close(1)}
    done = in_a_process(*BOUNDS, "-o", "b.csv", **streams)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")
    assert Path("b.csv").read_text().startswith("step,wind below")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_reported_after_the_files_are_written():
    with Path("/dev/full").open("w") as full:
        done = in_a_process(*BOUNDS, "-o", "b.csv", stdout=full)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "cannot write to standard output" in done.stderr and Path("b.csv").exists()
