"""What a change costs: python benchmarks/ablation OTHER [OTHER ...] [--plants PLANT ...]

Each OTHER is a commit, or the folder of a checkout such as a copy with one mechanism taken out. It
builds its own controllers, and its row gives its figures over this checkout's, from closed-loop
runs with the same seeds. Instructions are counted, so the machine's load changes no figure.
It needs GCC on x86-64 Linux. All plants take about ten minutes for each checkout, unless cached.
"""

import argparse
import functools
import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

sys.path.extend(str(Path(__file__).parents[1] / name) for name in ("ablation", "speed", ""))

from closed_loop import PLANTS
from commit import REPOSITORY, exported, resolved
from native import Unavailable

from markdown_table import Column, Row, Table
from tubegen._emission.cache import cache_root, cached
from tubegen._emission.project import digest

HERE = Path(__file__).parent
Figures = Mapping[str, Any]
"""One plant's, as closed_loop.py prints them."""

TABLE = Table(
    "Instructions and cost, over those of this checkout",
    Column("checkout"),
    Column("plants", "d"),
    Column("mean step", ".2f"),
    Column("mean step, worst plant", ".2f"),
    Column("that plant"),
    Column("longest step", ".2f"),
    Column("cost, worst plant", "+.1%"),
    Column("more fallbacks", "d"),
    Column("more steps not guaranteed", "d", detail=True),
)


def compared(label: str, pairs: Mapping[str, tuple[Figures, Figures]]) -> Row:
    """The row of another checkout, from each plant's figures here and there."""
    both = pairs.values()
    means = {plant: theirs["mean"] / ours["mean"] for plant, (ours, theirs) in pairs.items()}
    worst = max(means, key=means.__getitem__)
    return [
        label,
        len(pairs),
        statistics.geometric_mean(means.values()),
        means[worst],
        worst,
        statistics.geometric_mean(theirs["longest"] / ours["longest"] for ours, theirs in both),
        max((theirs["cost"] - ours["cost"]) / abs(ours["cost"]) for ours, theirs in both),
        sum(theirs["fallbacks"] - ours["fallbacks"] for ours, theirs in both),
        sum(theirs["unguaranteed"] - ours["unguaranteed"] for ours, theirs in both),
    ]


def _assembler() -> Path:
    """A folder for GCC's -B. Its name changes with the assembler, and so the builds' keys do."""
    script = f"#!{sys.executable}\n{(HERE / 'counting_assembler.py').read_text()}"

    def install(folder: Path) -> None:
        (folder / "as").write_text(script)
        (folder / "as").chmod(0o755)

    return cached("peers", "assembler", digest(script), install)


@functools.cache
def _measured(checkout: Path, plant: str) -> Figures:
    packages = checkout / "codegen", checkout / "python_bindings"
    environment = {
        "PYTHONPATH": os.pathsep.join(map(str, packages)),
        "CFLAGS": f"{os.environ.get('CFLAGS', '')} {shlex.quote(f'-B{_assembler()}/')}",
        "TUBEGEN_CACHE": str(cache_root() / "commit-builds" / digest(str(checkout))),
    }
    command = sys.executable, HERE / "closed_loop.py", plant
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise Unavailable(f"{plant} failed in {checkout}:\n{done.stderr.strip()[-1000:]}")
    figures = dict(json.loads(done.stdout))
    if not Path(figures["package"]).is_relative_to(packages[0]):
        raise Unavailable(f"{figures['package']} was imported, not a tubegen in {checkout}")
    return figures


def _rows(others: list[str], plants: list[str], each: bool) -> Iterator[Row]:
    for other in others:
        checkout = Path(other).resolve() if Path(other).is_dir() else exported(resolved(other))
        pairs = {}
        for plant in plants:
            pairs[plant] = _measured(REPOSITORY, plant), _measured(checkout, plant)
            if each:
                yield compared(other, {plant: pairs[plant]})
        yield compared(other, pairs)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"plants:\n  {' '.join(PLANTS)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("others", nargs="+", metavar="OTHER", help="a commit, or a checkout's folder")
    add("--plants", nargs="+", choices=PLANTS, default=[*PLANTS], metavar="PLANT")
    add("--each", action="store_true", help="also print a row for each plant")
    given = parser.parse_args()
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        parser.error("instructions can be counted only on x86-64 Linux")
    try:
        TABLE.show(_rows(given.others, given.plants, given.each))
    except Unavailable as reason:
        sys.exit(str(reason))


if __name__ == "__main__":
    main()
