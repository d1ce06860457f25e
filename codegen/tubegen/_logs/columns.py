"""Which column of a log holds which signal, and in what unit."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._errors import ProblemError
from tubegen._profile.cells import Cell
from tubegen._profile.columns import STEP, TIME, Headings, as_element, unmarked
from tubegen._profile.units import same_unit, seconds_in

CLOCKS = {TIME: "(time)", STEP: "(step)"}
"""The keys of the two clocks. Any other column's key is its item's name."""

_FORECAST = "{}_forecast", "{}_nominal", "forecast_{}", "nominal_{}"
_TIME = "timestamp", "time_stamp", "elapsed_time", "datetime", "date_time"
# The counters of Arduino, ArduPilot, MAVLink, ROS and PlotJuggler. They serve if nothing else does.
_COUNTER = re.compile(
    r"(?:_*(?:t(?=_)|time|time_?stamp|(?:header[./])?stamp|uptime|time_boot)_?)?"
    r"(?P<unit>[mun]s|[mun]sec|millis|micros|nanos|s|sec)?",
    re.IGNORECASE,
)
_COUNTER_ALONE = "millis", "micros"
_WITH_UNIT = re.compile(r"(.+?) ?(?:\[([^\[]*)\]|\((.*)\))")


@dataclass(frozen=True)
class Column:
    heading: Cell
    item: items.Item | None
    """None for a clock."""
    unit: str
    """As the log gives it."""
    counts_from_first_row: bool = False
    """For a clock that runs from the logger's start, and not from the mission's."""

    def with_unit(self, cell: Cell, unit: str) -> "Column":
        """Units are compared, and never converted."""
        same_time = not self.item and seconds_in(unit) == (seconds_in(self.unit) or 0)
        if self.unit and unit and not same_unit(self.unit, unit) and not same_time:
            cell.refuse(f"the unit is {unit!r}, but the heading says {self.unit!r}")
        if self.item and self.item.unit and unit and not same_unit(unit, self.item.unit):
            hint = "" if unit.isascii() else ". If it looks garbled, set the option encoding"
            cell.refuse(
                f"the unit is {unit!r}, but the problem has {self.item.name!r} in "
                f"{self.item.unit!r}; convert the column, spell the unit as the problem does, or "
                f"name another heading in the option columns{hint}"
            )
        return replace(self, unit=unit or self.unit)


class Signals:
    """What a log of one problem may hold. `known` are the forecasts and parameters that count."""

    def __init__(
        self,
        description: Description,
        known: list[items.Item],
        named: Mapping[str, str],
        ignore: Iterable[str],
    ) -> None:
        self.required: list[items.Item] = [*description.states, *description.inputs]
        self._sensors = description.sensors
        self._for_readings: list[items.Item] = [*description.sensors, *description.inputs]
        self.optional, self.dt = known, description.dt
        self.constants = [item.name for item in description.disturbances if item.constant]
        self._vectors = dict(description.vectors)
        self._items = {item.name: item for item in (*self.required, *self._sensors, *known)}
        self._ignored = {heading.strip().lower() for heading in ignore}
        self._named: dict[str, str] = {}
        for name, heading in self._by_element(named).items():
            if name not in self._items and name not in CLOCKS:
                names = ", ".join([TIME, STEP, *self._items])
                raise ProblemError(f"unknown name {name!r} in the option columns; use {names}")
            if (tidy := " ".join(str(heading).split())) in self._named:
                raise ProblemError(f"the option columns gives {heading!r} to two names")
            self._named[tidy] = name if name in self._items else CLOCKS[name]

        # A bare disturbance may be its true value, as `to_csv` writes it, so it is no forecast.
        self._keys = dict.fromkeys(_TIME, CLOCKS[TIME])
        for item in description.disturbances:
            self._keys |= {form.format(item.name): item.name for form in _FORECAST}
        plain = *self.required, *self._sensors, *description.parameters
        self._keys |= {item.name: item.name for item in plain}
        # The headings of a profile's parameters are what a log's should be: a name and a unit.
        symbol = self.required[0].symbol
        keys = tuple(items.Parameter(key, "", symbol, np.zeros(1)) for key in self._keys)
        self._headings = Headings(
            replace(
                description, states=(), inputs=(), disturbances=(), constraints=(), parameters=keys
            )
        )

    def is_known(self, heading: str) -> bool:
        named = any(_unit_if_named(heading, one) is not None for one in self._named)
        return named or self._headings.is_known(heading)

    def find(self, header: list[Cell]) -> dict[str, Column]:
        """The columns by their keys. Every input must have one, and every state or else sensor."""
        found: dict[str, Column] = {}
        chosen = self._chosen(header)
        for cell in header:
            key, unit = chosen.get(cell) or self._meaning(cell)
            if key is None:
                continue
            if key in found:
                cell.refuse(
                    f"{cell.text!r} repeats {found[key].heading.text!r}; list one of them in the "
                    "option ignore, or rename it"
                )
            column = Column(cell, self._items.get(key), "")
            found[key] = column.with_unit(cell, "" if unit == "-" else unit)
        if found.keys().isdisjoint(CLOCKS.values()):
            used = {column.heading for column in found.values()}
            free = (one for one in header if one not in used and not self._is_ignored(one))
            if counter := next(filter(None, map(_counter, free)), None):
                found[CLOCKS[TIME]] = counter
        whole = all(item.name in found for item in self.required)
        for item in self._for_readings if self._sensors and not whole else self.required:
            if item.name not in found:
                others = unused(header, found)
                lacking = [one.name for one in self.required if one.name not in found]
                instead = f", nor the state {lacking[0]!r}" * isinstance(item, items.Sensor)
                raise ProblemError(
                    f"row {header[0].row}: no column holds the {type(item).__name__.lower()} "
                    f"{item.name!r}{self._hint(item.name, others)}{instead}. Name its heading in "
                    f"the option columns; the other headings are: {listed(others)}"
                )
        return found

    def _by_element(self, named: Mapping[str, str]) -> dict[str, str]:
        """A vector's heading stands for that heading with each index."""
        each = {}
        for name, heading in named.items():
            for i in range(self._vectors.get(name, 0)):
                each[f"{name}_{i}"] = f"{heading}[{i}]"
        return each | {as_element(str(n)): h for n, h in named.items() if n not in self._vectors}

    def _chosen(self, header: list[Cell]) -> dict[Cell, tuple[str, str]]:
        """The key and the unit of each column that the option columns names."""
        chosen: dict[Cell, tuple[str, str]] = {}
        for heading, key in self._named.items():
            # A cell that the option gives to another name, to the letter, is not this one's.
            free = (one for one in header if one.text == heading or one.text not in self._named)
            units = {c: u for c in free if (u := _unit_if_named(c.text, heading)) is not None}
            if not units:
                raise ProblemError(
                    f"no column is headed {heading!r}{near(heading, unused(header, {}))}, as the "
                    "option columns says"
                )
            exact = [cell for cell in units if heading in (cell.text, _split(cell.text)[0])]
            chosen |= {cell: (key, units[cell]) for cell in exact or units}
        return chosen

    def _meaning(self, cell: Cell) -> tuple[str | None, str]:
        if self._is_ignored(cell):
            return None, ""
        target, unit = self._headings.resolve(cell)
        if target is None:
            return None, ""
        key = CLOCKS.get(target.key) or self._keys[target.key.partition(".")[0]]
        if key in self._named.values() or key not in (*self._items, *CLOCKS.values()):
            return None, ""
        if key == CLOCKS[TIME] and seconds_in(unit) is None and (counter := _counter(cell)):
            unit = counter.unit
        return key, unit

    def _is_ignored(self, cell: Cell) -> bool:
        return not self._ignored.isdisjoint({cell.text.lower(), unmarked(cell.text).lower()})

    def _hint(self, name: str, others: list[str]) -> str:
        vector = name.removesuffix("_0")
        past_the_end = rf"{re.escape(vector)}[_(\[.]?{self._vectors.get(vector)}\b"
        for heading in others:
            if re.match(past_the_end, heading):
                return f"; the log has {heading!r}, so it seems to count from 1, and not from 0"
        return near(name, others)


def _split(heading: str) -> tuple[str, str]:
    """The name and the unit. The number in "control[0]" is an index, and belongs to the name."""
    found = _WITH_UNIT.fullmatch(heading)
    if found is None or re.search(r"\S(\[\d+\]|\(\d+\))$", heading):
        return heading, ""
    return found[1], (found[2] or found[3] or "").strip()


def _unit_if_named(heading: str, named: str) -> str | None:
    """None unless the option columns means this heading. Either may have a unit that the other
    lacks, and they may spell an index differently."""
    (name, unit), (wanted, given) = _split(heading), _split(named)
    if named in (heading, name):
        return unit
    if as_element(unmarked(name)) != as_element(unmarked(wanted)):
        return "1" if heading in (f"{named}[1]", f"{named}(1)") else None  # It has no dimension.
    return None if unit and given and not same_unit(unit, given) else unit or given


def _counter(cell: Cell) -> Column | None:
    name, unit = _split(unmarked(cell.text))
    found = _COUNTER.fullmatch(name)
    if not name or found is None or (name == found["unit"] and name.lower() not in _COUNTER_ALONE):
        return None
    return Column(cell, None, unit or found["unit"] or "", counts_from_first_row=True)


def unused(header: list[Cell], found: Mapping[str, Column]) -> list[str]:
    used = {column.heading for column in found.values()}
    return [cell.text for cell in header if cell.text and cell not in used]


def near(name: str, headings: list[str]) -> str:
    """A hint at the heading that may be meant for it."""
    bare = {re.split(r" ?[\[(]", heading)[0].lower(): heading for heading in headings}
    close = difflib.get_close_matches(name.lower(), bare, n=1, cutoff=0.7)
    word = re.compile(rf"(?<![^\W_]){re.escape(name.lower())}(?![^\W_])")  # as in a topic's path
    close = close or sorted(filter(word.search, bare), key=len)
    return f" (is it {bare[close[0]]!r}?)" if close else ""


def listed(headings: list[str]) -> str:
    return ", ".join(map(repr, headings[:12])) + ", ..." * (len(headings) > 12) or "none"
