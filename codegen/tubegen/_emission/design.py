"""What the offline search decides, and the generated code carries."""

from dataclasses import dataclass
from typing import Any

from tubegen._description.items import Weights
from tubegen._symbolic.flow import Fineness
from tubegen_bindings import Array, Plan


@dataclass(frozen=True, eq=False)
class Tuning:
    """The optimiser's settings; tg_tuning in the C says what each means."""

    scale: Array
    cost_scale: float
    tolerance: float
    margin: float
    reserve: float
    sensitivity: int
    set_cost: Array
    recovery: Weights
    slope_share: float = 0.0


@dataclass(frozen=True, eq=False)
class LoopRules:
    most_steps: int
    """As in tg_loop_rules."""
    drifting: tuple[int, ...]
    """The states that the loop leaves out."""


@dataclass(frozen=True, eq=False)
class Design:
    """What is decided offline and carried in the generated code."""

    weights: Weights
    tuning: Tuning
    plan: Plan
    rules: LoopRules | None = None
    fineness: Fineness | None = None
    multipliers: Array | None = None
    """tg_first_multipliers; None for zeros."""
    observers: dict[str, Any] | None = None
    """With sensors, the members of tg_first_plan that make up its observer. A build with the
    certifier works them out again."""

    @property
    def orbit(self) -> int:
        """The period of the loop; 0 if that is steady, or there is none."""
        loop = self.plan.loop
        return 0 if loop is None or loop.orbit is None else len(loop.orbit)
