"""A built controller's manifest and shared library."""

import functools
import hashlib
import re
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen_bindings._lease import lease_if_cached
from tubegen_bindings._loading import open_library
from tubegen_bindings._plan import PATHS, Loop, Plan, loop_shapes, plan_from_boxes
from tubegen_bindings._stored import member, read_json
from tubegen_bindings._types import Limit, Signal, Signature

Shape: TypeAlias = tuple[int, ...] | type[int] | np.dtype[np.void]

MANIFEST, FORMAT, VERSION = "tubegen.json", "tubegen-controller", 3

# The C interface. Pointers to large structs are passed as void *. A library of version 1 lacks the
# alarm's functions, and fills a result only as far as `iterations`. One of version 2 lacks the
# filter, the meter of work, and the last two members of a result.
_DECLARATIONS = """
typedef struct { int start; const real *origin, *u, *x, *gain; const void *loop; } proposal;
typedef struct { int valid, limit, step; real amount; } verdict;
typedef struct {
    real u[NU];
    int status, guaranteed, iterations, held, best_effort, certified_steps, intervened;
} result;
typedef struct { int count, step, state; real measurement[NX], factor; } alarm;
typedef struct { int iterations; int (*time_is_up)(void *); void *user; } budget;
typedef struct { int adopted, guaranteed, iterations; } progress;
int tg_init(void *);
int tg_act(void *, const real *, result *);
int tg_step(void *, const real *, const budget *, result *);
int tg_filter(void *, const real *, const real *, const budget *, result *);
int tg_certified_steps(const void *);
int tg_improve(void *, const budget *, progress *);
int tg_commit(void *, const budget *, progress *);
int tg_certify(void *, const proposal *, void *, verdict *);
int tg_offer(void *, const proposal *, verdict *);
int tg_restart(void *, const real *);
int tg_step_index(const void *);
int tg_guaranteed(const void *);
const alarm *tg_stored_alarm(const void *);
int tg_acknowledge(void *);
int tg_check_memory(void *);
int tg_memory_upsets(const void *);
int tg_monitor(void *);
int tg_set_widening(void *, real);
real tg_widening(const void *);
int tg_set_work_limit(void *, real);
real tg_work_done(const void *);
real tg_work_overrun(const void *);
int tg_set_limit(void *, int, int, int, const real *, const real *);
int tg_set_disturbance(void *, int, int, int, const real *, const real *, const real *);
int tg_set_parameter(void *, int, int, int, const real *);
size_t tg_host_offset(int);
size_t tg_host_size(int);
void tg_host_seal(void *);
void tg_host_seed(void *, const void *, int);
int tg_host_certify(void *, const proposal *, void *, verdict *);
void tg_host_fly(const void *, void *);
real *tg_host_multipliers(void *, int);
int tg_host_replan(void *, const budget *, progress *);
void tg_host_set_cost(void *, const void *, real, int);
void tg_host_forget_loop(void *);
void tg_host_loop(void *, void *, verdict *);
"""
_REGIONS = """
    controller plan data weights candidate tuning optimiser loop_rules step clock fineness sent
"""
_LONGEST_HORIZON = 10**6
FOR_EVER = 2**31 - 1


def read_manifest(directory: Path) -> dict[str, Any]:
    return read_json(directory / MANIFEST, FORMAT, VERSION)


def read_signature(manifest: dict[str, Any]) -> Signature:
    """Members that a later release adds are passed over."""
    content = member(manifest, "signature", dict)

    def signals(key: str) -> tuple[Signal, ...]:
        items = member(content, key, list)
        return tuple(Signal(member(i, "name", str), member(i, "unit", str)) for i in items)

    signature = Signature(
        member(content, "name", str),
        member(content, "horizon", int),
        None if content.get("dt") is None else member(content, "dt", float),
        signals("states"),
        signals("inputs"),
        signals("disturbances"),
        signals("parameters"),
        tuple(
            Limit(
                signal.name,
                signal.unit,
                member(item, "first", int),
                member(item, "last", int),
                member({"penalty": 0.0} | item, "penalty", float),
            )
            for signal, item in zip(signals("limits"), content["limits"], strict=True)
        ),
        tuple(map(_vector, member({"vectors": []} | content, "vectors", list))),
        receding=member({"receding": False} | content, "receding", bool),
        loop=member({"loop": False} | content, "loop", bool),
        continuous=member({"continuous": False} | content, "continuous", bool),
        constants=tuple(member({"constants": []} | content, "constants", list)),
        delay=member({"delay": 0.0} | content, "delay", float),
        pending=member({"pending": 0} | content, "pending", int),
    )
    if any(name not in [d.name for d in signature.disturbances] for name in signature.constants):
        raise ValueError("'constants' must be names of disturbances")
    if not 0 <= signature.delay * len(signature.inputs) <= signature.pending:
        raise ValueError(f"'delay' is {signature.delay}, with {signature.pending} pending inputs")
    if not re.fullmatch(r"[A-Za-z]\w*", signature.name, re.ASCII):
        raise ValueError(f"{signature.name!r} is not a controller's name")
    if signature.dt is not None and not 0 < signature.dt < np.inf:
        raise ValueError(f"'dt' is {signature.dt}")
    outputs = [signal.name for signal in (*signature.states, *signature.inputs)]
    if outputs != [limit.name for limit in signature.limits[: len(outputs)]]:
        raise ValueError("the limits do not start with the states and the inputs")
    if signature.horizon > _LONGEST_HORIZON:
        raise ValueError(f"no controller has a horizon of {signature.horizon}")
    if min(signature.horizon, signature.measured, len(signature.inputs)) < 1:
        raise ValueError("it needs a step, a state and an input")
    return signature


def _vector(pair: object) -> tuple[str, int]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise ValueError(f"a vector is a name and a size, not {pair!r:.40}")
    named = dict(zip(("name", "size"), pair, strict=True))
    return member(named, "name", str), member(named, "size", int)


def rounded(value: ArrayLike, dtype: np.dtype[Any], toward: float = 0.0) -> NDArray[Any]:
    """`value` in `dtype`: the nearest, or the next up or down if `toward` is +1 or -1."""
    exact = np.asarray(value, dtype=float)
    if dtype == exact.dtype:
        return exact.copy(order="C")
    with np.errstate(over="ignore", invalid="ignore"):
        near = exact.astype(dtype, order="C")
        if toward:
            wrong = toward * (near - exact) < 0
            near = np.where(wrong, np.nextafter(near, dtype.type(toward * np.inf)), near)
    return near


class Library:
    """The C functions of one controller, without their prefix, and the layout of its structs."""

    def __init__(self, path: Path, signature: Signature, precision: str) -> None:
        self.path, self.signature, self.precision = path, signature, precision
        self.real = np.dtype(np.float32 if precision == "single" else np.float64)
        self.ffi = _interface(
            signature.name, precision, len(signature.states), len(signature.inputs)
        )
        self._lease = lease_if_cached(path.parent)
        binary = path.read_bytes()
        self.digest = hashlib.sha256(binary).hexdigest()
        marked = re.search(rb"tubegen-hash:([0-9a-f]{64})", binary)
        self.project_hash = marked[1].decode() if marked else None
        """The hash of the manifest that it was built from, if it says."""
        self._functions = open_library(self.ffi, path, binary, self.digest)
        if not self.has("host_size"):
            raise ValueError(f"{path} is not the library of controller {signature.name!r}")
        self.version = 1 + self.has("stored_alarm") + self.has("certified_steps")
        self.monitors = self.has("monitor")
        n, nx, nu = signature.horizon, len(signature.states), len(signature.inputs)
        ny, nd = len(signature.limits), max(1, len(signature.disturbances))
        plan: dict[str, Shape] = {"start": int, "cost": (), "origin": (nx,), "x": (n + 1, nx)}
        plan |= {"u": (n + signature.loop, nu), "gain": (n, nu, nx)}
        plan |= {"lower": (n + 1, ny), "upper": (n + 1, ny)}
        plan |= dict.fromkeys(PATHS, (n, ny)) if signature.continuous else {}
        plan |= {"step": int} if signature.receding else {}
        if signature.loop:
            # The manifest does not say how many previous inputs the sets carry, but the size does.
            plans = (plan | {"loop": self._loop_type(nx + v, ny)} for v in range(nu + 1))
            fits = (one for one in plans if self._layout(one).itemsize == self._size("plan"))
            plan = next(fits, plan)
        self.plan_type = self.struct("plan", **plan)
        steps, states = (n + 5, n + 5) if signature.receding else (n, n + 1)
        self.data_type = self.struct(
            "data",
            lower=(states, ny),
            upper=(states, ny),
            nominal=(steps, nd),
            below=(steps, nd),
            above=(steps, nd),
            parameter=(states, max(1, len(signature.parameters))),
            sensor=(nx,),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self.path, self.signature, self.precision, self.digest)

    def __deepcopy__(self, memo: object) -> "Library":
        return self

    def has(self, name: str) -> bool:
        return hasattr(self._functions, f"{self.signature.name}_{name}")

    def function(self, name: str) -> Any:
        try:
            return getattr(self._functions, f"{self.signature.name}_{name}")
        except AttributeError:
            if self.version < (
                3 if "work" in name else {"set_widening": 2, "filter": 3}.get(name, 1)
            ):
                raise RuntimeError(
                    f"controller {self.signature.name!r} was generated by a release without "
                    f"{name}; generate it again"
                ) from None
            plans = name in ("step", "improve", "filter") or "work" in name
            part = "optimiser" if plans else "certifier"
            raise RuntimeError(
                f"{name} needs the {part}, and controller {self.signature.name!r} was built "
                "without it; use act, or build with parts='full'"
            ) from None

    def extent(self, region: str) -> slice:
        """Where a part of the controller lies, in bytes."""
        offset, size = (
            self.function(f)(_REGIONS.split().index(region)) for f in ("host_offset", "host_size")
        )
        return slice(offset, offset + size)

    def struct(self, region: str, **shapes: Shape) -> np.dtype[np.void]:
        layout = self._layout(shapes)
        if layout.itemsize != self._size(region):
            raise ValueError(f"{self.path} does not match its manifest; build it again")
        return layout

    def _size(self, region: str) -> int:
        extent = self.extent(region)
        return int(extent.stop - extent.start)

    def _layout(self, shapes: Mapping[str, Shape]) -> np.dtype[np.void]:
        members: list[Any] = [
            (k, self.real, s) if isinstance(s, tuple) else (k, np.intc if s is int else s)
            for k, s in shapes.items()
        ]
        return np.dtype(members, align=True)

    def _loop_type(self, carried: int, ny: int) -> np.dtype[np.void]:
        nx, nu = len(self.signature.states), len(self.signature.inputs)
        *given, _, _ = loop_shapes(nx, nu, ny, carried).items()
        found: dict[str, Shape] = {"inverse": (carried, carried), "reach": ()}
        return self._layout(
            dict(given) | found | {"y_lower": (ny,), "y_upper": (ny,), "steps": int}
        )

    def packed_loop(self, loop: Loop) -> NDArray[np.void]:
        record = np.zeros((), dtype=self.plan_type["loop"])
        for name, value in vars(loop).items():
            if np.shape(value) != record[name].shape:
                raise ValueError(
                    f"the loop's {name} must have shape {record[name].shape}, not {np.shape(value)}"
                )
            with np.errstate(over="ignore"):
                record[name] = value
        return record

    def pointer(self, value: ArrayLike | None, toward: float = 0.0) -> Any:
        """A C array that holds `value`, and keeps it alive."""
        if value is None:
            return self.ffi.NULL
        return self.ffi.from_buffer("real[]", rounded(value, self.real, toward))


def unpack_plan(record: NDArray[np.void]) -> Plan:
    k = int(record["start"])
    arrays = [record[name][k:] for name in ("x", "u", "gain", "lower", "upper")]
    x, u, gain, lower, upper = arrays
    cost, members = float(record["cost"]), record.dtype.names or ()
    plan = plan_from_boxes(k, record["origin"], x, u[: len(gain)], gain, lower, upper, cost)
    if PATHS[0] in members:
        plan = replace(
            plan,
            path_lower=record[PATHS[0]][k:].astype(float),
            path_upper=record[PATHS[1]][k:].astype(float),
        )
    if "loop" in members:
        boxes = {"y_lower": lower[-1].astype(float), "y_upper": upper[-1].astype(float)}
        plan = replace(plan, loop=replace(unpack_loop(record["loop"]), **boxes))
    return replace(plan, start=int(record["step"])) if "step" in members else plan


def unpack_loop(record: NDArray[np.void]) -> Loop:
    arrays = {f.name: np.array(record[f.name], dtype=float) for f in fields(Loop)[:-1]}
    return Loop(**arrays, steps=int(record["steps"]))


def _reopen(path: Path, signature: Signature, precision: str, digest: str) -> Library:
    library = Library(path, signature, precision)
    if library.digest != digest:
        raise ValueError(f"{path} has been rebuilt since this controller was pickled")
    return library


@functools.cache
def _interface(name: str, precision: str, states: int, inputs: int) -> Any:
    ffi = cffi.FFI()
    ffi.cdef(f"typedef {'float' if precision == 'single' else 'double'} real;")
    sized = _DECLARATIONS.replace("NX", str(states)).replace("NU", str(inputs))
    ffi.cdef(sized.replace("tg_", f"{name}_"))
    return ffi
