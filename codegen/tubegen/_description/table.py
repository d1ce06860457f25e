"""Piecewise-linear lookup tables, written with fmax so that the certifier can enclose them."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tubegen._description import values as checked
from tubegen._description.sizes import check_size
from tubegen._description.values import Expression
from tubegen._errors import ProblemError
from tubegen_bindings import Array


def table(at: Expression, grid: ArrayLike | Sequence[ArrayLike], values: ArrayLike) -> ca.SX:
    """Interpolate `values` linearly, and hold the edge value outside the grid.

    One dimension: `table(x, xs, ys)`. Two: `table((x, y), (xs, ys), z)`, where `z[i][j]` belongs
    to `xs[i]` and `ys[j]`, and each cell is bilinear.
    """
    heights = checked.array("the table's values", values)
    check_size("table values", heights.size)
    axes: Any = [grid] if heights.ndim == 1 else grid
    if heights.ndim not in (1, 2) or not hasattr(axes, "__len__") or len(axes) != heights.ndim:
        raise ProblemError("a table takes one grid and a vector, or two grids and a matrix")
    point = checked.expression("the table's argument", at, heights.ndim)
    grids = [_grid(axis, length) for axis, length in zip(axes, heights.shape, strict=True)]

    with np.errstate(all="ignore"):
        for dimension, knots in enumerate(grids):
            heights = np.apply_along_axis(_hinge_weights, dimension, heights, knots)
    if not np.isfinite(heights).all():
        raise ProblemError("the table is too steep: a slope overflows")
    bases = [ca.vertcat(1, ca.fmax(point[i] - ca.DM(g), 0)) for i, g in enumerate(grids)]
    result = ca.mtimes(bases[0].T, ca.SX(heights))
    return ca.SX(result if heights.ndim == 1 else ca.mtimes(result, bases[1]))


def _grid(axis: ArrayLike, length: int) -> Array:
    knots = checked.array("the table's grid", axis)
    if knots.shape != (length,):
        raise ProblemError(
            f"the table's grid has shape {knots.shape}, but there are {length} values along it"
        )
    if length < 2 or (np.diff(knots) <= 0).any():
        raise ProblemError("the table's grid needs two or more points, strictly increasing")
    return knots


def _hinge_weights(heights: Array, knots: Array) -> Array:
    """The first height, then the change of slope at each knot."""
    slopes = np.diff(heights) / np.diff(knots)
    return np.concatenate([heights[:1], np.diff(slopes, prepend=0.0, append=0.0)])
