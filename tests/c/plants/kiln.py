"""A plant without end whose `wall` is slow, and hardly feels the input."""

import tubegen as tg

problem = tg.Problem("tg", horizon=6, receding=True)
air = problem.state("air", initial=0.0, lower=-1, upper=1)
wall = problem.state("wall", initial=0.0, lower=-2, upper=2)
heat = problem.input("heat", lower=-1, upper=1)
sun = problem.disturbance("sun", bound=0.02)
goal = problem.parameter("goal", value=0.0)

problem.set_next([0.5 * air + heat + 0.1 * wall, 0.98 * wall + 0.001 * air + sun])
problem.minimize(stage=(air - goal) ** 2 + 0.01 * heat**2)
