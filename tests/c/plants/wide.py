"""Enough states for the blocked products, and so mild that most steps are enclosed coarsely.

Its products give the stages rows of their own.
"""

import casadi as ca
import numpy as np

import tubegen as tg

problem = p = tg.Problem("tg", horizon=24, dt=0.2)
x = p.state("x", size=10, initial=np.linspace(-0.3, 0.3, 10), lower=-1, upper=1)
u = p.input("u", lower=-3, upper=3, initial=0)
d = p.disturbance("d", size=2, bound=0.02)

coupling = np.cos(np.arange(100.0) ** 2).reshape(10, 10) / 3 - np.eye(10)
bent = ca.vertcat(u + d[0], ca.tan(x[0] - x[1]) + d[1], ca.sqrt(1 + x[2]) - 1, ca.SX(7, 1))
bent[3:7] = 0.5 * x[3] * x[[0, 1, 4, 6]]
p.set_ode(ca.mtimes(coupling, x) + bent, method="euler", substeps=5)
p.constrain("sum", x[0] + x[1], upper=2)
p.minimize(stage=ca.sumsqr(x) + 0.1 * u**2 + p.delta(u) ** 2)
p.set_feedback(Q=1, R=1)
