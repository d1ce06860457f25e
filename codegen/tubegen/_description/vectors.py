"""A vector is a run of scalar items, NAME_0, NAME_1 and so on, that also answers to NAME."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tubegen._description import values
from tubegen._description.series import Series
from tubegen._errors import ProblemError
from tubegen_bindings._internal import each_element


def elements(
    kind: str, name: str, size: int | None, given: Mapping[str, Any]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the arguments of each item: the one as given, if `size` is None."""
    if size is None:
        yield name, dict(given)
        return
    columns = {key: split(f"{key} of {kind} {name!r}", value, size) for key, value in given.items()}
    for i in range(size):
        yield f"{name}_{i}", {key: column[i] for key, column in columns.items()}


def split(what: str, value: Any, size: int) -> list[Any]:
    """One argument for each element."""
    if value is None or isinstance(value, str):
        return [value] * size
    if isinstance(value, Series):
        rows = value.values.reshape(len(value.values), -1)
        columns = split(what, rows if rows.shape[1] > 1 else np.tile(rows, size), size)
        return [Series(np.atleast_1d(column), value.periodic) for column in columns]
    apart = type(None), str, Series
    if isinstance(value, list | tuple) and any(isinstance(v, apart) for v in value):
        if len(value) != size:
            raise ProblemError(f"{what} must have {size} elements, not {len(value)}")
        return list(value)
    try:
        return each_element(what, values.array(what, value, infinite=True), size)
    except ValueError as error:
        raise ProblemError(str(error)) from None
