"""The little of C that generated files may use.

The values are read with this machine's compiler. They are the same with any other only if no file
holds a condition, a macro, an expression or a declaration that could tell the two apart.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tubegen._audit.graph import OPERATION_NAMES
from tubegen._audit.numbers import Difference
from tubegen._audit.project import Project

_WHOLE = r"(?:0[xX][0-9A-Fa-f]+|0|[1-9]\d*)(?:U|UL)?"
_DECIMAL = r"(?:(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?|\d+[eE][+-]?\d+)"
_NUMBER = rf"(?:(?:{_DECIMAL}|0[xX][0-9A-Fa-f.]+[pP][+-]?\d+)[fF]?|{_WHOLE})(?![\w.])"

# The header that declares the constants of each file, and so fixes their types.
_DATA = {
    "model/tg_mission.c": '#include "../reach/tg_model.h"',
    "model/tg_tapes.c": '#include "../reach/tg_tape.h"',
    "model/tg_scheme.c": '#include "../reach/tg_scheme.h"',
    "model/tg_motion.c": '#include "../reach/tg_ode.h"',
    "model/tg_tables.c": '#include "../arith/tg_lookup.h"',
    "model/tg_networks.c": '#include "../planner/tg_network.h"',
}

# The sizes that add up to the length of each array that a point function reads or writes.
_ARRAYS = {
    **dict.fromkeys(("x", "costate", "next", "rate"), "NX"),
    **dict.fromkeys(("u", "previous"), "NU"),
    **{key: f"NNZ_{key.upper()}" for key in ("rows", "curvature")},
    **{key: f"VARYING_{key.upper()}" for key in ("transition", "hessian")},
    **{"d": "ND", "p": "NP", "multiplier": "NH WAYPOINTS", "gradient": "NX NW NU", "cost": "1"},
    **{"h": "NH", "slopes": "NNZ_SLOPES", "common": "COMMON_HESSIAN"},
}
_EXCEPT = {("waypoints", "h"): "WAYPOINTS", ("rate_slopes", "slopes"): "NNZ_RATE_SLOPES"}
_EXCEPT |= {("sensors", "reading"): "SENSORS", ("sensors", "slopes"): "SENSORS*NX"}
_HELPERS = """
    TG_ZERO TG_ONE tg_min tg_max tg_sign tg_truth tg_erfinv tg_table_at tg_tables
    tg_sin tg_cos tg_sincos tg_tan tg_exp tg_log tg_tanh tg_atan
"""


@dataclass
class Config:
    """The names in the configuration header, without the prefix."""

    numbers: dict[str, float] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    indices: list[str] = field(default_factory=list)


class _Reader:
    """One file, without its comments."""

    def __init__(self, project: Project, path: str) -> None:
        self.path, self._own = project.own(path), project.own
        if self.path not in project.files:
            raise Difference(f"{self.path} is missing")
        text = project.files[self.path]
        if odd := re.search(r"[^\t\n -~]|\\|\?\?", text):
            line = text.count("\n", 0, odd.start()) + 1
            raise Difference(f"{self.path} holds {odd[0]!a} in line {line}, which no project does")
        self.text, self._at = _without_comments(text), 0

    def take(self, pattern: str) -> re.Match[str] | None:
        """The pattern has the runtime's prefix. A directive must have its line to itself."""
        line = pattern.startswith("#")
        whole = rf"\s*^[ \t]*{pattern}[ \t]*$" if line else rf"\s*{pattern}"
        found = re.compile(self._own(whole), re.MULTILINE).match(self.text, self._at)
        self._at = found.end() if found else self._at
        return found

    def expect(self, *patterns: str) -> None:
        for pattern in patterns:
            if not self.take(pattern):
                raise self.refusal(self.text[self._at :])

    def refusal(self, text: str) -> Difference:
        shown = repr(text.strip().partition("\n")[0][:80]) if text.strip() else "its end"
        return Difference(f"{self.path} is not as tubegen writes it, at {shown}")


def _without_comments(text: str) -> str:
    return re.sub(r"/\*.*?\*/|//[^\n]*", " ", text, flags=re.DOTALL)


def config(project: Project) -> Config:
    reader, found = _Reader(project, "include/tg_config.h"), Config()
    reader.expect("#ifndef TG_CONFIG_H", "#define TG_CONFIG_H")
    runtime = _without_comments("\n".join(project.runtime.values()))
    taken = {"H", "CONFIG_H", "PATTERNS_H", *re.findall(r"#\s*define TG_(\w+)", runtime)}
    taken |= set(re.findall(r"\bTG_(\w+)", " ".join(re.findall(r"\benum\s*\{[^}]*", runtime))))
    while not reader.take("#endif"):
        if line := reader.take(rf"#define TG_([A-Z0-9_]+) +({_NUMBER})"):
            if line[1] in taken:
                raise Difference(f"{reader.path} redefines {project.name.upper()}_{line[1]}")
            taken.add(line[1])
            found.numbers[line[1]] = _value(line[2])
        elif line := reader.take(r"#define TG_((?:[XUDPY]|LIMIT|LEARNED)_\w+) +TG_(\w+)"):
            found.aliases[line[1]] = line[2]
        elif line := reader.take(r"typedef enum \{((?:\s*TG_\w+ = -?\d+,?)+)\s*\} tg_\w+_id;"):
            found.indices += re.findall(project.own(r"(?<!\w)TG_(\w+)"), line[1])
        else:
            reader.expect("typedef (float|double) tg_real;")
    reader.expect(r"\Z")
    return found


def _value(literal: str) -> float:
    if re.fullmatch(_WHOLE, literal):
        return int(literal.rstrip("UL"), 0)
    digits = literal.rstrip("fF")
    try:
        return float.fromhex(digits) if "x" in digits.lower() else float(digits)
    except (OverflowError, ValueError):
        return float("nan")


def main_header(project: Project) -> None:
    reader = _Reader(project, "include/tg.h")
    lines = _without_comments(project.installed("templates/main.h.jinja")).split("\n")
    reader.expect(*(line.strip() for line in lines if line.strip()), r"\Z")


def constants(project: Project) -> dict[str, str]:
    """The type of each constant in the model's files, or of its elements."""
    types: dict[str, str] = {}
    for path, header in _DATA.items():
        if project.own(path) in project.files:
            reader = _Reader(project, path)
            reader.expect(header)
            types |= _definitions(project, reader)
            reader.expect(r"\Z")
    if project.own("model/tg_patterns.h") in project.files:
        reader = _Reader(project, "model/tg_patterns.h")
        reader.expect("#ifndef TG_PATTERNS_H", "#define TG_PATTERNS_H")
        types |= _definitions(project, reader)
        reader.expect("#endif", r"\Z")
    if project.own("selftest/tg_vectors.c") in project.files:
        reader = _Reader(project, "selftest/tg_vectors.c")
        reader.expect('#include "tg_vectors.h"')
        _definitions(project, reader)
        reader.expect(r"\Z")
    return types


def _definitions(project: Project, reader: _Reader) -> dict[str, str]:
    headers = " ".join(text for path, text in project.runtime.items() if path.endswith(".h"))
    declared = re.findall(r"extern const[\w\s*]*?\b(tg_\w+)[\[;]", headers)
    public, types = project.own(" ".join(declared)).split(), dict[str, str]()
    word = project.own(r"true|false|NULL|INFINITY|TG_ZERO|TG_OP_[A-Z0-9]+")
    plain = re.compile(rf'[\s{{}},&-]+|(?<!\w)(?:{_NUMBER}|(?:{word})\b)|(?:\.\w+)+ =|"\w+"')
    head = r"(static )?const ([\w ]+?(?: \*const)?) (\w+)((?:\[[\w +()]+\])*) =([^;]*);"
    while found := reader.take(head):
        static, kind, name, shape, values = found.groups()
        fits = re.fullmatch(r"(\[\d+\])*", shape) if static else name in public
        if not fits or "__" in found[0].partition("=")[0]:
            raise reader.refusal(found[0])
        for rest in plain.sub(" ", values).split():
            if rest not in types:
                raise reader.refusal(next(s for s in [*values.split("\n"), rest] if rest in s))
        types[name] = kind
    return types


def point_functions(project: Project, size: Mapping[str, float]) -> list[tuple[int, int, int]]:
    """They are not trusted, so they must do nothing but fill in their results.

    Returns each call of a network: its number, the order, and the length of the array it is given.
    """
    reader = _Reader(project, "model/tg_functions.c")
    reader.expect('#include "../arith/tg_functions.h"', '#include "../reach/tg_model.h"')
    reader.take('#include "../arith/tg_lookup.h"')
    reader.take('#include "../planner/tg_network.h"')
    helpers, calls = "|".join(_HELPERS.split()), "|".join(sorted(OPERATION_NAMES))
    token = (
        rf"a\d+j\[\d+\]|a\d+(?:p\.(?:co)?sine)?\b|[a-z]+\[\d+\]|{_NUMBER}"
        rf"|(?:{helpers})\b(?:\[\d+\])?|TG_MATH\((?:{calls})\)"
    )
    value = rf"(?:[(,)]| (?:[-+*/<?:]|[<=!]=|&&|\|\|) | |(?<![-+])-|&(?=tg_tables)|{token})++"
    target = r"const tg_real a\d+|const tg_phasor a\d+p|(?:[a-z]+|a\d+j)\[\d+\]"
    whole = r"(0|[1-9]\d*)"
    jet = rf"tg_real (a\d+j)\[{whole}\]"
    network = rf"tg_network_at\(&tg_networks\[{whole}\], ([012]), (a\d+j)\)"
    bare = re.sub(r"(?<!\\)\(", "(?:", f"{jet}|{network}")
    statement = rf"\s*(?:\(void\)[a-z]+|{bare}|(?:{target}) = {value});"
    jets: list[tuple[int, int, int]] = []
    statements = re.compile(project.own(f"(?:{statement})*+"))
    parameter = r"(?:const )?tg_real \*[a-z]+"
    while found := reader.take(rf"void tg_model_(\w+)\((?:{parameter}(?:, )?)+\) \{{([^}}]*)\}}"):
        function, body = found.groups()
        good = statements.match(body)
        if rest := body[good.end() if good else 0 :].strip():
            raise reader.refusal(rest)
        for array, index in set(re.findall(r"\b([a-z]+)\[(\d+)\]", body)):
            terms = _EXCEPT.get((function, array), _ARRAYS.get(array, "")).split()
            factors = ([1 if f == "1" else size.get(f, 0) for f in t.split("*")] for t in terms)
            if int(index) >= sum(map(math.prod, factors)):
                raise reader.refusal(f"{array}[{index}]")
        lengths = {array: int(n) for array, n in re.findall(project.own(f"{jet};"), body)}
        uses = re.sub(project.own(f"{jet};"), "", body)
        for array, index in set(re.findall(r"\b(a\d+j)\[(\d+)\]", uses)):
            if int(index) >= lengths.get(array, 0):
                raise reader.refusal(f"{array}[{index}]")
        for number, order, array in re.findall(project.own(network), body):
            jets.append((int(number), int(order), lengths.get(array, 0)))
    reader.expect(r"\Z")
    return jets
