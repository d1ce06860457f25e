"""The design's dataclasses as C structs, whose members are their fields in order."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from tubegen_bindings._internal import Members


def members_of(value: Any) -> Members:
    """A field that is a tuple is compiled into the code, and so is no member."""

    def members() -> Iterator[tuple[str, Any]]:
        kinds = get_type_hints(type(value))
        for name in (field.name for field in fields(value)):
            if is_dataclass(member := getattr(value, name)):
                yield name, members_of(member)
            elif get_origin(kinds[name]) is not tuple:
                yield name, int if kinds[name] is int else np.shape(member)

    return dict(members())


def write(record: NDArray[np.void], value: Any) -> None:
    """Copy `value` into a record that was laid out by `members_of`."""
    for name in record.dtype.names or ():
        if is_dataclass(member := getattr(value, name)):
            write(record[name], member)
        else:
            record[name] = member
