"""The self-test of a generated project."""

import re
from collections.abc import Iterator
from pathlib import Path

import mpmath
import numpy as np

from tubegen._emission.options import Options
from tubegen._emission.render import render, runtime_files
from tubegen._emission.tapes import OPERATIONS
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan, Status, load

_RECORDED_STEPS = 32  # TG_RECORDED_STEPS

# Arguments near zero, near the zeros and poles of each function, and far out, where a careless
# library loses digits.
_SMALL = [1e-7, -3e-4, 0.03, -0.3, 0.49, 0.7, -0.9, 0.9999]
_MIDDLE = [*_SMALL, 1.3, -2.9, 9.7, -31.4, 79.3]
_ANGLES = [*_MIDDLE, np.pi / 2, np.pi, -1.5 * np.pi, 2 * np.pi, 355.0, 1e4, -123456.7, 1e9, 1e22]
_ABOVE_ONE = [1.0001, 1.3, 2.0, 9.7, 355.0, 1e9]
_POSITIVE = [1e-20, *map(abs, _SMALL), *_ABOVE_ONE]
_PAIRS = [(a, b) for a in (3e-4, -0.7, 79.3) for b in (-1e4, -0.9, 1e-7, 1.3)]
_ARGUMENTS = {
    "sin cos tan": [(a, 0.0) for a in _ANGLES],
    "exp expm1 atan sinh cosh tanh asinh erf": [(a, 0.0) for a in _MIDDLE],
    "asin acos atanh": [(a, 0.0) for a in _SMALL],
    "sqrt log": [(a, 0.0) for a in _POSITIVE],
    "log1p": [(a, 0.0) for a in _SMALL + _ABOVE_ONE],
    "acosh": [(a, 0.0) for a in _ABOVE_ONE],
    "atan2 hypot": _PAIRS,
}


def selftest_files(model: Model, options: Options, built: Path) -> dict[str, str]:
    """`built` holds the controller's project and its library for this machine."""
    controller = load(built)
    first = controller.plan
    steps = list(_flight(model, first, options))
    optimum = None
    if options.has_optimiser:
        k = min(1, model.horizon - 1)
        for x, _, _ in steps[:k]:
            controller.act(x)
        optimised = controller.step(steps[k][0]).status == Status.OPTIMIZED
        cost = controller.plan.cost
        optimum = k, optimised, cost + 0.01 * max(abs(cost), abs(first.cost), 1e-3)
    text = render(
        "vectors.c",
        model.name,
        options.real,
        options=options,
        steps=steps,
        library=list(_library(_operations(model, built), options)),
        box_tolerance=np.sqrt(np.finfo(options.real).eps) * model.magnitudes(first),
        optimum=optimum,
    )
    return runtime_files("selftest", model.name) | {f"selftest/{model.name}_vectors.c": text}


def _flight(model: Model, plan: Plan, options: Options) -> Iterator[tuple[Array, Array, Array]]:
    """Measurements, the inputs that the law gives for them, and the law's rounding error."""
    data, x = model.data, model.x0
    for k in range(min(model.horizon, _RECORDED_STEPS)):
        measured = x.astype(options.real).astype(float)
        error = measured - plan.x[k]
        u = plan.u[k] + plan.K[k] @ error
        magnitude = np.abs(plan.u[k]) + np.abs(plan.K[k]) @ np.abs(error)
        kind = np.finfo(options.real)
        yield measured, u, (model.nx + 4) * (float(kind.eps) * magnitude + float(kind.tiny))
        upward = (k // 2 + np.arange(model.nd)) % 2 == 0
        d = data.nominal[k] + 0.9 * np.where(upward, data.above[k], -data.below[k])
        x = model.f(x, u, d, data.parameter[k]).full().ravel()


def _operations(model: Model, built: Path) -> list[str]:
    """Those that the certifier was compiled for."""
    header = (built / "include" / f"{model.name}_config.h").read_text(encoding="utf-8")
    found = re.search(rf"#define {model.name.upper()}_OPERATIONS (0x[0-9A-F]+)", header)
    mask = int(found[1], 16) if found else 0
    return [name for bit, name in enumerate(OPERATIONS) if mask >> bit & 1]


def _library(operations: list[str], options: Options) -> Iterator[tuple[str, list[float]]]:
    def real(value: float) -> float:
        return float(options.real.type(value))

    for names, arguments in _ARGUMENTS.items():
        for name in (name for name in names.split() if name in operations):
            for a, b in ((real(a), real(b)) for a, b in arguments):
                with mpmath.workprec(200):
                    exact = getattr(mpmath, name)(*((a, b) if arguments is _PAIRS else (a,)))
                    value = real(float(exact))
                    rest = real(float(exact - value))
                # Compilers warn of a literal that underflows.
                yield name, [a, b, value, rest if abs(rest) > 1e-37 else 0.0]
