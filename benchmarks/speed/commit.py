"""A step against that of any commit, which is taken from git and runs in its own process."""

import os
from pathlib import Path

import numpy as np
from native import Unavailable, run
from subject import Subject, alternate, labelled
from worker import worker

from markdown_table import MEAN, Column, Row, Table
from tubegen._emission.cache import cache_root, cached

REPOSITORY = Path(__file__).resolve().parents[2]
TABLE = Table(
    "The median step at full horizon, against a commit's",
    Column("plant"),
    Column("states", "d"),
    Column("this tree, µs", ",.0f"),
    Column("the commit, µs", ",.0f"),
    Column("commit ÷ tree", ".2f", of=("the commit, µs", "this tree, µs"), summaries=(MEAN,)),
    Column("iterations"),
)


def resolved(revision: str) -> str:
    """A name such as HEAD moves, so the cache knows a commit by its hash."""
    resolve = ["git", "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}"]
    try:
        return run(resolve, REPOSITORY).strip()
    except Unavailable as reason:
        raise Unavailable(f"no commit {revision!r} was found; {reason}") from None


def exported(commit: str) -> Path:
    def export(folder: Path) -> None:
        archive = folder / "commit.tar"
        run(["git", "archive", "--output", archive, commit], REPOSITORY)
        run(["tar", "-xf", archive], folder)
        archive.unlink()

    return cached("commits", "source", commit, export, Path.is_dir)


def _row(commit: str, subject: Subject, rounds: int) -> Row:
    tree = exported(commit)
    path = os.pathsep.join(str(tree / part) for part in ("codegen", "python_bindings"))
    cache = cache_root() / "commit-builds" / commit
    with worker(subject.name, PYTHONPATH=path, TUBEGEN_CACHE=str(cache)) as theirs:
        if not Path(theirs.build["package"]).is_relative_to(tree):
            raise Unavailable(f"{theirs.build['package']} hides the commit's tubegen")
        theirs.steps(openings=[(f.d.tolist(), f.sensor_error.tolist()) for f in subject.openings])
        timed = alternate({"this tree": subject.longest_steps, "the commit": theirs.steps}, rounds)
    return [
        labelled(subject.name, timed),
        subject.model.nx,
        *(1e6 * times.median for times in timed.values()),
        " / ".join(f"{np.median(times.iterations):g}" for times in timed.values()),
    ]


def table(revision: str, subjects: list[Subject], rounds: int) -> None:
    commit = resolved(revision)
    print("Commit:", commit)
    TABLE.show(_row(commit, subject, rounds) for subject in subjects)
