"""The steps of the plant that the logs hold in full."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from tubegen._description import items
from tubegen._description.description import Description
from tubegen._errors import ProblemError
from tubegen._logs.read import Log
from tubegen._profile.units import same_unit
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


@dataclass(frozen=True, eq=False)
class Steps:
    """A row for each step."""

    before: Array
    after: Array
    """The measurements at its two ends; 0 if the logs lack a state."""
    readings: Array  # (steps, 2, sensors)
    """Those at its two ends, of a problem with `measure`. NaN is a missing one."""
    pending: Array
    """With a delay, the earlier inputs, oldest first."""
    u: Array
    forecast: Array
    parameter: Array
    log: NDArray[np.int64]
    sample: NDArray[np.int64]
    """The number of the first measurement, over all logs. The second has the next."""
    rows: NDArray[np.int64]
    """Where the two stand in their log."""

    def __len__(self) -> int:
        return len(self.log)

    def only(self, chosen: NDArray[np.bool_] | slice) -> "Steps":
        return Steps(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def place(self, k: int, names: list[str]) -> str:
        return f"{names[self.log[k]]}, rows {self.rows[k, 0]} to {self.rows[k, 1]}"


def known_items(description: Description, model: Model) -> list[items.Item]:
    """The forecasts and parameters that a log may give."""
    used = zip(description.parameters, model.plant_parameters, strict=True)
    return [*description.disturbances, *(item for item, is_used in used if is_used)]


def gather(description: Description, model: Model, logs: list[Log]) -> Steps:
    """What is left out is added to each log's notes."""
    _check_alike(logs)
    if not have_states(description, logs):
        _leave_out_states(description, logs)
    starts = np.cumsum([0, *(len(log.rows) for log in logs)])
    each = [_steps(description, model, log, i, starts[i]) for i, log in enumerate(logs)]
    return Steps(*(np.concatenate([getattr(one, f.name) for one in each]) for f in fields(Steps)))


def have_states(description: Description, logs: list[Log]) -> bool:
    return all(item.name in log.values for log in logs for item in description.states)


def _leave_out_states(description: Description, logs: list[Log]) -> None:
    for log in logs:
        for item in (one for one in description.sensors if one.name not in log.values):
            raise ProblemError(
                f"{log.name}: no column holds the sensor {item.name!r}, and another log lacks a "
                "state; fit the logs that have all the states by themselves"
            )
        if some := [item.name for item in description.states if item.name in log.values]:
            log.notes.append(f"the logs lack some states, so none is used: {', '.join(some)}")
        for name in some:
            del log.values[name]


def _check_alike(logs: list[Log]) -> None:
    units: dict[str, tuple[str, str]] = {}
    seen: dict[bytes, Log] = {}
    for log in logs:
        for name, unit in log.units.items():
            if unit and not same_unit(unit, (first := units.setdefault(name, (unit, log.name)))[0]):
                raise ProblemError(
                    f"{log.name}: {name!r} is in {unit!r}, but in {first[0]!r} in {first[1]}"
                )
        content = b"".join(log.values[name].tobytes() for name in sorted(log.values))
        if (twin := seen.setdefault(content, log)) is not log:
            raise ProblemError(f"{log.name} holds the same run as {twin.name}; give it once")


def _steps(description: Description, model: Model, log: Log, index: int, start: int) -> Steps:
    count, depth = len(log.rows), model.signature.pending // model.nu
    x, u, y = (
        np.reshape(
            [log.values.get(one.name, np.full(count, absent)) for one in group], (-1, count)
        ).T
        for group, absent in (
            (description.states, 0.0),
            (description.inputs, 0.0),
            (description.sensors, np.nan),
        )
    )
    forecast = np.zeros((count, model.nd))
    parameter = np.zeros((count, len(description.parameters)))
    for j, disturbance in enumerate(description.disturbances):
        forecast[:, j] = _known(description, log, disturbance, "nominal")
    for j in map(int, np.flatnonzero(model.plant_parameters)):
        parameter[:, j] = _known(description, log, description.parameters[j], "value")

    k = np.arange(depth, count - 1)
    breaks = np.append(0, np.cumsum(~log.joined))
    k = k[breaks[k + 1] == breaks[k - depth]]
    pending = u[k[:, None] - np.arange(depth, 0, -1)].reshape(len(k), depth * model.nu)
    rows = np.column_stack([log.rows[k], log.rows[k + 1]])
    parts = x[k], x[k + 1], pending, u[k], forecast[k], parameter[k]
    whole = np.isfinite(np.hstack(parts)).all(axis=1)
    if (gaps := np.flatnonzero(np.diff(log.steps) > 1)).size:
        log.notes.append(f"gaps, which no step crosses: {gaps.size}, from row {log.rows[gaps[0]]}")
    if not whole.all():
        first = rows[whole.argmin()]
        log.notes.append(
            f"steps with a value that is missing or not finite, left out: {(~whole).sum()}, from "
            f"rows {first[0]} to {first[1]}"
        )
    if not whole.any():
        raise ProblemError(
            f"{log.name}: no step is whole; one needs {depth + 2} rows in turn, with no gap and no "
            "missing value"
        )
    readings = np.stack([y[k], y[k + 1]], axis=1)
    return Steps(*parts[:2], readings, *parts[2:], np.full(len(k), index), start + k, rows).only(
        whole
    )


def _known(description: Description, log: Log, item: items.Item, field: str) -> Array:
    """From the log, or else as the problem has it at each row's step."""
    if item.name in log.values:
        return log.values[item.name]
    series = item.series(field)
    values: Array = series.values if description.receding else getattr(item, field)
    if values.min() == values.max():
        return np.full(len(log.rows), values[0])
    heading = item.name + " forecast" * (field == "nominal")
    for i in np.flatnonzero(
        (log.steps < 0) | (log.steps > description.horizon) & (not description.receding)
    ):
        raise ProblemError(
            f"{log.name}: row {log.rows[i]} is at step {log.steps[i]}, outside the mission, and "
            f"{item.name!r} varies by step; add a column {heading!r}"
        )
    if log.ambiguous_date and series.periodic:
        raise ProblemError(
            f"{log.name}: {log.ambiguous_date!r} may have the day or the month first, and "
            f"{item.name!r} varies by step; write the date as 2026-03-04, or add a column "
            f"{heading!r}"
        )
    log.notes.append(
        f"{heading!r} varies by step and has no column, so row {log.rows[0]} is taken for step "
        f"{log.steps[0]} of the problem"
    )
    return values[
        log.steps % len(values) if series.periodic else log.steps.clip(max=len(values) - 1)
    ]
