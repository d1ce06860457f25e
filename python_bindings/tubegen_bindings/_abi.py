"""A library's binary interface, as tables in the C's own names.

They cannot be read from the headers, since a library may come without any, or from an earlier
release. tests/bindings/test_abi.py holds every row to the headers, and misses no declaration.
"""

import enum
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import cffi
import numpy as np

from tubegen_bindings._types import Signature

Members: TypeAlias = Mapping[str, "tuple[int, ...] | type[int] | Members | Rows"]
"""Of a struct, in order: the shape of an array of reals, an int, another struct, or several."""


@dataclass(frozen=True)
class Rows:
    """An array of structs."""

    count: int
    members: Members


FOR_EVER = 2**31 - 1
MEMORY_UPSET = -2
REMAINING = -2


class Error(enum.IntEnum):
    NULL = 1
    NOT_READY = 2
    ARGUMENT = 3
    FIRST_PLAN = 4
    NO_EFFECT = 5
    ARITHMETIC = 6


REGIONS = (
    "controller",
    "plan",
    "data",
    "weights",
    "candidate",
    "tuning",
    "optimiser",
    "loop_rules",
    "step",
    "clock",
    "fineness",
    "last_sent",
)
"""The parts of a controller that `host_offset` and `host_size` know, in the order of tg_region."""

# The structs that cffi lays out. A library of version 1 fills a result only as far as `iterations`,
# one of version 2 as far as `best_effort`, and one of version 3 or 4 as far as `intervened`. Only a
# library with a loop reads a proposal's.
STRUCTS = {
    "proposal": (
        "int start",
        "const tg_real *origin",
        "const tg_real *u",
        "const tg_real *x",
        "const tg_real *gain",
        "const tg_loop *loop",
    ),
    "verdict": ("int valid", "int limit", "int step", "tg_real amount"),
    "result": (
        "tg_real u[TG_NU]",
        "tg_status status",
        "int guaranteed",
        "int iterations",
        "int assumptions_held",
        "int best_effort",
        "int certified_steps",
        "int intervened",
        "int converged",
    ),
    "alarm": ("int count", "int step", "int state", "tg_real measurement[TG_NX]", "tg_real factor"),
    "budget": ("int iterations", "int (*time_is_up)(void *)", "void *user"),
    "progress": ("int adopted", "int guaranteed", "int iterations"),
}

# cffi sees these as ints, and pointers to these as void *.
ENUMS = "error", "status", "region", "limit_id", "disturbance_id", "parameter_id"
OPAQUE = "controller", "plan", "loop", "estimate"


class Function(NamedTuple):
    result: str
    arguments: str
    version: int
    """Of the first libraries that had it."""
    part: str = ""
    """What the build must have for it: "certifier" or "optimiser"."""
    sensors: bool = False
    """Whether it must have those too."""


_C, _CONST_C, _REALS = "tg_controller *", "const tg_controller *", "const tg_real *"
_PLANNING = f"{_C}, const tg_budget *, tg_progress *"
_CERTIFYING = f"{_C}, const tg_proposal *, tg_plan *, tg_verdict *"
_ACTING = "const tg_budget *, tg_result *"

FUNCTIONS = {
    "init": Function("tg_error", _C, 1),
    "act": Function("tg_error", f"{_C}, {_REALS}, tg_result *", 1),
    "step_index": Function("int", _CONST_C, 1),
    "guaranteed": Function("int", _CONST_C, 1),
    "certified_steps": Function("int", _CONST_C, 3),
    "stored_alarm": Function("const tg_alarm *", _CONST_C, 2),
    "acknowledge": Function("tg_error", _C, 2),
    "check_memory": Function("tg_error", _C, 3),
    "memory_upsets": Function("int", _CONST_C, 3),
    "monitor": Function("tg_error", _C, 2, "certifier"),
    "set_widening": Function("tg_error", f"{_C}, tg_real", 2, "certifier"),
    "widening": Function("tg_real", _CONST_C, 2, "certifier"),
    "certify": Function("tg_error", _CERTIFYING, 1, "certifier"),
    "offer": Function("tg_error", f"{_C}, const tg_proposal *, tg_verdict *", 1, "certifier"),
    "set_limit": Function(
        "tg_error", f"{_C}, tg_limit_id, int, int, {_REALS}, {_REALS}", 1, "certifier"
    ),
    "set_disturbance": Function(
        "tg_error",
        f"{_C}, tg_disturbance_id, int, int, {_REALS}, {_REALS}, {_REALS}",
        1,
        "certifier",
    ),
    "set_parameter": Function(
        "tg_error", f"{_C}, tg_parameter_id, int, int, {_REALS}", 1, "certifier"
    ),
    "restart": Function("tg_error", f"{_C}, {_REALS}", 1, "certifier"),
    "commit": Function("tg_error", _PLANNING, 1, "certifier"),
    "get_estimate": Function("tg_error", f"{_C}, tg_estimate *", 6, "certifier", sensors=True),
    "restart_within": Function("tg_error", f"{_C}, {_REALS}, {_REALS}", 6, "certifier", True),
    "observe_step": Function("tg_error", f"{_C}, {_REALS}, {_REALS}", 6, "certifier", True),
    "step": Function("tg_error", f"{_C}, {_REALS}, {_ACTING}", 1, "optimiser"),
    "filter": Function("tg_error", f"{_C}, {_REALS}, {_REALS}, {_ACTING}", 3, "optimiser"),
    "filter_smooth": Function(
        "tg_error", f"{_C}, {_REALS}, {_REALS}, tg_real, {_ACTING}", 5, "optimiser"
    ),
    "improve": Function("tg_error", _PLANNING, 1, "optimiser"),
    "set_work_limit": Function("tg_error", f"{_C}, tg_real", 3, "optimiser"),
    "work_done": Function("tg_real", _CONST_C, 3, "optimiser"),
    "work_overrun": Function("tg_real", _CONST_C, 3, "optimiser"),
    "host_offset": Function("size_t", "tg_region", 1),
    "host_size": Function("size_t", "tg_region", 1),
    "host_seal": Function("void", _C, 3),
    "host_orbit": Function("int", "void", 4),
    "host_seed": Function("void", f"{_C}, const tg_plan *, int", 1, "optimiser"),
    "host_replan": Function("tg_error", _PLANNING, 2, "optimiser"),
    "host_certify": Function("tg_error", _CERTIFYING, 3, "optimiser"),
    "host_fly": Function("void", f"{_CONST_C}, tg_plan *", 1, "optimiser"),
    "host_multipliers": Function("tg_real *", f"{_C}, int", 1, "optimiser"),
    "host_set_cost": Function("void", f"{_C}, const tg_plan *, tg_real, int", 2, "optimiser"),
    "host_loop": Function("void", f"{_C}, tg_loop *, tg_verdict *", 3, "optimiser"),
}


def observer_members(signature: Signature) -> Members:
    size, sensors = signature.observer_size, len(signature.sensors)
    gain = len(signature.inputs) + size, size + sensors
    return {"reading": (sensors,), "bias": (size,), "gain": gain}


def estimate_members(signature: Signature) -> Members:
    """Each tg_bounded is a row."""
    rows = {"state": len(signature.states), "learned": max(1, len(signature.learned))}
    return {"step": int, "guaranteed": int, **{name: (n, 3) for name, n in rows.items()}}


def loop_members(signature: Signature, carried: int, orbit: int = 0) -> Members:
    """`carried` counts the states, and all else that the sets carry. `orbit` is the period of the
    loop, if it has one."""
    nx, nu, ny = len(signature.states), len(signature.inputs), len(signature.limits)
    periodic: Members = {"phase": int, "orbit": (orbit, nx + nu)}
    return {
        "x": (nx,),
        "u": (nu,),
        "gain": (nu, nx),
        "centre": (carried,),
        "axes": (carried, carried),
        "cost_to_go": (nx, nx),
        "inverse": (carried, carried),
        "reach": (),
        "lower": (ny,),
        "upper": (ny,),
        "steps": int,
        **(periodic if orbit else {}),
        **({"observer": observer_members(signature)} if signature.sensors else {}),
    }


def plan_members(signature: Signature, carried: int, orbit: int = 0) -> Members:
    n, ny = signature.horizon, len(signature.limits)
    nx, nu = len(signature.states), len(signature.inputs)
    paths: Members = {"path_lower": (n, ny), "path_upper": (n, ny)}
    observers: Members = {
        "observer": Rows(n, observer_members(signature)),
        "initial": (signature.observer_size,),
    }
    return {
        "start": int,
        "cost": (),
        "origin": (nx,),
        "x": (n + 1, nx),
        "u": (n + signature.loop, nu),
        "gain": (n, nu, nx),
        "lower": (n + 1, ny),
        "upper": (n + 1, ny),
        **(paths if signature.continuous else {}),
        **(observers if signature.sensors else {}),
        **({"step": int} if signature.receding else {}),
        **({"loop": loop_members(signature, carried, orbit)} if signature.loop else {}),
    }


def data_members(signature: Signature, phases: int = 0) -> Members:
    """Those that the region "data" holds. The C has private ones after them."""
    n, ny, nd = signature.horizon, len(signature.limits), max(1, len(signature.disturbances))
    steps, states = (n + 5 + phases,) * 2 if signature.receding else (n, n + 1)
    return {
        "lower": (states, ny),
        "upper": (states, ny),
        "nominal": (steps, nd),
        "below": (steps, nd),
        "above": (steps, nd),
        "parameter": (states, max(1, len(signature.parameters))),
        "sensor": (len(signature.states),),
        **({"reading_error": (len(signature.sensors),)} if signature.sensors else {}),
    }


def record_type(members: Members, real: np.dtype[Any]) -> np.dtype[np.void]:
    """The struct as NumPy sees it."""
    typed: list[Any] = []
    for name, shape in members.items():
        if isinstance(shape, Rows):
            typed.append((name, record_type(shape.members, real), (shape.count,)))
        elif isinstance(shape, tuple):
            typed.append((name, real, shape))
        else:
            typed.append(
                (name, record_type(shape, real) if isinstance(shape, Mapping) else np.intc)
            )
    return np.dtype(typed, align=True)


@functools.cache
def interface(name: str, precision: str, states: int, inputs: int) -> Any:
    """The FFI of a controller. It knows the structs and `real` without their prefix."""
    plain = dict.fromkeys(ENUMS, "int") | dict.fromkeys(OPAQUE, "void")
    plain |= {"NX": str(states), "NU": str(inputs)}

    def unprefixed(text: str) -> str:
        return re.sub(r"\b(?:tg|TG)_(\w+)", lambda word: plain.get(word[1], word[1]), text)

    lines = [f"typedef {'float' if precision == 'single' else 'double'} real;"]
    for key, members in STRUCTS.items():
        lines.append(f"typedef struct {{ {unprefixed('; '.join(members))}; }} {key};")
    for key, function in FUNCTIONS.items():
        lines.append(
            f"{unprefixed(function.result)} {name}_{key}({unprefixed(function.arguments)});"
        )
    ffi = cffi.FFI()
    ffi.cdef("\n".join(lines).replace("const ", ""))  # cffi ignores const, but is slow to parse it.
    return ffi
