"""Which quantity is to blame when a problem's numbers do not suit the precision."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tubegen._emission.literals import OutOfRange
from tubegen._emission.options import Options
from tubegen._errors import NoValidPlan, ProblemError
from tubegen._symbolic import graph
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_TINY = {"single": 2.0**-100, "double": 2.0**-400}  # TG_TINY
_ORDINARY = {"single": 6, "double": 12}  # powers of ten from 1, within which units are not blamed
_VISIBLE = 1e-4  # An allowance for underflow that is below this share of a quantity gets no note.
_NEGLIGIBLE_WEIGHT = 1e-12  # A weight with this share of the heaviest's effect may underflow.


@dataclass(frozen=True)
class _Quantity:
    name: str
    size: float

    def __str__(self) -> str:
        return f"{self.name} is of size {self.size:.3g}"


def check_magnitudes(model: Model, options: Options) -> None:
    """Refuse what the precision would lose silently."""
    kind = np.finfo(options.real)
    least = _TINY[options.precision] / float(kind.eps)
    widths = (
        _Quantity(f"a cell of {_table_name(table.label)}", float(np.diff(grid).min()))
        for table in model.tables
        for grid in table.grids
        if table.cubic
    )
    for quantity in (*_outputs(model), *widths):
        if quantity.size < least:
            raise ProblemError(
                f"{quantity}, and below {least:.2g} underflow takes digits from "
                f"{options.precision} precision; {_remedy(options)}"
            )
    sizes = _output_sizes(model)
    weights = [(one, one.size * float(sizes[j]) * float(sizes[j])) for j, one in _weights(model)]
    for weight, effect in weights:
        matters = effect > _NEGLIGIBLE_WEIGHT * max(other for _, other in weights)
        if matters and weight.size < float(kind.smallest_normal):
            raise ProblemError(
                f"{weight}, which is too small for {options.precision} precision; multiply all "
                f"weights by one factor, or {_remedy(options)}"
            )


@contextmanager
def blaming_units(model: Model, options: Options) -> Iterator[None]:
    """If a number cannot be written, or a search fails, name what is very far from 1."""
    try:
        yield
    except OutOfRange as error:
        numbers = [*_coefficients(model), *(weight for _, weight in _weights(model))]
        suspects = [_extreme(each, options) for each in (_signals(model), numbers)]
        found = " and ".join(str(one) for one in suspects if one)
        raise ProblemError("; ".join(filter(None, [str(error), found, _remedy(options)]))) from None
    except NoValidPlan as failure:
        worst = _extreme(_signals(model), options)
        # A plan for some of the disturbance shows that the units are borne, short of underflow.
        is_borne = failure.diagnosis is not None and failure.diagnosis.fraction > 0
        if worst is not None and not (is_borne and underflow_note(model, options) is None):
            failure.args = (
                f"{failure} But first look at the units: {worst}, which the search or the "
                f"arithmetic may not bear; {_remedy(options)}.",
            )
        raise


def underflow_note(model: Model, options: Options) -> str | None:
    """If the certifier's allowance for underflow, which grows with the largest quantity, may show
    in the square of the smallest, or in its rate."""
    least = min(_outputs(model), key=lambda one: one.size)
    most = max((*_outputs(model), *_disturbances(model)), key=lambda one: one.size)
    dt = model.signature.dt if model.scheme and model.signature.dt else 1.0
    # The rounding of a rate has a radius too.
    largest = max(1, most.size, float(np.finfo(options.real).eps) * most.size / dt)
    if _TINY[options.precision] * largest <= _VISIBLE * least.size * min(least.size, 1 / dt):
        return None
    beside = f" while {most}" if most.size > max(least.size, 1) else ""
    beside += f" and dt is {dt:.3g}" if _decades(dt) > _ORDINARY[options.precision] else ""
    return f"{least}{beside}, so underflow may widen the tube; {_remedy(options)}"


def _extreme(quantities: Iterable[_Quantity], options: Options) -> _Quantity | None:
    worst = max(quantities, key=lambda one: _decades(one.size))
    return worst if _decades(worst.size) > _ORDINARY[options.precision] else None


def _decades(size: float) -> float:
    return abs(math.log10(size)) if size else 0.0


def _remedy(options: Options) -> str:
    double = ", or use double precision" if options.precision == "single" else ""
    return f"restate the problem in units that bring its numbers nearer to 1{double}"


def _output_sizes(model: Model) -> Array:
    """With the offsets, which the arithmetic must hold too."""
    return np.maximum(model.scales, np.abs(np.pad(model.x0, (0, model.ny - model.nx))))


def _output_names(model: Model) -> list[str]:
    kinds = ["state"] * model.nx + ["input"] * model.nu + ["constraint"] * model.nh
    return [f"{k} {limit.name!r}" for k, limit in zip(kinds, model.signature.limits, strict=True)]


def _outputs(model: Model) -> Iterator[_Quantity]:
    return map(_Quantity, _output_names(model), _output_sizes(model).tolist())


def _disturbances(model: Model) -> Iterator[_Quantity]:
    data, names = model.data, (f"disturbance {d.name!r}" for d in model.signature.disturbances)
    sizes = np.abs([data.nominal, data.below, data.above]).max(axis=(0, 1))
    return map(_Quantity, names, sizes.tolist())


def _signals(model: Model) -> list[_Quantity]:
    return [*_outputs(model), *_disturbances(model), _Quantity("dt", model.signature.dt or 0.0)]


def _coefficients(model: Model) -> Iterator[_Quantity]:
    """The other numbers of the description, some of which are extreme in any ordinary units."""
    data, names, nx = model.data, _output_names(model), model.nx
    for signal, column in zip(model.signature.parameters, data.parameter.T, strict=True):
        yield _Quantity(f"parameter {signal.name!r}", float(np.abs(column).max()))
    for label, sizes in (
        ("a limit", np.maximum(data.lower, -data.upper).max(axis=0).clip(min=0)),
        ("the initial value", np.abs([*model.x0, *model.previous_input])),
        ("the measurement error", model.measurement_error),
        ("the penalty", model.penalties),
    ):
        yield from map(_Quantity, (f"{label} of {name}" for name in names), sizes.tolist())
    for table in model.tables:
        largest = max(float(np.abs(numbers).max()) for numbers in (table.data, *table.grids))
        yield _Quantity(f"a value, slope or knot of {_table_name(table.label)}", largest)
    dynamics = model.scheme.rate if model.scheme else model.exact["dynamics"]
    for function, owners in (
        (dynamics, [f"the dynamics of {name}" for name in names[:nx]]),
        (model.exact["path"], names[nx + model.nu :]),
        (model.exact["end"], names[nx + model.nu :]),
        (model.stage_cost, ["the stage cost"]),
        (model.terminal_cost, ["the terminal cost"]),
    ):
        zeros = [[0.0] * function.nnz_in(i) for i in range(function.n_in())]
        (constants,) = graph.read(function).evaluate(
            zeros, abs, lambda _, sizes: max(sizes, key=_decades)
        )
        for row, size in zip(function.sparsity_out(0).row(), constants, strict=True):
            yield _Quantity(f"a constant in {owners[row]}", size)


def _weights(model: Model) -> Iterator[tuple[int, _Quantity]]:
    """The diagonals of those that are pinned, each with its output."""
    names = _output_names(model)
    for label, matrix in vars(model.weights).items() if model.weights else ():
        for j, size in enumerate(np.diag(matrix).tolist(), model.nx * (label == "R")):
            yield j, _Quantity(f"the feedback weight {label} of {names[j]}", size)


def _table_name(label: str) -> str:
    return f"table {label!r}" if label else "a table"
