"""The model that a description would have after one change."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tubegen._description.series import Series
from tubegen._symbolic.model import Model
from tubegen._symbolic.ranges import Ranges
from tubegen_bindings import Array, Data

SIDES = ("lower", -1), ("upper", +1)


def with_disturbance(model: Model, share: float) -> Model:
    window = model.window and model.window.scaled(share)
    return replace(model, data=model.data.scaled(share), window=window)


def with_sensor_error(model: Model, share: float) -> Model:
    if (sensing := model.sensing) is not None:
        error, start = share * sensing.error, share * sensing.initial_error
        return replace(model, sensing=replace(sensing, error=error, initial_error=start))
    stated, rounding = share * model.stated_error, model.measurement_error - model.stated_error
    return replace(model, stated_error=stated, measurement_error=stated + rounding)


def with_wider_limits(model: Model, by: Array) -> Model:
    """`by` has a row for the lower limits and one for the upper. It may be infinite."""
    moves = {kind: sign * row for (kind, sign), row in zip(SIDES, by, strict=True)}
    data = {kind: getattr(model.data, kind) + move for kind, move in moves.items()}

    def moved(kind: str, j: int, series: Series) -> Series:
        return replace(series, values=series.values + moves[kind][j]) if kind in moves else series

    return _with_series(replace(model, data=replace(model.data, **data)), moved)


def with_limits_from(model: Model, sides: NDArray[np.bool_], step: int) -> Model:
    """Those limits, which must not be periodic, are left out before that step."""
    chosen = {kind: (row, sign * np.inf) for (kind, sign), row in zip(SIDES, sides, strict=True)}
    early = np.arange(model.horizon + 1)[:, None] < step
    data = {
        k: np.where(early & row, far, getattr(model.data, k)) for k, (row, far) in chosen.items()
    }

    def opened(kind: str, j: int, series: Series) -> Series:
        if kind not in chosen or not chosen[kind][0][j]:
            return series
        values = series.at(0, max(len(series.values), model.horizon + 1))
        return Series(np.where(np.arange(len(values)) < step, chosen[kind][1], values))

    return _with_series(replace(model, data=replace(model.data, **data)), opened)


def with_horizon(model: Model, steps: int) -> Model:
    """A mission's last values last longer, or those before its end are cut."""
    old = model.horizon
    rows = np.minimum(np.arange(steps), old - 1)
    limits = tuple(
        replace(one, first=steps if one.first == old else one.first, last=one.last - old + steps)
        for one in model.signature.limits
    )
    if model.window is None:
        ended = np.append(rows, old)
        data = Data(**{k: v[ended if len(v) > old else rows] for k, v in vars(model.data).items()})
    else:
        data = model.as_mission(steps).data
    signature = replace(model.signature, horizon=steps, limits=limits)
    return replace(model, signature=signature, data=data, guess=model.guess[rows])


def with_parameter_ranges(model: Model, ranges: Ranges) -> Model:
    window = model.window and replace(
        model.window, ranges={j: (ranges.lower[j], ranges.upper[j]) for j in model.window.ranges}
    )
    return replace(model, parameter_ranges=ranges, window=window)


def with_profile_periods(model: Model, periods: Mapping[int, int]) -> Model:
    """Each profile whose period is a key is stretched to that key's value."""

    def stretched(_kind: str, _j: int, series: Series) -> Series:
        old = len(series.values)
        new = periods.get(old, old) if series.periodic else old
        return replace(series, values=series.values[np.arange(new) * old // new])

    changed = _with_series(model, stretched)
    return replace(changed, data=changed.as_mission().data)


def without_angles(model: Model) -> Model:
    return replace(
        model,
        signature=replace(model.signature, periods=()),
        periods=0 * model.periods,
        period_tails=0 * model.period_tails,
        measurement_error=model.stated_error,
    )


def _with_series(model: Model, change: Callable[[str, int, Series], Series]) -> Model:
    if model.window is None:
        return model
    series = {
        kind: tuple(change(kind, j, one) for j, one in enumerate(columns))
        for kind, columns in model.window.series.items()
    }
    return replace(model, window=replace(model.window, series=series))
