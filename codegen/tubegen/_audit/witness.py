"""Reading witness.json, which says from which exact numbers the tapes' were rounded.

The witness is not trusted. Its numbers are only a proposal: tape.py checks that they round to those
in the C, and identity.py that the tape with them is the problem's function.
"""

import json
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from tubegen._audit.numbers import Difference
from tubegen._audit.project import WITNESS, Project

_FORMAT, _VERSION = "tubegen-witness", 1
_RATIO = re.compile(r"(-?0x[0-9a-f]+)/(0x0*[1-9a-f][0-9a-f]*)")
_AGAIN = "copy it from the generated project, or generate that again"


@dataclass(frozen=True)
class Numbers:
    """Those of one tape."""

    offsets: list[Fraction]
    """For each instruction."""
    weights: list[Fraction]
    """For each term."""
    shares: list[list[Fraction]]
    """For each output that follows the results, its weight in each result."""


class Witness:
    def __init__(self, project: Project) -> None:
        if WITNESS not in project.files:
            raise Difference(f"{WITNESS} is missing, and the tapes' check needs it; {_AGAIN}")
        try:
            self._content = json.loads(project.files[WITNESS].encode("latin-1", "replace"))
        except (ValueError, RecursionError) as error:
            raise Difference(f"{WITNESS} is not JSON: {error}; {_AGAIN}") from None
        stated = self._at(str, "format"), self._at(int, "version")
        if stated != (_FORMAT, _VERSION):
            raise Difference(
                f"{WITNESS} is version {stated[1]} of {stated[0]!r}, and this release reads "
                f"version {_VERSION} of {_FORMAT!r}"
            )

    def tape(self, name: str) -> Numbers:
        """By its name in the C."""
        offsets, weights = (self._numbers("tapes", name, key) for key in ("offsets", "weights"))
        return Numbers(offsets, weights, self._rows("tapes", name, "shares"))

    def layer(self, number: int) -> list[list[Fraction]]:
        """The weights of one of tg_layers, row by row."""
        if number >= len(self._at(list, "layers")):
            raise _malformed(("layers", number), "is missing")
        return self._rows("layers", number)

    def coefficients(self) -> list[list[Fraction]]:
        """The exponential method's matrix for each stage, row by row."""
        return self._rows("coefficients")

    def _rows(self, *path: str | int) -> list[list[Fraction]]:
        return [self._numbers(*path, i) for i in range(len(self._at(list, *path)))]

    def _numbers(self, *path: str | int) -> list[Fraction]:
        numbers = []
        for i, text in enumerate(self._at(list, *path)):
            ratio = _RATIO.fullmatch(text) if isinstance(text, str) else None
            if ratio is None:
                raise _malformed((*path, i), 'is not a ratio such as "-0x1/0xa"')
            numbers.append(Fraction(int(ratio[1], 16), int(ratio[2], 16)))
        return numbers

    def _at(self, kind: type, *path: str | int) -> Any:
        """An index in `path` must be known to be in range."""
        found = self._content
        for depth, key in enumerate(path, 1):
            if isinstance(key, str) and not (isinstance(found, dict) and key in found):
                raise _malformed(path[:depth], "is missing")
            found = found[key]
        if type(found) is not kind:
            raise _malformed(path, f"is of type {type(found).__name__}, not {kind.__name__}")
        return found


def _malformed(path: tuple[str | int, ...], fault: str) -> Difference:
    return Difference(f"{'/'.join(map(str, path))} in {WITNESS} {fault}; {_AGAIN}")
