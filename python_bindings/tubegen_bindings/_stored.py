"""Reading the JSON files that tubegen writes. People move them about, and sometimes edit them."""

import json
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def read_json(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """The content of a stored file of the given format, in a version that we know."""
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except (RecursionError, ValueError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise ValueError(f"{path} is not a {kind} file")
    version: Any = content.get("version")
    if not _is_whole(version) or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {version!r}")
    if version > newest:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to {newest}; "
            "upgrade tubegen"
        )
    return content


def member(content: object, key: str, kind: type[T]) -> T:
    """One member of a JSON object. An int may be written 2.0, and a float 2."""
    if not isinstance(content, dict) or key not in content:
        raise ValueError(f"{key!r} is missing")
    value: Any = content[key]
    if _is_whole(value) and kind in (int, float):
        value = int(value) if kind is int else float(value)
    if type(value) is not kind:
        raise ValueError(f"{key!r} must be of type {kind.__name__}, not {value!r:.40}")
    return value


def _is_whole(value: object) -> bool:
    return (type(value) is int and abs(value) < 2**1023) or (
        type(value) is float and value.is_integer()
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"the key {key!r} appears twice")
        content[key] = value
    return content
