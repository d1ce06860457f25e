"""Tables for notebooks."""

import dataclasses
import enum
import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def html_table(caption: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Nothing if there are no rows. The classes keep a unit such as $/h from becoming TeX."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell_text(c))}</{tag}>' for c in cells)}</tr>"

    if not (body := "".join(line("td", row) for row in rows)):
        return ""
    head = f"<thead>{line('th', heading)}</thead>" if heading else ""
    return (
        '<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align: left">'
        f"{html.escape(caption)}</caption>{head}<tbody>{body}</tbody></table>"
    )


def cell_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, np.ndarray):
        return ", ".join(map(cell_text, value.flat))
    return "" if value is None else str(value)


class ShownByField:
    """For a dataclass of a few numbers."""

    def _repr_html_(self: Any) -> str:
        rows = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return html_table(type(self).__name__, (), rows)
