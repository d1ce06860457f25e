"""What a controller knows of its plant."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tubegen_bindings._array import Array
from tubegen_bindings._display import html_table
from tubegen_bindings._types import Signature


class Bounded(NamedTuple):
    """One estimated quantity.

    Attributes:
        value, lower, upper: The best estimate and its bounds.
    """

    value: float | Array
    lower: float | Array
    upper: float | Array


class Estimate(Mapping[str, Bounded]):
    """Maps the name of each state and learned constant to a `Bounded`.

    Attributes:
        step: The latest measurement's.
        state: All the plant's states as one vector.
        guaranteed: The bounds hold the truth, if the assumptions have held.
    """

    def __init__(
        self, signature: Signature, step: int, guaranteed: bool, states: Array, learned: Array
    ) -> None:
        """The arrays have a row for each name: its value, and its lower and upper bound."""
        self.step = step
        self.guaranteed = guaranteed
        own = signature.states[: signature.measured]
        self.state = Bounded(*states[: len(own)].T)
        self._signature = signature
        self._rows = {state.name: row for state, row in zip(own, states, strict=False)}
        self._rows |= dict(zip(signature.learned, learned, strict=False))

    def __getitem__(self, name: str) -> Bounded:
        names = self._signature.elements(name)
        if not all(own in self._rows for own in names):
            raise KeyError(f"{name!r} is not estimated; there are: {', '.join(self._rows)}")
        if names == [name]:
            return Bounded(*map(float, self._rows[name]))
        return Bounded(*np.array([self._rows[own] for own in names]).T)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        each = (f"{name} {v:.4g} in [{lo:.4g}, {hi:.4g}]" for name, (v, lo, hi) in self.items())
        return f"<Estimate at step {self.step}: {', '.join(each)}>"

    def _repr_html_(self) -> str:
        rows = [(name, *bounded) for name, bounded in self.items()]
        return html_table(f"Estimate at step {self.step}", ("", *Bounded._fields), rows)
