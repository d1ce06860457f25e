"""An aircraft's fuel thermal management system, from Leister and Koeln.

The paper gives its reference heat load only as a figure. The constant 55 kW and the previous
input are ours.
"""

from tubegen._description.problem import Problem

_MISSION = 10_000.0  # s


def ftms(*, horizon: int = 100, name: str = "ftms") -> Problem:
    """An aircraft's fuel thermal management system. Arguments are as for `Problem`."""
    p = Problem(name, horizon=horizon, dt=_MISSION / horizon)
    m1 = p.state("M1", initial=200, lower=50, upper=2850, unit="kg")
    p.state("M2", initial=2850, lower=50, upper=2850, unit="kg")
    t1 = p.state("T1", initial=288, lower=250, upper=333, unit="K")
    alpha = p.input("alpha", lower=0, upper=1, initial=0.74, guess=0.74)
    beta = p.input("beta", lower=0, upper=1, initial=0.0, guess=0.5)
    load = p.disturbance("Qhv", nominal=55_000, bound=27_500, unit="W")

    pumped, burnt = 1.0, 0.26  # kg/s
    t2, cv, cooler = 288.0, 2010.0, 120_000.0  # K, J/(kg K), W
    heat = 1_000 + load + 10_000 + (50_000 - 6_618 * pumped)
    warming = (pumped - burnt) / m1 * ((1 - alpha) * (t2 - t1) + heat / (cv * pumped))
    p.set_ode(
        [(1 - alpha) * pumped - burnt, -(1 - alpha) * pumped, warming - beta * cooler / (cv * m1)],
        method="euler",
    )
    p.minimize(stage=p.delta(alpha) ** 2 + p.delta(beta) ** 2 + 5 * beta**2)
    p.set_feedback(Q=[1 / 500, 1 / 100, 40 / 300], R=[1, 0.01])
    return p


def ftms200() -> Problem:
    """`ftms` in 200 steps."""
    return ftms(horizon=200, name="ftms200")
