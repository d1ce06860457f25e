"""Plants that are known only through sensors, or that learn a constant."""

import casadi as ca
import numpy as np
import scipy.linalg

import tubegen as tg


def mayne():
    """Mayne et al., Automatica 42, 2006, with Kögel and Findeisen's bounds."""
    p = tg.Problem("mayne", horizon=15, receding=True)
    x = p.state("x", [-3, -8], lower=-50, upper=3, initial_error=0.25)
    u = p.input("u", lower=-3, upper=3)
    w = p.disturbance("w", size=2, bound=0.25)
    p.set_next([x[0] + x[1] + u + w[0], x[1] + u + w[1]])
    p.measure("y", x[0] + x[1], error=0.25)
    p.minimize(stage=ca.sumsqr(x) + 0.01 * u**2)
    p.set_feedback([1, 1], [0.01])
    return p


def alamo():
    """Alamo, Bravo and Camacho, Automatica 41, 2005. Its input does nothing."""
    p = tg.Problem("alamo", horizon=21)
    x = p.state("x", [0, 0], initial_error=3)
    u = p.input("u", lower=-1, upper=1)
    w = p.disturbance("w", bound=1)
    p.set_next([-0.5 * x[1] - 0.12 * w, x[0] + x[1] + 0.02 * w])
    p.measure("y", -2 * x[0] + x[1], error=0.2)
    p.minimize(stage=u**2)
    p.set_feedback([1, 1], [1])
    return p


def oven():
    """Its thermistor's table has a kink at 100 °C, about which no terminal set closes."""
    p = tg.Problem("oven", horizon=20, dt=10.0, receding=True, delay=1)
    core = p.state("core", 60, upper=150, initial_error=2)
    heater = p.state("heater", 70, upper=260, initial_error=5)
    power = p.input("power", lower=0, upper=1000, initial=100)
    room = p.disturbance("room", nominal=20, bound=5, constant=True, learn=True, drift=0.01)
    mains, goal = p.disturbance("mains", bound=5), p.parameter("goal", 60.0)
    flow = 10 * (heater - core)
    p.set_ode([(flow - 2.5 * (core - room)) / 1500, (power + mains - flow) / 400])
    volts = tg.table(core, [0, 50, 100, 150, 200], [4.5, 3.2, 1.9, 1.1, 0.6])
    p.measure("thermistor", volts, error=0.004)
    p.minimize(stage=(core - goal) ** 2 + 1e-4 * p.delta(power) ** 2)
    return p


def cart(*, continuous=False, drift=0.0, move=False, error=0.004, **options):
    """A cart with drag and an unknown load, whose place alone is measured, and not linearly."""
    p = tg.Problem("cart", horizon=12, dt=0.25, **options)
    place = p.state("place", 0, lower=-1, upper=1.4, initial_error=0.03)
    speed = p.state("speed", 0, lower=-1.2, upper=1.2, initial_error=0.1)
    push = p.input("push", lower=-2.5, upper=2.5)
    load = p.disturbance("load", bound=0.2, constant=True, learn=True, drift=drift)
    gust = p.disturbance("gust", bound=0.02)
    rates = [speed, push + load + gust - 0.2 * ca.sin(speed)]
    p.set_ode(rates, method="heun", continuous=continuous)
    p.measure("laser", place + 0.05 * place**2, error=error)
    if move:
        p.constrain("move", p.delta(push), lower=-2, upper=2)
    p.minimize(stage=10 * (place - 1) ** 2 + speed**2 + 0.1 * p.delta(push) ** 2)
    p.set_feedback([10, 1], [1])
    return p


def tank(**options):
    """Its one state is measured, and it has two constants to learn."""
    p = tg.Problem("tank", horizon=8, **options)
    level = p.state("level", 1, lower=0, upper=3, measurement_error=0.002, initial_error=0.1)
    valve = p.input("valve", lower=-1, upper=1)
    gain = p.disturbance("gain", nominal=1, bound=0.2, constant=True, learn=True)
    leak = p.disturbance("leak", below=0, above=0.2, constant=True, learn=True)
    p.set_next(level + 0.5 * gain * valve - leak)
    p.minimize(stage=(level - 2) ** 2 + 0.1 * p.delta(valve) ** 2)
    p.set_feedback([1], [0.5])
    return p


def random_plant(seed, coupling=0.3):
    """Mildly nonlinear, with random sensors. The seed also picks its other features. With a
    strong `coupling` of its constant to a state, that is split into cases."""
    rng = np.random.default_rng(seed)
    nx, nu, ny = rng.integers(1, 4), rng.integers(1, 3), rng.integers(1, 4)
    kind = [{}, {"receding": True}, {"receding": True, "loop": False}][seed % 3]
    p = tg.Problem("sensed", horizon=8, dt=0.3, delay=int(rng.random() < 0.25), **kind)
    known = rng.uniform(0, 0.1, nx) * (rng.random(nx) < 0.8)
    x = p.state("x", rng.uniform(-0.5, 0.5, nx), size=nx, lower=-9, upper=9, initial_error=known)
    u = p.input("u", size=nu, lower=-9, upper=9)
    w = p.disturbance("w", size=2, below=rng.uniform(0, 0.03, 2), above=rng.uniform(0, 0.03, 2))
    way = rng.choice(["next", "stages", "continuous"], p=[0.5, 0.3, 0.2])
    learn = bool(rng.random() < 0.7)
    drift = 0.005 * (learn and way != "continuous" and rng.random() < 0.5)
    c = p.disturbance("c", nominal=0.1, bound=0.08, constant=True, learn=learn, drift=drift)

    def mixed(rows, of):
        return ca.mtimes(ca.DM(rng.normal(size=(rows, of.numel()))), of)

    A = rng.normal(size=(nx, nx))
    A -= (np.linalg.eigvals(A).real.max() + rng.uniform(0.3, 1)) * np.eye(nx)
    rate = ca.mtimes(ca.DM(A), x) + mixed(nx, u) + mixed(nx, w)
    rate += mixed(nx, c * (1 + coupling * x[0]))
    rate += 0.1 * ca.sin(mixed(nx, x))
    if way == "next":
        p.set_next(x + 0.2 * rate)
    else:
        p.set_ode(rate, method="rk4", continuous=bool(way == "continuous"))
    bends = ca.sin, ca.tanh, ca.fabs, lambda a: a**2, lambda a: 0 * a
    for i in range(ny):
        reading = mixed(1, x) + 0.15 * bends[rng.integers(len(bends))](mixed(1, x))
        p.measure(f"y{i}", reading, error=rng.uniform(0, 0.03) * (rng.random() < 0.85))
    if rng.random() < 0.3:
        p.constrain("move", p.delta(u[0]), lower=-9, upper=9)
    p.minimize(stage=ca.sumsqr(x - 0.3) + ca.sumsqr(u))
    p.set_feedback(np.ones(nx), np.ones(nu))
    return p


def bent():
    """Its sensor is far from linear, and its loop ranges much further than its short window."""
    p = tg.Problem("bent", horizon=3, receding=True)
    x = p.state("x", 0, lower=-5, upper=5, initial_error=0.02)
    u = p.input("u", lower=-5, upper=5)
    w = p.disturbance("w", below=0.03, above=0.03)
    p.set_next(0.9 * x + u + w)
    p.measure("y", x + 0.9 * x**2, error=0.001)
    p.minimize(stage=x**2 + u**2)
    p.set_feedback([1], [30])
    return p


def sloping():
    """Its load drifts by far more than its two sensors err, and its dynamics bend."""
    p = tg.Problem("sloping", horizon=6, receding=True)
    x = p.state("x", 0, lower=-5, upper=5, initial_error=0.3)
    u = p.input("u", lower=-5, upper=5)
    load = p.disturbance("load", bound=0.2, constant=True, learn=True, drift=0.02)
    p.set_next(0.5 * x + 0.2 * x**2 + u + load)
    p.measure("coarse", x, error=0.01)
    p.measure("fine", 2 * x, error=0.002)
    p.minimize(stage=x**2 + u**2)
    p.set_feedback([1], [10])
    return p


def level_reactor(drift=0.01, hottest=np.inf, loop=True):
    """MPCTools's cooled reactor, whose feed may rise by 10%. The limit on its heat is ours."""
    p = tg.Problem("reactor", horizon=5, dt=1.0, receding=True, loop=loop)
    steady, usual, moves = (
        np.array([0.877825, 324.4966, 0.659]),
        np.array([300, 0.1]),
        [0.75, 0.0025],
    )
    x = p.state("x", steady, upper=[np.inf, hottest, np.inf])
    u = p.input("u", size=2, lower=[285, 0.05], upper=[315, 0.15], initial=usual)
    feed = p.disturbance(
        "feed", nominal=0.1, below=0, above=0.01, constant=True, learn=True, drift=drift
    )
    area, burn = np.pi * 0.219**2, 7.2e10 * x[0] * ca.exp(-8750 / x[1])
    wash, cooling = feed / (area * x[2]), 2 * 54.94 / 0.219 * (u[0] - x[1])
    heating = wash * (350 - x[1]) + (5e4 * burn + cooling) / 239
    rates = ca.vertcat(wash * (1 - x[0]) - burn, heating, (feed - u[1]) / area)
    p.set_ode(rates, substeps=2)
    p.constrain("move", p.delta(u), lower=-np.array(moves), upper=moves)
    Q, R, z = np.diag(0.5 / steady**2), np.diag(2 / usual**2), ca.vertcat(x, u)
    J = ca.Function("J", [z, feed], [ca.jacobian(rates, z)])([*steady, *usual], 0.1).full()
    A, B = np.hsplit(scipy.linalg.expm(np.pad(J, ((0, 2), (0, 0))))[:3], [3])
    P = scipy.linalg.solve_discrete_are(A, B, Q, R)
    effort = 0.1 * ca.bilin(R, u - usual) + ca.bilin(R, p.delta(u))
    p.minimize(stage=ca.bilin(Q, x - steady) + effort, terminal=ca.bilin(P, x - steady))
    return p


def gap(learn=True):
    """Sasfi, Zeilinger and Köhler's planar quadrotor between four posts (Automatica 155, 2023).
    Its inverse mass is known to 20%, where theirs is to 1%."""
    p = tg.Problem("gap", horizon=25, dt=0.15)
    place = p.state("place", [-2, -2])
    tilt = p.state("tilt", 0, lower=-np.pi / 3, upper=np.pi / 3)
    v = p.state("v", [0, 0], lower=[-2, -1], upper=[2, 1])  # in the body's axes
    rate, hover = p.state("rate", 0, lower=-np.pi, upper=np.pi), 9.81 / 2.058 / 2
    u = p.input("thrust", size=2, lower=-1, upper=3.5, initial=hover)
    wind = p.disturbance("wind", bound=0.1)
    per_mass = p.disturbance("per_mass", nominal=2.058, bound=0.4116, constant=True, learn=learn)
    s, c = ca.sin(tilt), ca.cos(tilt)
    across = v[1] * rate - 9.81 * s + wind * c
    up = -v[0] * rate - 9.81 * c + per_mass * (u[0] + u[1]) - wind * s
    turn = 0.25 / 0.00383 * (u[0] - u[1])
    p.set_ode([v[0] * c - v[1] * s, v[0] * s + v[1] * c, rate, across, up, turn])
    for i, (a, b) in enumerate([(-1.5, -0.9), (-1, -0.5), (-0.7, -1.2), (0.3, -1)]):
        p.constrain(f"post{i}", ca.hypot(place[0] - a, place[1] - b), lower=0.16)
    p.minimize(stage=ca.sumsqr(ca.vertcat(place, tilt, v, rate)) + 0.1 * ca.sumsqr(u - hover))
    return p
