"""Keeping the settings of NumPy and CasADi, which belong to the whole process, out of a build."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca
import numpy as np

# Each is a getter, a setter and CasADi's own default.
_CASADI: list[tuple[Any, Any, object]] = [
    (getattr(owner, getter), getattr(owner, "s" + getter[1:]), default)
    for owner, getter, default in (
        (ca.GlobalOptions, "getSimplificationOnTheFly", True),
        (ca.GlobalOptions, "getHierarchicalSparsity", True),
        (ca.GlobalOptions, "getMaxNumDir", 64),
        (ca.GlobalOptions, "getNumpyMode", 0),
        (ca.GlobalOptions, "getDefaultBlas", "reference"),
        (ca.SX, "get_max_depth", 1),
    )
    if hasattr(owner, getter)
]
_lock = threading.Lock()
_saved: list[list[object]] = []


@contextmanager
def isolated() -> Iterator[None]:
    """Work under the default settings; also a decorator. The last to leave restores the user's."""
    with _lock:
        _saved.append([get() for get, _, _ in _CASADI])
        _assign([default for _, _, default in _CASADI])
    try:
        with (
            np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"),
            np.printoptions(legacy=False, formatter=None),
        ):
            yield
    finally:
        with _lock:
            _assign(_saved.pop())


def _assign(values: list[object]) -> None:
    for (get, assign, _), value in zip(_CASADI, values, strict=True):
        if get() != value:
            assign(value)
