"""A network of two outputs, with a tanh layer, a rectified one and a tanh layer again."""

import casadi as ca
import numpy as np

import tubegen as tg

problem = p = tg.Problem("tg", horizon=6, dt=0.1)
x = p.state("x", size=2, initial=0.2, lower=-2, upper=2)
u = p.input("u", lower=-1, upper=1)
d = p.disturbance("d", bound=0.01)

rng, h = np.random.default_rng(0), ca.vertcat(x, u)
for width, activation in (11, ca.tanh), (9, lambda a: ca.fmax(a, 0)), (10, ca.tanh):
    weights = rng.normal(size=(width, h.numel())) / 3
    h = activation(ca.DM(weights) @ h + ca.DM(rng.normal(size=width) / 3))
p.set_next(0.9 * x + ca.DM(rng.normal(size=(2, 10)) / 20) @ h + ca.vertcat(d, 0.1 * u))
p.minimize(stage=ca.sumsqr(x) + u**2)
p.set_feedback(Q=1, R=1)
