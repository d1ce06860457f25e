"""The outcome of one check of a controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Check:
    """One finding of `verify`.

    Attributes:
        name, passed, detail: What was checked, the verdict, and a sentence on it.
        figures: Its numbers. A cost has "cost", "nominal cost" and "tolerated cost".
    """

    name: str
    passed: bool
    detail: str
    figures: Mapping[str, float] = field(default_factory=dict)
