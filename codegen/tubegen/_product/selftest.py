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
from tubegen._targets import libm
from tubegen_bindings import Array, Plan, Status, load

_RECORDED_STEPS = 32  # TG_RECORDED_STEPS
_LIBRARY_SAMPLES, _ANGLE_SAMPLES = 12, 40  # enough for an even and an odd multiple in each binade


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
        library=list(_library(library_functions(model, built), options)),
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


def library_functions(model: Model, built: Path) -> list[str]:
    """Those of the C library that the certifier was compiled for."""
    header = (built / "include" / f"{model.name}_config.h").read_text(encoding="utf-8")
    found = re.search(rf"#define {model.name.upper()}_OPERATIONS (0x[0-9A-F]+)", header)
    mask = int(found[1], 16) if found else 0
    return [f for bit, f in enumerate(OPERATIONS) if mask >> bit & 1 and f in libm.FUNCTIONS]


def _library(functions: list[str], options: Options) -> Iterator[tuple[str, list[float]]]:
    def real(value: float) -> float:
        """Compilers warn of a literal that underflows."""
        normal = abs(value) >= float(np.finfo(options.real).tiny)
        return float(options.real.type(value)) if normal else 0.0

    for name in functions:
        count = _ANGLE_SAMPLES if name in ("sin", "cos", "tan") else _LIBRARY_SAMPLES
        rows = libm.arguments(name, options.real, count)
        for row, (near, precise) in zip(rows.tolist(), libm.exact(name, rows), strict=True):
            with mpmath.workprec(128):
                rest = float(precise - real(near))
            yield name, [*[*row, 0.0][:2], real(near), real(rest)]
