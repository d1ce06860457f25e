"""Each tuned number of the planner has one home, and the reference repeats it faithfully."""

import ast
import re

from helpers import TESTS

PLANNER = TESTS.parent / "runtime_c" / "planner"
PACKAGE = TESTS.parent / "codegen" / "tubegen"
SETTINGS = "".join(path.read_text() for path in sorted(PLANNER.glob("*settings.h")))
CODE = {path.name: path.read_text() for path in PLANNER.iterdir() if "settings" not in path.name}

# The reference must repeat these, under the same name. Any other namesake is compared too.
REPEATED = {
    "RICCATI_STEPS",
    "RICCATI_TOLERANCE",
    "MOST_BACK_OFF_SHARE",
    "NEAR_WISH",
    "STEADY_COST_SHARE",
    "PATH_LEVERAGE",
}


def c_numbers():
    text = SETTINGS.replace("\\\n", "")
    text = text.replace("TG_HALF", "0.5").replace("TG_TWO", "2").replace("TG_ONE", "1")
    found = re.findall(r"^#define TG_(\w+) +(?:TG_REAL\()?([\d.e-]+)\)? *(?:/\*|$)", text, re.M)
    return {name: float(value) for name, value in found}


def assignments(path):
    """The names that a module gives a value at its top level, with their expressions."""
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign):
            target, value = node.targets[0], node.value
            paired = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
            for name, each in (
                zip(target.elts, value.elts, strict=True) if paired else [(target, value)]
            ):
                yield ast.unparse(name), each


def test_the_reference_has_the_numbers_of_the_c():
    in_c, compared = c_numbers(), set()
    for path in *(PACKAGE / "_reference").glob("*.py"), PACKAGE / "_symbolic" / "nlp.py":
        for name, value in assignments(path):
            if (name := name.removeprefix("_")) in in_c:
                assert ast.literal_eval(value) == in_c[name], f"{name} in {path.name}"
                compared.add(name)
    assert compared >= REPEATED


def test_the_planner_has_no_real_literal_outside_its_settings():
    assert len(CODE) > 30
    assert [name for name, text in CODE.items() if "TG_REAL(" in text] == []


def test_every_setting_is_used():
    names = re.findall(r"^#define (TG_\w+) ", SETTINGS, re.M)
    code = "".join(CODE.values()) + re.sub(r"#define \w+|/\*.*?\*/", "", SETTINGS, flags=re.S)
    assert len(names) > 50
    assert set(names) - set(re.findall(r"\w+", code)) == set()

    design = PACKAGE / "_design"
    code = "".join(path.read_text(encoding="utf-8") for path in design.glob("*.py"))
    names = {name for name, _ in assignments(design / "settings.py")}
    assert names == set(re.findall(r"\bsettings\.([A-Z_]+)\b", code))
