"""Every operation that the certifier can enclose, and enough steps to thin the generators."""

import casadi as ca

import tubegen as tg


def zoo(*, saturated):
    p = tg.Problem("tg", horizon=100, dt=0.1)
    a = p.state("a", initial=0.3, lower=-0.5, upper=0.5, measurement_error=1e-4)
    b = p.state("b", initial=0.0, lower=-0.5, upper=0.5)
    u = p.input("u", lower=-1, upper=1)
    v = p.input("v", lower=-1, upper=1)
    d = p.disturbance("d", bound=1e-4)
    e = p.disturbance("e", bound=1e-4)
    turn = p.parameter("turn", value=0.1)

    # A rotation with little feedback keeps old generators large.
    cos, sin = ca.cos(turn), ca.sin(turn)
    second = sin * a + cos * b + 0.01 * v + e
    second = ca.fmax(second, -9) if saturated else second
    p.set_next([cos * a - sin * b + 0.01 * u + d + 1e-6 * ca.sqrt(4 + a), second])

    unary = "sin cos exp expm1 log1p tan asin acos atan sinh cosh tanh asinh atanh erf erfinv"
    smooth = sum(getattr(ca, name)(a) for name in unary.split())
    smooth += (
        ca.log(2 + a) + ca.acosh(2 + b) + ca.atan2(a, 2 + b) + ca.hypot(a, 2 + b) + a**2 / (2 + b)
    )
    p.constrain("smooth", smooth + turn * u, upper=100)
    kinked = ca.fabs(a) + ca.fmax(a, b) + ca.log(1 + a * b + ca.fabs(b))
    p.constrain("kinked", ca.if_else(turn < 1, kinked, ca.log(a - 1)), upper=9, at="terminal")
    p.minimize(stage=a**2 + b**2 + u**2 + v**2)
    p.set_feedback(Q=1, R=10)
    return p


problem = zoo(saturated=True)
