"""The bindings' tables and the design's dataclasses are what the C's headers declare.

Nothing is built: the compiler only reads the headers, with assertions made from the tables.
"""

import functools
import re
import subprocess
import tarfile
from dataclasses import make_dataclass

import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from tubegen._design.records import members_of
from tubegen._design.workbench import blank_design
from tubegen._emission.design import LoopRules
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import _abi
from tubegen_bindings._interface import DEFAULT_BUDGET, MOST_BUDGET

# Python reads the memory itself, or has no use for them.
UNBOUND = {"assumptions_held", "stored_plan", "offer_plan", "share"}
WEIGHTS = {"Q": "q", "R": "r", "Qf": "q_end"}
VARIANTS = {"mission": (False, "single"), "loop": (True, "double"), "sensors": (True, "single")}


def plant(endless, sensors):
    """Its sizes all differ, so that no shape is right by chance."""
    p = tg.Problem("tg", horizon=11, dt=0.1, receding=endless)
    x = p.state("x", size=3, initial=0.0, lower=-1, upper=1)
    u = p.input("u", size=2, lower=-1, upper=1, initial=0)
    d = p.disturbance("d", size=4, bound=0.01, constant=sensors, learn=sensors)
    goal = p.parameter("goal", size=5, value=0.0)
    p.set_ode([u[0] + d[0], u[1] + d[1], d[2] + d[3] - x[2]], continuous=endless)
    p.constrain("move", p.delta(u[0]), lower=-1, upper=1)
    if sensors:
        p.measure("y", [x[i % 3] for i in range(7)], error=0.1)
    p.minimize(stage=sum((x[0] - goal[i]) ** 2 for i in range(5)))
    return freeze(p)


def gcc(text, *flags):
    command = ["gcc", "-std=c11", *flags, "-xc", "-"]
    return subprocess.run(command, input=text, capture_output=True, text=True)


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    """Gives a variant's model, and what the compiler says of lines that follow its headers."""

    @functools.cache
    def of(variant):
        endless, precision = VARIANTS[variant]
        folder, model = tmp_path_factory.mktemp(variant), plant(endless, variant == "sensors")
        for path, text in Sources(model, Options(precision)).structure.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text)

        def complaints(lines):
            flags = "-fsyntax-only", "-Werror=missing-field-initializers", "-pedantic-errors"
            return gcc(
                "\n".join(['#include "host/tg_host.h"', *lines, ""]), *flags, f"-I{folder}"
            ).stderr

        return model, complaints

    return of


def holds(condition):
    return f'_Static_assert({condition}, "{condition}");'


def same_type(expression, c_type):
    return holds(f"__builtin_types_compatible_p(__typeof__({expression}), {c_type})")


def record_checks(struct, dtype, *, whole=True):
    """Each member's place and type, and that the C has no other: not even one in the padding."""
    rename = WEIGHTS if struct == "weights" else {}
    for name, (kind, offset) in dtype.fields.items():
        member = rename.get(name, name)
        yield holds(f"offsetof(tg_{struct}, {member}) == {offset}")
        shape = "".join(f"[{n}]" for n in kind.shape)
        if kind.base.names:
            inner = {"recovery": "weights"}.get(name, name)
            yield same_type(f"((tg_{struct} *)0)->{member}", f"tg_{inner}{shape}")
            yield from record_checks(inner, kind.base)
        else:
            element = {"i": "int", "f": "float", "d": "double"}[kind.base.char]
            yield same_type(f"((tg_{struct} *)0)->{member}", element + shape)
    if whole:
        yield holds(f"sizeof(tg_{struct}) == {dtype.itemsize}")
        yield holds(f"sizeof((tg_{struct}){zeros(dtype)})")


def zeros(dtype):
    """An initialiser. The compiler complains if it leaves a member out."""
    if dtype.names:
        return "{" + ", ".join(zeros(dtype[name]) for name in dtype.names) + "}"
    if dtype.base.names:
        return "{" + zeros(dtype.base) + "}"
    return "{0}" if dtype.shape else "0"


def struct_checks(struct, members):
    yield f"typedef struct {{ {'; '.join(members)}; }} our_{struct};"
    for member in members:
        name = re.search(r"\w+(?=$|\[|\)\()", member)[0]
        yield holds(f"offsetof(tg_{struct}, {name}) == offsetof(our_{struct}, {name})")
        yield same_type(f"((tg_{struct} *)0)->{name}", f"__typeof__(((our_{struct} *)0)->{name})")
    values = ", ".join("{0}" if "[" in member else "0" for member in members)
    yield holds(f"sizeof((tg_{struct}){{{values}}})")


def declared(text):
    return set(re.findall(r"^\w[\w *]*?[ *](?:tg|tank)_(\w+)\(", text, re.M))


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_record_has_the_members_of_its_struct(headers, variant):
    model, complaints = headers(variant)
    real, design = Options(VARIANTS[variant][1]).real, blank_design(model)
    carried = model.nx + len(model.remembered) + model.observer_size
    records = {"plan": _abi.plan_members(model.signature, carried)}
    records |= {"weights": members_of(design.weights), "tuning": members_of(design.tuning)}
    if model.signature.loop:
        records["fineness"] = members_of(design.fineness)
        records["loop_rules"] = members_of(LoopRules(9, ()))
    data = _abi.record_type(_abi.data_members(model.signature), real)
    lines = list(record_checks("data", data, whole=False))
    for struct, members in records.items():
        lines += record_checks(struct, _abi.record_type(members, real))
    assert complaints(lines) == ""


@pytest.mark.parametrize("variant", ["loop", "sensors"])
def test_each_struct_function_and_constant_is_as_declared(headers, variant):
    _, complaints = headers(variant)
    own = {name: f for name, f in _abi.FUNCTIONS.items() if variant == "sensors" or not f.sensors}
    lines = [f"{f.result} tg_{name}({f.arguments});" for name, f in own.items()]
    for struct, members in _abi.STRUCTS.items():
        lines += struct_checks(struct, members)
    lines += [holds(f"sizeof(tg_{name}) == sizeof(int)") for name in _abi.ENUMS]
    values = {name: getattr(_abi, name) for name in ("FOR_EVER", "MEMORY_UPSET", "REMAINING")}
    values |= {"DEFAULT_ITERATIONS": DEFAULT_BUDGET, "MOST_ITERATIONS": MOST_BUDGET}
    values |= {f"REGION_{name.upper()}": i for i, name in enumerate(_abi.REGIONS)}
    values |= {"REGIONS": len(_abi.REGIONS)}
    values |= {f"ERROR_{error.name}": error.value for error in _abi.Error}
    values |= {status.name: status.value for status in tg.Status}
    lines += [holds(f"TG_{name} == {value}") for name, value in values.items()]
    assert complaints(lines) == ""


@pytest.mark.parametrize("parts", [[], ["certifier"], ["certifier", "optimiser"]], ids=len)
@pytest.mark.parametrize("sensors", [0, 1])
def test_no_function_is_missed_and_each_names_the_part_that_it_needs(parts, sensors):
    paths = "include/tg_api.h", "host/tg_host.h"
    text = "".join((TESTS.parent / "runtime_c" / path).read_text() for path in paths)
    macros = [
        "-DTG_LOOPS",
        f"-DTG_SENSORS={sensors}",
        *(f"-DTG_HAS_{part.upper()}" for part in parts),
    ]
    found = declared(gcc(re.sub("#include.*", "", text), "-E", *macros).stdout)
    own = {k for k, f in _abi.FUNCTIONS.items() if f.part in ["", *parts] and f.sensors <= sensors}
    assert found - UNBOUND == own


@pytest.mark.parametrize(
    ("version", "release"), [(1, "2cf039e"), (2, "b3a71de"), (3, "6948566"), (4, "983dc12")]
)
def test_each_function_names_the_version_that_first_had_it(version, release):
    with tarfile.open(TESTS / "stored" / release / "project.tar.xz") as archive:
        names = [name for name in archive.getnames() if name.endswith(("_api.h", "_host.h"))]
        found = declared("".join(archive.extractfile(name).read().decode() for name in names))
    expected = {name for name, f in _abi.FUNCTIONS.items() if f.version <= version}
    late = {"host_certify"} if version == 3 else set()  # It came after that release.
    assert found & set(_abi.FUNCTIONS) == expected - late


def test_a_member_that_is_forgotten_or_of_another_type_is_found(headers):
    model, complaints = headers("loop")
    *others, (last, _) = members_of(blank_design(model).tuning).items()
    mistyped = members_of(make_dataclass("Rules", [("most_steps", float)])(9.0))
    for struct, members, name in (
        ("tuning", dict(others), last),
        ("loop_rules", mistyped, "most_steps"),
    ):
        assert name in complaints(record_checks(struct, _abi.record_type(members, np.dtype(float))))
    assert "amount" in complaints(struct_checks("verdict", _abi.STRUCTS["verdict"][:-1]))
