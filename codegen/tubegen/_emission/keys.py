"""The cache's keys. They follow the fields of what they describe, so none can be forgotten."""

import dataclasses
import functools
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import casadi as ca
import numpy as np

import tubegen_bindings
from tubegen._description.table import Table
from tubegen._emission.project import digest
from tubegen._emission.render import PACKAGE, resources

_DEPENDENCIES = "tubegen", "casadi", "numpy", "scipy"


def key_of(*values: object) -> str:
    """A hash of these values, and of tubegen itself."""
    return digest(repr((_content(values), _own_key())))


def _content(value: object) -> object:
    """Something whose repr holds all of `value`. A type that is not known here is an error."""
    match value:
        case None | bool() | int() | float() | str() | np.generic():
            return value
        case np.ndarray() if not value.dtype.hasobject:
            return value.dtype.str, value.shape, digest(value.tobytes())
        case ca.Function():
            return digest(value.serialize())
        case Table():
            return value.name  # It is a hash of the table's numbers.
        case tuple() | list():
            return [_content(item) for item in value]
        case Mapping():
            return {name: _content(item) for name, item in value.items()}
        case _ if dataclasses.is_dataclass(value):
            return {f.name: _content(getattr(value, f.name)) for f in dataclasses.fields(value)}
    raise TypeError(f"a {type(value).__name__} cannot be part of a cache key")


@functools.cache
def _own_key() -> str:
    packages = PACKAGE, Path(tubegen_bindings.__file__).parent
    paths = [path for package in packages for path in sorted(package.rglob("*.py"))]
    for folder in ("templates", "runtime_c"):
        paths += sorted(path for path in (resources() / folder).rglob("*") if path.is_file())
    versions = [metadata.version(name) for name in _DEPENDENCIES]
    return digest(repr((versions, [digest(path.read_bytes()) for path in paths])))
