"""The report's tables about what follows a receding problem's window."""

import numpy as np

from tubegen._report.tables import Rows, span
from tubegen._symbolic.model import Model
from tubegen_bindings import Loop


def loop(model: Model, found: Loop) -> Rows:
    steady = found.orbit is None
    yield "name", "unit", "steady state" if steady else "moves over", "stays above", "stays below"
    points = np.append(found.x, found.u)[None] + (0 if found.orbit is None else found.orbit)
    points[np.abs(points) < 1e-4 * (found.y_upper - found.y_lower)[: points.shape[1]]] = 0
    ends = (dict.fromkeys(f"{v:.4g}" for v in (one.min(), one.max())) for one in points.T)
    rests = [" to ".join(each) for each in ends] + [""] * model.nh
    for j, limit in enumerate(model.signature.limits):
        sides = found.y_lower[j], found.y_upper[j]
        if np.isfinite(sides).all():
            yield limit.name, limit.unit, rests[j], *(f"{side:.4g}" for side in sides)
        else:
            yield limit.name, limit.unit, "need not return", "no bound", "no bound"


def standing(model: Model) -> Rows:
    """What is still to enter the window at the start. The loop's certificate covers at least it."""
    assert model.window is not None
    yield "name", "kind", "unit", "from", "to"
    longest = max(len(one.values) for columns in model.window.series.values() for one in columns)
    data, signature = model.window.data(model.horizon + 2, longest), model.signature
    for j, limit in enumerate(signature.limits):
        sides = np.array([data.lower[:, j].max(), data.upper[:, j].min()])
        if np.isfinite(sides).any() and not limit.penalty:
            yield limit.name, "tightest limits", limit.unit, span(sides[:1]), span(sides[1:])
    least, most = (data.nominal - data.below).min(axis=0), (data.nominal + data.above).max(axis=0)
    for j, signal in enumerate(signature.disturbances):
        yield signal.name, "disturbance", signal.unit, f"{least[j]:g}", f"{most[j]:g}"
    for j in np.flatnonzero(model.certified_parameters).tolist():
        signal, values = signature.parameters[j], data.parameter[:, j]
        values = np.array(model.window.ranges.get(j, values))
        yield signal.name, "parameter", signal.unit, f"{values.min():g}", f"{values.max():g}"
