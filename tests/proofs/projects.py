"""The projects that CI gives to Frama-C. Each is as small as its features allow."""

from dataclasses import replace

import casadi as ca
import numpy as np

import tubegen as tg
from proofs.unsearched import design_of
from tubegen._emission import project
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._symbolic.freeze import freeze

_UNARY = (
    "sin cos exp expm1 log log1p tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfinv"
)


def _plant(states=1, *, constant=False, **options):
    p = tg.Problem("tg", horizon=26, dt=0.1, **options)
    x = p.state("x", size=states, initial=0.1, upper=1, measurement_error=1e-3)
    u = p.input("u", lower=-1, upper=1, initial=0)
    return p, x, u, p.disturbance("d", bound=0.1, constant=constant)


def _default():
    p, x, u, d = _plant(delay=1, constant=True)
    p.set_ode([u + d - x * x], substeps=5)
    p.minimize(stage=x**2 + u**2)
    return p


def _operations():
    p, x, u, d = _plant()
    grid = np.linspace(-1, 1, 3)
    line = tg.table(x, grid, grid**2)
    sheet = tg.table((x, u), (grid, grid), np.outer(grid, grid), method="cubic")
    smooth = sum(getattr(ca, name)(x) for name in _UNARY.split())
    others = ca.atan2(x, u) + ca.hypot(x, u) + ca.sqrt(x) / u + ca.fabs(x) + ca.fmax(x, u) + u**2
    others += ca.sqrt(1 + ca.sin(x + u) ** 2) + ca.exp(ca.log(x * x + 1))
    gain = p.parameter("gain", value=1)
    others += ca.if_else(gain > 0.5, ca.log(u), 0)
    p.set_next([ca.fmax(line + sheet + smooth + others + gain * d, -9)])
    p.minimize(stage=x**2 + u**2)
    return p


def _endless():
    p, x, u, d = _plant(receding=True, constant=True)
    p.set_ode([u + d - p.parameter("gain", value=[1] * 30 + [2]) * x * x], continuous=True)
    p.constrain("move", x * p.delta(u) + p.parameter("use", 0, lower=0, upper=1, rate=0.1), upper=1)
    p.minimize(stage=(x - p.parameter("goal", value=0)) ** 2 + u**2)
    return p


def _drifting():
    p, x, u, d = _plant(receding=True)
    v = p.input("v", lower=-1, upper=1)
    p.set_next([x + u + d, p.state("heading", initial=0, period=360) + v])
    p.constrain("comfort", x, upper=tg.periodic([0.5, 0.6]), penalty=1)
    p.constrain("move", p.delta(u), upper=1)
    p.minimize(stage=x**2 + u**2 + v**2)
    return p


def _orbit():
    p, x, u, d = _plant(receding=True)
    p.set_next([x + u + d + p.parameter("load", tg.periodic([0.5, -0.5]))])
    p.minimize(stage=u**2)
    return p


def _phases():
    p, x, u, d = _plant(delay=0.5)
    p.set_ode([u + d - x], continuous=True)
    p.minimize(stage=x**2 + u**2)
    return p


def _window():
    p, x, u, d = _plant(receding=True, loop=False, delay=1)
    p.set_next([x + u + d])
    p.minimize(stage=x**2 + u**2)
    return p


def _turning():
    p = tg.Problem("tg", horizon=26, receding=True, loop=False, delay=1)
    x, u = p.state("x", initial=0.1, period=360), p.input("u", lower=-1, upper=1)
    p.set_next([x + u + p.disturbance("d", bound=0.1)])
    p.minimize(stage=u**2)
    return p


def _wide():
    p, x, u, d = _plant(states=10)
    p.set_next(ca.mtimes(np.ones((10, 10)), x) + ca.cos(u) + p.parameter("gain", value=1) * d)
    p.constrain("gap", ca.fabs(x[0] - x[1]), upper=1)
    p.minimize(stage=ca.sumsqr(x) + u**2)
    return p


def _bilinear():
    p, x, u, d = _plant(states=3)
    v = p.input("v", size=7, lower=-1, upper=1)
    products = x[0] * v[0] + x[1] * v[1] + x[0] * u + x[0] * x[1]
    p.set_ode([products, ca.sum1(v) + d, x[0]], method="heun")
    return p


def _sensed():
    p = tg.Problem("tg", horizon=26, receding=True)
    x, u = p.state("x", initial=0.1, upper=1, initial_error=0.1), p.input("u", lower=-1, upper=1)
    d = p.disturbance("d", bound=0.1, constant=True, learn=True, drift=0.01)
    gain = p.disturbance("gain", nominal=1, bound=0.025, constant=True, learn=True)
    p.set_next([x + gain * u + d, p.state("total", initial=0) + u])
    p.measure("y", x, error=0.01)
    p.minimize(stage=x**2 + u**2)
    return p


def _learning():
    p, x, u, _ = _plant()
    p.set_next([x + u + p.disturbance("c", bound=0.1, constant=True, learn=True)])
    return p


def _neural():
    p, x, u, d = _plant()
    weights = np.cos(np.arange(121.0)).reshape(11, 11)
    first = ca.tanh(ca.DM(weights[:, :2]) @ ca.vertcat(x, u))
    p.set_next([ca.sum1(ca.fmax(ca.DM(weights) @ first, 0)) + d])
    return p


PROJECTS = {
    "default": (_default, Options()),
    "operations": (_operations, Options()),
    "endless": (_endless, Options("single")),
    "drifting": (_drifting, Options()),
    "orbit": (_orbit, Options(parts="certifier", checksums=False)),
    "unpaced": (_orbit, Options("single", resumable=False, checksums=False)),
    "phases": (_phases, Options()),
    "window": (_window, Options()),
    "wide": (_wide, Options(tightening="paper")),
    "bilinear": (_bilinear, Options(parts="certifier", checksums=False)),
    "certifier": (_turning, Options(parts="certifier")),
    "fallback": (_window, Options(parts="fallback", checksums=False)),
    "sensed": (_sensed, Options(checksums=False)),
    "neural": (_neural, Options(parts="certifier", checksums=False)),
    "learning": (_learning, Options(parts="certifier", checksums=False)),
}

# The period of each loop that is an orbit.
ORBITS = {"drifting": 2, "orbit": 2}

# The parts of each that hold code which the others lack.
ANALYSED = {
    "default": ("supervisor", "frames", "certifier", "step", "checksums"),
    "endless": ("supervisor", "frames", "certifier", "step", "checksums"),
    "drifting": ("certifier",),
    "orbit": ("supervisor",),
    "unpaced": ("supervisor",),
    "phases": ("certifier", "step"),
    "operations": ("certifier", "step"),
    "wide": ("certifier", "step"),
    "bilinear": ("step",),
    "window": ("supervisor",),
    "certifier": ("supervisor",),
    "fallback": ("supervisor",),
    "sensed": ("supervisor", "frames", "certifier", "step"),
    "neural": ("certifier", "step"),
    "learning": ("supervisor", "certifier"),
}


def write(name, folder):
    """With zeros for its first plan: no proof rests on that, and the search for one is slow."""
    problem, options = PROJECTS[name]
    model = replace(freeze(problem()), absorbing=name == "phases")
    design = design_of(model, tuple(range(1, model.nx)), ORBITS.get(name, 0))
    sources = Sources(model, options).for_design(design)
    files = sources.structure | sources.mission(design)
    manifest = project.manifest(model, options, design)
    project.write_changed(folder, project.with_manifest(files, manifest))
    return folder
