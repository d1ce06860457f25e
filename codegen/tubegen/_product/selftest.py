"""The self-test of a generated project."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import casadi as ca
import mpmath
import numpy as np
import scipy

from tubegen._design.settings import LEAST_LOOP_STEPS
from tubegen._emission.options import Options
from tubegen._emission.render import render, runtime_files
from tubegen._product.c_library import library_functions
from tubegen._product.observed_law import ObservedLaw
from tubegen._reference.planner import boxes_of
from tubegen._simulation.integrator import Integrator, Ode
from tubegen._symbolic.model import Model
from tubegen._targets import libm
from tubegen_bindings import Array, CompiledController, Controller, Loop, Plan, Status, load
from tubegen_bindings._internal import loop_law

_MISSION_STEPS, _LOOP_STEPS = 32, 8  # as in TG_RECORDED_STEPS
_LIBRARY_SAMPLES, _ANGLE_SAMPLES = 12, 40  # enough for an even and an odd multiple in each binade
_DIVERGENCE = 0.1  # of the unstable law, over the steps for which the first loop was summed


def selftest_files(model: Model, options: Options, built: Path) -> dict[str, str]:
    """`built` holds the controller's project and its library for this machine."""
    controller = load(built)
    first = controller.plan
    steps = list(_law_cases(model, controller, options))
    measured = [x for x, *_ in steps]
    text = render(
        "vectors.c",
        model.name,
        options.real,
        options=options,
        steps=steps,
        library=list(_library(library_functions(model, built), options)),
        box_tolerance=np.sqrt(np.finfo(options.real).eps) * model.magnitudes(first),
        cut=_violated_limit(model, first, options),
        unstable=options.has_certifier and first.loop and _unstable_law(model, controller),
        optimum=options.has_optimiser and _optimum(controller, measured),
        wishes=options.has_optimiser
        and list(_filter_cases(model, controller, measured[0], options)),
    )
    files = runtime_files("selftest", model.name) | {f"selftest/{model.name}_vectors.c": text}
    if not options.has_optimiser:
        del files[f"selftest/{model.name}_selftest_filter.c"]
    return files


def _law_cases(
    model: Model, controller: CompiledController, options: Options
) -> Iterator[tuple[Array, ...]]:
    """Measurements, the inputs that the law gives for them, and the law's rounding error. With
    sensors, the observer's next state and its error follow."""
    plan = controller.plan
    observed = ObservedLaw(model, controller, options) if model.sensing else None
    laws, x = list(zip(plan.x, plan.u, plan.K, strict=False)), model.x0
    laws += [loop_law(plan.loop, len(laws) + i) for i in range(_LOOP_STEPS)] if plan.loop else []
    laws = laws if model.signature.receding else laws[:_MISSION_STEPS]
    data = model.rows(0, len(laws))
    integrator = Integrator(Ode(model)) if model.signature.continuous else None
    for k, (planned_x, planned_u, gain) in enumerate(laws):
        measured = x.astype(options.real).astype(float)
        error = measured - planned_x
        u = planned_u + gain @ error
        magnitude = np.abs(planned_u) + np.abs(gain) @ np.abs(error)
        kind = np.finfo(options.real)
        tolerance = (model.nx + 4) * (float(kind.eps) * magnitude + float(kind.tiny))
        case = observed.case(k, x, planned_u) if observed else (measured[: model.nm], u, tolerance)
        yield case
        u, steady = case[1], model.constant | np.isin(np.arange(model.nd), model.learned)
        upward = (np.where(steady, 0, k // 2) + np.arange(model.nd)) % 2 == 0
        d = data.nominal[k] + 0.9 * np.where(upward, data.above[k], -data.below[k])
        if integrator is None:
            x = model.f(x, u, d, data.parameter[k]).full().ravel()
        else:
            x = integrator.following(x, u, integrator.step(x, u, d[None], data.parameter[k]))


def _violated_limit(model: Model, plan: Plan, options: Options) -> tuple[int, int, float]:
    """An output, a step, and an upper limit through the middle of its box, at the latest step."""
    (lower, upper), enforced = boxes_of(plan), model.enforced()
    enforced[-1] |= model.signature.loop & (model.penalties == 0)
    enforced[:, np.flatnonzero(model.periods)] = False  # An angle takes no limit.
    k, j = max(np.argwhere(enforced & np.isfinite(upper - lower)), key=lambda at: at[0])
    middle = float(options.real.type(lower[k, j] / 2 + upper[k, j] / 2))
    return int(j), int(k), middle if middle < upper[k, j] else middle - max(abs(middle), 1.0)


def _unstable_law(model: Model, controller: Controller) -> tuple[Array, bool]:
    """A gain for the first plan's loop, and whether it is refused even without any limit."""
    first, unlimited = controller.plan, copy.deepcopy(controller)
    assert first.loop is not None
    for limit in model.signature.limits:
        unlimited.set_limit(limit.name, lower=-np.inf, upper=np.inf, commit=False)
    loop = replace(first.loop, K=_diverging_gain(model, first.loop))
    return loop.K, not unlimited.offer(
        model.measurement(first.origin), first.u, first.x, gains=first.K, loop=loop
    ).valid


def _diverging_gain(model: Model, loop: Loop) -> Array:
    """The loop's gain with so much positive feedback that it is just unstable. A faster divergence
    would be refused for overflow, even by a faulty test."""
    x, u, d, p = model.symbols()
    following, data = model.f(x, u, d, p), model.rows(model.horizon, 1)
    slopes = ca.Function("slopes", [x, u, d, p], [ca.jacobian(following, z) for z in (x, u)])
    at = loop.x, loop.u, data.nominal[0], data.parameter[0]
    returns = np.isfinite(loop.y_upper[: model.nx])
    a, b = (returns[:, None] * slope.full() for slope in slopes(*at))
    state_unit, input_unit, _ = np.split(model.scales, [model.nx, model.nx + model.nu])
    push = np.outer(input_unit, 1 / state_unit) ** 2 * b.T
    closed, change = (a + b @ loop.K) * returns, b @ push
    wanted = 1 + _DIVERGENCE / max(loop.steps, LEAST_LOOP_STEPS)

    def excess(share: float) -> float:
        return float(np.abs(np.linalg.eigvals(closed + share * change)).max(initial=0)) - wanted

    if not (np.isfinite(closed).all() and np.trace(change) > 0 and excess(0) < 0):
        return loop.K
    # There the eigenvalues' mean is at least twice what is wanted.
    ample = (2 * model.nx * wanted - np.trace(closed)) / np.trace(change)
    share: float = scipy.optimize.brentq(excess, 0, ample, xtol=1e-12 * ample)
    return np.asarray(loop.K + share * push)


def _optimum(controller: Controller, measured: list[Array]) -> tuple[int, bool, float]:
    """A step, whether it found a plan, and the most that this may cost."""
    flown, k = copy.deepcopy(controller), min(1, controller.signature.horizon - 1)
    for x in measured[:k]:
        flown.act(x)
    optimised, cost = flown.step(measured[k]).status == Status.OPTIMIZED, flown.plan.cost
    return k, optimised, cost + 0.01 * max(abs(cost), abs(controller.plan.cost), 1e-3)


def _filter_cases(
    model: Model, controller: Controller, x: Array, options: Options
) -> Iterator[tuple[Array, Array, float]]:
    """The planned input and one far to each side, with their units and the distance that may be
    left. Another processor must cover half of the way that this one does."""
    planned, unit = controller.plan.u[0], model.scales[model.nx : model.nx + model.nu]
    for side in 0, -1, 1:
        desired = (planned + side * unit).astype(options.real).astype(float)
        filtered = copy.deepcopy(controller).filter(x, desired).u
        left, whole = (float(np.linalg.norm((u - desired) / unit)) for u in (filtered, planned))
        yield desired, unit, max(left, (left + whole) / 2) + 0.01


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
