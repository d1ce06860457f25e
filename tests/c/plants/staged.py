"""Runge-Kutta stages, tables, a limit on a move, a soft limit and a constant disturbance."""

import casadi as ca
import numpy as np

import tubegen as tg

problem = p = tg.Problem("tg", horizon=12, dt=0.3)
a = p.state("a", initial=0.4, lower=-2, upper=2, measurement_error=1e-3)
b = p.state("b", initial=0.0, lower=-0.1, upper=0.1, penalty=2)
u = p.input("u", lower=-3, upper=3)
d = p.disturbance("d", bound=0.15)
load = p.disturbance("load", bound=0.03125, constant=True)

grid = np.linspace(-0.3, 0.3, 7)
spring = tg.table(a, grid, np.sin(3 * grid))
damper = tg.table((a, b), (grid, grid), np.outer(1 + grid, grid), method="cubic")
drag = tg.table(b, grid, grid**3, method="cubic")
p.set_ode([b + a * b, u + d + load - spring - damper - drag - ca.sqrt(1 + a) + 1], substeps=2)
p.constrain("slew", p.delta(u), lower=-1.5, upper=1.5)
p.minimize(stage=a**2 + 0.1 * u**2)
p.set_feedback(Q=1, R=1)
