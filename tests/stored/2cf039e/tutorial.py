# crane.py
import casadi as ca

import tubegen as tg

problem = tg.Problem("crane", horizon=50, dt=0.2)

trolley = problem.state("trolley", 0, lower=-0.5, measurement_error=0.002, unit="m")
speed = problem.state("speed", 0, lower=-1, upper=1, unit="m/s")
angle = problem.state("angle", 0, lower=-0.15, upper=0.15, measurement_error=0.001, unit="rad")
rate = problem.state("rate", 0, unit="rad/s")
drive = problem.input("drive", lower=-0.8, upper=0.8, unit="m/s^2")
wind = problem.disturbance("wind", bound=0.05, unit="m/s^2")
goal = problem.parameter("goal", 4.0, unit="m")

rope = 3.0  # m
swing = ((wind - drive) * ca.cos(angle) - 9.81 * ca.sin(angle)) / rope
problem.set_ode([speed, drive, rate, swing])

load = trolley + rope * ca.sin(angle)
problem.constrain("wall", load, upper=4.2, unit="m")
problem.minimize(stage=(load - goal) ** 2 + rate**2 + problem.delta(drive) ** 2)
