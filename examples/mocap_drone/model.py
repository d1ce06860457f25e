"""A planar drone that has only motion capture, and knows neither its payload nor the wind."""

import casadi as ca

import tubegen as tg

DT, HOVER = 0.02, 4.905
NOISE = [0.001, 0.001, 0.003]
START_ERROR = [*NOISE, 0.15, 0.15, 0.15, 0.1, 0.1]
GOAL = [1.5, 1.0]
LOWER, UPPER = [-2, -1, -0.6], [2, 1.5, 0.6]


def problem() -> tg.Problem:
    p = tg.Problem("drone", horizon=40, dt=DT, receding=True)
    pose = p.state("pose", [0, 0, 0], lower=LOWER, upper=UPPER, initial_error=START_ERROR[:3])
    speed = p.state("speed", [0, 0, 0], initial_error=START_ERROR[3:6])
    thrust = p.state("thrust", [HOVER, HOVER], initial_error=START_ERROR[6:])
    command = p.input("command", size=2, lower=0, upper=10, initial=HOVER)
    wind = p.disturbance("wind", bound=1, constant=True, learn=True)
    per_mass = p.disturbance("per_mass", nominal=1, bound=0.13, constant=True, learn=True)
    trim = p.disturbance("trim", bound=0.3, constant=True, learn=True)
    gust = p.disturbance("gust", size=3, bound=[0.15, 0.2, 0.1])  # with the drag of its own speed
    lag = p.disturbance("lag", size=2, bound=0.1)  # what one Runge-Kutta step misses of the motors
    goal = p.parameter("goal", [0.0, 0.0], size=2)

    lift = per_mass * (thrust[0] + thrust[1])
    push = ca.vertcat(
        lift * ca.sin(pose[2]) + wind,
        lift * ca.cos(pose[2]) - 9.81,
        15 * (thrust[0] - thrust[1]) + trim,
    )
    p.set_ode(ca.vertcat(speed, push + gust, (command - thrust) / 0.04 + lag))
    p.measure("camera", pose, error=NOISE)
    p.minimize(
        stage=10 * ca.sumsqr(pose[:2] - goal)
        + ca.sumsqr(speed[:2])
        + 0.1 * speed[2] ** 2
        + 0.5 * ca.sumsqr(p.delta(command))
        + 0.05 * (thrust[0] - thrust[1]) ** 2
    )
    return p


def stage_cost(x, move):
    """The same cost, of a true state and the command's move."""
    error = x[:2] - GOAL
    effort = 0.5 * move @ move + 0.05 * (x[6] - x[7]) ** 2
    return 10 * error @ error + x[3:5] @ x[3:5] + 0.1 * x[5] ** 2 + effort
