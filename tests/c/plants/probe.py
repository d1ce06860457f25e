"""A cart without end with three sensors, two constants to learn, and a free-running odometer."""

import casadi as ca

import tubegen as tg

problem = tg.Problem("tg", horizon=6, receding=True)
place = problem.state("place", initial=0.0, lower=-1, upper=1, initial_error=0.02)
speed = problem.state("speed", initial=0.0, lower=-1, upper=1, initial_error=0.02)
odometer = problem.state("odometer", initial=0.0)
push = problem.input("push", lower=-1, upper=1)
load = problem.disturbance("load", bound=0.02, constant=True, learn=True, drift=0.001)
gain = problem.disturbance("gain", nominal=0.5, bound=0.02, constant=True, learn=True)
gust = problem.disturbance("gust", bound=0.002)
goal = problem.parameter("goal", value=0.3)

problem.set_next([place + 0.5 * speed, 0.8 * speed + gain * push + load + gust, odometer + speed])
problem.measure("laser", place, error=0.002)
problem.measure("wheel", odometer, error=0.5)
problem.measure("gauge", ca.log(3 + place + speed), error=0.002)
problem.minimize(stage=(place - goal) ** 2 + 0.1 * push**2)
problem.set_feedback([1, 1, 0], [1])
