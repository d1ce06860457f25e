"""A built controller's manifest and shared library."""

import functools
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen_bindings._plan import Plan, plan_from_boxes, read_json
from tubegen_bindings._types import Limit, Signal, Signature

MANIFEST, FORMAT, VERSION = "tubegen.json", "tubegen-controller", 1

# The C interface of manifest version 1. Pointers to large structs are passed as void *.
_DECLARATIONS = """
typedef struct { int start; const real *origin, *u, *x, *gain; } proposal;
typedef struct { int valid, limit, step; real amount; } verdict;
typedef struct { real u[NU]; int status, guaranteed, iterations; } result;
typedef struct { int iterations; int (*time_is_up)(void *); void *user; } budget;
typedef struct { int adopted, guaranteed, iterations; } progress;
int tg_init(void *);
int tg_act(void *, const real *, result *);
int tg_step(void *, const real *, const budget *, result *);
int tg_improve(void *, const budget *, progress *);
int tg_commit(void *, const budget *, progress *);
int tg_certify(void *, const proposal *, void *, verdict *);
int tg_offer(void *, const proposal *, verdict *);
int tg_restart(void *, const real *);
int tg_step_index(const void *);
int tg_guaranteed(const void *);
int tg_set_limit(void *, int, int, int, const real *, const real *);
int tg_set_disturbance(void *, int, int, int, const real *, const real *, const real *);
int tg_set_parameter(void *, int, int, int, const real *);
size_t tg_host_offset(int);
size_t tg_host_size(int);
void tg_host_seed(void *, const void *, int);
void tg_host_fly(const void *, void *);
real *tg_host_multipliers(void *, int);
void tg_host_tilt(void *, const void *, real);
"""
_REGIONS = ("controller", "plan", "data", "weights", "candidate", "tuning", "optimiser")


def read_manifest(directory: Path) -> dict[str, Any]:
    return read_json(directory / MANIFEST, FORMAT, VERSION)


def read_signature(manifest: dict[str, Any]) -> Signature:
    content = dict(manifest["signature"])
    for key in ("states", "inputs", "disturbances", "parameters"):
        content[key] = tuple(Signal(**item) for item in content[key])
    content["limits"] = tuple(Limit(**item) for item in content["limits"])
    return Signature(**content)


def rounded(value: ArrayLike, dtype: np.dtype[Any], toward: float = 0.0) -> NDArray[Any]:
    """`value` in `dtype`: the nearest, or the next up or down if `toward` is +1 or -1."""
    exact = np.asarray(value, dtype=float)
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
        self.ffi = _interface(signature.name, precision, len(signature.inputs))
        self._functions = self.ffi.dlopen(str(path))
        n, nx, nu = signature.horizon, len(signature.states), len(signature.inputs)
        ny, nd = len(signature.limits), max(1, len(signature.disturbances))
        self.plan_type = self.struct(
            "plan",
            start=int,
            cost=(),
            origin=(nx,),
            x=(n + 1, nx),
            u=(n, nu),
            gain=(n, nu, nx),
            lower=(n + 1, ny),
            upper=(n + 1, ny),
        )
        self.data_type = self.struct(
            "data",
            lower=(n + 1, ny),
            upper=(n + 1, ny),
            nominal=(n, nd),
            below=(n, nd),
            above=(n, nd),
            parameter=(n + 1, max(1, len(signature.parameters))),
            sensor=(nx,),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Library, (self.path, self.signature, self.precision)

    def function(self, name: str) -> Any:
        try:
            return getattr(self._functions, f"{self.signature.name}_{name}")
        except AttributeError:
            raise RuntimeError(
                f"controller {self.signature.name!r} was built without the part that has {name}"
            ) from None

    def extent(self, region: str) -> slice:
        """Where a part of the controller lies, in bytes."""
        offset, size = (
            self.function(f)(_REGIONS.index(region)) for f in ("host_offset", "host_size")
        )
        return slice(offset, offset + size)

    def struct(self, region: str, **shapes: tuple[int, ...] | type[int]) -> np.dtype[np.void]:
        members = [(k, np.intc) if s is int else (k, self.real, s) for k, s in shapes.items()]
        layout: np.dtype[np.void] = np.dtype(members, align=True)
        extent = self.extent(region)
        if layout.itemsize != extent.stop - extent.start:
            raise ValueError(f"{self.path} does not match its manifest; build it again")
        return layout

    def pointer(self, value: ArrayLike | None, toward: float = 0.0) -> Any:
        """A C array that holds `value`, and keeps it alive."""
        if value is None:
            return self.ffi.NULL
        return self.ffi.from_buffer("real[]", rounded(value, self.real, toward))


def unpack_plan(record: NDArray[np.void]) -> Plan:
    k = int(record["start"])
    arrays = [record[name][k:] for name in ("x", "u", "gain", "lower", "upper")]
    x, u, gain, lower, upper = arrays
    return plan_from_boxes(k, record["origin"], x, u, gain, lower, upper, float(record["cost"]))


@functools.cache
def _interface(name: str, precision: str, inputs: int) -> Any:
    ffi = cffi.FFI()
    ffi.cdef(f"typedef {'float' if precision == 'single' else 'double'} real;")
    ffi.cdef(_DECLARATIONS.replace("NU", str(inputs)).replace("tg_", f"{name}_"))
    return ffi
