"""The data that were set on a controller between its build and its flight.

Nothing else is taken from it, so one that was built for another problem is judged by this one.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tubegen._description.series import Series
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Controller, Data

_START_ROUNDING = 2.0**-20  # An estimate's bounds are wider than the given error by less than this.


def with_prior_changes(
    model: Model, controller: Controller, steps: int
) -> tuple[Model, Data, Array]:
    """The model with the values that now hold for ever, its first rows, and its start."""
    built = copy.deepcopy(controller)
    built.reset()
    origin = controller.plan.origin
    x0 = model.x0 if np.array_equal(origin, built.plan.origin) else origin
    if model.window is None:
        return model, _differences(model.data, controller.data, built.data), x0

    n, windows = model.horizon, _windows(copy.deepcopy(controller), built)
    first, second = next(windows), next(windows)
    now, before = (_joined(*pair, n + 1) for pair in zip(first, second, strict=True))
    first_rows = _differences(model.window.data(0, n + 1), now, before)

    # Past the first window a column follows its profile, or else it has one value.
    series = {kind: list(columns) for kind, columns in model.window.series.items()}
    undecided = {(kind, j) for kind, columns in series.items() for j in range(len(columns))}
    at, (now, before) = n, second
    while undecided and at <= steps + n:
        for kind, j in list(undecided):
            current, stated = (getattr(data, kind)[at == n : n, j] for data in (now, before))
            if was_set := (current != stated).any():
                series[kind][j] = Series(current[:1])
            if was_set or (current != current[0]).any() or at > len(series[kind][j].values):
                undecided.remove((kind, j))
        at, (now, before) = at + n, next(windows) if undecided else second
    window = replace(model.window, series={kind: tuple(one) for kind, one in series.items()})
    return replace(model, window=window), first_rows, x0


def start_error_of(controller: Controller, described: Array | float) -> Array | float:
    """The described error of the start, unless `restart` has given the controller another."""
    if not controller.signature.sensors or not controller._has_estimate():
        return described
    built = copy.deepcopy(controller)
    built._restart(controller.plan.origin[: controller.signature.measured])
    now, stated = (one.estimate.state for one in (controller, built))
    if all(map(np.array_equal, now, stated)):
        return described
    radius = (1 - _START_ROUNDING) * np.subtract(now.upper, now.value)
    radius -= _START_ROUNDING * np.abs(now.value)
    return np.pad(radius.clip(min=0), (0, controller.signature.pending))


def _windows(*controllers: Controller) -> Iterator[list[Data]]:
    """Their data at steps 0, N, 2 N and so on. It advances the controllers."""
    signature = controllers[0].signature
    unknown = np.full(len(signature.readings), np.nan)
    while True:
        yield [controller.data for controller in controllers]
        for controller in controllers * signature.horizon:
            controller.act(unknown)


def _joined(first: Data, second: Data, steps: int) -> Data:
    """So many steps of two windows in a row."""
    n = len(first.nominal)
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return Data(*(np.vstack([a[:n], b])[: len(a) - n + steps] for a, b in pairs))


def _differences(data: Data, now: Data, before: Data) -> Data:
    """`data`, with the values that `now` has where it differs from `before`."""
    each = zip(vars(data).values(), vars(now).values(), vars(before).values(), strict=True)
    return Data(*(np.where(new == old, own, new) for own, new, old in each))
