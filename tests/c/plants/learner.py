"""A mission that measures its one state, and learns two constants."""

import casadi as ca

import tubegen as tg

problem = tg.Problem("tg", horizon=16)
place = problem.state("place", initial=0.0, lower=-1, upper=1, measurement_error=0.002)
push = problem.input("push", lower=-1, upper=1)
load = problem.disturbance("load", bound=0.02, constant=True, learn=True, drift=0.001)
gain = problem.disturbance("gain", nominal=0.5, bound=0.04, constant=True, learn=True)
gust = problem.disturbance("gust", bound=0.002)

problem.set_next(0.9 * place + 0.01 * ca.log(3 + place) + gain * push + load + gust)
problem.minimize(stage=(place - 0.3) ** 2 + 0.1 * push**2)
problem.set_feedback([1], [1])
