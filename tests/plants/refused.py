"""Tiny plants that are refused. Those of one function differ in data alone, unless an argument
says otherwise, so they share their compiled code."""

import casadi as ca

import tubegen as tg


def room(
    *,
    T=21.0,
    limits=None,
    heater=2.0,
    draught=0.1,
    noise=0.01,
    feedback=(1, 0.01),
    horizon=6,
    **options,
):
    """Holding T takes a heat of (T - 10) / 20. `limits` replaces those of some outputs."""
    limits = {"T": (18, 24), "heat": (0, heater)} | (limits or {})
    sides = {name: {"lower": lower, "upper": upper} for name, (lower, upper) in limits.items()}
    p = tg.Problem("room", horizon=horizon, dt=1.0, **options)
    x = p.state("T", T, **sides["T"], measurement_error=noise, unit="K")
    heat = p.input("heat", **sides["heat"])
    p.set_next(x + heat + p.disturbance("draught", bound=draught) - 0.05 * (x - 10))
    p.minimize(stage=heat**2)
    if feedback:
        p.set_feedback(*feedback)
    return p


def runaway(*, push=1.0, limit=1e4, unit=1.0, feedback=(1, 1), horizon=12, **options):
    """The square of its error adds to its error. The state is in multiples of `unit`."""
    p = tg.Problem("runaway", horizon=horizon, dt=1.0, **options)
    x, u = p.state("x", 0.0, lower=-limit / unit, upper=limit / unit), p.input("u")
    # As a parameter, the unit is no part of the compiled code.
    size = p.parameter("size", unit)
    p.set_next(0.5 * x + size * x**2 + (u + p.disturbance("push", bound=push)) / size)
    p.minimize(stage=(size * x) ** 2 + u**2)
    if feedback:
        p.set_feedback(Q=feedback[0] * unit**2, R=feedback[1])
    return p


def broom(*, push=0.01, feedback=(0, 1), horizon=30):
    """It is linear and unstable, and without a weight on its state it gets no feedback."""
    p = tg.Problem("broom", horizon=horizon, dt=1.0)
    lean, u = p.state("lean", 0.0), p.input("u", lower=-1, upper=1)
    p.set_next(3 * lean + u + p.disturbance("push", bound=push))
    p.constrain("upright", lean, at="terminal", lower=-1, upper=1)
    p.minimize(stage=lean**2 + u**2)
    if feedback:
        p.set_feedback(*feedback)
    return p


def barge(*, horizon=4, place=0.0, speed=0.0, berth=None, **options):
    """It gains at most 0.1 of speed in a step. With `berth`, it has to end within those limits."""
    p = tg.Problem("barge", horizon=horizon, dt=1.0, **options)
    x, v = p.state("place", place, lower=-50, upper=50), p.state("speed", speed)
    u = p.input("thrust", lower=-0.1, upper=0.1)
    p.set_next([x + v, v + u + p.disturbance("current", bound=0.001)])
    if berth:
        p.constrain("berth", x, at="terminal", lower=berth[0], upper=berth[1])
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=10)
    return p


def tether(*, east=3.0, north=4.0):
    """It starts outside its circle."""
    p = tg.Problem("tether", horizon=12, dt=1.0)
    x, y = p.state("east", east), p.state("north", north)
    u = p.input("u", size=2, lower=-0.5, upper=0.5)
    p.set_next([x + u[0] + p.disturbance("wind", bound=0.01), y + u[1]])
    p.constrain("reach", x**2 + y**2, lower=-1, upper=4)
    p.minimize(stage=x**2 + y**2 + ca.sumsqr(u))
    p.set_feedback(Q=1, R=1)
    return p


def follower(*, rate=2.0, lower=-5.0, upper=5.0):
    """A measured load acts on it."""
    p = tg.Problem("follower", horizon=4, dt=1.0)
    x, u = p.state("x", 0.0, lower=-1, upper=1), p.input("u", lower=-3, upper=3)
    p.set_next(x + u + p.parameter("load", 0.0, lower=lower, upper=upper, rate=rate))
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=0.01)
    return p


def cistern(*, lower=None, offset=0.0, leak=0.01):
    """Its cost would empty it, and its outflow is a root of its level."""
    p = tg.Problem("cistern", horizon=4, dt=1.0)
    level, spilt = p.state("level", 1.0, lower=lower), p.state("spilt", 0.0)
    u = p.input("u", lower=-1, upper=1)
    p.set_next([level + u + p.disturbance("leak", bound=leak), spilt + ca.sqrt(level + offset)])
    p.minimize(stage=level**2 + 1e-3 * u**2)
    p.set_feedback(Q=[1, 0], R=0.01)
    return p


def dial(*, period=2 * ca.pi, jolt=3.5):
    """One jolt may turn it by more than half a turn."""
    p = tg.Problem("dial", horizon=3, dt=1.0)
    angle = p.state("angle", 0.0, **({"period": period} if period else {}))
    u = p.input("u", lower=-20, upper=20)
    p.set_next(angle + u + p.disturbance("jolt", bound=jolt))
    p.minimize(stage=1 - ca.cos(angle) + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def lag(*, dt=1.0, speed=100.0, **method):
    """Its time constant is 1 / speed."""
    p = tg.Problem("lag", horizon=5, dt=dt)
    x, u = p.state("x", 1.0, lower=-5, upper=5), p.input("u", lower=-0.01, upper=0.01)
    p.set_ode(u + p.disturbance("d", bound=0.3) - speed * x, **method)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1e9)
    return p


def square():
    """The paper's sets take the square of the disturbance to have either sign."""
    p = tg.Problem("square", horizon=2)
    x, u = p.state("x", 0.0, lower=-0.7, upper=0.7), p.input("u", lower=-1, upper=1)
    p.set_next(u + p.disturbance("d", bound=1.0) ** 2)
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def battery(*, charge=0.0, **options):
    """It only drains. `charge` is its lower limit."""
    p = tg.Problem("battery", horizon=4, dt=1.0, receding=True, **options)
    x, u = p.state("x", 0.0, lower=-1, upper=1), p.input("u", lower=-1, upper=1)
    left = p.state("charge", 50.0, lower=charge)
    p.set_next([x + u + p.disturbance("d", bound=0.1), left - 2 - u])
    p.minimize(stage=x**2 + u**2)
    return p


def narrows(**options):
    """No temperature suits both of two later spells."""
    lower, upper = [18] * 10 + [22] + [18] * 10, [24] * 20 + [21]
    return room(limits={"T": (lower, upper)}, receding=True, **options)


def tides(*, ebb=45, **options):
    """Only an orbit bears its flood, which has a period of 46. `ebb` is that of the bound."""
    p = tg.Problem("tides", horizon=3, receding=True, **options)
    level, gate = p.state("level", 0.0, lower=-3, upper=3), p.input("gate", lower=-1, upper=1)
    flood = p.parameter("flood", tg.periodic([2, -2] * 22 + [0, 0]))
    error = p.disturbance("ebb", bound=tg.periodic([0.02] + [0.01] * (ebb - 1)))
    p.set_next(level + gate + flood + error)
    p.minimize(stage=level**2 + gate**2)
    p.set_feedback(Q=1, R=4)
    return p


def wheel(period=None):
    """It cannot stop, and its speed depends on its angle."""
    p = tg.Problem("wheel", horizon=3, receding=True)
    angle = p.state("angle", 0.0, period=period)
    speed, u = p.state("speed", 1.0, lower=0.5, upper=1.5), p.input("u", lower=0, upper=2)
    p.set_next([angle + speed, u + 0.1 * ca.cos(angle)])
    p.minimize(stage=(speed - 1) ** 2 + u**2)
    return p
