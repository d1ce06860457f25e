"""Plants whose periodic data leave no room for a steady state."""

import casadi as ca
import numpy as np

import tubegen as tg

DRAW, SPLASH = np.array([0.5, 2, -2, -0.5]), np.array([0.01, 0.1, 0.05, 0.02])
SWELL = np.array([0] * 8 + [0.5, -0.5, 0])


def weir(draw=DRAW, splash=SPLASH):
    """It is linear in one state, so its worst cases are known."""
    p = tg.Problem("weir", horizon=3, receding=True)
    level, gate = p.state("level", 0, lower=-3, upper=3), p.input("gate", lower=-1, upper=1)
    error = p.disturbance("splash", bound=tg.periodic(splash))
    p.set_next([level + gate - p.parameter("draw", tg.periodic(draw)) + error])
    p.constrain("head", level + p.parameter("swell", SWELL), upper=4)
    p.minimize(stage=level**2 + gate**2)
    p.set_feedback(Q=1, R=4)
    return p


def pump():
    """The demand is above the pump's capacity for a third of the day."""
    p = tg.Problem("pump", horizon=24, dt=1.0, receding=True)
    level, flow = p.state("level", 5.0, lower=0, upper=10), p.input("flow", lower=0, upper=1.4)
    demand = p.parameter("demand", tg.periodic(1 + 0.8 * np.sin(np.arange(24) * np.pi / 12)))
    p.set_next([level + flow - demand + p.disturbance("leak", bound=0.05)])
    p.minimize(stage=flow**2)
    return p


def cellar():
    """No temperature suits both day and night. It is continuous, and has a delay, a limit on a
    move, a constant, a noisy sensor and a fan that keeps turning."""
    p = tg.Problem("cellar", horizon=8, dt=0.5, receding=True, delay=1)
    lower = tg.periodic([0.0] * 3 + [2.0] * 2 + [0.0] * 7)
    upper = tg.periodic([5.0] * 9 + [1.8] * 2 + [5.0])
    warmth = p.state("warmth", 1.0, lower=lower, upper=upper, measurement_error=0.005)
    fan = p.state("fan", 0.0, period=2 * np.pi)
    heat = p.input("heat", lower=-1, upper=4, initial=1.0)
    draught = p.disturbance("draught", nominal=tg.periodic([0, 0.05, 0]), bound=0.03)
    loss = p.disturbance("loss", bound=0.02, constant=True)
    cooling = 0.4 * warmth + 0.02 * warmth**2 + 0.01 * ca.sin(fan)
    p.set_ode([heat - cooling + draught - loss, 1.0], continuous=True)
    p.constrain("move", p.delta(heat), lower=-1.5, upper=1.5)
    p.minimize(stage=heat**2)
    return p


def water(scale):
    """Two elevated tanks under a daily demand and tariff, after mirhanu/DisturbanceFeedback, with
    that share of its disturbance."""
    demand = [33, 23, 20, 21, 25, 52, 138, 129, 112, 107, 101, 97]
    demand += [93, 91, 83, 86, 97, 110, 109, 103, 97, 83, 76, 54]
    tariff = [0.21] * 6 + [0.42] + [0.95] * 13 + [0.54] + [0.25] * 3
    p = tg.Problem("water", horizon=24, dt=1.0, receding=True)
    level = p.state("level", [53.0, 53.0], lower=[52.3, 52.2], upper=[53.8, 53.6])
    flow = p.input("flow", size=2, lower=0, upper=100)
    drawn = ca.DM([0.0012, 0.0014]) * p.parameter("demand", tg.periodic(demand))
    error = p.disturbance("error", size=2, bound=scale * np.array([0.0706, 0.10235]))
    A, B = np.array([[0.9867, 0.0134], [0.0417, 0.9577]]), np.array([[13, 5], [8, 35]]) / 1e4
    p.set_next(A @ level + B @ flow - drawn + error)
    lift = ca.DM([0.9956, 0.9793]) * level + ca.DM([0.0217, 0.0759]) * flow - ca.DM([11, 3])
    p.minimize(stage=p.parameter("tariff", tg.periodic(tariff)) * ca.dot(lift, flow))
    return p
