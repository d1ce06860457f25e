"""The table of compilers in docs/firmware.md, and that page's programs."""

import platform
import re
import shutil
from pathlib import Path

import pytest

import tubegen as tg
from helpers.cross import arm, need, run
from project.test_manual import follow, shell
from tubegen._targets.table import find_target

INIT = '#include "arm.h"\nstatic arm_controller c;\nint main(void) { return arm_%s(&c); }\n'
ARITHMETIC = 6
ARM_CLANG = "clang-19 --target=thumbv7em-none-eabihf -mcpu=cortex-m4 -isystem /usr/include/newlib"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tg.generate(arm(), tmp_path_factory.mktemp("arm"), single_file=True)
    for function in "init", "selftest":
        (folder / f"{function}.c").write_text(INIT % function)
    return folder


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Quicker to optimise."""
    folder = tg.generate(arm(), tmp_path_factory.mktemp("arm"), single_file=True, parts="fallback")
    for function in "init", "selftest":
        (folder / f"{function}.c").write_text(INIT % function)
    return folder


def words(command):
    program, *flags = command.split()
    need([] if shutil.which(program) else [program])
    return program, *flags


# Each compiler hides its flag here, as one that tubegen does not know would.
HIDDEN = {
    "no NaN": "gcc -ffinite-math-only -U__FINITE_MATH_ONLY__",
    "no NaN, by Clang": "clang-19 -fno-honor-nans -U__clang__",
    "reordering": "gcc -funsafe-math-optimizations -U__ASSOCIATIVE_MATH__ -U__RECIPROCAL_MATH__",
}
if platform.machine() == "x86_64":
    HIDDEN["x87"] = "gcc -mfpmath=387 -U__FLT_EVAL_METHOD__ -U__FLT_EVAL_METHOD_TS_18661_3__"


@pytest.mark.parametrize("fault", HIDDEN)
def test_init_notices_what_no_macro_reveals(small, fault, tmp_path):
    run(
        *words(HIDDEN[fault]),
        "-O2",
        "-w",
        "arm.c",
        "init.c",
        "-lm",
        "-o",
        tmp_path / "a",
        cwd=small,
    )
    run(tmp_path / "a", status=ARITHMETIC)


def test_the_self_test_notices_a_reciprocal(small, tmp_path):
    hidden = words("gcc -O1 -freciprocal-math -U__RECIPROCAL_MATH__")
    run(*hidden, "arm.c", "selftest.c", "-lm", "-o", tmp_path / "a", cwd=small)
    run(tmp_path / "a", status=1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("gcc -D_M_FP_FAST", "without -ffast-math"),
        ("gcc -D__ARMCC_VERSION=6220000 -ffinite-math-only", "with -ffp-mode=full"),
        ("gcc -D__TI_STRICT_FP_MODE__=0", "with --fp_mode=strict"),
        (f"{ARM_CLANG} -funsafe-math-optimizations", "without -ffast-math"),
        (f"{ARM_CLANG} -fno-honor-nans", "use of NaN"),
    ],
)
def test_another_compilers_fast_mode_is_refused(small, command, message):
    need(find_target("cortex-m4f").missing(emulator=False) if "thumb" in command else [])
    assert message in run(*words(command), "-fsyntax-only", "arm.c", cwd=small, status=1)


def test_msvc_needs_no_restrict(folder):
    """In its default mode that is no keyword."""
    run("cc", "-D_MSC_VER=1930", "-Drestrict=not a keyword", "-fsyntax-only", folder / "arm.c")


@pytest.mark.slow
def test_clang_with_the_flags_of_msvc_takes_the_defaults_and_refuses_fast(folder):
    headers = Path("/usr/x86_64-w64-mingw32/include")
    need([] if headers.is_dir() else ["MinGW's headers (Debian: gcc-mingw-w64-x86-64-win32)"])
    driver = words("clang-19 --driver-mode=cl --target=x86_64-w64-windows-gnu /Zs")
    run(*driver, "/W4", "/WX", "arm.c", cwd=folder)
    assert "The certificate needs" in run(*driver, "/fp:fast", "arm.c", cwd=folder, status=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "target"),
    [
        ("gcc -O2 -march=native -flto", "host"),
        ("clang-19 -O2 -march=native", "host"),
        ("aarch64-linux-gnu-gcc -Os -static", "aarch64"),
        ("riscv64-linux-gnu-gcc -static", "riscv64"),
    ],
)
def test_it_passes_its_self_test_with_a_compilers_own_arithmetic(folder, command, target, tmp_path):
    need(find_target(target).missing())
    run(*words(command), "arm.c", "selftest.c", "-lm", "-o", tmp_path / "a", cwd=folder)
    run(*find_target(target).emulator, tmp_path / "a")


@pytest.mark.slow
def test_the_pages_programs_fly_on_a_bare_board_and_behind_a_block(tmp_path):
    need(find_target("cortex-m4f").missing())
    follow("firmware", tmp_path)
    report = (tmp_path / "src" / "cart.c").read_text()
    assert re.search(r"// \| Measured on \| cortex-m4f, GNU .* -Os -DNDEBUG` \|", report)
    assert re.search(r"// \| `cart_step`, the most in a run \| [\d,]+ \|", report)

    (tmp_path / "model.c").write_text(
        '#include "cart_block.h"\n'
        "int main(void) {\n"
        "    double x[2] = {0, 0}, first[1], again[1];\n"
        "    if (cart_block_step(x, first)) return 1;\n"
        "    cart_block_start();\n"
        "    if (!cart_block_step(x, first)) return 2;\n"
        "    if (cart_block_step((double[]){0.9, 0}, again)) return 2;\n"
        "    cart_block_start();\n"
        "    return cart_block_step(x, again) && again[0] == first[0] && first[0] > 0 ? 0 : 3;\n"
        "}\n"
    )
    shell("cc model.c cart_block.c src/cart.c -lm -o model && ./model", tmp_path)
