"""Which column of a log holds which signal, and in what unit."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._errors import ProblemError
from tubegen._profile.columns import STEP, TIME, Headings
from tubegen._profile.sheet import Cell
from tubegen._profile.units import same_unit

CLOCKS = {TIME: "(time)", STEP: "(step)"}
"""The keys of the two clocks. Any other column's key is its item's name."""

_FORECAST = "{}_forecast", "{}_nominal", "forecast_{}", "nominal_{}"
_TIME = "timestamp", "time_stamp", "elapsed_time", "datetime", "date_time"


@dataclass(frozen=True)
class Column:
    heading: Cell
    item: items.Item | None
    """None for a clock."""
    unit: str
    """As the log gives it."""

    def with_unit(self, cell: Cell, unit: str) -> "Column":
        """Units are compared, and never converted."""
        if self.unit and unit and not same_unit(self.unit, unit):
            cell.refuse(f"the unit is {unit!r}, but the heading says {self.unit!r}")
        if self.item and self.item.unit and unit and not same_unit(unit, self.item.unit):
            hint = "" if unit.isascii() else ". If it looks garbled, set the option encoding"
            cell.refuse(
                f"the unit is {unit!r}, but the problem has {self.item.name!r} in "
                f"{self.item.unit!r}; convert the column, or spell the unit as the problem "
                f"does{hint}"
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
        self.optional, self.dt = known, description.dt
        self._items = {item.name: item for item in (*self.required, *known)}
        self._ignored = {heading.strip().lower() for heading in ignore}
        self._named: dict[str, str] = {}
        for name, heading in named.items():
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
        plain = *self.required, *description.parameters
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
        return self._chosen(heading)[0] is not None or self._headings.is_known(heading)

    def find(self, header: list[Cell]) -> dict[str, Column]:
        """The columns by their keys. Every state and input must have one."""
        found: dict[str, Column] = {}
        for cell in header:
            key, unit = self._meaning(cell)
            if key is None:
                continue
            if key in found:
                cell.refuse(
                    f"{cell.text!r} repeats {found[key].heading.text!r}; list one of them in the "
                    "option ignore, or rename it"
                )
            found[key] = Column(cell, self._items.get(key), "").with_unit(cell, unit)
        for heading, key in self._named.items():
            if key not in found:
                raise ProblemError(f"no column is headed {heading!r}, as the option columns says")
        for item in self.required:
            if item.name not in found:
                others = unused(header, found)
                raise ProblemError(
                    f"row {header[0].row}: no column holds the {type(item).__name__.lower()} "
                    f"{item.name!r}{near(item.name, others)}. Name its heading in the option "
                    f"columns; the other headings are: {listed(others)}"
                )
        return found

    def _chosen(self, heading: str) -> tuple[str | None, str]:
        """The key and the unit by the option columns, in which a heading may lack its unit."""
        split = re.fullmatch(r"(.+?) ?(?:\[(.*)\]|\((.*)\))", heading)
        name, unit = (split[1], split[2] or split[3] or "") if split else (heading, "")
        return self._named.get(heading, self._named.get(name)), unit.strip()

    def _meaning(self, cell: Cell) -> tuple[str | None, str]:
        key, unit = self._chosen(cell.text)
        if key is None and cell.text.lower() not in self._ignored:
            target, unit = self._headings.resolve(cell)
            if target is not None:
                key = CLOCKS.get(target.key) or self._keys[target.key.partition(".")[0]]
            if key in self._named.values() or key not in (*self._items, *CLOCKS.values()):
                key = None
        return key, "" if unit == "-" else unit


def unused(header: list[Cell], found: Mapping[str, Column]) -> list[str]:
    used = {column.heading for column in found.values()}
    return [cell.text for cell in header if cell.text and cell not in used]


def near(name: str, headings: list[str]) -> str:
    """A hint at the heading that may be meant for it."""
    bare = {re.split(r" ?[\[(]", heading)[0].lower(): heading for heading in headings}
    close = difflib.get_close_matches(name.lower(), bare, n=1, cutoff=0.7)
    return f" (is it {bare[close[0]]!r}?)" if close else ""


def listed(headings: list[str]) -> str:
    return ", ".join(map(repr, headings[:12])) + ", ..." * (len(headings) > 12) or "none"
