"""A problem as tables, for notebooks. It need not be complete."""

from collections.abc import Sequence

import numpy as np

from tubegen._description import items
from tubegen_bindings._internal import html_table

_COLUMNS = {
    items.State: ("initial", "lower", "upper", "measurement_error", "penalty", "period"),
    items.Input: ("initial", "lower", "upper"),
    items.Disturbance: ("nominal", "below", "above", "constant"),
    items.Parameter: ("value", "lower", "upper", "rate"),
    items.Constraint: ("lower", "upper", "at", "penalty"),
}


def problem_html(
    name: str, facts: Sequence[tuple[str, object]], known: Sequence[items.Item]
) -> str:
    tables = [html_table(f"Problem {name}", (), facts)]
    for kind, columns in _COLUMNS.items():
        group = [item for item in known if type(item) is kind]
        rows = ([item.name, item.unit, *(_cell(item, c) for c in columns)] for item in group)
        tables.append(html_table(f"{kind.__name__}s", ("name", "unit", *columns), rows))
    return "".join(tables)


def _cell(item: items.Item, field: str) -> object:
    if field == "at" and isinstance(item, items.Constraint):
        return "terminal" if item.first else "path"
    value = item.profiles[field].values if field in item.profiles else getattr(item, field)
    if not isinstance(value, np.ndarray):
        unstated = (0,) if field in ("penalty", "period") else (-np.inf, np.inf)
        return None if value in unstated else value
    least, most = ("none" if np.isinf(v) else f"{v:g}" for v in (value.min(), value.max()))
    return least if value.min() == value.max() else f"{least} to {most}, by step"
