"""A plan, and its stored form."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from tubegen_bindings._stored import member, read_json
from tubegen_bindings._types import Array

_FORMAT, _VERSION = "tubegen-plan", 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A reference trajectory and its feedback law, u = u[i] + K[i] @ (x - x[i]).

    Row i belongs to step `start + i`. The bounds are absolute: they are the boxes that the true
    states, inputs and constraints h stay in.
    """

    start: int
    origin: Array
    """The state at `start`. It is x[0], unless the plan was certified with states of its own."""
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

    @property
    def y_lower(self) -> Array:
        """All boxes side by side, in the order of the limits. The inputs are 0 at the end."""
        return _join(self.x_lower, self.u_lower, self.h_lower)

    @property
    def y_upper(self) -> Array:
        return _join(self.x_upper, self.u_upper, self.h_upper)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, without loss."""
        content = {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}
        text = json.dumps({"format": _FORMAT, "version": _VERSION, **content})
        Path(path).write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Read a saved plan. Its boxes count for nothing until a controller certifies it again."""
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
    names = [f.name for f in fields(Plan)[1:-1]]
    copies = {name: np.array(a, dtype=float) for name, a in zip(names, arrays, strict=True)}
    return Plan(start=int(start), cost=float(cost), **copies)


def _read_plan(content: dict[str, Any]) -> Plan:
    arrays = {}
    for field in fields(Plan)[1:-1]:
        cells = np.array(member(content, field.name, list), dtype=object)
        if not all(type(cell) in (int, float) for cell in cells.flat):
            raise ValueError(f"{field.name!r} must hold numbers, in rows of equal length")
        arrays[field.name] = cells.astype(float)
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
    if member(content, "start", int) < 0:
        raise ValueError("'start' is negative")
    return Plan(start=member(content, "start", int), cost=member(content, "cost", float), **arrays)


def _join(x: Array, u: Array, h: Array) -> Array:
    return np.hstack([x, np.pad(u, ((0, 1), (0, 0))), h])
