"""The limits, the bounds and the other numbers of a problem, against those in the C."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tubegen._audit.image import Image, Values
from tubegen._audit.numbers import DOWN, NEAREST, UP, Findings, equal, nearest, rounding
from tubegen._audit.plant import Plant
from tubegen._description.series import Series

# Limits are rounded inward, and bounds outward.
_KINDS = {
    "lower": ("lower limit", UP),
    "upper": ("upper limit", DOWN),
    "nominal": ("nominal value", NEAREST),
    "below": ("bound below", UP),
    "above": ("bound above", UP),
    "parameter": ("value", NEAREST),
}


@dataclass(frozen=True)
class _Column:
    kind: str
    index: int
    name: str
    series: Series
    first: int
    last: int

    def __str__(self) -> str:
        return f"the {_KINDS[self.kind][0]} of {self.name}"

    def compare(self, stored: Series, count: int, image: Image) -> Findings:
        values = stored.at(0, count), self.series.at(0, count)
        toward = _KINDS[self.kind][1]
        return rounding(lambda k: f"{self} at step {self.first + k}", *values, image.real, toward)


def _columns(plant: Plant) -> Iterator[_Column]:
    description, n = plant.description, plant.horizon
    for kind in "lower", "upper":
        for j, output in enumerate(plant.outputs):
            yield _Column(kind, j, output.name, getattr(output, kind), output.first, output.last)
    for kind in "nominal", "below", "above":
        for j, item in enumerate(description.disturbances):
            yield _Column(kind, j, item.name, plant.series(item, kind), 0, n - 1)
    for j, known in enumerate(description.parameters):
        yield _Column("parameter", j, known.name, plant.series(known, "value"), 0, n)


def limits_and_bounds(plant: Plant, image: Image) -> Findings:
    loops = plant.description.loop
    for output, span in zip(plant.outputs, image.get("limit_span", "span"), strict=True):
        wanted = output.first, plant.horizon if loops else output.last, int(output.steered)
        for label, found, value in zip(
            ("first step", "last step", "flag steered"), span, wanted, strict=True
        ):
            yield from equal(f"the {label} of the limits of {output.name}", int(found), value)
    yield from (_profiles if plant.description.receding else _timetable)(plant, image)
    sensor, previous = (image.get(f"first_{name}", "real") for name in ("sensor", "previous"))
    names, inputs = plant.names, plant.names[plant.nx :]
    error = "initial error" if plant.sensors else "measurement error"
    yield from rounding(
        lambda j: f"the {error} of {names[j]}", sensor, plant.sensor, image.real, UP
    )
    yield from rounding(
        lambda j: f"the initial value of {inputs[j]}",
        previous,
        plant.previous_input,
        image.real,
        NEAREST,
    )


def _timetable(plant: Plant, image: Image) -> Findings:
    (packed,), columns = image.get("first_data", "packed_data"), list(_columns(plant))
    # C has no empty arrays, and the one element of such a list is read all the same.
    lacking = [kind for kind in _KINDS if all(column.kind != kind for column in columns)]
    columns += [_Column(k, 0, "no item", Series(np.zeros(1)), 0, plant.horizon) for k in lacking]
    for column in columns:
        address, stride = packed[column.kind][column.index].tolist()
        count = column.last - column.first + 1
        if stride not in (0, 1):
            yield f"{column} has the stride {stride}"
            continue
        values = image.follow(str(column), address, "real", count if stride else 1)
        yield from column.compare(Series(values), count, image)


def _profiles(plant: Plant, image: Image) -> Findings:
    forecasts: dict[int, Series] = {}
    for column, profile in zip(_columns(plant), image.get("profiles", "profile"), strict=True):
        values = image.follow(str(column), profile["values"], "real", profile["length"])
        stored, given = Series(values.astype(float), bool(profile["periodic"])), column.series
        forecasts |= {column.index: stored} if column.kind == "nominal" else {}
        # Two sequences with these periods, or these ends, are equal if they agree for so long.
        wrong = [f"{column} has no values"]
        if len(values):
            wrong = list(column.compare(stored, 2 * (len(values) + len(given.values)), image))
        yield from wrong
        if wrong:
            forecasts.pop(column.index if column.kind == "nominal" else -1, None)
            continue
        later = _later(stored, plant.horizon)
        for member, wanted in ("least", later.min()), ("most", later.max()):
            item = f"{column}, at its {member} after the first horizon,"
            yield from equal(item, float(profile[member][0]), float(wanted))
        reach = float(profile["reach"][0])
        if column.kind not in ("below", "above"):
            yield from equal(f"the reach of {column}", reach, 0.0)
        elif column.index in forecasts:
            least, most = _reach(stored, forecasts[column.index], column.kind, plant.horizon)
            with np.errstate(over="ignore"):
                short = float(np.nextafter(image.real.type(reach), image.real.type(-np.inf)))
            if not (least <= reach and short < most):
                wanted = float(least + most) / 2
                yield f"the reach of {column} is {reach!r}, and should be {wanted!r}"


def _later(series: Series, first: int) -> Values:
    return series.values if series.periodic else series.values[min(first, len(series.values) - 1) :]


def _reach(bound: Series, forecast: Series, kind: str, first: int) -> tuple[Fraction, Fraction]:
    """How far a bound extends from the middle of its forecast's later values: a little less, and a
    little more. It is worked out in double, and `from_middle` in tg_window.c allows for that."""
    nominal, distance = _later(forecast, first), _later(bound, first)
    low, high = Fraction(nominal.min()), Fraction(nominal.max())
    if len(forecast.values) != len(bound.values) or forecast.periodic != bound.periodic:
        exact = (high - low) / 2 + Fraction(distance.max())
    else:
        side, middle = 1 if kind == "above" else -1, (low + high) / 2
        rough = np.maximum(side * (nominal - float(middle)), 0) + distance
        near = rough >= rough.max() - 1e-12 * (rough.max() + np.abs(nominal).max())
        pairs = np.unique(np.column_stack([nominal, distance])[near], axis=0).tolist()
        exact = max(max(side * (Fraction(a) - middle), Fraction()) + Fraction(b) for a, b in pairs)
    slack = (abs(low) + abs(high) + exact) / 2**51 if low < high else 0
    return exact - slack, exact + slack


def flags_and_weights(plant: Plant, image: Image) -> Findings:
    """The numbers that only a project with the certifier has."""
    description, names, real = plant.description, plant.names, image.real
    penalties = image.get("penalty", "real"), [output.penalty for output in plant.outputs]
    yield from rounding(lambda j: f"the penalty of {names[j]}", *penalties, real, NEAREST)
    flags = description.disturbances, image.get("is_constant", "bool"), plant.constant
    for item, flag, constant in zip(*flags, strict=False):
        yield from equal(f"the flag constant of {item.name}", bool(flag), constant)
    yield from _parameter_ranges(plant, image) if any(plant.ranged) else ()
    if not (image.get("negligible", "real") >= 0).all():
        yield "the negligible size of a state is negative"
    if (pinned := description.weights) is not None:
        (stored,), more = image.get("first_weights", "weights"), plant.nx - plant.nm
        Q, Qf = np.pad(pinned.Q, (0, more)), np.pad(pinned.Qf, (0, more))
        for label, member, matrix in ("Q", "q", Q), ("R", "r", pinned.R), ("Qf", "q_end", Qf):
            places = [f"the feedback weight {label}{list(at)}" for at in np.ndindex(matrix.shape)]
            yield from rounding(places.__getitem__, stored[member], matrix, real, NEAREST)


def _parameter_ranges(plant: Plant, image: Image) -> Findings:
    """They are rounded outward."""
    stored = image.get("parameter_ranges", "parameter_range")
    for item, ranged, found in zip(plant.description.parameters, plant.ranged, stored, strict=True):
        yield from equal(f"the flag that {item.name} has a range", bool(found["stated"]), ranged)
        for member, toward in (("lower", DOWN), ("upper", UP), ("rate", UP)) if ranged else ():
            what, wanted = f"the {member} of parameter {item.name}", getattr(item, member)
            yield from rounding(what.format, found[member], wanted, image.real, toward)


def tables(plant: Plant, image: Image) -> Findings:
    kind = np.finfo(image.real)
    stored = image.get("tables", "table") if plant.tables else np.empty(0)
    yield from equal("the number of tables", len(stored), len(plant.tables))

    def array(what: str, address: int, exact: Values) -> Findings:
        values = image.follow(what, address, "real", exact.size)
        return rounding(f"element {{}} of {what}".format, values, exact, image.real, NEAREST)

    found: Any
    for number, (table, found) in enumerate(zip(plant.tables, stored, strict=False)):
        what, axes = f"table {number}", len(table.grids)
        yield from equal(f"the number of axes of {what}", int(found["axes"]), axes)
        yield from equal(f"the order of {what}", int(found["order"]), 4 if table.cubic else 2)
        yield from array(f"the values of {what}", found["data"], table.data)
        for a, axis in enumerate(found["axis"]):
            along, knots = f"axis {a} of {what}", table.grids[a] if a < axes else np.empty(0)
            stride = math.prod(table.data.shape[a + 1 :]) if a < axes else 0
            yield from equal(f"the number of knots of {along}", int(axis["knots"]), len(knots))
            yield from equal(f"the stride of {along}", int(axis["stride"]), stride)
            spans_zero = a < axes and knots[0] < 0 < knots[-1]
            grain = nearest(2 * min(abs(knots)), image.real) if spans_zero else 0.0
            yield from equal(f"the grain of {along}", float(axis["grain"][0]), grain)
            if a < axes:
                yield from array(f"the knots of {along}", axis["knot"], knots)
            if a < axes and table.cubic:
                if np.diff(knots).min() < 16 * kind.smallest_normal / kind.eps:
                    yield f"a cell of {along} is so narrow that its weights may underflow"
                yield from array(f"the widths of {along}", axis["width"], np.diff(knots))
