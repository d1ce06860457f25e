"""A small plant for the tests of simulation: a cart that is pulled against a wall."""

import tubegen as tg

STEPS, DT = 12, 0.25


def cart(*, wall=1.0, mass=1.0, gust=1.0, unit="m"):
    """It is linear, so its worst case is known exactly."""
    p = tg.Problem("cart", horizon=STEPS, dt=DT)
    x = p.state("x", initial=0.0, upper=wall, measurement_error=0.002, unit=unit)
    v = p.state("v", initial=0.5, unit="m/s")
    force = p.input("force", lower=-4, upper=4, unit="N")
    wind = p.disturbance("wind", nominal=0.1, below=0.1 * gust, above=0.3 * gust, unit="N")
    p.set_ode([v, (force + wind) / mass], method="euler")
    p.constrain("effort", force + v, upper=4)
    p.constrain("rest", v, lower=-1, upper=1, at="terminal")
    p.minimize(stage=(x - 2) ** 2 + 0.1 * force**2)
    p.set_feedback(Q=[10, 1], R=0.1)
    return p
