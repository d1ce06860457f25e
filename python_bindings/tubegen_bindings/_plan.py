"""A plan, and its stored form."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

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
            arrays = {f.name: np.array(content[f.name], dtype=float) for f in fields(cls)[1:-1]}
            plan = cls(start=int(content["start"]), cost=float(content["cost"]), **arrays)
            steps, nu, nx = plan.K.shape
            if plan.x.shape != (steps + 1, nx) or plan.u.shape != (steps, nu):
                raise ValueError("x, u and K do not fit together")
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is a damaged plan: {error!r}") from None
        return plan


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


def read_json(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """The content of a stored file of the given format, in a version that we know."""
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise ValueError(f"{path} is not a {kind} file")
    if content.get("version") not in range(1, newest + 1):
        raise ValueError(
            f"{path} has format version {content.get('version')!r}, and this release reads up to "
            f"{newest}; upgrade tubegen"
        )
    return content


def _join(x: Array, u: Array, h: Array) -> Array:
    return np.hstack([x, np.pad(u, ((0, 1), (0, 0))), h])
