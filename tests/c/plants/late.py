"""Two inputs that act two steps late, in Runge-Kutta stages."""

import casadi as ca

import tubegen as tg


def late(*, receding=False, delay=2):
    p = tg.Problem("tg", horizon=12, dt=0.2, receding=receding, delay=delay)
    a = p.state("a", initial=0.4, lower=-0.1, upper=2, measurement_error=1e-4)
    b = p.state("b", initial=0.0, lower=-1, upper=1)
    u = p.input("u", size=2, lower=-3, upper=3, initial=[0.3, 0.1])
    d = p.disturbance("d", bound=0.05)
    if delay != 2:
        d += p.disturbance("bias", bound=0.01, constant=True)
    forecast = [1.0] * 30 + [1.0005] if receding else 1.0
    load = p.parameter("load", forecast, lower=0.99, upper=1.01, rate=0.001)
    coupling = p.parameter("coupling", 0.1)
    p.set_ode([b + coupling * u[1], u[0] + d - load * ca.sin(a)], continuous=delay != 2)
    if delay != 2:
        p.constrain("comfort", a, upper=0.3, penalty=1)
    p.constrain(
        "power", u[0] * b + p.parameter("drain", 0.0, lower=0, upper=0.01), lower=-1, upper=1
    )
    p.minimize(stage=a**2 + 0.1 * ca.sumsqr(u))
    p.set_feedback(Q=1, R=1)
    return p


problem = late()
