"""Plants that run without end. Each has a parameter "goal", and GOALS gives its range."""

import math

import casadi as ca
import numpy as np

import tubegen as tg

GOALS = {
    "pendulum": (-0.3, 1.7),
    "reactor": (-20.0, 6.0),
    "quadrotor": (-0.3, 1.2),
    "quadrotor10": (-2.0, 0.5),
    "tanks": (0.04, 0.1),
    "cstr": (0.5, 0.95),
    "house": (18.0, 25.0),
}
"""Most reach past what is safe."""

TRACKED = {"reactor": 1, "cstr": 1}
"""The state that the goal is for, where that is not the first."""


def pendulum(horizon=60, **options):
    p = tg.Problem("pendulum", horizon, 0.05, receding=True, **options)
    angle = p.state("angle", 1.0, lower=-0.1, upper=1.5)
    rate = p.state("rate", 0.0, lower=-2, upper=2)
    torque, gust = p.input("torque", lower=-12, upper=12), p.disturbance("gust", bound=0.3)
    p.set_ode([rate, torque + gust - 9.81 * ca.sin(angle)])
    p.minimize(stage=(angle - p.parameter("goal", 0.5)) ** 2 + 0.01 * p.delta(torque) ** 2)
    return p


def reactor():
    p = tg.Problem("reactor", 40, 1.8, receding=True)
    x = p.state("x", [-0.15, -45], lower=[-0.5, -60], upper=[0.5, 5])
    u, d = p.input("u", lower=-20, upper=70), p.disturbance("d", size=2, bound=[0.1 / 60, 2 / 60])
    a, T = 0.5 + x[0], 350 + x[1]
    reaction, jacket = 1.2e9 * ca.exp(-8750 / T) * a, 5e4 / 60 * (300 + u - T) / 23900
    p.set_ode(
        ca.vertcat((1 - a) / 60 - reaction, (350 - T) / 60 + 5e4 * reaction / 239 + jacket) + d
    )
    p.minimize(stage=(x[1] - p.parameter("goal", 0.0)) ** 2 + 0.01 * p.delta(u) ** 2)
    p.set_feedback(Q=1, R=0.1)
    return p


def quadrotor():
    p, hover = tg.Problem("quadrotor", 40, 0.05, receding=True), 0.1323
    place = p.state("place", [0, 0], lower=-0.2, upper=1.05)
    phi, v = p.state("phi", 0, lower=-0.5, upper=0.5), p.state("v", [0, 0], lower=-2, upper=2)
    omega = p.state("omega", 0, lower=-8, upper=8)
    u = p.input("u", size=2, lower=0, upper=2 * hover, initial=hover)
    thrust, torque = (u[0] + u[1]) / 0.027, 0.0397 * (u[1] - u[0]) / (math.sqrt(2) * 1.4e-5)
    push = ca.vertcat(thrust * ca.sin(phi), thrust * ca.cos(phi) - 9.8, torque)
    p.set_ode(ca.vertcat(v, omega, push + p.disturbance("d", size=3, bound=0.1)))
    error = ca.vertcat(place - p.parameter("goal", 1.0), phi, v, omega)
    p.minimize(stage=ca.dot(ca.DM([10, 10, 1, 1, 1, 0.1]), error**2) + 100 * ca.sumsqr(u - hover))
    p.set_feedback(Q=[10, 10, 10, 1, 1, 0.1], R=1000)
    return p


def quadrotor10():
    p, tilt = tg.Problem("quadrotor10", 30, 0.1, receding=True), math.radians(20)
    place = p.state("place", [-2, 1.5, -1], upper=[0.145, None, None])
    v, phi = p.state("v", [0, 0, 0]), p.state("phi", [0, 0], lower=-tilt, upper=tilt)
    omega, most = p.state("omega", [0, 0]), math.radians(45)
    u = p.input("u", size=3, lower=[-most, -most, -9.81 / 0.91], upper=[most, most, 7.22])
    w = u + p.disturbance("d", size=3, bound=0.005)
    p.set_ode(ca.vertcat(v, 9.81 * ca.tan(phi), 0.7 * w[2], omega - 8 * phi, 40 * w[:2] - 80 * phi))
    q, r = [20, 20, 20, 1, 1, 1, 0.01, 0.01, 0.01, 0.01], [8, 8, 0.8]
    error = ca.vertcat(place - p.parameter("goal", 0.0), v, phi, omega)
    p.minimize(stage=ca.dot(ca.DM(q), error**2) + ca.dot(ca.DM(r), u**2))
    p.set_feedback(Q=q, R=r)
    return p


def tanks():
    """As in published.py, with goals in the proportions of that one."""
    p = tg.Problem("tanks", 100, 2.0, receding=True)
    level = p.state("level", [0.04103, 0.06608, 0.00394, 0.00557], lower=1e-4, upper=0.2)
    pump = p.input("pump", size=2, lower=0, upper=10, initial=2)
    flow = ca.DM([3.14e-6, 3.29e-6]) * p.disturbance("gain", size=2, nominal=1, bound=0.05) * pump
    drained = ca.DM([7.1e-6, 5.7e-6] * 2) * ca.sqrt(2 * 9.81 * level)
    filled = ca.vertcat(drained[2:] + 0.7 * flow, 0.3 * flow[[1, 0]])
    p.set_ode((filled - drained) / ca.DM([2.8e-3, 3.2e-3] * 2))
    share = p.parameter("goal", 0.0641) / 0.0641
    miss = 4e4 * ca.sumsqr(level - share * ca.DM([0.0641, 0.10324, 0.00616, 0.0087]))
    p.minimize(stage=miss + ca.sumsqr(pump - 2.5 * ca.sqrt(share)))
    return p


def cstr():
    """As in published.py, with the reactor's limit hard."""
    p = tg.Problem("cstr", 50, 0.005, receding=True)
    a, b = ca.vertsplit(p.state("concentration", [0.8, 0.5], lower=0.1, upper=2))
    core, jacket = ca.vertsplit(p.state("T", [134.14, 130], lower=50, upper=140))
    u = p.input("u", size=2, lower=[5, -8500], upper=[100, 0])
    factor = p.disturbance("factor", size=2, nominal=1, bound=[0.05, 0.1])
    cold = 1 / (core + 273.15)
    speed = 1.287e12 * ca.exp(-9758.3 * cold)
    made, spoilt = factor[1] * speed * a, speed * b
    wasted = 9.043e9 * ca.exp(-8560 * factor[0] * cold) * a**2
    cooling = 4032 * 0.215 * (core - jacket)
    warmth = (11 * spoilt + 41.85 * wasted - 4.2 * made - cooling / 10.01) / (0.9342 * 3.01)
    reacting = ca.vertcat(-made - wasted, made - spoilt, warmth)
    flowing = u[0] * ca.vertcat(5.1 - a, -b, 130 - core)
    p.set_ode(ca.vertcat(reacting + flowing, (u[1] + cooling) / 10))
    moves = ca.dot(ca.DM([0.1, 1e-3]), (p.delta(u) / ca.DM([100, 2000])) ** 2)
    p.minimize(stage=(b - p.parameter("goal", 0.6)) ** 2 + moves)
    return p


def house():
    """As in published.py, day after day, with a temperature that is worth paying for."""
    p, hour = tg.Problem("house", 144, 1 / 6, receding=True), np.arange(144) / 6
    awake = (hour >= 7) & (hour < 22)
    air = p.state("air", 20, lower=tg.periodic(17 + 3 * awake), upper=24)
    wall, radiator, probe = ca.vertsplit(p.state("mass", [20] * 3, measurement_error=[0, 0, 0.1]))
    heat = p.input("heat", lower=0, upper=5.1)
    weather = tg.periodic(2 - 4 * np.cos((hour - 3) * np.pi / 12))
    outside = p.disturbance("outside", nominal=weather, bound=2)
    shine = 0.15 * np.sin(np.clip(hour - 8, 0, 8) * np.pi / 8).clip(min=0)
    sun = p.disturbance("sun", nominal=tg.periodic(shine), bound=tg.periodic(0.3 * shine))
    tariff = np.select([(hour >= 17) & (hour < 21), awake], [0.45, 0.25], 0.1)
    lost, given, felt = (air - wall) / 0.897, (radiator - air) / 0.146, (air - probe) / 1.89
    gains = [given - lost - felt + 5.75 * sun, lost + (outside - wall) / 4.38 + 3.87 * sun]
    capacity = ca.DM([0.0928, 3.32, 0.889, 0.0549])
    p.set_ode(ca.vertcat(*gains, heat - given, felt) / capacity, method="exponential")
    comfort = 0.1 * (air - p.parameter("goal", 21.0)) ** 2
    p.minimize(stage=p.parameter("price", tg.periodic(tariff)) * heat / 6 + comfort)
    return p


RECEDING = pendulum, reactor, quadrotor, quadrotor10, tanks, cstr, house
