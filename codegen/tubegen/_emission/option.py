"""What a row of the table in options.py holds, and the checks that a row can name."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, TypeVar, get_args

from tubegen._errors import ProblemError

T = TypeVar("T")
Check: TypeAlias = Callable[[str, Any], object]
"""From an option's name and its value to the value that is kept. It raises ProblemError."""


@dataclass(frozen=True)
class Flag:
    """An option on the command line. That of a truth value reverses the default."""

    spellings: str
    help: str | None
    commands: str = "generate export run verify report margin"
    metavar: str | None = None
    required: bool = False
    negatable: bool = False
    """It sets a truth value, and has a form with "--no-" too."""


@dataclass(frozen=True)
class Option:
    default: object
    check: Check
    calls: tuple[str, ...]
    """The public functions that take it as a keyword."""
    affects_design: bool
    """Whether the search for the weights and the first plan may have another result with it."""
    flag: Flag | None


def option(
    default: T, check: Check, calls: str, flag: Flag | None = None, *, affects_design: bool = True
) -> T:
    """A field of a dataclass. `calls` are names with spaces between."""
    row = Option(default, check, tuple(calls.split()), affects_design, flag)
    return field(default=default, metadata={"option": row})


def rows(group: Any) -> dict[str, Option]:
    """Of a dataclass whose fields `option` made, or of an instance of one."""
    return {one.name: one.metadata["option"] for one in fields(group)}


def apply_checks(group: Any) -> None:
    """For `__post_init__` of such a dataclass."""
    for name, row in rows(group).items():
        object.__setattr__(group, name, row.check(name, getattr(group, name)))


@dataclass(frozen=True)
class OneOf:
    literal: Any
    """A Literal type."""
    label: str | None = None
    """What an error calls the option, if not by its name."""

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.literal)

    def __call__(self, name: str, value: object) -> object:
        if value not in self.choices:
            allowed = " or ".join(map(repr, self.choices))
            raise ProblemError(f"unknown {self.label or name} {value!r}; use {allowed}")
        return value


class NoneOrOneOf(OneOf):
    def __call__(self, name: str, value: object) -> object:
        return None if value is None else super().__call__(name, value)


def positive(name: str, value: Any) -> float:
    if not _is_number(value) or not 0 < value < math.inf:
        raise ProblemError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def none_or_count(name: str, value: Any) -> int | None:
    if value is not None and not (_is_number(value) and 1 <= value < math.inf and value % 1 == 0):
        raise ProblemError(f"{name} must be a whole number, at least 1, not {value!r}")
    return None if value is None else int(value)


def from_zero_to(most: float) -> Check:
    def check(name: str, value: Any) -> float:
        if not _is_number(value) or not 0 <= value <= most:
            raise ProblemError(f"{name} must be from 0 to {most}, not {value!r}")
        return float(value)

    return check


def true_or_false(name: str, value: object) -> bool:
    if value not in (True, False):
        raise ProblemError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def any_truth_value(name: str, value: object) -> bool:
    return bool(value)


def unchecked(name: str, value: object) -> object:
    """For a value that only the code which uses it can judge."""
    return value


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
