"""Lookup tables. Each is one call in CasADi's graph, and one operation for the certifier."""

import hashlib
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import casadi as ca
import numpy as np
import scipy
from numpy.typing import ArrayLike

from tubegen._description import values as checked
from tubegen._description.names import check_name
from tubegen._description.sizes import check_size
from tubegen._description.values import Expression
from tubegen._errors import ProblemError
from tubegen_bindings import Array

_MOST_DIMENSIONS = 3

TABLES: dict[str, "Table"] = {}
"""Every table by its name, since a call in CasADi's graph carries nothing but the name."""


class Table:
    """In each cell, the multilinear or the cubic Hermite interpolant of `data` at the corners."""

    def __init__(
        self, grids: tuple[Array, ...], heights: Array, cubic: bool, label: str = ""
    ) -> None:
        self.grids, self.heights, self.cubic = grids, heights, cubic
        self.label = label
        """The user's name for it, if any. Equal numbers under two names are two tables."""
        content = [np.array([cubic, *heights.shape]), *grids, heights]
        digest = hashlib.sha256(b"".join(part.tobytes() for part in content) + label.encode())
        self.name = f"table_{digest.hexdigest()[:16]}"
        TABLES.setdefault(self.name, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.grids, self.heights, self.cubic, self.label)

    @cached_property
    def data(self) -> Array:
        """Along each axis: the value at each knot or, if cubic, the value and the slope in turn."""
        data = self.heights
        for axis, knots in enumerate(self.grids if self.cubic else ()):
            slopes = _spline(knots, data, axis)(knots, 1)
            shape = [*data.shape[:axis], -1, *data.shape[axis + 1 :]]
            data = np.stack([data, slopes], axis + 1).reshape(shape)
        return data

    @cached_property
    def function(self) -> ca.Function:
        at = ca.MX.sym("at", len(self.grids))
        first, last = (ca.DM([grid[end] for grid in self.grids]) for end in (0, -1))
        clamped = ca.fmin(ca.fmax(at, first), last)
        if self.cubic:
            weights, knots, degrees = self.heights, [], []
            for axis, grid in enumerate(self.grids):
                spline = _spline(grid, weights, axis)
                weights = np.moveaxis(spline.c, 0, axis)
                knots.append(spline.t.tolist())
                degrees.append(spline.k)
            value = ca.bspline(clamped, ca.DM(weights.ravel("F")), knots, degrees, 1)
        else:
            grids, heights = [g.tolist() for g in self.grids], self.heights.ravel("F").tolist()
            mode = {"lookup_mode": ["binary"] * len(grids)}
            value = ca.interpolant("cells", "linear", grids, heights, mode)(clamped)
        return ca.Function(self.name, [at], [value], {"never_inline": True})

    def is_finite(self) -> bool:
        with np.errstate(all="ignore"):
            for axis, grid in enumerate(self.grids):
                if not np.isfinite(
                    np.diff(np.moveaxis(self.heights, axis, -1)) / np.diff(grid)
                ).all():
                    return False
            return bool(np.isfinite(self.data).all())


def table(
    at: Expression,
    grid: ArrayLike | Sequence[ArrayLike],
    values: ArrayLike,
    *,
    method: Literal["linear", "cubic"] = "linear",
    name: str | None = None,
) -> ca.SX:
    """Return a lookup in one to three dimensions, which holds the edge value outside its grid.

    Args:
        at: The argument: `x`, or `(x, y)`.
        grid: Strictly increasing points: `xs`, or `(xs, ys)`.
        values: `values[i][j]` belongs to `xs[i]` and `ys[j]`.
        method: "cubic" is the not-a-knot spline.
        name: Shown in the report.

    Raises:
        ProblemError: The shapes disagree, or a grid does not increase.
    """
    if method not in ("linear", "cubic"):
        raise ProblemError(f"unknown method {method!r} for a table; use 'linear' or 'cubic'")
    label = "" if name is None else check_name("table", name)
    heights = checked.array("the table's values", values)
    check_size("table values", heights.size)
    axes: Any = [grid] if heights.ndim == 1 else grid
    fits = hasattr(axes, "__len__") and len(axes) == heights.ndim
    if not 1 <= heights.ndim <= _MOST_DIMENSIONS or not fits:
        raise ProblemError(
            "a table takes one grid and a vector, two grids and a matrix, or three grids and an "
            "array of three dimensions"
        )
    point = checked.expression("the table's argument", at, heights.ndim)
    grids = tuple(itertools.starmap(_grid, zip(axes, heights.shape, strict=True)))
    made = TABLES[Table(grids, heights, method == "cubic", label).name]
    if not made.is_finite():
        raise ProblemError("the table is too steep: a slope overflows")
    if point.is_constant() and point.is_regular():
        return ca.SX(made.function(ca.evalf(point)))
    return ca.SX(made.function(point))


def _grid(axis: ArrayLike, length: int) -> Array:
    knots = checked.array("the table's grid", axis)
    if knots.shape != (length,):
        raise ProblemError(
            f"the table's grid has shape {knots.shape}, but there are {length} values along it"
        )
    if length < 2 or (np.diff(knots) <= 0).any():
        raise ProblemError("the table's grid needs two or more points, strictly increasing")
    return knots


def _spline(knots: Array, heights: Array, axis: int) -> Any:
    return scipy.interpolate.make_interp_spline(knots, heights, k=min(3, len(knots) - 1), axis=axis)
