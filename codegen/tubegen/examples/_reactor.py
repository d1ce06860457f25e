"""A stirred-tank reactor, from Magni et al. (2001), with the AROC toolbox's numbers.

The horizon, state limits, cost and weights are ours.
"""

import casadi as ca

from tubegen._description.problem import Problem


def reactor() -> Problem:
    """Heat an exothermic reaction up to its unstable operating point."""
    p = Problem("reactor", horizon=40, dt=1.8)
    x1 = p.state("x1", initial=-0.15, lower=-0.5, upper=0.5, unit="mol/l")
    x2 = p.state("x2", initial=-45, lower=-60, upper=5, unit="K")
    u = p.input("u", lower=-20, upper=70, unit="K")
    d1 = p.disturbance("d1", bound=0.1 / 60, unit="mol/(l s)")
    d2 = p.disturbance("d2", bound=2 / 60, unit="K/s")

    concentration, temperature = 0.5 + x1, 350 + x2
    reaction = 1.2e9 * ca.exp(-8750 / temperature) * concentration
    jacket = 5e4 / 60 * (300 + u - temperature) / 23900
    p.set_ode(
        [
            (1 - concentration) / 60 - reaction + d1,
            (350 - temperature) / 60 + 5e4 * reaction / 239 + jacket + d2,
        ]
    )
    p.minimize(stage=100 * x1**2 + x2**2 + 0.01 * u**2)
    p.set_feedback(Q=1, R=0.1)
    return p
