"""A differential equation without end, with a constant disturbance. `flows` need not return."""

import casadi as ca

import tubegen as tg

problem = tg.Problem("tg", horizon=4, dt=0.5, receding=True)
level = problem.state("level", initial=1.0, lower=0.2, upper=2, measurement_error=1e-3)
problem.state("flows", size=2, initial=0.0)
pump = problem.input("pump", lower=0, upper=3, initial=1.0)
rain = problem.disturbance("rain", bound=0.05)
leak = problem.disturbance("leak", bound=0.05, constant=True)

problem.set_ode([pump + rain - leak - ca.sqrt(level), level, pump], continuous=True)
problem.constrain("move", problem.delta(pump), lower=-1, upper=1)
problem.constrain("head", ca.log(level + 0.1 * pump), upper=1)
problem.minimize(stage=(level - 1) ** 2 + 0.1 * (pump - 1) ** 2)
problem.set_feedback(Q=[1, 0, 0], R=1)
