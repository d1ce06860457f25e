"""Generate the C tests' projects side by side: generate.py FOLDER VARIANT...

A variant is named plant_precision_tightening_parts, where plants/<plant>.py describes the plant.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import groupby, repeat
from pathlib import Path
from unittest.mock import patch

import tubegen as tg
from tubegen._cli.source import read_problem
from tubegen._emission.library import _joined
from tubegen._simulation import world
from tubegen._symbolic.freeze import freeze

RUNTIME = Path(__file__).resolve().parents[2] / "runtime_c"
ABSORBING = {"staged_single_tight_full"}


def absorbing():
    """No plant here is large enough to wrap, so generation is told to treat one as if it did."""
    return patch.object(world, "freeze", lambda p: replace(freeze(p), absorbing=True))


def join(project):
    """Write joined.c, which compiles the controller as one unit from the checkout's own files."""
    listed = (project / "sources.txt").read_text().split()
    paths = [(project if path.startswith("model/") else RUNTIME) / path for path in listed]
    (project / "joined.c").write_text(
        _joined({path.as_posix(): path.read_text() for path in paths})
    )


def generate(folder, variants):
    for variant in variants:
        plant, precision, tightening, parts = variant.split("_")
        problem = read_problem(str(Path(__file__).parent / "plants" / f"{plant}.py"))
        options = {"precision": precision, "tightening": tightening, "parts": parts}
        with absorbing() if variant in ABSORBING else nullcontext():
            tg.generate(problem, Path(folder, variant), progress=False, **options)
        join(Path(folder, variant))


if __name__ == "__main__":
    # Variants that differ only in their parts share a design, so one process makes them all.
    groups = groupby(sorted(set(sys.argv[2:])), lambda variant: variant.rpartition("_")[0])
    with ProcessPoolExecutor() as pool:
        list(pool.map(generate, repeat(sys.argv[1]), [list(group) for _, group in groups]))
