"""A small plant without end, with one of everything. `odometer` need not return."""

import casadi as ca

import tubegen as tg


def ring(*, loop):
    p = tg.Problem("tg", horizon=8, dt=0.2, receding=True, loop=loop)
    top = tg.periodic([1.5] * 12 + [1.4] * 3)
    angle = p.state("angle", initial=0.6, lower=-0.5, upper=top, measurement_error=1e-4)
    rate = p.state("rate", initial=0.0, lower=-1, upper=1)
    p.state("odometer", initial=0.0)
    torque = p.input("torque", lower=-12, upper=12, initial=5.0)
    breeze = tg.periodic([0, 0.05, 0.1, 0.05, -0.1])
    gust = p.disturbance("gust", nominal=breeze, below=tg.periodic([0.1] * 4 + [0.05]), above=0.15)
    gravity = p.parameter("gravity", value=[9.81] * 15 + [9.85] * 5 + [9.8])
    goal = p.parameter("goal", value=[0.2] * 12 + [0.4])

    p.set_ode([rate, torque + gust - gravity * ca.sin(angle), 1 + rate], method="euler")
    p.constrain("power", torque * rate, lower=-6, upper=6)
    p.constrain("move", p.delta(torque), lower=-5, upper=5)
    p.constrain("comfort", rate, upper=0.8, penalty=1)
    p.minimize(stage=(angle - goal) ** 2 + 0.001 * p.delta(torque) ** 2)
    p.set_feedback(Q=[10, 1, 0], R=[0.3])
    return p


problem = ring(loop=True)
