"""A project's constants, as a compiler has laid them out in memory."""

import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tubegen._audit.grammar import Config
from tubegen._audit.numbers import Difference
from tubegen._audit.project import Project
from tubegen._errors import BuildError

# The members that are read. Each is a tg_real, unless it has a type after a colon: a whole number,
# a pointer, or another of these.
_MEMBERS = {
    "span": "first:i last:i steered:i",
    "series": "values:p stride:i",
    "packed_data": "lower:series upper:series nominal:series below:series above:series "
    "parameter:series",
    "profile": "values:p least most reach length:i periodic:i",
    "parameter_range": "lower upper rate stated:i",
    "weights": "q r q_end",
    "fineness": "substeps:i order:i",
    "plan": "start:i origin x u gain lower upper",
    "instruction": "offset op:i result:i a:i b:i projected:i ranged:i conditional:i",
    "term": "weight slot:i",
    "layer": "weight:p operand:p rows:i columns:i",
    "hidden": "weight:p bias:p rows:i units:i",
    "network": "hidden:p readout:p depth:i inputs:i outputs:i",
    "tape": "instruction:p instructions:i term:p output:p",
    "entry": "result:i i:i j:i",
    "function": "results:i value:p first:p second:p jacobian:p jacobians:i hessian:p hessians:i",
    "coupling": "weight row:i source:i",
    "axis": "knot:p width:p grain knots:i stride:i",
    "table": "data:p axes:i order:i axis:axis",
}
_MORE_OF_A_PLAN = {
    "CONTINUOUS": " path_lower path_upper",
    "RECEDING": " step:i",
    "LOOPS": " loop.x loop.u loop.gain loop.centre loop.axes",
    "ORBIT": " loop.phase:i loop.orbit",
    "SENSORS": " observer initial",
}
_SCALARS = {"int": "i", "bool": "i", "real": "f", "tape *const": "u"}

Values = NDArray[Any]


def build_and_run(project: Project, folder: Path, sources: Sequence[str], *files: str) -> None:
    """A program of C files in `folder`, whose arguments are `files` there."""
    compiler = [
        *project.installation.compiler,
        "-std=gnu99",
        "-O0",
        "-w",
        "-fno-sanitize=undefined",
    ]
    program = folder / "audit.exe"

    def run(*command: str | Path) -> str | None:
        try:
            done = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
        except OSError as error:
            raise BuildError(f"the audit could not run {command[0]}: {error}") from None
        said = done.stderr.decode(errors="replace").strip() or f"status {done.returncode}"
        return said if done.returncode else None

    if said := run(*compiler, "-Iinclude", *sources, "-o", program.name, "-lm"):
        (folder / "least.c").write_text("int main(void) { return 0; }\n", encoding="ascii")
        if run(*compiler, "least.c", "-o", program.name, "-lm") or "#error" in said:
            raise BuildError(f"compiling for the audit failed:\n{said}")
        causes = [line for line in said.splitlines() if "error" in line or "undefined" in line]
        raise Difference(f"the project does not build: {(causes or [said])[0].strip()}")
    if said := run(program, *files):
        raise Difference(f"the project does not run: {said}")


class Image:
    """Names and types are given without the project's prefix."""

    def __init__(
        self, project: Project, config: Config, types: Mapping[str, str], folder: Path
    ) -> None:
        self.project = project
        self._members = dict(_MEMBERS)
        self._members["plan"] += "".join(v for k, v in _MORE_OF_A_PLAN.items() if config.numbers[k])
        if config.numbers["SENSORS"] and config.numbers["LOOPS"]:
            self._members["plan"] += " loop.observer"
        bare = {name: kind.removeprefix(f"{project.name}_") for name, kind in types.items()}
        kinds = {"real", *bare.values()} & {*self._members, *_SCALARS}
        kinds |= {"series"} if "packed_data" in kinds else set()
        kinds |= {"axis"} if "table" in kinds else set()

        macros = [*config.numbers, *config.aliases, *config.indices]
        self.operations = self._operations() if "instruction" in kinds else []
        macros += [f"OP_{op.upper()}" for op in self.operations]
        asked = {name: f"{project.name.upper()}_{name}" for name in macros}
        for kind in sorted(kinds):
            c = kind if kind in ("int", "bool") else f"{project.name}_{kind}"
            asked[f"size {kind}"] = f"sizeof({c})"
            for member in self._members.get(kind, "").split():
                name = member.partition(":")[0]
                asked[f"place {kind} {name}"] = f"offsetof({c}, {name})"
                asked[f"size {kind} {name}"] = f"sizeof((({c} *)0)->{name})"
        content = self._dump(list(asked.values()), list(types), folder)

        self.numbers = dict(
            zip(asked, np.frombuffer(content, float, len(asked)).tolist(), strict=True)
        )
        self.real = np.dtype(f"f{self._size('real')}")
        self._objects: dict[str, tuple[str, bytes]] = {}
        self._addresses: dict[tuple[int, str], str] = {}
        at = 8 * len(asked)
        for name, kind in bare.items():
            address, size = np.frombuffer(content, np.uint64, 2, at).tolist()
            self._objects[name] = kind, content[at + 16 : at + 16 + size]
            self._addresses[address, kind] = name
            at += 16 + size

    def _operations(self) -> list[str]:
        header = self.project.installed("runtime_c/arith/tg_interval.h")
        words = header.partition("} tg_op;")[0].rpartition("{")[2].replace(",", " ").split()
        return [word[6:].lower() for word in words if word.startswith("TG_OP_")]

    def _dump(self, numbers: Sequence[str], objects: Sequence[str], folder: Path) -> bytes:
        project = self.project
        project.write(folder, runtime=False)
        model = [path for path in sorted(project.files) if path.startswith("model/")]
        model = [path for path in model if path != project.own("model/tg_functions.c")]
        model = project.sources if project.single else model
        wanted = [f"number(file, (double)({number}));" for number in numbers]
        wanted += [f"object(file, &{name}, sizeof({name}));" for name in objects]
        for name, lines in ("sources", [f'#include "{p}"' for p in model]), ("wanted", wanted):
            (folder / f"{name}.inc").write_text("\n".join([*lines, ""]), encoding="ascii")
        (folder / "dump.c").write_bytes(Path(__file__).with_name("dump.c").read_bytes())
        build_and_run(project, folder, ["dump.c"], "constants.bin")
        return (folder / "constants.bin").read_bytes()

    def _size(self, what: str) -> int:
        return int(self.numbers[f"size {what}"])

    def _type(self, kind: str) -> np.dtype[Any]:
        if kind in _SCALARS:
            return np.dtype(f"{_SCALARS[kind]}{self._size(kind)}")
        layout: dict[str, Any] = {}
        for name, _, sort in (member.partition(":") for member in self._members[kind].split()):
            size = self._size(f"{kind} {name}")
            if sort in ("i", "p"):
                one: Any = f"{sort.replace('p', 'u')}{size}"
            else:
                element = self._type(sort or "real")
                one = element, (size // element.itemsize,)
            layout[name] = one, int(self.numbers[f"place {kind} {name}"])
        formats, offsets = zip(*layout.values(), strict=True)
        described: Any = {"names": list(layout), "formats": formats, "offsets": offsets}
        record: np.dtype[Any] = np.dtype(described | {"itemsize": self._size(kind)})
        return record

    def get(self, name: str, kind: str) -> Values:
        """A constant, as a flat array. A member that is a tg_real is an array too."""
        name = f"{self.project.name}_{name}"
        if name not in self._objects or self._objects[name][0] != kind:
            raise Difference(f"{name} is missing, or has another type")
        return np.frombuffer(self._objects[name][1], self._type(kind))

    def follow(self, what: str, address: Any, kind: str, count: Any = None) -> Values:
        """The array that starts at a pointer: its first `count` elements, or all."""
        name = self._addresses.get((int(address), kind))
        if name is None:
            raise Difference(f"{what} points to no constant of the right type")
        found = np.frombuffer(self._objects[name][1], self._type(kind))
        if count is not None and not 0 <= count <= len(found):
            raise Difference(f"{what} is said to have {count} elements, and has {len(found)}")
        return found[:count]
