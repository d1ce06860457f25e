"""The report's tables. The first row of each is its heading."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from tubegen._description.description import Description
from tubegen._description.items import Weights
from tubegen._description.methods import title
from tubegen._simulation.result import Simulation
from tubegen._simulation.wording import duration, guarantee_text, quantity
from tubegen._symbolic.model import Model
from tubegen._verification.cost.wording import SHARE
from tubegen._verification.verification import Verification
from tubegen_bindings import Array

Rows: TypeAlias = Iterator[tuple[str, ...]]


def outputs(model: Model) -> Rows:
    yield "name", "kind", "unit", "start", "lower limit", "upper limit", "sensor error"
    kinds = ["state"] * model.nm + ["pending input"] * model.signature.pending
    kinds += ["input"] * model.nu + ["constraint"] * model.nh
    starts = [f"{value:g}" for value in (*model.x0, *model.previous_input)] + [""] * model.nh
    errors = [f"±{e:g}" if e else "none" for e in model.stated_error]
    if model.sensing:
        errors = ["estimated"] * model.nx
        for j in model.start_error.nonzero()[0].tolist():
            starts[j] += f" ± {model.start_error[j]:g}"
    angles = model.periods.nonzero()[0]
    for j, limit in enumerate(model.signature.limits):
        kind = "terminal constraint" if limit.first else kinds[j]
        kind += f", an angle of period {model.periods[j]:g}" if j in angles else ""
        kind += f", soft limit (penalty {limit.penalty:g})" if limit.penalty else ""
        sides = (_column(model, side, j) for side in ("lower", "upper"))
        yield limit.name, kind, limit.unit, starts[j], *sides, errors[j] if j < model.nx else ""
    for sensor, error in zip(model.signature.sensors, model.reading_error, strict=False):
        yield sensor.name, "sensor", sensor.unit, "", "", "", f"±{error:g}" if error else "none"


def givens(model: Model) -> Rows:
    yield "name", "kind", "unit", "value", "may fall by", "may rise by"
    for j, signal in enumerate(model.signature.disturbances):
        values = (_column(model, kind, j) for kind in ("nominal", "below", "above"))
        label = "constant disturbance" if model.constant[j] else "disturbance"
        yield signal.name, label, signal.unit, *values
    for j, signal in enumerate(model.signature.parameters):
        label, ranges, sides = "parameter", model.parameter_ranges, ["", ""]
        if ranges.stated[j]:
            label = "measured parameter"
            sides = [_movement(ranges.rate[j], end[j]) for end in (ranges.lower, ranges.upper)]
        yield signal.name, label, signal.unit, _column(model, "parameter", j), *sides


def _movement(rate: float, end: float) -> str:
    each = f"{rate:g} in a step" if rate < np.inf else "any amount"
    return f"{each}, as far as {end:g}" if np.isfinite(end) else each


def method(description: Description, weights: Weights) -> Rows:
    yield "item", "setting"
    if (dynamics := description.dynamics) is not None:
        if dynamics.continuous:
            yield "discretisation", f"none; the optimiser predicts by {title(dynamics.method)}"
        elif dynamics.method != "discrete":
            parts = f", {dynamics.substeps} substeps" if dynamics.substeps > 1 else ""
            yield "discretisation", title(dynamics.method) + parts
    if description.delay:
        yield "delay", f"an input acts {description.delay:g} step(s) after its measurement"
    for name, matrix in vars(weights.resized(len(description.states))).items():
        diagonal = np.array_equal(matrix, np.diag(np.diag(matrix)))
        text = str((np.diag(matrix) if diagonal else matrix).tolist())
        numbers = re.sub(r"[\d.]+(e[-+]?\d+)?", lambda found: f"{float(found[0]):.4g}", text)
        yield f"feedback weight {name}", f"diag{numbers}" if diagonal else numbers


def margins(findings: Verification, flight: Simulation) -> Rows:
    yield (
        *("limit", "square wave", "random runs"),
        *("adversary, replanning", "adversary, fallback alone"),
    )
    figures = {check.name: check.figures for check in findings.checks}
    units = {limit.name: limit.unit for limit in flight.signature.limits}
    for name, margin in flight.margins.items():
        amounts = [margin.amount, figures["missions/limits"][f"margin of {name}"]]
        amounts += [figures[f"adversary/{m}/{name}"]["margin"] for m in ("optimize", "fallback")]
        yield name, *(quantity(a, units[name]) + (" (broken)" if a < 0 else "") for a in amounts)
    for name, margin in flight.soft_margins.items():
        yield f"{name} (soft)", quantity(margin.amount, units[name]), *["not guaranteed"] * 3


def contrast(flights: Mapping[str, Simulation]) -> Rows:
    yield "controller", "cost", "steps with a broken limit", "first broken"
    for name, flight in flights.items():
        broken = flight.violations
        first = f"{broken[0].name} at step {broken[0].step}" if broken else ""
        yield name, f"{flight.cost:.6g}", str(len({one.step for one in broken})), first


def costs(findings: Verification) -> Rows:
    yield "run", "cost", "nominal NMPC's", "far above from", "fallbacks", "steps not settled"
    for one in findings.costs:
        figures, steps = one.figures, len(findings.worst[one.name].u)
        yield (
            one.name,
            *(f"{figures[key]:.6g}" for key in ("cost", "nominal cost", "tolerated cost")),
            *(
                f"{figures[key]:.0f} of {steps}" if key in figures else "not known"
                for key in ("fallbacks", "unsettled")
            ),
        )


def causes(findings: Verification) -> Rows:
    """Each one's share of the excess, in the flights that have a warning."""
    yield "estimated share of the excess", *(one.name for one in findings.warnings)
    shares = [
        {key.removeprefix(SHARE): s for key, s in one.figures.items() if key.startswith(SHARE)}
        for one in findings.warnings
    ]
    ranked = sorted((-share, cause) for one in shares for cause, share in one.items())
    for cause in dict.fromkeys(cause for share, cause in ranked if -share >= 0.005):
        label = cause.replace("the loop", "the terminal condition")
        yield label, *(f"{one.get(cause, 0):.0%}" for one in shares)


def effort(flights: Mapping[str, Simulation]) -> Rows:
    yield "run", "fallbacks", "mean iterations", "most iterations", "mean step", "longest step"
    for name, flight in flights.items():
        yield (
            *(name, f"{flight.fallbacks} of {len(flight.seconds)}"),
            *(f"{flight.iterations.mean():.2f}", str(flight.iterations.max())),
            *(duration(float(t)) for t in (flight.seconds.mean(), flight.seconds.max())),
        )


def promises(flights: Mapping[str, Simulation]) -> Rows:
    yield "run", "guaranteed"
    yield from ((name, guarantee_text(flight)) for name, flight in flights.items())


def piloted(flights: Mapping[str, Simulation]) -> Rows:
    yield "run", "inputs changed", "guaranteed", "steps with a broken limit", "first broken"
    for (name, flight), row in zip(flights.items(), list(contrast(flights))[1:], strict=True):
        said = "no" if flight.desired is None else guarantee_text(flight)
        yield name, f"{flight.interventions} of {len(flight.status)}", said, *row[2:]


def resources(report: Mapping[str, Any]) -> Rows:
    yield "item", "amount"
    target = report["target"]
    yield "compiler", " ".join([target["compiler"], *np.atleast_1d(target["flags"])])
    for label, key in (
        ("code and constants", "flash_bytes"),
        ("RAM in all", "ram_bytes"),
        ("the controller's struct", "controller_bytes"),
        ("stack", "stack_bytes"),
    ):
        yield label, "not measured" if target[key] is None else f"{target[key]:,} bytes"
    calls = {call: call for call in ("init", "act", "certify", "step")}
    for call, label in (calls | {"step_full_budget": "step at its full budget"}).items():
        if count := (target["instructions"] or {}).get(call):
            yield f"{label}, most seen", f"{count:,} emulated instructions (not cycles)"


def span(values: Array) -> str:
    least, most = ("none" if np.isinf(v) else f"{v:g}" for v in (values.min(), values.max()))
    return least if least == most else f"{least} to {most}, by step"


def _column(model: Model, kind: str, j: int) -> str:
    """All the values of one column of the data, beyond the window too."""
    series = model.series(kind, j)
    values, text = series.values, span(series.values)
    if values.min() == values.max() or not model.signature.receding:
        return text
    if series.periodic:
        return f"{text}, with a period of {len(values)}"
    return f"{text}, and {span(values[-1:])} from step {len(values) - 1} on"
