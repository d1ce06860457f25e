"""Power electronics, whose optimum lies far from where they start."""

import casadi as ca
import numpy as np
import scipy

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


def _synchronous(p, circle, **limits):
    """A motor at rest, within circles of current and of voltage. Returns its two currents, and the
    squared move of its voltage."""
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
    return d, q, p.delta(ud) ** 2 + p.delta(uq) ** 2


def motor():
    """Its goals are the currents "rd" and "rq", so the problem is convex."""
    p = tg.Problem("motor", horizon=10, dt=1e-4, receding=True, delay=1)
    d, q, moves = _synchronous(p, "hypot")
    rd, rq = p.parameter("rd", 0.0), p.parameter("rq", 0.0)
    p.minimize(stage=((d - rd) ** 2 + (q - rq) ** 2) / 100 + 1e-3 * moves)
    return p


def torque_drive(circle="squares", *, box=False):
    """Its "goal" is a torque. With `box`, the currents also have the limits that their circle
    implies."""
    p = tg.Problem("drive", horizon=10, dt=1e-4, receding=True, delay=1, loop=False)
    d, q, moves = _synchronous(p, circle, **({"lower": -240, "upper": 240} if box else {}))
    miss = torque(d, q) - p.parameter("goal", 0.0)
    p.minimize(stage=miss**2 / 100 + 1e-5 * (d**2 + q**2) + 1e-4 * moves)
    return p


def buck():
    """A converter from 15 V to 5 V, which starts from nothing under a limit on its current.

    The numbers are those of emilioMaddalena/MPCfit, but for the 2% on the supply.
    """
    esr, coil, switch, load, capacity, inductance = 0.33, 2, 0.05, 100, 56e-6, 10e-3
    supply, diode, dt = 15, 0.1, 1e-4
    usual = (load * diode + (coil + load) * 5) / (load * (supply + diode) - switch * 5)
    rise = np.array([-coil - switch * usual, -1, supply + diode - switch * 0.05, usual])
    rise /= inductance
    charge = (esr * load * rise + np.array([load, -1, 0, 0]) / capacity) / (esr + load)
    step = scipy.linalg.expm(dt * np.vstack([rise, charge, np.zeros((2, 4))]))[:2]
    (A, B, E), Q = np.hsplit(step, [2, 3]), np.diag([90.0, 1.0])
    rest = np.linalg.solve(np.block([[A - np.eye(2), B], [np.array([[0, 1, 0]])]]), [0, 0, 5])
    p = tg.Problem("buck", horizon=10, dt=dt, receding=True)
    current, voltage = (
        p.state("current", 0, lower=0, upper=0.2),
        p.state("voltage", 0, lower=0, upper=7),
    )
    x, duty = ca.vertcat(current, voltage), p.input("duty", lower=0, upper=1)
    p.set_next(A @ x + B * duty + E * p.disturbance("supply", bound=0.3))
    e, P = x - rest[:2], scipy.linalg.solve_discrete_are(A, B, Q, 1)
    p.minimize(stage=ca.bilin(Q, e, e) + (duty - rest[2]) ** 2, terminal=ca.bilin(P, e, e))
    return p
