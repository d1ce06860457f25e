"""A linear plant that only a measured parameter disturbs, so its boxes are reached exactly."""

import tubegen as tg

N, RATE, MOST = 6, 0.1, 1.0


def conveyor(value=0.0, *, problem=(), **movement):
    """The belt's `speed` moves `x`, and is in the constraint `lead` too."""
    p = tg.Problem("conveyor", horizon=N, dt=0.5, **dict(problem))
    x, u = p.state("x", initial=0.0, lower=-20, upper=20), p.input("u", lower=-20, upper=20)
    speed = p.parameter("speed", value, **{"lower": -MOST, "upper": MOST, "rate": RATE} | movement)
    p.set_next([0.5 * x + u + speed])
    p.constrain("lead", x + speed, upper=10)
    p.minimize(stage=(x - p.parameter("goal", 0.0)) ** 2 + 0.1 * u**2)
    p.set_feedback(Q=1, R=10)
    return p


def endless(value=0.0, **movement):
    return conveyor(value, problem={"receding": True}, **movement)


def windowed(value=0.0, **movement):
    return conveyor(value, problem={"receding": True, "loop": False}, **movement)
