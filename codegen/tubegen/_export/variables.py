"""An FMU's variables. The controller's have a dot in their names, which a problem's cannot."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from tubegen._errors import ProblemError
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Signal, Status
from tubegen_bindings._internal import DEFAULT_BUDGET, FOR_EVER

_LARGEST = sys.float_info.max
_MOST_BUDGET = 1000


@dataclass(frozen=True)
class Variable:
    """Its value reference is its place in the list."""

    name: str
    role: Literal["input", "output", "tunable", "fixed", "independent"]
    type: Literal["real", "integer", "boolean"]
    start: float
    description: str
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf
    macro: str = ""
    """What the C calls it."""
    is_port: bool = False
    """A tunable that was made an input."""

    @property
    def settable(self) -> str:
        return {"input": "ALWAYS", "tunable": "ALWAYS", "fixed": "EARLY"}.get(self.role, "NEVER")


@dataclass(frozen=True)
class Tunable:
    """A tg_fmu_tunable."""

    name: str
    setter: str
    item: int
    variables: list[int]
    measured: bool


def variables_of(
    model: Model, controller_first: bool, ports: Sequence[str]
) -> tuple[list[Variable], list[Tunable]]:
    variables, tunables = [*_signals(model), *_flags(), *_settings(model, controller_first)], []
    for setter, j, item, fields in _items(model):
        references = [-1, -1, -1]
        for i, field in enumerate(fields):
            if (variable := _tunable(model, field, j, item)) is not None:
                references[i] = len(variables)
                variables.append(variable)
        if max(references) >= 0:
            measured = setter == "parameter" and j in model.parameter_ranges.indices
            tunables.append(Tunable(item.name, setter, j, references, measured))
    time = "controller.time" if any(v.name == "time" for v in variables) else "time"
    variables.append(Variable(time, "independent", "real", 0.0, "time", "s", macro="TIME"))
    variables += _estimates(model)
    wanted = _ports(model, variables, ports)
    return [
        replace(v, role="input", is_port=True) if v.name in wanted else v for v in variables
    ], tunables


def _ports(model: Model, variables: Sequence[Variable], ports: Sequence[str]) -> set[str]:
    known, wanted = [v.name for v in variables if v.role == "tunable"], set()
    for port in [ports] if isinstance(ports, str) else ports:
        item, dot, field = str(port).partition(".")
        names = {f"{element}{dot}{field}" for element in model.signature.elements(item)}
        if not names.issubset(known):
            raise ProblemError(
                f"{port!r} cannot be a port. What has a profile is compiled in, and the tunable "
                f"parameters are: {', '.join(known)}"
            )
        wanted |= names
    return wanted


def _signals(model: Model) -> Iterator[Variable]:
    signature, initial = model.signature, model.previous_input
    measured = "a sensor's reading" if signature.sensors else "the measured state"
    groups: list[tuple[str, Sequence[Signal], Array, Variable]] = [
        (
            "STATES",
            signature.readings,
            model.measurement(model.x0),
            Variable("", "input", "real", 0, measured),
        ),
        (
            "WISHES",
            signature.inputs,
            initial,
            Variable(".wish", "input", "real", 0, "your own input, with controller.filter"),
        ),
        (
            "INPUTS",
            signature.inputs,
            initial,
            Variable("", "output", "real", 0, "the input that acts on the plant from now on"),
        ),
    ]
    for macro, signals, starts, like in groups:
        for i, signal in enumerate(signals):
            named = replace(like, name=signal.name + like.name, macro="" if i else macro)
            yield replace(named, start=float(starts[i]), unit=signal.unit)


def _estimates(model: Model) -> Iterator[Variable]:
    """In the order of tg_estimate."""
    signature = model.signature
    if not signature.sensors:
        return
    holds = "the estimate's bounds hold the truth, if the assumptions do"
    yield _controller_variable(Variable("estimate_guaranteed", "output", "boolean", 1, holds))
    parts = {"": "the estimate", "_lower": "its lower bound", "_upper": "its upper bound"}
    estimated = *signature.states[: model.nm], *(signature.disturbances[j] for j in model.learned)
    for i, (signal, (suffix, what)) in enumerate(product(estimated, parts.items())):
        name, described = f"{signal.name}.estimate{suffix}", f"{what}, at the latest sample"
        macro = "" if i else "ESTIMATES"
        yield Variable(name, "output", "real", 0, described, signal.unit, macro=macro)


def _controller_variable(variable: Variable) -> Variable:
    macro = variable.macro or variable.name.upper()
    return replace(variable, name=f"controller.{variable.name}", macro=macro)


def _flags() -> Iterator[Variable]:
    statuses = ", ".join(f"{status.value} {status.name}" for status in Status)
    flags = [
        Variable("guaranteed", "output", "boolean", 0, "the limits hold, if the assumptions do"),
        Variable("assumptions_held", "output", "boolean", 1, "nothing has shown them wrong"),
        Variable("best_effort", "output", "boolean", 0, "the input is from an uncertified plan"),
        Variable("intervened", "output", "boolean", 0, "the filter changed your input"),
        Variable("converged", "output", "boolean", 0, "the optimiser had settled"),
        Variable("status", "output", "integer", -1, f"-1 before the first sample, {statuses}"),
        Variable("certified_steps", "output", "integer", 0, f"{FOR_EVER} means for ever"),
        Variable("iterations", "output", "integer", 0, "of the optimiser, in the latest step"),
        Variable("acknowledge", "input", "boolean", 0, "clears the alarm while it is true"),
    ]
    return map(_controller_variable, flags)


def _settings(model: Model, controller_first: bool) -> Iterator[Variable]:
    budget = Variable("budget", "tunable", "integer", DEFAULT_BUDGET, "most iterations in a step")
    widening = Variable("widening", "tunable", "real", 1, "most by which an alarm widens bounds")
    smooth = Variable("smooth", "tunable", "real", 0, "steps that the filter looks ahead")
    first = Variable("first", "fixed", "boolean", 0, "the master steps this FMU before the plant")
    external = Variable("external_delay", "fixed", "real", 0, "steps of the delay in the plant")
    settings = [
        Variable("filter", "tunable", "boolean", 0, "pass on your inputs, as far as that is safe"),
        replace(smooth, least=0, most=_LARGEST),
        replace(budget, least=0, most=_MOST_BUDGET),
        replace(widening, least=1, most=1 if model.signature.sensors else _LARGEST),
        Variable("restart", "fixed", "boolean", 0, "plan afresh from the first measurement"),
        replace(first, start=int(controller_first), macro="CONTROLLER_FIRST"),
        replace(external, least=0, most=model.signature.delay),
    ]
    return map(_controller_variable, settings)


def _items(model: Model) -> Iterator[tuple[str, int, Signal, tuple[str, ...]]]:
    """The setter, the index, the item, and its fields of Data in the setter's order."""
    signature = model.signature
    for j, parameter in enumerate(signature.parameters):
        yield "parameter", j, parameter, ("parameter",)
    for j, disturbance in enumerate(signature.disturbances):
        if disturbance.name not in signature.learned:
            yield "disturbance", j, disturbance, ("nominal", "below", "above")
    for j, limit in enumerate(signature.limits):
        yield "limit", j, limit, ("lower", "upper")


def _tunable(model: Model, field: str, j: int, item: Signal) -> Variable | None:
    """None for an infinite limit, and for a profile: masters set every parameter that they see, and
    one number would replace the profile unnoticed."""
    values = model.series(field, j).values
    if not values.size or values.min() != values.max() or not math.isfinite(values[0]):
        return None
    name = item.name if field == "parameter" else f"{item.name}.{field}"
    is_bound = field in ("below", "above")
    described = {"parameter": "a parameter of the problem", "nominal": "the forecast"}.get(
        field, f"how far it may lie {field} the forecast" if is_bound else f"the {field} limit"
    )
    least = 0 if is_bound else -_LARGEST
    return Variable(
        name, "tunable", "real", float(values[0]), described, item.unit, least, _LARGEST
    )
