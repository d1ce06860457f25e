"""What the one file that holds the data and the design is made from."""

from dataclasses import asdict, replace
from typing import Any

import casadi as ca
import numpy as np

from tubegen._description.series import Series
from tubegen._emission.design import Design
from tubegen._emission.literals import OutOfRange
from tubegen._emission.options import Options
from tubegen._errors import ProblemError
from tubegen._symbolic.cases import parts_of
from tubegen._symbolic.model import Model
from tubegen._symbolic.sensors import Sensing
from tubegen._symbolic.slabs import slabs_of
from tubegen_bindings import Array, Plan
from tubegen_bindings._internal import loop_law, rounded

# Limits are rounded inward and bounds outward. The certifier encloses the rest.
_ROUNDING = {"lower": +1, "upper": -1, "nominal": 0, "below": +1, "above": +1, "parameter": 0}
_LABELS = {"lower": "limit", "upper": "limit", "nominal": "forecast", "parameter": "value"}


def mission_context(model: Model, options: Options, design: Design) -> dict[str, Any]:
    loops, rules = model.signature.loop, design.rules
    limits = zip(model.signature.limits, model.steered.tolist(), strict=True)
    spans = [(one.first, model.horizon if loops else one.last, steered) for one, steered in limits]
    records: dict[str, dict[str, object]] = {}
    returns = None
    if options.has_certifier:
        weights = design.weights
        records["weights"] = {"q": weights.Q, "r": weights.R, "q_end": weights.Qf}
        if design.fineness is not None:
            records["fineness"] = vars(design.fineness)
        if rules is not None:
            records["loop_rules"] = {k: v for k, v in vars(rules).items() if k != "drifting"}
            returns = [j not in rules.drifting for j in range(model.carried)]
    if options.has_optimiser:
        tuning = asdict(replace(design.tuning, sensitivity=int(options.sensitivity)))
        records["tuning"] = tuning | {"recovery": list(tuning["recovery"].values())}
    records["plan"] = _plan(design.plan) | (design.observers or {})
    return (_timetable if model.window is None else _profiles)(model, options) | {
        "spans": spans,
        "previous": model.previous_input,
        "sensor": _rounded("above", model.start_error, options),
        "sensing": model.sensing and _sensing(model, model.sensing, options),
        "periods": model.split_periods if model.periods.any() else None,
        "slab_normals": returns and _slab_normals(model),
        "half_periods": _rounded("above", model.half_periods, options),
        "certified_parameters": model.certified_parameters or [False],
        "plant_parameters": model.plant_parameters or [False],
        "parameter_ranges": _parameter_ranges(model, options),
        "constant": model.constant.tolist() or [False],
        "negligible": model.negligible,
        "penalties": model.penalties,
        "returns": returns,
        "loop_reads": returns and model.sensing and _loop_reads(model, returns),
        "records": records,
        "multipliers": [0] if design.multipliers is None else design.multipliers,
    }


def _sensing(model: Model, sensing: Sensing, options: Options) -> dict[str, object]:
    return {
        "error": _rounded("above", sensing.error, options),
        "learned": model.learned,
        "parts": parts_of(model),
        "drift": _rounded("above", sensing.drift[model.learned], options),
    }


def _loop_reads(model: Model, returns: list[bool]) -> list[bool]:
    """For each sensor, whether it depends only on states that return."""
    x, u, d, p = model.symbols()
    left_out = {x[j].element_hash() for j in range(model.nx) if not returns[j]}
    return [
        left_out.isdisjoint(symbol.element_hash() for symbol in ca.symvar(reading))
        for reading in ca.vertsplit(model.exact["sensors"](x, u, d, p))
    ]


def _slab_normals(model: Model) -> Array:
    """C has no empty array, so a plant without slabs gets one row of zeros."""
    normals = np.vstack(slabs_of(model))
    return normals if len(normals) else np.zeros((1, normals.shape[1]))


def _parameter_ranges(model: Model, options: Options) -> list[tuple[float, float, float, bool]]:
    """Rounded outward. There are none unless some parameter has one."""
    ranges = model.parameter_ranges
    stated = np.column_stack([ranges.lower, ranges.upper, ranges.rate])
    each = zip(stated.T, (-1, +1, +1), strict=True)
    lower, upper, rate = held = [rounded(one, options.real, way).astype(float) for one, way in each]
    for j, i in np.argwhere(np.isinf(held).T & np.isfinite(stated)).tolist():
        name = model.signature.parameters[j].name
        what = f"{('lower', 'upper', 'rate')[i]} of parameter {name!r}"
        raise OutOfRange(what, float(stated[j, i]), options.real)
    return list(zip(lower, upper, rate, ranges.stated, strict=True)) if ranges.indices else []


def _plan(plan: Plan) -> dict[str, object]:
    u, lower, upper, loop = plan.u, plan.y_lower, plan.y_upper, plan.loop
    more: dict[str, object] = {}
    if loop is not None:
        u = np.vstack([u, loop_law(loop, len(u))[1]])
        lower[-1], upper[-1] = loop.y_lower, loop.y_upper
        more = {f"loop.{name}": getattr(loop, name) for name in ("x", "u", "centre", "axes")}
        more |= {"loop.gain": loop.K, "loop.cost_to_go": loop.cost_to_go}
        if loop.orbit is not None:
            more |= {"loop.phase": loop.phase, "loop.orbit": loop.orbit}
    if plan.path_lower is not None:
        more |= {"path_lower": plan.path_lower, "path_upper": plan.path_upper}
    first = {"start": 0, "cost": plan.cost, "origin": plan.origin, "x": plan.x, "u": u}
    return first | {"gain": plan.K, "lower": lower, "upper": upper} | more


def _timetable(model: Model, options: Options) -> dict[str, Any]:
    data = {kind: _rounded(kind, getattr(model.data, kind), options) for kind in _ROUNDING}
    for j, limit in enumerate(model.signature.limits):
        _check_room(limit.name, data["lower"][:, j], data["upper"][:, j], options)
    series = {kind: [_packed(c) for c in values.T] or [[0.0]] for kind, values in data.items()}
    for kind in ("lower", "upper"):
        columns = zip(data[kind].T, model.signature.limits, strict=True)
        series[kind] = [_packed(column[one.first : one.last + 1]) for column, one in columns]
    return {"series": series, "profiles": None}


def _profiles(model: Model, options: Options) -> dict[str, Any]:
    assert model.window is not None
    columns = {
        kind: [
            Series(np.array(_packed(_rounded(kind, one.values, options))), one.periodic)
            for one in model.window.series[kind]
        ]
        for kind in _ROUNDING
    }
    for limit, *pair in zip(
        model.signature.limits, columns["lower"], columns["upper"], strict=True
    ):
        steps = sum(len(side.values) for side in pair)
        _check_room(limit.name, pair[0].at(0, steps), pair[1].at(0, steps), options)
    n, sides = model.horizon, {"below": -1, "above": +1}

    def reach(kind: str, j: int) -> float:
        if kind not in sides:
            return 0.0
        exact = columns[kind][j].reach(columns["nominal"][j], sides[kind], n)
        return float(_rounded(kind, np.array(exact), options))

    profiles = [
        (f"{kind}_{j}", *one.range_from(n), reach(kind, j), len(one.values), one.repeats)
        for kind, each in columns.items()
        for j, one in enumerate(each)
    ]
    series = {kind: [one.values for one in each] for kind, each in columns.items()}
    return {"series": series, "profiles": profiles}


def _rounded(kind: str, values: Array, options: Options) -> Array:
    result = rounded(values, options.real, _ROUNDING[kind]).astype(float)
    none = {"lower": -np.inf, "upper": np.inf}.get(kind, np.nan)
    for value in values[np.isinf(result) & (result != none)].tolist():
        raise OutOfRange(f"the {_LABELS.get(kind, 'bound')} of an item", value, options.real)
    return result


def _check_room(name: str, lower: Array, upper: Array, options: Options) -> None:
    for k in np.flatnonzero(lower > upper):
        raise ProblemError(
            f"no number in {options.precision} precision lies between the limits of {name!r} at "
            f"step {k}; widen them, or use a value that is exact in binary, such as 0.25"
        )


def _packed(values: Array) -> list[float]:
    """One value if they are all the same."""
    return [float(v) for v in (values[:1] if (values == values[0]).all() else values)]
