"""Sequences of disturbances and sensor errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen._simulation.world import World, names
from tubegen_bindings import Array, Signature
from tubegen_bindings._internal import each_element, unmasked

Pattern: TypeAlias = Literal[
    "square", "random", "vertex", "constant", "upper", "lower", "none", "adversarial"
]
Source: TypeAlias = Pattern | ArrayLike | Mapping[str, ArrayLike]
"""A pattern, or recorded values: an array with time first, or a series for each name."""

PATTERNS: tuple[str, ...] = get_args(Pattern)
_SQUARE_HALF_PERIODS = 20
_SWITCH_CHANCES = 0.0, 0.25, 1.0  # of a new value in each piece; each step draws one of these


@dataclass(frozen=True, eq=False)
class Drawn:
    """A sequence, (steps, signals), as far as it is known before the flight.

    The disturbances of a continuous plant may have several rows for each step.
    """

    values: Array
    within: bool = False
    """Whether `values` are levels, from -1 to 1 within the bounds that will be in force."""
    adversarial: bool = False
    """Whether those levels are yet to be chosen."""
    left_out: NDArray[np.bool_] | bool = False
    """The signals that follow their forecast."""
    moves: Array | None = None
    """With the disturbances: how each parameter with a range moves into each step, from -1 to 1
    times the most that it can."""
    overrules: bool = False
    """Whether those moves also replace a parameter's profile."""
    start: Array | float = 0.0
    """With the sensor errors: where each state starts, from -1 to 1 times its initial error."""


def draw(
    world: World, disturbance: Source, sensor: Source, seed: int | Sequence[int]
) -> tuple[Drawn, Drawn]:
    """One mission's disturbances and sensor errors."""
    rng, n = np.random.default_rng(seed), world.steps
    signature = world.model.signature
    sensors = replace(signature, states=signature.readings, pending=0)
    d = _disturbance(world, disturbance, rng)
    v = _drawn("sensor", sensor, sensors, "states", n, rng)
    if isinstance(sensor, str) and world.model.sensing:
        pattern = "vertex" if sensor == "adversarial" else sensor
        v = replace(v, start=levels("sensor", pattern, (1, world.model.nx), rng)[0])
    if isinstance(disturbance, str) and world.model.parameter_ranges.indices:
        moves = levels("disturbance", disturbance, (n, len(signature.parameters)), rng)
        moves[0] = 0  # The flight starts at the stated value.
        d = replace(d, moves=moves)
    return d, v


def _disturbance(world: World, source: Source, rng: np.random.Generator) -> Drawn:
    signature, n, pieces = world.truth.signature, world.steps, world.pieces
    if pieces > 1 and not isinstance(source, str):
        source, rows = _on_one_grid(source, signature, n)
        return _recorded("disturbance", source, signature, "disturbances", rows, rows // n)
    drawn = _drawn("disturbance", source, signature, "disturbances", n, rng)
    if pieces == 1:
        return drawn
    level = drawn.values[:, None].repeat(pieces, axis=1)
    if source in ("random", "vertex"):
        # Were every piece drawn independently, they would cancel, and no step would be pushed hard.
        switches = (
            rng.random(level.shape) < rng.choice(_SWITCH_CHANCES, drawn.values.shape)[:, None]
        )
        other = levels("disturbance", source, level.shape, rng)
        for i in range(1, pieces):
            level[:, i] = np.where(switches[:, i], other[:, i], level[:, i - 1])
    return replace(drawn, values=level.reshape(n * pieces, world.truth.nd))


def _on_one_grid(
    source: ArrayLike | Mapping[str, ArrayLike], signature: Signature, steps: int
) -> tuple[ArrayLike | Mapping[str, ArrayLike], int]:
    """Recorded disturbances with any whole number of values in a step, and their common length."""

    def length(what: str, series: ArrayLike) -> int:
        count = (*np.shape(series), steps)[0]
        if not count or count % steps:
            raise ValueError(
                f"{what} has {count} values, which is not the same number for each of the {steps} "
                "steps"
            )
        return count

    if not isinstance(source, Mapping):
        return source, length("disturbance", source)
    given = dict(_by_element("disturbance", source, signature))
    counts = {name: length(f"disturbance {name!r}", series) for name, series in given.items()}
    most = max(counts.values(), default=steps)
    for name, count in counts.items():
        if most % count:
            raise ValueError(
                f"disturbance {name!r} has {count} values and another has {most}; the longest "
                "series must be a multiple of each other one"
            )
        if np.ndim(given[name]):
            given[name] = np.repeat(unmasked(given[name]), most // count, axis=0)
    return given, most


def _drawn(
    what: str, source: Source, signature: Signature, group: str, n: int, rng: np.random.Generator
) -> Drawn:
    if not isinstance(source, str):
        return _recorded(what, source, signature, group, n)
    level = levels(what, source, (n, len(getattr(signature, group))), rng)
    return Drawn(level, source != "none", source == "adversarial", source == "none")


def levels(what: str, pattern: str, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """The pattern's values, from -1 at the lower bound to +1 at the upper."""
    match pattern:
        case "square":
            half_periods = np.arange(shape[0]) // max(1, round(shape[0] / _SQUARE_HALF_PERIODS))
            return np.ones(shape) * (-1.0) ** half_periods[:, None]
        case "random":
            return rng.uniform(-1, 1, shape)
        case "vertex":
            return rng.choice([-1.0, 1.0], shape)
        case "constant":
            return np.ones(shape) * rng.uniform(-1, 1, shape[1])
        case "upper" | "lower" | "none" | "adversarial":
            return np.full(shape, {"upper": 1.0, "lower": -1.0}.get(pattern, 0.0))
    raise ValueError(f"unknown {what} pattern {pattern!r}; there are: {', '.join(PATTERNS)}")


def with_constants(level: Array, constant: NDArray[np.bool_]) -> Array:
    """The same levels, (steps, signals), but each constant stays at its first."""
    return np.where(constant, level[:1], level)


def _recorded(
    what: str,
    source: ArrayLike | Mapping[str, ArrayLike],
    signature: Signature,
    group: str,
    steps: int,
    in_a_step: int = 1,
) -> Drawn:
    known = names(getattr(signature, group))
    shape, left_out = (steps, len(known)), np.full(len(known), isinstance(source, Mapping))
    if isinstance(source, Mapping):
        values = np.zeros(shape)
        for name, given in _by_element(what, source, signature):
            if name not in known:
                there = ", ".join(known) or "none"
                raise ValueError(f"{what} has the unknown name {name!r}; there are: {there}")
            series = np.asarray(unmasked(given), dtype=float)
            if series.shape not in ((), (steps,)):
                raise ValueError(
                    f"{what} {name!r} must be one number or one for each of the {steps} steps, "
                    f"not an array of shape {series.shape}"
                )
            values[:, known.index(name)], left_out[known.index(name)] = series, False
    else:
        values = np.array(unmasked(source), dtype=float)
        if values.ndim == 1 and len(known) == 1:
            values = values[:, None]
        if values.shape != shape:
            raise ValueError(f"{what} must have shape {shape}, not {np.shape(source)}")
    # A sensor may drop out, which the controller must handle; a plant's input is always a number.
    if what == "disturbance" and not np.isfinite(values).all():
        k, j = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"disturbance {known[j]!r} is not finite at step {k // in_a_step}")
    return Drawn(values, left_out=left_out)


def _by_element(
    what: str, source: Mapping[str, ArrayLike], signature: Signature
) -> Iterator[tuple[str, ArrayLike]]:
    for name, given in source.items():
        if (elements := signature.elements(name)) == [name]:
            yield name, given
        else:
            numbers = np.asarray(unmasked(given), dtype=float)
            each = each_element(f"{what} {name!r}", numbers, len(elements))
            yield from zip(elements, each, strict=True)
