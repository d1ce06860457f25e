"""The first release as a yardstick. It is taken from git's history, and runs in its own process."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import filelock
import numpy as np
from markdown import micro, show
from native import Unavailable, run
from subject import Subject, Times, alternate

from tubegen._emission.cache import cache_root, cached

COMMIT = "2cf039ee2ceaf99fc363871c9ff211d5fda1f6b9"
_HERE = Path(__file__).resolve().parent


class _Worker:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self.build = self._reply()

    def _reply(self) -> dict[str, Any]:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return dict(json.loads(line))
        raise Unavailable(f"a build's process ended with status {self._process.wait()}")

    def steps(self, **request: object) -> Times:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return Times(**self._reply())


@contextmanager
def _worker(name: str, **environment: str) -> Iterator[_Worker]:
    with subprocess.Popen(
        [sys.executable, _HERE / "release_worker.py", name],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    ) as process:
        yield _Worker(process)


def _export(folder: Path) -> None:
    archive = folder / "release.tar"
    run(["git", "archive", "--output", archive, COMMIT], _HERE.parents[1])
    run(["tar", "-xf", archive], folder)
    archive.unlink()


@contextmanager
def _first_release(name: str) -> Iterator[_Worker]:
    """Its `build` is the one that filled the cache, which may have been in an earlier run."""
    tree = cached("first-release", "source", COMMIT, _export, Path.is_dir)
    path = os.pathsep.join(str(tree / part) for part in ("codegen", "python_bindings"))
    cache = cache_root() / "first-release" / name
    record = cache / "build.json"
    while True:
        with ExitStack() as stack:
            stack.enter_context(filelock.FileLock(cache.with_suffix(".lock")))
            if not record.exists():
                shutil.rmtree(cache, ignore_errors=True)
            worker = stack.enter_context(_worker(name, PYTHONPATH=path, TUBEGEN_CACHE=str(cache)))
            if not Path(worker.build["package"]).is_relative_to(tree):
                raise Unavailable(f"{worker.build['package']} hides the first release")
            if not record.exists():
                record.write_text(json.dumps(worker.build | {"date": str(date.today())}))
                worker.build["date"] = "this run"
            elif (kept := json.loads(record.read_text()))["directory"] == worker.build["directory"]:
                worker.build = kept
            else:  # The plant or the compiler has changed, and this build had a head start.
                record.unlink()
                continue
            yield worker
            return


def _step_row(subject: Subject, rounds: int) -> list[object]:
    openings = [(f.d.tolist(), f.sensor_error.tolist()) for f in subject.openings]
    with _first_release(subject.name) as worker:
        worker.steps(openings=openings)
        timed = alternate({"now": subject.longest_steps, "then": worker.steps}, rounds)
    now, then = timed.values()
    return [
        subject.name,
        subject.model.nx,
        micro(now.median),
        micro(then.median),
        f"{then.median / now.median:.2f}",
        " / ".join(f"{np.median(times.iterations):g}" for times in (now, then)),
        " / ".join(f"{times.unsolved / len(times.seconds):.0%}" for times in (now, then)),
    ]


def steps(subjects: list[Subject], rounds: int) -> None:
    header = ["plant", "states", "tubegen", "first release", "first release ÷ tubegen"]
    header += ["iterations", "not optimised"]
    title = "Median step at full horizon against the first release, in µs"
    show(title, header, (_step_row(subject, rounds) for subject in subjects))


def _build_row(subject: Subject) -> list[object]:
    with _first_release(subject.name) as worker:
        then = worker.build
    with tempfile.TemporaryDirectory() as cache, _worker(subject.name, TUBEGEN_CACHE=cache) as new:
        now, built = new.build, Path(new.build["directory"])
        # Kept, so that the other tables need not build it again.
        place = built.parent.name, subject.problem.name, built.name.rpartition("-")[2]
        cached(
            *place,
            lambda folder: shutil.copytree(built, folder, dirs_exist_ok=True),
            Path.is_dir,
        )
    return [
        subject.name,
        *(f"{build['processor']:.1f} / {build['elapsed']:.1f}" for build in (now, then)),
        f"{now['processor'] / then['processor']:.2f}",
        then["date"],
    ]


def builds(subjects: list[Subject], _rounds: int) -> None:
    header = ["plant", "tubegen", "first release", "tubegen ÷ first release, processor time"]
    title = "A build from an empty cache: processor time / elapsed time, in seconds"
    show(title, [*header, "first release built"], map(_build_row, subjects))
    print("\nTo build the first release again, delete first-release from tubegen's cache.")
