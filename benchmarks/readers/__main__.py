"""Long profiles and logs, against a commit: python benchmarks/readers [--commit C] [--share S]

Each reading has a process of its own. Its memory is that process's peak, with Python and its
libraries. The two must give the same result. It needs Linux, and a git clone.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

sys.path += [str(Path(__file__).parent.parent / folder) for folder in ("", "speed")]

from commit import REPOSITORY, exported, resolved

from markdown_table import Column, Row, Table

DT = 0.1
TABLE = Table(
    "Processor time and peak memory, against a commit's",
    Column("file"),
    Column("rows", ",d"),
    Column("now, s", ".1f"),
    Column("then, s", ".1f"),
    Column("times faster", ".1f", of=("then, s", "now, s")),
    Column("now, MB", ",.0f"),
    Column("then, MB", ",.0f"),
    Column("share of the memory", ".2f", of=("now, MB", "then, MB")),
)


def write_profile(path: Path, rows: int) -> None:
    k, noise = np.arange(rows), np.random.default_rng(0).uniform(-1, 1, (3, rows))
    table = np.column_stack([DT * k, 30 * np.sin(k / 500) + noise[0], 20 + noise[1], 4 + noise[2]])
    header = "time,wind,wind bound,place upper"
    np.savetxt(path, table, ["%.1f", "%.4f", "%.4f", "%.4f"], ",", header=header, comments="")


def write_log(path: Path, rows: int, sensor_error: float) -> None:
    chance, place, speed, flown = np.random.default_rng(0), 0.0, 0.0, np.empty((rows, 4))
    for k, wind in enumerate(chance.uniform(-30, 40, rows).tolist()):
        push = round(1500 * float(np.sin(0.7 * k)) - 300 * (place + speed), 1)
        flown[k] = DT * k, place, speed, push
        place, speed = place + DT * speed, speed + DT * (push + wind) / 1000
    flown[:, 1:3] += chance.uniform(-sensor_error, sensor_error, (rows, 2))
    header = "time,place,speed,push"
    np.savetxt(path, flown, ["%.1f", "%.17g", "%.17g", "%.1f"], ",", header=header, comments="")


def measured(tree: Path, *arguments: object) -> dict:
    path = os.pathsep.join(str(tree / part) for part in ("codegen", "python_bindings"))
    command = [sys.executable, Path(__file__).with_name("measure.py"), *map(str, arguments)]
    found = json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))
    if not Path(found["package"]).is_relative_to(tree):
        sys.exit(f"{found['package']} hides the tubegen of {tree}")
    return found


def row(label: str, rows: int, then: Path, *arguments: object) -> Row:
    ours, theirs = measured(REPOSITORY, *arguments), measured(then, *arguments)
    if ours["result"] != theirs["result"]:
        return TABLE.failed(label, f"{ours['result']} is not the commit's {theirs['result']}")
    return label, rows, ours["seconds"], theirs["seconds"], ours["peak"] / 1e6, theirs["peak"] / 1e6


def rows_of(then: Path, path: Path, share: float) -> Iterator[Row]:
    write_profile(path, rows := round(1_000_000 * share))
    yield row("profile", rows, then, path)
    for label, error in ("log, exact sensors", 0.0), ("log, noisy sensors", 1e-3):
        write_log(path, rows := round(200_000 * share), error)
        yield row(label, rows, then, path, error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="6948566")
    parser.add_argument("--share", type=float, default=1.0, help="of the rows, for a quick run")
    arguments = parser.parse_args()
    then = exported(resolved(arguments.commit))
    with tempfile.TemporaryDirectory() as folder:
        TABLE.show(rows_of(then, Path(folder) / "rows.csv", arguments.share))


if __name__ == "__main__":
    main()
