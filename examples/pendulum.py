"""The plant of the C examples: lower an arm onto its stop in gusts, without hitting it."""

import casadi as ca

import tubegen as tg

problem = p = tg.Problem("pendulum", horizon=60, dt=0.05)
angle = p.state("angle", initial=1.0, lower=0.0, upper=1.5, unit="rad")
rate = p.state("rate", initial=0.0, lower=-0.6, upper=0.6, unit="rad/s")
torque = p.input("torque", lower=-12, upper=12, initial=8.0, unit="N m")
gust = p.disturbance("gust", bound=0.3, unit="N m")

p.set_ode([rate, torque + gust - 9.81 * ca.sin(angle)], method="euler")
p.minimize(stage=angle**2 + 0.01 * p.delta(torque) ** 2, terminal=10 * angle**2)
p.set_feedback(Q=[100, 1], R=[0.1])
