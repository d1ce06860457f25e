"""Sequences of disturbances and sensor errors."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from tubegen._simulation.world import World, names
from tubegen_bindings import Array, Signature
from tubegen_bindings._internal import each_element

Pattern: TypeAlias = Literal["square", "random", "vertex", "constant", "upper", "lower", "none"]
Source: TypeAlias = Pattern | ArrayLike | Mapping[str, ArrayLike]
"""A pattern, or recorded values: an array with time first, or a series for each name."""

PATTERNS: tuple[str, ...] = get_args(Pattern)
_SQUARE_HALF_PERIODS = 20


def draw(
    world: World, disturbance: Source, sensor: Source, seed: int | Sequence[int]
) -> tuple[Array, Array]:
    """One mission's disturbances and sensor errors."""
    rng = np.random.default_rng(seed)
    return _disturbances(world, disturbance, rng), _sensor_errors(world, sensor, rng)


def _disturbances(world: World, source: Source, rng: np.random.Generator) -> Array:
    """Absolute values, (N, disturbances)."""
    nominal = world.true_data.nominal
    if not isinstance(source, str):
        return _recorded("disturbance", source, world.truth.signature, "disturbances", nominal)
    level = _level("disturbance", source, nominal.shape, rng)
    return nominal.copy() if source == "none" else world.disturbance(level)


def _sensor_errors(world: World, source: Source, rng: np.random.Generator) -> Array:
    """Measurement less truth, (N, states)."""
    none = np.zeros((world.model.horizon, world.model.nx))
    if not isinstance(source, str):
        return _recorded("sensor", source, world.model.signature, "states", none)
    return _level("sensor", source, none.shape, rng) * world.truth.measurement_error


def _level(what: str, pattern: str, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Between -1 at the lower bound and +1 at the upper."""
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
        case "upper" | "lower" | "none":
            return np.full(shape, {"upper": 1.0, "lower": -1.0, "none": 0.0}[pattern])
    raise ValueError(f"unknown {what} pattern {pattern!r}; there are: {', '.join(PATTERNS)}")


def _recorded(
    what: str,
    source: ArrayLike | Mapping[str, ArrayLike],
    signature: Signature,
    group: str,
    default: Array,
) -> Array:
    known, steps = names(getattr(signature, group)), len(default)
    if isinstance(source, Mapping):
        values = default.copy()
        for name, given in _by_element(what, source, signature):
            if name not in known:
                there = ", ".join(known) or "none"
                raise ValueError(f"{what} has the unknown name {name!r}; there are: {there}")
            series = np.asarray(given, dtype=float)
            if series.shape not in ((), (steps,)):
                raise ValueError(
                    f"{what} {name!r} must be one number or one for each of the {steps} steps, "
                    f"not an array of shape {series.shape}"
                )
            values[:, known.index(name)] = series
    else:
        values = np.array(source, dtype=float)
        if values.ndim == 1 and len(known) == 1:
            values = values[:, None]
        if values.shape != default.shape:
            raise ValueError(f"{what} must have shape {default.shape}, not {np.shape(source)}")
    # A sensor may drop out, which the controller must handle; a plant's input is always a number.
    if what == "disturbance" and not np.isfinite(values).all():
        k, j = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"disturbance {known[j]!r} is not finite at step {k}")
    return values


def _by_element(
    what: str, source: Mapping[str, ArrayLike], signature: Signature
) -> Iterator[tuple[str, ArrayLike]]:
    for name, given in source.items():
        if (elements := signature.elements(name)) == [name]:
            yield name, given
        else:
            each = each_element(f"{what} {name!r}", np.asarray(given, dtype=float), len(elements))
            yield from zip(elements, each, strict=True)
