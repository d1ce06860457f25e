"""The ablation benchmark counts instructions exactly, and compares checkouts the right way up."""

import ctypes
import platform
import runpy
import sys

import pytest

from helpers import TESTS
from helpers.cross import run

FOLDER = TESTS.parent / "benchmarks" / "ablation"

# The sum of 1 to n, in 4 + 4 n instructions. The flags and %rax are live across its blocks.
TRIANGLE = """\
\t.text
\t.globl triangle
triangle:
\txorl %eax,%eax
\ttestq %rdi,%rdi
.Lagain:
\tje .Ldone
\taddq %rdi,%rax
\tsubq $1,%rdi
\tjmp .Lagain
.Ldone:
\tret
\t.section .note.GNU-stack,"",@progbits
"""


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="it is x86-64 assembly"
)
def test_a_known_loop_is_counted_exactly_and_computes_the_same(tmp_path):
    source, built, library = (tmp_path / f"triangle.{kind}" for kind in ("s", "o", "so"))
    source.write_text(TRIANGLE)
    run(sys.executable, FOLDER / "counting_assembler.py", "-o", built, source)
    run("cc", "-shared", built, "-o", library)
    loaded = ctypes.CDLL(library)
    for n in 0, 1, 1000:
        before = loaded.instructions_executed()
        assert loaded.triangle(ctypes.c_long(n)) == n * (n + 1) // 2
        assert loaded.instructions_executed() - before == 4 + 4 * n


def test_a_row_has_geometric_means_and_a_negative_cost_that_rises_is_worse(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    compared = runpy.run_path(str(FOLDER / "__main__.py"))["compared"]
    ours = {"mean": 10, "longest": 20, "cost": -100, "fallbacks": 1, "unguaranteed": 0}
    pairs = {
        "slow": (ours, ours | {"mean": 40, "cost": -120, "fallbacks": 4}),
        "dear": (ours, ours | {"longest": 180, "cost": -95, "unguaranteed": 2}),
    }
    assert compared("other", pairs) == pytest.approx(["other", 2, 2, 4, "slow", 3, 0.05, 3, 2])
