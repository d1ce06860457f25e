"""A built controller's manifest and shared library."""

import hashlib
import re
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen_bindings._abi import (
    FUNCTIONS,
    REGIONS,
    Members,
    data_members,
    interface,
    plan_members,
    record_type,
)
from tubegen_bindings._lease import lease_if_cached
from tubegen_bindings._loading import open_library
from tubegen_bindings._plan import PATHS, Loop, Observers, Plan, plan_from_boxes
from tubegen_bindings._stored import member, read_json
from tubegen_bindings._types import Limit, Signal, Signature

MANIFEST, FORMAT, VERSION = "tubegen.json", "tubegen-controller", 6

_LONGEST_HORIZON = 10**6

# The fields of a Loop that tg_loop has under another name.
_LOOP_MEMBERS = {"K": "gain", "y_lower": "lower", "y_upper": "upper"}


def read_manifest(directory: Path) -> dict[str, Any]:
    return read_json(directory / MANIFEST, FORMAT, VERSION)


def read_signature(manifest: dict[str, Any]) -> Signature:
    """Members that a later release adds are passed over."""
    content: dict[str, Any] = {"sensors": [], "learned": []}
    content |= member(manifest, "signature", dict)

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
        periods=tuple(map(_period, member({"periods": []} | content, "periods", list))),
        sensors=signals("sensors"),
        learned=tuple(member(content, "learned", list)),
    )
    own = [state.name for state in signature.states[: signature.measured]]
    if any(name not in own or not 0 < period < np.inf for name, period in signature.periods):
        raise ValueError("'periods' must be positive, and belong to states")
    if any(name not in [d.name for d in signature.disturbances] for name in signature.constants):
        raise ValueError("'constants' must be names of disturbances")
    if [d.name for d in signature.disturbances if d.name in signature.learned] != [
        *signature.learned
    ]:
        raise ValueError("'learned' must be names of disturbances, in their order")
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


def _period(pair: object) -> tuple[str, float]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise ValueError(f"an angle is a name and a period, not {pair!r:.40}")
    named = dict(zip(("name", "period"), pair, strict=True))
    return member(named, "name", str), member(named, "period", float)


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
        self.ffi = interface(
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
        """Of its interface, as far as 3: the later ones add no function that every build has."""
        self.monitors = self.has("monitor")
        self.orbit = int(self.function("host_orbit")()) if self.has("host_orbit") else 0
        """The period of its loop; 0 if that is steady, or there is none."""
        # The manifest does not say how many previous inputs the sets carry, but the size does.
        nx, nu, size = len(signature.states), len(signature.inputs), self._size("plan")
        least = nx + signature.observer_size
        plans = [plan_members(signature, least + more, self.orbit) for more in range(nu + 1)]
        fitting = (plan for plan in plans if record_type(plan, self.real).itemsize == size)
        self.plan_type = self.struct("plan", next(fitting, plans[0]))
        self.data_type = self.struct("data", data_members(signature, self.orbit * self.monitors))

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
            has_part = FUNCTIONS[name].part == "optimiser" and self.has("step")
            if has_part or self.version < min(FUNCTIONS[name].version, 3):
                raise RuntimeError(
                    f"controller {self.signature.name!r} was generated by a release without "
                    f"{name}; generate it again"
                ) from None
            raise RuntimeError(
                f"{name} needs the {FUNCTIONS[name].part}, and controller {self.signature.name!r} "
                "was built without it; use act, or build with parts='full'"
            ) from None

    def extent(self, region: str) -> slice:
        """Where a part of the controller lies, in bytes."""
        offset, size = (
            self.function(f)(REGIONS.index(region)) for f in ("host_offset", "host_size")
        )
        return slice(offset, offset + size)

    def struct(self, region: str, members: Members) -> np.dtype[np.void]:
        layout = record_type(members, self.real)
        if layout.itemsize != self._size(region):
            raise ValueError(f"{self.path} does not match its manifest; build it again")
        return layout

    def _size(self, region: str) -> int:
        extent = self.extent(region)
        return int(extent.stop - extent.start)

    def packed_loop(self, loop: Loop) -> NDArray[np.void]:
        record = np.zeros((), dtype=self.plan_type["loop"])
        given = vars(loop).copy()
        del given["phase"]  # The controller puts a loop in phase with its own data.
        if loop.orbit is None:
            del given["orbit"]
        elif not self.orbit:
            raise ValueError("loop has an orbit, and this controller's plans end at a steady state")
        for name, value in given.items():
            target = record[_LOOP_MEMBERS.get(name, name)]
            if np.shape(value) != target.shape:
                raise ValueError(
                    f"loop.{name} must have shape {target.shape}, not {np.shape(value)}"
                )
            with np.errstate(over="ignore"):
                target[...] = value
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
    if "observer" in members:
        rows = [*record["observer"][k:], *([record["loop"]["observer"]] if plan.loop else [])]
        parts = (np.array([row[name] for row in rows], float) for name in Observers._fields[1:])
        plan = replace(plan, _observers=Observers(record["initial"].astype(float), *parts))
    return replace(plan, start=int(record["step"])) if "step" in members else plan


def unpack_loop(record: NDArray[np.void]) -> Loop:
    names = [field.name for field in fields(Loop) if field.default is MISSING]
    names.remove("steps")
    arrays = {name: np.array(record[_LOOP_MEMBERS.get(name, name)], dtype=float) for name in names}
    periodic = "orbit" in (record.dtype.names or ())
    orbit, phase = (record["orbit"].astype(float), int(record["phase"])) if periodic else (None, 0)
    return Loop(**arrays, steps=int(record["steps"]), orbit=orbit, phase=phase)


def _reopen(path: Path, signature: Signature, precision: str, digest: str) -> Library:
    library = Library(path, signature, precision)
    if library.digest != digest:
        raise ValueError(f"{path} has been rebuilt since this controller was pickled")
    return library
