"""Plants for the soundness tests: random ones, and two that are made to be searching."""

import functools
import itertools

import casadi as ca
import numpy as np

import tubegen as tg
from helpers import THOROUGH
from tubegen._description.problem import describe
from tubegen._symbolic.freeze import freeze

SEEDS = range(200 if THOROUGH else 8)

# (precision, tightening, tuned)
VARIANTS = list(itertools.product(("double", "single"), ("tight", "paper"), (True, False)))

# Each is defined, and of moderate size, while |a| and |b| are below 2.
SMOOTH_TERMS = {
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / (3 + b),
    "inv": lambda a, b: 4 / (a - 3),
    "sq": lambda a, b: a**2,
    "cube": lambda a, b: a**3,
    "root": lambda a, b: ca.sqrt(a + 2.5),
    "power": lambda a, b: (a + 2.5) ** 1.3,
    "pow": lambda a, b: (a / 2 + 1.5) ** b,
    "exp": lambda a, b: ca.exp(a),
    "expm1": lambda a, b: ca.expm1(-a),
    "log": lambda a, b: ca.log(a + 2.5),
    "log1p": lambda a, b: ca.log1p(a / 2.5),
    "sin": lambda a, b: ca.sin(2 * a + 100),
    "cos": lambda a, b: ca.cos(2 * a) * b,
    "tan": lambda a, b: ca.tan(a / 1.5),
    "asin": lambda a, b: ca.asin(a / 2.5),
    "acos": lambda a, b: ca.acos(a / 2.5),
    "atan": lambda a, b: ca.atan(2 * a),
    "sinh": lambda a, b: ca.sinh(a),
    "cosh": lambda a, b: ca.cosh(a),
    "tanh": lambda a, b: ca.tanh(2 * a),
    "asinh": lambda a, b: ca.asinh(2 * a),
    "acosh": lambda a, b: ca.acosh(a + 3.5),
    "atanh": lambda a, b: ca.atanh(a / 2.5),
    "atan2": lambda a, b: ca.atan2(a, b + 2.5),
    "hypot": lambda a, b: ca.hypot(a, b - 2.5),
    "norm": lambda a, b: ca.sqrt(0.2 + a**2 + b**2),
}
ERF_TERMS = {"erf": lambda a, b: ca.erf(a), "erfinv": lambda a, b: ca.erfinv(a / 2.5)}
KINKED_TERMS = {
    "fabs": lambda a, b: ca.fabs(a),
    "drag": lambda a, b: a * ca.fabs(a),
    "fmin": lambda a, b: ca.fmin(a, b),
    "fmax": lambda a, b: ca.fmax(a, 0.05),
    "table": lambda a, b: tg.table(a, [-0.6, -0.1, 0.02, 0.3], [0.5, -0.1, 0.0, 0.4]),
    "spline": lambda a, b: tg.table(
        a, [-0.6, -0.1, 0.02, 0.3, 1], [0.5, 0, 0, 0.4, 0], method="cubic"
    ),
    "speed": lambda a, b: ca.norm_2(ca.vertcat(a, b)) * a,
    "surface": lambda a, b: tg.table(
        (a, b), ([-1, 0, 0.4], [-0.2, 0.7]), [[1, 0], [0, 0.3], [0.4, 0]]
    ),
}
TERMS = SMOOTH_TERMS | ERF_TERMS | KINKED_TERMS


def built(problem, variant):
    """The frozen model and a fresh controller."""
    precision, tightening, tuned = variant
    options = {"precision": precision, "tightening": tightening, "tuned": tuned}
    return freeze(problem), tg.build(problem, progress=False, **options)


def variant_of(seed):
    """Consecutive seeds take turns through the variants."""
    return VARIANTS[seed * 3 % len(VARIANTS)]


def random_plant(seed, *, receding=False, continuous=False):
    """A plant of order one about an equilibrium, in units that may be far from one."""
    rng = np.random.default_rng([seed, 1])
    nx, nu, nd = rng.integers([1, 1, 0], [5, 3, 4]).tolist()
    horizon = int(rng.choice([1, 2, 5, 8, 10, 13, 18, 40]))
    p = tg.Problem("plant", horizon=max(horizon, 5 * receding), dt=0.5, receding=receding)
    profile = tg.periodic if receding else np.asarray
    badly_scaled, noisy = rng.random(2) < [0.5, 0.6]

    def units():
        scale = 10 ** rng.uniform(-6, 6) if badly_scaled else 1.0
        return scale, scale * rng.choice([0, 0, 0.7, -30]) * badly_scaled

    def limits(scale, zero, width):
        sides = {"lower": zero - scale * width * rng.uniform(0.7, 1), "upper": zero + scale * width}
        return {side: value for side, value in sides.items() if rng.random() < 0.85}

    z, w, v, scales = [], [], [], []
    for i in range(nx):
        scale, zero = units()
        error = scale * 10 ** rng.uniform(-3, -1.5) * (noisy and rng.random() < 0.7)
        start = zero + scale * rng.uniform(-0.2, 0.2)
        x = p.state(f"x{i}", start, measurement_error=error, **limits(scale, zero, 1))
        z.append((x - zero) / scale)
        scales.append((scale, zero))
    for i in range(nu):
        scale, zero = units()
        w.append((p.input(f"u{i}", initial=zero, **limits(scale, zero, 1.5)) - zero) / scale)
        scales.append((scale, zero))
    for i in range(nd):
        scale, zero = units()
        size = scale * 10 ** rng.uniform(-2.3, -0.9)
        below, above = size * rng.uniform(0, 1, (2, horizon)) ** rng.integers(2, size=(2, 1))
        forecast = zero + 0.02 * scale * rng.uniform(-1, 1, horizon)
        given = {"nominal": forecast, "below": below, "above": above}
        given = {key: profile(np.broadcast_to(value, horizon)) for key, value in given.items()}
        v.append((p.disturbance(f"d{i}", **given) - zero) / scale)
    gain = p.parameter("gain", profile(rng.uniform(0.8, 1.2, horizon + 1)))

    names = itertools.cycle(np.roll(list(TERMS), -4 * seed))

    def nonlinear(variables):
        """Zero at the equilibrium."""
        term, picks = TERMS[next(names)], rng.integers(len(variables), size=(2, 2))
        a, b = (0.7 * variables[i] + rng.uniform(-0.5, 0.5) * variables[j] for i, j in picks)
        return term(a, b) - term(ca.SX(0), ca.SX(0))

    A = rng.normal(size=(nx, nx))
    A *= (
        rng.uniform(0.5, 1.25) / np.linalg.norm(A, 2) ** 0.5 / max(abs(np.linalg.eigvals(A))) ** 0.5
    )
    B, V = (
        rng.uniform(0.2, 0.7, (nx, nu)) * rng.choice([-1, 1], (nx, nu)),
        rng.uniform(-1, 1, (nx, nd)),
    )
    following = ca.DM(np.hstack([A, B, V])) @ ca.vertcat(*z, *w, *v)
    for _ in range(3):
        following[int(rng.integers(nx))] += rng.uniform(-0.3, 0.3) * gain * nonlinear(z + w + v)
    scale, zero = map(ca.DM, zip(*scales[:nx], strict=True))
    method = rng.choice(["next", "next", "euler", "rk4"])
    if continuous:
        p.set_ode(scale * (following - ca.vertcat(*z)) / p.dt, continuous=True)
    elif method == "next":
        p.set_next(zero + scale * following)
    else:
        substeps = int(rng.integers(1, 3)) if method == "euler" else 1
        p.set_ode(
            scale * (following - ca.vertcat(*z)) / p.dt, method=str(method), substeps=substeps
        )

    if (kind := rng.choice(["none", "state", "input", "terminal"])) != "none":
        variables = z + w if kind == "input" else z
        h = variables[-1] + 0.4 * gain * nonlinear(variables)
        at = "terminal" if kind == "terminal" and not receding else "path"
        p.constrain("h", h, lower=-0.9, upper=0.7, at=at)
    miss = ca.sumsqr(ca.vertcat(*z) - rng.uniform(-1.3, 1.3, nx))
    p.minimize(stage=miss + 0.3 * ca.sumsqr(ca.vertcat(*w)), terminal=miss)
    weights = np.array([scale for scale, _ in scales]) ** -2.0
    p.set_feedback(Q=weights[:nx], R=weights[nx:] * 10 ** rng.uniform(-1, 0.5))
    return p


def with_weights_of_cost(problem):
    """Pin the LQR weights of a random plant to those of its cost, which is quadratic."""
    stated = describe(problem)
    x, u = (ca.vertcat(*(i.symbol for i in items)) for items in (stated.states, stated.inputs))
    Q, R = (ca.evalf(ca.hessian(stated.stage, v)[0]).full() / 2 for v in (x, u))
    problem.set_feedback(Q, R)
    return problem


def sharp():
    """The worst case reaches its sets: `line` to within rounding, and `bent` by remainder alone."""
    p = tg.Problem("sharp", horizon=12)
    line = p.state("line", 0.3, lower=-1, upper=0.7, measurement_error=0.013)
    bent = p.state("bent", 0.0, lower=-1, upper=1)
    u = p.input("u", lower=-1.1, upper=0.9)
    push = p.disturbance("push", nominal=0.01, below=0.03, above=0.07)
    twist = p.disturbance("twist", bound=0.3)
    slope = p.parameter("slope", 1.1)
    p.set_next([slope * line + 0.3 * u + push, 0.3 * bent + twist * (push - 0.03)])
    p.minimize(stage=(line - 1) ** 2 + 0.1 * u**2)
    p.set_feedback(Q=1, R=0.3)
    return p


def circuit(swell=0.03, creep=0.03, **options):
    """An unstable plant without end, whose worst case reaches its sets. All its data vary, but the
    forecast only beyond the first window. `odometer` need not return."""
    p = tg.Problem("circuit", horizon=6, receding=True, **options)
    top = tg.periodic([0.7] * 9 + [0.6] * 2)
    line = p.state("line", 0.1, lower=-1, upper=top, measurement_error=0.004)
    odometer = p.state("odometer", 0.0)
    u = p.input("u", lower=-2.1, upper=1.9)
    forecast = tg.periodic([0.0] * 10 + [swell] * 7 + [-swell] * 6)
    push = p.disturbance("push", nominal=forecast, below=0.01, above=0.02)
    slope = p.parameter("slope", [1.1] * 12 + [1.1 + creep] * 20 + [1.1 - creep])
    p.set_next([slope * line + 0.3 * u + push, odometer + 1 + line])
    p.constrain("move", p.delta(u), lower=-1, upper=1)
    p.minimize(stage=(line - p.parameter("goal", 1.0)) ** 2 + 0.01 * u**2)
    p.set_feedback(Q=[1, 0], R=0.3)
    return p


def stirred(method="rk4", substeps=3):
    """Stages whose remainders are shared and carried, and limits on a move and a disturbance."""
    p = tg.Problem("stirred", horizon=14, dt=0.4)
    a, b, c = ca.vertsplit(
        p.state("z", [0.3, 0, 0], lower=-2, upper=2, measurement_error=[1e-3, 0, 0])
    )
    u, d = (
        p.input("u", lower=-3, upper=3, initial=0.1),
        p.disturbance("d", size=2, bound=[0.1, 0.3]),
    )
    reaction = d[0] * d[1] + a * d[1] + ca.sin(a) * b
    p.set_ode(
        [b + u - reaction, d[1] - 4 * a, reaction - 3 * c + d[0]], method=method, substeps=substeps
    )
    p.constrain("move", p.delta(u), lower=-0.8, upper=0.8)
    p.constrain("gauge", c + d[0] * (1 + a), upper=0.8)
    p.minimize(stage=(a - 1) ** 2 + 0.1 * u**2)
    p.set_feedback(Q=1, R=2)
    return p


def shared():
    """Only a remainder moves its states, and the worst case reaches their sets and their sum's."""
    p = tg.Problem("shared", horizon=6, dt=0.5)
    a, b, lag = (p.state(name, 0.0, lower=-1, upper=1) for name in ("a", "b", "lag"))
    u, push = (
        p.input("u", lower=-1, upper=1),
        ca.mtimes(*ca.vertsplit(p.disturbance("d", size=2, bound=0.3))),
    )
    p.set_ode([push, -push, a + 0 * u], method="euler", substeps=2)
    p.constrain("sum", a + b + 0 * lag, upper=1e-3)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


def twins():
    """Two modes so alike that their generators are merged. The worst case reaches both sets."""
    p = tg.Problem("twins", horizon=40)
    slow, fast = (p.state(name, 0.0, lower=-1, upper=1) for name in ("slow", "fast"))
    steered = p.state("steered", 0.1, lower=-1, upper=1)
    u, push = p.input("u", lower=-1, upper=1), p.disturbance("push", bound=0.01)
    # The negative poles make every other generator point the opposite way.
    p.set_next([-0.99 * slow + push, -(0.99 - 2e-7) * fast + push, steered + u])
    p.minimize(stage=steered**2 + u**2)
    p.set_feedback(Q=1, R=1)
    return p


# What `zoo` adds to a term's first operand to put it on a pole, a cut or the edge of its domain.
EDGES = {
    "inv": 3,
    "root": -2.5,
    "power": -2.5,
    "pow": -3,
    "log": -2.5,
    "log1p": -2.5,
    "tan": 0.75 * np.pi,
    "asin": 2.5,
    "acos": -2.5,
    "acosh": -2.5,
    "atanh": 2.5,
    "erfinv": -2.5,
}


def zoo():
    """Every operation: the smooth ones in the dynamics, and the others in a constraint."""
    p = tg.Problem("zoo", horizon=9)
    a = p.state("a", 0.0, lower=-0.5, upper=0.5, measurement_error=0.01)
    b = p.state("b", 0.3, lower=-1, upper=1)
    u = p.input("u", lower=-1, upper=1)
    d = p.disturbance("d", below=0.02, above=0.05)

    def total(terms):
        shifted = (f(a + p.parameter(f"shift_{name}", 0.0), b) for name, f in terms.items())
        at_rest = sum(f(ca.SX(0), ca.SX(0)) for f in terms.values())
        return functools.reduce(ca.plus, shifted) - at_rest

    p.set_next([0.8 * a + 0.4 * u + d, 0.5 * b + 0.03 * total(SMOOTH_TERMS)])
    p.constrain("rest", u + 0.2 * total(ERF_TERMS | KINKED_TERMS), lower=-1, upper=1)
    p.minimize(stage=(a - 0.1) ** 2 + 0.1 * u**2)
    p.set_feedback(Q=1, R=1)
    return p
