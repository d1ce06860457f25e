"""The per-step numbers of each kind of item, and replacing them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tubegen._description import items, series, values, vectors
from tubegen._errors import ProblemError

T = TypeVar("T", bound=items.Item)

FIELDS: dict[type[items.Item], tuple[str, ...]] = {
    items.State: ("lower", "upper"),
    items.Input: ("lower", "upper"),
    items.Constraint: ("lower", "upper"),
    items.Disturbance: ("nominal", "bound", "below", "above"),
    items.Parameter: ("value",),
}


def by_item(
    profile: Mapping[str, ArrayLike], known: Sequence[items.Item], sizes: Mapping[str, int]
) -> dict[str, dict[str, ArrayLike]]:
    """Sort the entries by item and field. A bare name stands for a forecast or a value."""
    fields = {item.name: FIELDS[type(item)] for item in known}
    if not hasattr(profile, "items"):
        raise ProblemError(f"a profile maps names to values, as from read_profile, not {profile!r}")
    result: dict[str, dict[str, ArrayLike]] = {name: {} for name in fields}
    for key, name, field, value in _entries(profile, sizes):
        if name not in fields:
            raise ProblemError(
                f"unknown name {name!r} in the profile; there are {', '.join(fields)}"
            )
        if not field and "lower" not in fields[name]:
            field = fields[name][0]
        if field not in fields[name]:
            keys = " or ".join(f"'{name}.{f}'" for f in fields[name])
            raise ProblemError(f"unknown key {key!r} in the profile; use {keys}")
        for one in ("below", "above") if field == "bound" else (field,):
            if one in result[name]:
                raise ProblemError(f"the profile gives {one} of {name!r} twice")
            result[name][one] = value
    return result


def _entries(
    profile: Mapping[str, ArrayLike], sizes: Mapping[str, int]
) -> Iterator[tuple[str, str, str, ArrayLike]]:
    """Each key with its name, field and value; a vector's, once for each element."""
    for key, value in profile.items():
        name, _, field = str(key).partition(".")
        if name in sizes:
            each = vectors.split(f"{key!r} in the profile", value, sizes[name])
            yield from ((key, f"{name}_{i}", field, one) for i, one in enumerate(each))
        else:
            yield key, name, field, value


def changed_receding(item: T, given: Mapping[str, Any], horizon: int) -> T:
    """As `changed`, but the values may go on past the first window, or be periodic."""
    what = f"{type(item).__name__.lower()} {item.name!r}"
    ends = len(getattr(item, FIELDS[type(item)][0])) > horizon
    window, profiles = series.split_profiles(what, given, horizon, ends)
    kept = {field: old for field, old in item.profiles.items() if field not in given}
    result = replace(changed(item, window, horizon), profiles=kept | profiles)
    if isinstance(result, items.Limited):
        series.check_limits(what, result.series("lower"), result.series("upper"))
    return result


def changed(item: T, given: Mapping[str, ArrayLike], horizon: int) -> T:
    """A copy of `item` with the given fields, checked as they were when it was added."""
    what = f"{type(item).__name__.lower()} {item.name!r}"
    fields: dict[str, Any] = {}
    if isinstance(item, items.Limited):
        lower, upper = given.get("lower", item.lower), given.get("upper", item.upper)
        final = len(item.lower) > horizon
        low, high = values.limits(what, lower, upper, len(item.lower) - final, final=final)
        fields = {"lower": low, "upper": high}
        if isinstance(item, items.Input):
            fields["guess"] = np.clip(item.guess, low, high)
    else:
        for field, value in given.items():
            label = f"{field} of {what}"
            if field in ("below", "above"):
                fields[field] = values.distances(label, value, horizon)
            else:
                fields[field] = values.series(label, value, horizon, final=field == "value")
    return replace(item, **fields)
