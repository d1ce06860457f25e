"""Enclosing a lookup table by the Bernstein coefficients of its pieces, as tg_table.c does."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from tubegen._description.table import Table
from tubegen._reference.intervals import Interval
from tubegen_bindings import Array


def enclose_table(
    table: Table, boxes: Sequence[Interval]
) -> tuple[Interval, list[float], Interval]:
    """(value, slopes, range): the table is in value + slopes . (a - their middle)."""
    middle, slopes = np.array([box.mid for box in boxes]), np.zeros(len(boxes))
    for axis, box in enumerate(boxes):
        ends = np.tile(middle, (2, 1))
        ends[:, axis] = box.lo, box.hi
        low, high = table.function(ends.T).full().ravel()
        slopes[axis] = (high - low) / box.width if box.width else 0.0
    heights, rests = [], []
    for pieces in itertools.product(*map(_pieces, itertools.repeat(table), table.grids, boxes)):
        net, line = table.data[tuple(rows for rows, _, _ in pieces)], np.zeros(())
        for (_, weights, at), slope, centre in zip(pieces, slopes, middle, strict=True):
            net = np.tensordot(net, weights, (0, 1))
            line = np.add.outer(line, slope * (at - centre))
        heights += [net.min(), net.max()]
        rests += [(net - line).min(), (net - line).max()]
    return Interval.hull(*rests), slopes.tolist(), Interval.hull(*heights)


def _pieces(table: Table, knots: Array, box: Interval) -> Iterator[tuple[slice, Array, Array]]:
    """For each cell that the box touches: its data, their weights in each coefficient, and where
    the coefficients lie. Beyond the grid the edge is held."""
    first, last = np.searchsorted(knots, [box.lo, box.hi], side="right") - 1
    edges, each = [-np.inf, *knots, np.inf], 2 if table.cubic else 1
    for c in range(first, last + 1):
        cell = min(max(c, 0), len(knots) - 2)
        ends = np.clip([box.lo, box.hi], edges[c + 1], edges[c + 2])
        width = knots[cell + 1] - knots[cell]
        a, b = np.clip((ends - knots[cell]) / width, 0, 1)
        weights = np.array([[1 - a, a], [1 - b, b]])
        if table.cubic:
            hermite = [[1, 0, 0, 0], [1, width / 3, 0, 0], [0, 0, 1, -width / 3], [0, 0, 1, 0]]
            picks = itertools.combinations_with_replacement(weights, 3)
            blossoms = [np.convolve(np.convolve(p, q), r) for p, q, r in picks]
            weights = np.array(blossoms) @ np.array(hermite)
        yield (
            slice(each * cell, each * (cell + 2)),
            weights,
            np.linspace(ends[0], ends[1], 2 * each),
        )
