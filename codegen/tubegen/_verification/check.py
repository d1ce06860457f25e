"""The outcome of one check of a controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Check:
    """One finding of `verify`."""

    name: str
    passed: bool
    detail: str
    """One sentence for a person. A failure names the limit or quantity, and the step."""
    figures: Mapping[str, float] = field(default_factory=dict)
