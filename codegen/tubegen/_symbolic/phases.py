"""The phases of a receding problem's periodic data. tg_phases.c does the same in flight."""

import math
from dataclasses import replace

import numpy as np

from tubegen._description.series import Series
from tubegen._symbolic.model import Model
from tubegen._symbolic.window import Window


def periodic_items(model: Model) -> dict[str, int]:
    """The period of each item that the guarantee depends on, and whose values repeat."""
    assert model.window is not None
    signature, found = model.signature, dict[str, int]()
    certified = [
        known and j not in model.window.ranges for j, known in enumerate(model.certified_parameters)
    ]
    for kinds, items, counts in (
        (("lower", "upper"), signature.limits, model.penalties == 0),
        (("nominal", "below", "above"), signature.disturbances, [True] * model.nd),
        (("parameter",), signature.parameters, certified),
    ):
        for j in np.flatnonzero(counts).tolist():
            period = math.lcm(*(_period(model.window.series[kind][j]) for kind in kinds))
            found |= {items[j].name: period} if period > 1 else {}
    return found


def at_phase(window: Window, period: int, step: int) -> Window:
    """The profiles as they are at `step`, and at whole periods after it. Those that do not repeat
    in that time stay as they are."""

    def column(series: Series) -> Series:
        repeats = series.periodic and period % len(series.values) == 0
        return Series(series.at(step, 1)) if repeats else series

    return replace(
        window, series={k: tuple(map(column, each)) for k, each in window.series.items()}
    )


def _period(series: Series) -> int:
    varies = series.periodic and (series.values != series.values[0]).any()
    return len(series.values) if varies else 1
