"""A differential equation that starts at rest on two limits, and swings within a step."""

import casadi as ca

import tubegen as tg

problem = p = tg.Problem("tg", horizon=8, dt=0.5)
height, climb = p.state("height", 0.0, lower=0, upper=2), p.state("climb", 0.0)
depth = p.state("depth", 0.0, upper=0)
sway = p.state("sway", 0.1, lower=-1, upper=1, measurement_error=1e-3)
swing = p.state("swing", 0.0)
thrust = p.input("thrust", lower=0, upper=4)
gust = p.disturbance("gust", bound=0.1)

rocking = gust - 4 * ca.sin(sway) - swing * ca.fabs(swing)
p.set_ode([climb, thrust - 2 + gust, -climb, 4 * swing, rocking], continuous=True)
p.constrain("reach", height + 0.2 * climb, lower=0)
p.constrain("load", thrust * ca.cos(sway), upper=3.5)
p.minimize(stage=(height - 3) ** 2 + 0.01 * (thrust - 2) ** 2)
p.set_feedback(Q=[1, 1, 0, 0, 0], R=1)
