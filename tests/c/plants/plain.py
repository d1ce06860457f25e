"""A plant whose only limits are on its states and its input. Its remainders are pooled."""

import casadi as ca

import tubegen as tg

problem = p = tg.Problem("tg", horizon=6, dt=0.2)
angle = p.state("angle", 0.4, lower=-1, upper=1)
rate = p.state("rate", 0.0, lower=-1, upper=1)
torque = p.input("torque", lower=-4, upper=4)
gust = p.disturbance("gust", bound=0.01)
p.set_ode([rate, torque + gust + 20 * gust**2 - ca.sin(angle)], method="heun", substeps=5)
p.minimize(stage=angle**2 + 0.1 * torque**2)
p.set_feedback(Q=1, R=1)
