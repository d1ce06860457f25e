"""One row of a profile, sorted by item."""

from collections.abc import Mapping
from typing import Any

from tubegen_bindings._types import Signature

# For each kind, what its setter calls the values that each key gives.
_LABELS = {
    "limit": {"lower": ["lower"], "upper": ["upper"]},
    "disturbance": {
        "nominal": ["nominal"],
        "below": ["lower bound"],
        "above": ["upper bound"],
        "bound": ["lower bound", "upper bound"],
        "": ["nominal"],
    },
    "parameter": {"value": ["value"], "": ["value"]},
}


def by_item(signature: Signature, row: Mapping[str, Any]) -> list[tuple[str, str, dict[str, Any]]]:
    """The kind and the name of each item, and all its values in their order, None if not given."""
    if not isinstance(row, Mapping):
        raise ValueError(f"a row maps names to values, such as {{'goal': 1.0}}, not {row!r:.40}")
    kinds = {one.name: kind for kind in _LABELS for one in getattr(signature, f"{kind}s")}
    items: dict[tuple[str, str], dict[str, Any]] = {}
    for key, value in row.items():
        name, _, field = str(key).partition(".")
        if (kind := kinds.get(signature.elements(name)[0])) is None:
            raise ValueError(f"unknown name {name!r} in the row; there are: {', '.join(kinds)}")
        fields = _LABELS[kind]
        if field not in fields or value is None:
            keys = " or ".join(f"'{name}.{one}'" for one in fields if one)
            raise ValueError(f"the row needs a number under {keys}, not {key!r}: {value!r:.40}")
        labels = (label for each in fields.values() for label in each)
        values = items.setdefault((kind, name), dict.fromkeys(labels))
        for label in fields[field]:
            if values[label] is not None:
                raise ValueError(f"the row gives the {label} of {name!r} twice")
            values[label] = value
    return [(kind, name, values) for (kind, name), values in items.items()]
