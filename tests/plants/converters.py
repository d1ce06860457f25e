"""A drive whose limits can be written in several ways."""

import casadi as ca

import tubegen as tg

D_AXIS, Q_AXIS, RESISTANCE, FLUX, SPEED = 0.37e-3, 1.2e-3, 0.018, 0.066, 600.0
CIRCLES = {
    "squares": lambda a, b, r: (a**2 + b**2, {"upper": r**2}),
    "per unit": lambda a, b, r: ((a / r) ** 2 + (b / r) ** 2, {"upper": 1}),
    "two-sided": lambda a, b, r: (a**2 + b**2, {"lower": -(r**2), "upper": r**2}),
    "hypot": lambda a, b, r: (ca.hypot(a, b), {"upper": r}),
}


def torque(d, q):
    return 4.5 * (FLUX + (D_AXIS - Q_AXIS) * d) * q


def torque_drive(circle="squares", *, box=False):
    """A synchronous motor at rest, whose "goal" is a torque. With `box`, the currents also have the
    limits that their circle implies."""
    p = tg.Problem("drive", horizon=10, dt=1e-4, receding=True, delay=1, loop=False)
    limits = {"lower": -240, "upper": 240} if box else {}
    d, q = (p.state(name, 0, measurement_error=0.5, **limits) for name in ("i_d", "i_q"))
    ud = p.input("u_d", lower=-150, upper=150)
    uq = p.input("u_q", lower=-150, upper=150, initial=SPEED * FLUX)
    ed, eq = (p.disturbance(name, bound=3) for name in ("e_d", "e_q"))
    across = ud + ed - RESISTANCE * d + SPEED * Q_AXIS * q
    along = uq + eq - RESISTANCE * q - SPEED * (D_AXIS * d + FLUX)
    p.set_ode([across / D_AXIS, along / Q_AXIS])
    for name, *arguments in ("current", d, q, 240.0), ("voltage", ud, uq, 150.0):
        function, sides = CIRCLES[circle](*arguments)
        p.constrain(name, function, **sides)
    miss, moves = torque(d, q) - p.parameter("goal", 0.0), p.delta(ud) ** 2 + p.delta(uq) ** 2
    p.minimize(stage=miss**2 / 100 + 1e-5 * (d**2 + q**2) + 1e-4 * moves)
    return p
