"""The figures of docs/proofs.md: `python benchmarks/elementary speed`, or `every`."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent))

from markdown_table import Column, Table

HERE = Path(__file__).parent
RUNTIME = HERE.parent.parent / "runtime_c"
OWN = "trig", "exp", "log", "tanh", "atan"
HOSTS = {"fused": "-march=native -ffp-contract=fast", "unfused": "-ffp-contract=off"}
BOARDS = {
    "single": ("-mcpu=cortex-m4 -mfpu=fpv4-sp-d16", "mps2-an386", "Cortex-M4F"),
    "double": ("-mcpu=cortex-m7 -mfpu=fpv5-d16", "mps2-an500", "Cortex-M7"),
}
BARE = "-mthumb -mfloat-abi=hard -ffp-contract=off -DBOARD --specs=rdimon.specs -nostartfiles"
QEMU = """-display none -monitor none -serial none -nic none -icount shift=7,sleep=off
    -semihosting-config enable=on,target=native -kernel"""
FUNCTIONS = {
    "`sin`, `cos`, both at once": ("sin", "cos", "sincos"),
    **{f"`{name}`": (name,) for name in ("tan", "exp", "log", "tanh", "atan")},
}
PLACES = "x86-64, double", "x86-64, single", "Cortex-M7, double", "Cortex-M4F, single"
SPEED = Table("Each function's cost over the library's", *map(Column, ("function", *PLACES)))


def compiled(folder, program, precision, compiler, *flags):
    """With the flags of a generated project. The functions need nothing of a plant but its type."""
    shutil.copytree(RUNTIME / "arith", folder / "arith", dirs_exist_ok=True)
    single = precision == "single"
    (folder / "include").mkdir(exist_ok=True)
    (folder / "include" / "tg_private_arith.h").write_text(
        f"#define TG_SINGLE {int(single)}\ntypedef {'float' if single else 'double'} tg_real;\n"
    )
    common = "-O3", "-fno-math-errno", "-fno-trapping-math", "-D_GNU_SOURCE", f"-I{folder}"
    sources = HERE / program, *(folder / "arith" / f"tg_{part}.c" for part in OWN)
    subprocess.run([compiler, *common, *flags, *sources, "-o", folder / "main", "-lm"], check=True)
    return folder / "main"


def ratios(*command: str | Path) -> list[tuple[str, float, float]]:
    """For each function and range of arguments, the controller's cost over the library's: for
    calls that overlap, and for calls in a chain."""
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    split = (line.split() for line in text.splitlines())
    return [(f, float(a) / float(b), float(c) / float(d)) for f, _, _, a, b, c, d in split]


def span(figures: list[tuple[str, float]], functions: tuple[str, ...]) -> str:
    chosen = [ratio for function, ratio in figures if function in functions]
    return " to ".join(dict.fromkeys(f"{end(chosen):.2f}" for end in (min, max)))


def speed(folder: Path) -> None:
    found: dict[str, list[tuple[str, float]]] = {place: [] for place in PLACES}
    for precision, (processor, board, place) in BOARDS.items():
        for flags in HOSTS.values():
            timed = ratios(compiled(folder, "speed.c", precision, "gcc", *flags.split()))
            found[f"x86-64, {precision}"] += [(f, ratio) for f, *both in timed for ratio in both]
        flags = *f"{processor} {BARE}".split(), f"-T{RUNTIME}/targets/mps2.ld", "-DTUBEGEN_MPS2"
        start = RUNTIME / "targets" / "mps2.c"
        image = compiled(folder, "speed.c", precision, "arm-none-eabi-gcc", *flags, start)
        counted = ratios("qemu-system-arm", "-M", board, *QEMU.split(), image)
        found[f"{place}, {precision}"] = [(f, overlapping) for f, overlapping, _ in counted]
    SPEED.show(
        (label, *(span(found[place], functions) for place in PLACES))
        for label, functions in FUNCTIONS.items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "every"])
    parser.add_argument("--build", choices=HOSTS, default="unfused", help="for `every`")
    parser.add_argument("--stride", type=int, default=1, help="take every nth argument")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if given.what == "speed":
            return speed(Path(name))
        program = compiled(Path(name), "every.c", "single", "gcc", *HOSTS[given.build].split())
        return subprocess.run([program, str(given.stride)], check=False).returncode


if __name__ == "__main__":
    raise SystemExit(main())
