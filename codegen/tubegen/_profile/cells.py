"""A table's cells, one at a time for messages, and by the column for speed."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tubegen._errors import ProblemError

BLOCK = 4096
"""So many rows are held as Python strings at a time."""
MANY_ROWS = 50_000
"""From here on, reading shows a progress bar."""

_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_UNTIDY = re.compile(r"[^!-~\n]")


@dataclass(frozen=True)
class Cell:
    text: str
    row: int
    """From 1, as a spreadsheet shows it."""
    column: int
    """From 0."""

    def refuse(self, why: str) -> NoReturn:
        letters, rest = "", self.column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        raise ProblemError(f"row {self.row}, column {letters}: {why}")


@dataclass(frozen=True, eq=False)
class Cells:
    """A column. It takes about as much memory as its text did in the file."""

    blocks: list[str]
    """Each has the tidy texts of `BLOCK` cells, a line for each. The last may have fewer."""
    rows: NDArray[np.int64]
    column: int

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int | np.integer) -> Cell:
        block, line = divmod(range(len(self))[index], BLOCK)
        return Cell(self.blocks[block].split("\n")[line], int(self.rows[index]), self.column)

    def texts(self) -> Iterator[str]:
        for block in self.blocks:
            yield from block.split("\n")

    def has(self, part: str) -> bool:
        return any(part in block for block in self.blocks)

    def only(self, chosen: NDArray[np.bool_]) -> "Cells":
        if chosen.all():
            return self
        blocks: list[str] = []
        waiting: list[str] = []
        for i, block in enumerate(self.blocks):
            waiting += compress(block.split("\n"), chosen[i * BLOCK : (i + 1) * BLOCK].tolist())
            if len(waiting) >= BLOCK:
                blocks.append("\n".join(waiting[:BLOCK]))
                del waiting[:BLOCK]
        return Cells(blocks + ["\n".join(waiting)] * bool(waiting), self.rows[chosen], self.column)

    def replaced(self, chosen: NDArray[np.bool_], text: str) -> "Cells":
        blocks = list(self.blocks)
        for i in np.unique(np.flatnonzero(chosen) // BLOCK):
            texts = np.array(blocks[i].split("\n"), dtype=object)
            texts[chosen[i * BLOCK : (i + 1) * BLOCK]] = text
            blocks[i] = "\n".join(texts)
        return Cells(blocks, self.rows, self.column)


def packed(texts: Sequence[str]) -> str:
    """A block of `Cells`."""
    block = "\n".join(texts)
    if _UNTIDY.search(block) or block.count("\n") >= len(texts):
        return "\n".join(map(tidy, texts))
    return block


def tidy(text: str) -> str:
    """One plain space for any white space, and no invisible characters."""
    if not text.isascii():
        text = "".join(c for c in text if unicodedata.category(c) != "Cf").translate(_FULL_WIDTH)
    return " ".join(text.split())
