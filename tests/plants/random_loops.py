"""Random receding plants, with delays, limits on moves, constants, sensors and continuous time.

Plants of one family differ only in their data, the coefficients included, so they share most of
their compiled code.
"""

import itertools

import casadi as ca
import numpy as np

import tubegen as tg
from plants.searching import TERMS

FAMILY = 8
"""So many consecutive seeds make one."""
STEPS = 60


def random_loop(seed, share=1.0):
    """The problem and its precision. The goal jumps every few steps, at times beyond a limit.

    `share` multiplies the disturbances and the sensors' errors.
    """
    family = seed // FAMILY
    shape, rng = np.random.default_rng([family, 2]), np.random.default_rng([seed, 3])
    nx, nu, nd = shape.integers([1, 1, 1], [5, 3, 4]).tolist()
    method = ("next", "continuous", "rk4", "euler", "next")[family % 5]
    delay, moves, constant = family % 3 == 1, family % 2 == 0, family % 4 < 2
    horizon, dt = int(shape.choice([6, 8, 12])), 0.5
    p = tg.Problem("plant", horizon=horizon, dt=dt, receding=True, delay=int(delay))

    def sides(unit, width):
        return {"lower": -unit * width * rng.uniform(0.7, 1), "upper": unit * width}

    units = 10 ** shape.uniform(-3, 3, nx + nu)
    errors = share * (shape.random(nx) < 0.6) * 10 ** rng.uniform(-3.5, -2, nx)
    z = [
        p.state(f"x{i}", s * rng.uniform(-0.1, 0.1), measurement_error=s * e, **sides(s, 1)) / s
        for i, (s, e) in enumerate(zip(units, errors, strict=False))
    ]
    u = [p.input(f"u{i}", **sides(s, 1.5)) for i, s in enumerate(units[nx:])]
    w, v = [one / s for one, s in zip(u, units[nx:], strict=True)], []
    for i in range(nd):
        below, above = share * 10 ** rng.uniform(-2.5, -1.5) * rng.uniform(0.3, 1, 2)
        held = constant and i == 0
        forecast = 0.0 if held else share * 0.005 * rng.uniform(-1, 1, 2 * horizon)
        v.append(p.disturbance(f"d{i}", nominal=forecast, below=below, above=above, constant=held))
    names = itertools.cycle(np.roll(list(TERMS), -4 * family))

    def nonlinear(variables):
        """Zero at the origin."""
        term, picks = TERMS[next(names)], shape.integers(len(variables), size=(2, 2))
        a, b = (0.7 * variables[i] + shape.uniform(-0.5, 0.5) * variables[j] for i, j in picks)
        return term(a, b) - term(ca.SX(0), ca.SX(0))

    A = rng.normal(size=(nx, nx))
    A *= rng.uniform(0.6, 1.15) / np.sqrt(np.linalg.norm(A, 2) * max(abs(np.linalg.eigvals(A))))
    B = rng.uniform(0.2, 0.7, (nx, nu)) * rng.choice([-1, 1], (nx, nu))
    slopes = np.hstack([A, B, rng.uniform(-1, 1, (nx, nd))])
    following = ca.vertcat(
        *(
            sum(
                p.parameter(f"a{i}_{j}", a) * one
                for j, (a, one) in enumerate(zip(row, z + w + v, strict=True))
            )
            for i, row in enumerate(slopes)
        )
    )
    for i in range(3):
        weight = p.parameter(f"bend{i}", rng.uniform(-0.15, 0.15))
        following[int(shape.integers(nx))] += weight * nonlinear(z + w + v)
    if method == "next":
        p.set_next(ca.DM(units[:nx]) * following)
    else:
        how = {"continuous": True} if method == "continuous" else {"method": method}
        p.set_ode(ca.DM(units[:nx]) * (following - ca.vertcat(*z)) / dt, **how)

    if moves:
        p.constrain("move", p.delta(u[0]), **sides(units[nx], 0.7))
    if shape.random() < 0.6:
        p.constrain("h", z[-1] + 0.3 * nonlinear(z), lower=-0.9, upper=0.7)
    goals = [
        p.parameter(f"goal{i}", rng.uniform(-1.3, 1.3, STEPS // 10).repeat(10)) for i in range(nx)
    ]
    p.minimize(
        stage=ca.sumsqr(ca.vertcat(*z) - ca.vertcat(*goals)) + 0.1 * ca.sumsqr(ca.vertcat(*w))
    )
    return p, "single" if family % 7 in (2, 3, 6) else "double"
