"""Every output is whole or as it was. A limit on the size of files stands in for a full disk."""

import os
import stat
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import pytest

import tubegen as tg
from plants.cart import cart
from tubegen._cli import main
from tubegen._cli.output import save_figure
from tubegen._emission.project import with_manifest, write_project
from tubegen._export.archive import write_archive

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # A module that is first imported here would leave a truncated .pyc file.
        with mock.patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def project(files):
    return with_manifest(files, {"format": "tubegen-controller", "version": 3})


@pytest.mark.parametrize("earlier", [{}, {"a.c": "old", "gone/b.c": "old", "model/c.c": "old"}])
def test_a_project_is_whole_or_as_it_was_and_a_rerun_succeeds(earlier, tmp_path):
    folder, files = tmp_path / "new" / "out", project({"a.c": "new", "model/c.c": "x" * 5000})
    if earlier:
        write_project(folder, project(earlier))
    before = contents(tmp_path)
    with pytest.raises(OSError, match=r"c\.c"), room_for(1000):
        write_project(folder, files)
    assert contents(tmp_path) == before
    write_project(folder, files)
    wanted = {folder / name: text.encode() for name, text in files.items()}
    assert contents(folder) == wanted | {folder / "model": False}


@pytest.fixture(scope="module")
def writers():
    flight = tg.simulate(cart(), lambda k, x: [0.0], disturbance="random", sensor="none")
    log = {"x": flight["x"], "v": flight["v"], "force": flight["force"]}
    findings = tg.Verification("cart", (tg.Check("a", True, "held"),))
    return {
        "flight.csv": flight.to_csv,
        "flight.svg": partial(save_figure, flight.plot()),
        "bounds.csv": tg.fit_bounds(cart(), log).to_csv,
        "findings.json": findings.to_json,
        "findings.xml": findings.to_junit,
        "plan.json": tg.Plan.load(Path(__file__).parents[1] / "stored" / "plan-v1.json").save,
        "cart.fmu": lambda path: write_archive(path, {"a": b"content"}),
    }


@pytest.mark.parametrize(
    "name",
    [
        "flight.csv",
        "flight.svg",
        "bounds.csv",
        "findings.json",
        "findings.xml",
        "plan.json",
        "cart.fmu",
    ],
)
def test_a_file_is_whole_or_as_it_was(writers, name, tmp_path):
    for _ in ("absent", "present"):
        before = contents(tmp_path)
        with pytest.raises(OSError, match=name), room_for(50):
            writers[name](tmp_path / name)
        assert contents(tmp_path) == before
        writers[name](tmp_path / name)
        assert (tmp_path / name).stat().st_size > 50


def test_an_output_keeps_its_link_and_its_permissions_and_may_be_a_pipe(writers, tmp_path):
    real, link, pipe = (tmp_path / name for name in ("real", "link", "pipe"))
    real.touch(0o640)
    link.symlink_to(real)
    writers["findings.json"](link)
    assert link.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o640
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    writers["findings.json"](pipe)
    assert os.read(reader, 10_000) == real.read_bytes() != b""
    os.close(reader)


def test_findings_that_cannot_be_replaced_are_removed(tmp_path, capsys):
    (stale := tmp_path / "findings.json").write_text('{"passed": true}')
    with room_for(50):
        status = main(["verify", "missing.py", "--json", str(stale)])
    assert status == 2 and "findings.json" in capsys.readouterr().err and not stale.exists()
