"""A small plant with one of everything. The name "tg" keeps the runtime's own prefix."""

import casadi as ca

import tubegen as tg

problem = p = tg.Problem("tg", horizon=12, dt=0.1)
angle = p.state("angle", initial=0.6, lower=-0.05, upper=1.5, measurement_error=1e-4, unit="rad")
rate = p.state("rate", initial=0.0, lower=-1, upper=1, unit="rad/s")
torque = p.input("torque", lower=-12, upper=12, initial=5.0, unit="N m")
gust = p.disturbance("gust", below=0.2, above=0.3, unit="N m")
gravity = p.parameter("gravity", value=9.81)
goal = p.parameter("goal", value=0.0)

p.set_ode([rate, torque + gust - gravity * ca.sin(angle)], method="euler")
p.constrain("power", torque * rate, lower=-3, upper=3, unit="W")
p.constrain("rest", rate, lower=-0.3, upper=0.3, at="terminal")
p.minimize(stage=(angle - goal) ** 2 + 0.001 * p.delta(torque) ** 2, terminal=10 * angle**2)
p.set_feedback(Q=[10, 1], R=[0.1])
