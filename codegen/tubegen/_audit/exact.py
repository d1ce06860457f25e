"""A tape whose weights are exact rational numbers."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple


class Step(NamedTuple):
    """An instruction. Values are numbered: first the arguments, and then each step's result."""

    op: str
    """A lookup's is its table's name."""
    operands: tuple[int, ...] = ()
    weights: tuple[Fraction, ...] = ()
    offset: Fraction = Fraction(0)
    conditional: bool = False
    """Whether the runtime goes on if it is undefined."""


@dataclass(frozen=True)
class Exact:
    """`steps` starts with an "input" for each argument."""

    steps: list[Step]
    outputs: list[int]
    shares: list[list[Fraction]]
    """For each output that follows the results, its weight in each result."""

    @property
    def arguments(self) -> int:
        return sum(step.op == "input" for step in self.steps)

    def arguments_of(self) -> list[frozenset[int]]:
        """For each value, the arguments that it is computed from."""
        found: list[frozenset[int]] = []
        for i, step in enumerate(self.steps):
            own = frozenset([i] if step.op == "input" else [])
            found.append(own.union(*(found[j] for j in step.operands)))
        return found

    def results_using(self, number: int) -> list[int]:
        """The results that are computed from a value."""
        reached = {number}
        for later, step in enumerate(self.steps):
            if reached.intersection(step.operands):
                reached.add(later)
        own = len(self.outputs) - len(self.shares)
        shared = zip(self.outputs[own:], self.shares, strict=True)
        shares = [share for output, share in shared if output in reached]
        return [i for i in range(own) if self.outputs[i] in reached or any(s[i] for s in shares)]
