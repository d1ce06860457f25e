"""A plan, and its stored form."""

import json
import os
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tubegen_bindings._array import Array
from tubegen_bindings._display import html_table
from tubegen_bindings._files import write_whole
from tubegen_bindings._stored import member, read_json

_FORMAT, _VERSION = "tubegen-plan", 3  # A plan is written in the earliest version that holds it.
_ARRAYS = "origin x u K x_lower x_upper u_lower u_upper h_lower h_upper"
PATHS = "path_lower", "path_upper"
_MOST_STEPS = 12  # in a notebook's table

_titles: "weakref.WeakKeyDictionary[Plan, list[str]]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Loop:
    """A terminal controller, `u + K @ (state - x)`. The certifier reads that law and `orbit`, and
    computes the bounds.

    Attributes:
        x, u, K: The steady state and the gain.
        cost_to_go: The LQR's Riccati matrix.
        centre, axes: The centre and diagonal radii of a box that holds the states in the long run.
        y_lower, y_upper: The terminal bounds on each limited output.
        steps: The length of the summed response; 0 if not shown valid.
        orbit, phase: For a periodic orbit, step k adds `orbit[(phase + k) % len(orbit)]` to `x` and
            `u`.
    """

    x: Array
    u: Array
    K: Array
    centre: Array
    axes: Array
    cost_to_go: Array
    y_lower: Array
    y_upper: Array
    steps: int
    orbit: Array | None = None
    phase: int = 0


class Observers(NamedTuple):
    """The law with sensors: (u, next q) = (the plan's u, bias) + gain @ (q, readings - reading).

    There is a row for each of a plan's steps, and then one for its loop.
    """

    initial: Array
    """q at the plan's start."""
    reading: Array
    bias: Array
    gain: Array


@dataclass(frozen=True, eq=False)
class Plan:
    """A nominal trajectory, its feedback gains and its tube. Row i is step `start + i`.

    Attributes:
        start, origin: The first step, and the state there.
        x, u, K: The feedback law is `u[i] + K[i] @ (state - x[i])`. States include a delay's
            pending inputs.
        x_lower, x_upper, u_lower, u_upper, h_lower, h_upper: The tube's bounds on states, inputs
            and constraints.
        y_lower, y_upper: The same side by side.
        path_lower, path_upper: Those between the samples, if `continuous`.
        cost: From `start` on.
        loop: The terminal controller.
    """

    start: int
    origin: Array
    x: Array
    u: Array
    K: Array
    x_lower: Array
    x_upper: Array
    u_lower: Array
    u_upper: Array
    h_lower: Array
    h_upper: Array
    cost: float
    loop: Loop | None = None
    path_lower: Array | None = None
    path_upper: Array | None = None
    # With sensors. They are not saved, since a controller fits its own to a plan that it takes.
    _observers: Observers | None = field(default=None, repr=False)

    @property
    def y_lower(self) -> Array:
        """All boxes side by side, in the order of the limits. The inputs are 0 at the end."""
        return _join(self.x_lower, self.u_lower, self.h_lower)

    @property
    def y_upper(self) -> Array:
        return _join(self.x_upper, self.u_upper, self.h_upper)

    def _repr_html_(self) -> str:
        return _html(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, without loss.

        Args:
            path: The file.
        """
        content, version = _listed(self), 1 if self.path_lower is None else 2
        if self.loop is not None:
            content["loop"], version = _listed(self.loop), _VERSION
            if self.loop.orbit is None:
                del content["loop"]["phase"]
                version = 2
        text = json.dumps({"format": _FORMAT, "version": version, **content})
        write_whole(path, f"{text}\n".encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Read a saved plan, to `offer` it.

        Args:
            path: The file.

        Raises:
            ValueError: It is damaged.
        """
        content = read_json(Path(path), _FORMAT, _VERSION)
        try:
            return _read_plan(content)
        except (OverflowError, ValueError) as error:
            raise ValueError(f"{path} is a damaged plan: {error}") from None


def plan_from_boxes(
    start: int, origin: Array, x: Array, u: Array, K: Array, lower: Array, upper: Array, cost: float
) -> Plan:
    """Split boxes on y = (x, u, h) into a Plan's fields."""
    nx, nz = x.shape[1], x.shape[1] + u.shape[1]
    parts = np.s_[:, :nx], np.s_[:-1, nx:nz], np.s_[:, nz:]
    arrays = [origin, x, u, K, *(side[part] for part in parts for side in (lower, upper))]
    pairs = zip(_ARRAYS.split(), arrays, strict=True)
    copies: dict[str, Any] = {name: np.array(a, dtype=float) for name, a in pairs}
    return Plan(start=int(start), cost=float(cost), **copies)


def loop_shapes(nx: int, nu: int, ny: int, carried: int) -> dict[str, tuple[int, ...]]:
    """Of a Loop's arrays, in their order."""
    law = {"x": (nx,), "u": (nu,), "K": (nu, nx), "centre": (carried,), "axes": (carried, carried)}
    return law | {"cost_to_go": (nx, nx), "y_lower": (ny,), "y_upper": (ny,)}


def loop_law(loop: Loop, k: int) -> tuple[Array, Array, Array]:
    """Its x, u and K in the plan's row k."""
    if loop.orbit is None:
        return loop.x, loop.u, loop.K
    dx, du = np.split(loop.orbit[(loop.phase + k) % len(loop.orbit)], [len(loop.x)])
    return loop.x + dx, loop.u + du, loop.K


def titled(plan: Plan, titles: list[str]) -> Plan:
    """The same plan, whose states and inputs are now shown so. That is no part of its value."""
    _titles[plan] = titles
    return plan


def _html(plan: Plan) -> str:
    """The first and the last steps. Each cell has the planned value, and its box."""
    titles = [f"{kind}[{j}]" for kind in "xu" for j in range(getattr(plan, kind).shape[1])]
    titles = _titles.get(plan, titles)

    def cells(k: int, *arrays: Array) -> list[str]:
        if k == len(arrays[0]):
            return [""] * arrays[0].shape[1]
        triples = zip(*(array[k] for array in arrays), strict=True)
        return ["{:.5g} [{:.5g}, {:.5g}]".format(*triple) for triple in triples]

    def row(k: int) -> list[object]:
        states = cells(k, plan.x, plan.x_lower, plan.x_upper)
        return [plan.start + k, *states, *cells(k, plan.u, plan.u_lower, plan.u_upper)]

    steps, half = range(len(plan.x)), _MOST_STEPS // 2
    rows: list[Sequence[object]]
    if len(steps) > _MOST_STEPS:
        rows = [*map(row, steps[:half]), ["…"] * (1 + len(titles)), *map(row, steps[-half:])]
    else:
        rows = [*map(row, steps)]
    end = "" if plan.loop is None else ", and then a terminal controller"
    caption = f"Plan of {len(plan.u)} steps{end}, at a cost of {plan.cost:.6g}: value [tube]"
    return html_table(caption, ["step", *titles], rows)


def _listed(record: Plan | Loop) -> dict[str, Any]:
    names = [one.name for one in fields(record) if one.name not in ("loop", "_observers")]
    names = [name for name in names if getattr(record, name) is not None]
    return {name: np.asarray(getattr(record, name)).tolist() for name in names}


def _read_array(content: dict[str, Any], name: str) -> Array:
    cells = np.array(member(content, name, list), dtype=object)
    if not all(type(cell) in (int, float) for cell in cells.flat):
        raise ValueError(f"{name!r} must hold numbers, in rows of equal length")
    return cells.astype(float)


def _read_count(content: dict[str, Any], name: str) -> int:
    count = member(content, name, int)
    if not 0 <= count < 2**31:
        raise ValueError(f"{name!r} is {'negative' if count < 0 else 'too large'}")
    return count


def _read_loop(content: dict[str, Any], nx: int, nu: int, nh: int) -> Loop:
    carried = min(max(len(member(content, "centre", list)), nx), nx + nu)
    arrays = {}
    for name, shape in loop_shapes(nx, nu, nx + nu + nh, carried).items():
        arrays[name] = _read_array(content, name)
        if arrays[name].shape != shape:
            raise ValueError(f"the loop's {name!r} has shape {arrays[name].shape}, not {shape}")
    loop = Loop(**arrays, steps=_read_count(content, "steps"), orbit=None, phase=0)
    if "orbit" not in content:
        return loop
    orbit = _read_array(content, "orbit")
    if orbit.shape[1:] != (nx + nu,):
        raise ValueError(f"the loop's 'orbit' has shape {orbit.shape}, not rows of {nx + nu}")
    return replace(loop, orbit=orbit, phase=_read_count(content, "phase"))


def _read_plan(content: dict[str, Any]) -> Plan:
    arrays: dict[str, Any] = {name: _read_array(content, name) for name in _ARRAYS.split()}
    if arrays["K"].ndim != 3 or not arrays["K"].size:
        raise ValueError("'K' must hold one matrix for each step")
    (steps, nu, nx), nh = arrays["K"].shape, arrays["h_lower"].shape[-1]
    shapes = {"origin": (nx,), "x": (steps + 1, nx), "u": (steps, nu), "h": (steps + 1, nh)}
    for name, array in arrays.items():
        shape = shapes.get(name.partition("_")[0], array.shape)
        if array.shape != shape:
            raise ValueError(f"{name!r} has shape {array.shape}, where 'K' calls for {shape}")
    if np.isnan(arrays["origin"]).any():
        raise ValueError("'origin' holds NaN")
    if np.isinf(arrays["origin"]).any():
        raise ValueError("'origin' is infinite")
    later = [name for name in ("loop", *PATHS) if name in content]
    if later and content["version"] == 1:
        raise ValueError(f"it has a {later[0]!r}, which needs version 2")
    if content["version"] > 1 and ("loop" in content or not later):
        arrays["loop"] = _read_loop(member(content, "loop", dict), nx, nu, nh)
        if "orbit" in content["loop"] and content["version"] == 2:
            raise ValueError("its loop has an 'orbit', which needs version 3")
    for name in PATHS if set(PATHS) & set(later) else ():
        arrays[name] = _read_array(content, name)
        if arrays[name].shape != (steps, nx + nu + nh):
            raise ValueError(f"{name!r} has shape {arrays[name].shape}, which does not fit 'K'")
    return Plan(start=_read_count(content, "start"), cost=member(content, "cost", float), **arrays)


def _join(x: Array, u: Array, h: Array) -> Array:
    return np.hstack([x, np.concatenate([u, np.zeros((1, u.shape[1]), u.dtype)]), h])
