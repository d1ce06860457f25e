"""Plants at rest with a quadratic cost, to be shoved, and the clipped LQR that is their rival."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import linalg

import tubegen as tg
from tubegen._symbolic.freeze import freeze

SHOVED_AT = 10


@dataclass
class Regulator:
    """Each limit is on both sides, or None. The disturbance enters with the first input."""

    name: str
    rates: Callable
    dt: float
    horizon: int
    limits: list
    input_limits: list
    bound: float
    Q: list
    R: list
    shoved: int
    """The state that a shove is added to."""
    most: float
    """The largest shove that is tried, if the LQR survives it."""

    def problem(self):
        def sides(limit):
            return {} if limit is None else {"lower": -limit, "upper": limit}

        p = tg.Problem(self.name, horizon=self.horizon, dt=self.dt)
        x = ca.vertcat(*(p.state(f"x{i}", 0, **sides(m)) for i, m in enumerate(self.limits)))
        u = [p.input(f"u{i}", **sides(m)) for i, m in enumerate(self.input_limits)]
        p.set_ode(self.rates(x, [u[0] + p.disturbance("d", bound=self.bound), *u[1:]]))
        error = ca.dot(ca.DM(self.Q), x**2)
        p.minimize(stage=error + ca.dot(ca.DM(self.R), ca.vertcat(*u) ** 2), terminal=10 * error)
        return p

    def slopes(self):
        model = freeze(self.problem())
        x, u, d, p = model.symbols()
        f = model.f(x, u, d, p)
        slopes = ca.Function("slopes", [x, u, d, p], [ca.jacobian(f, x), ca.jacobian(f, u)])
        return [matrix.full() for matrix in slopes(0, 0, 0, 0)]

    @property
    def unstable(self):
        return max(abs(linalg.eigvals(self.slopes()[0]))) > 1.001

    def lqr(self):
        (A, B), R, most = self.slopes(), np.diag(self.R), np.array(self.input_limits)
        P = linalg.solve_discrete_are(A, B, np.diag(self.Q), R)
        gain = -linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        return lambda k, x: np.clip(np.nan_to_num(gain @ x), -most, most)

    def fly(self, controller, shove, **options):
        problem = self.problem()
        f, push = freeze(problem).f, shove * np.eye(len(self.limits))[self.shoved]

        def plant(k, x, u, d):
            return f(x, u, d, []).full().ravel() + push * (k == SHOVED_AT)

        with np.errstate(all="ignore"):
            return tg.simulate(
                problem, controller, plant=plant, **{"disturbance": "none"} | options
            )

    def largest_shove(self):
        """That the LQR survives: it ends with a twentieth of its largest weighted error."""
        lqr = self.lqr()

        def survives(shove):
            with np.errstate(all="ignore"):
                error = np.sqrt(self.fly(lqr, shove).x ** 2 @ self.Q)
            return error[-1] < 0.05 * error.max()

        sizes = np.linspace(0, self.most, 21)
        high = next((size for size in sizes[1:] if not survives(size)), None)
        if high is None:
            return self.most
        low = high - sizes[1]
        for _ in range(5):
            middle = (low + high) / 2
            low, high = (middle, high) if survives(middle) else (low, middle)
        return low


def _pole(x, u):
    sin, cos = ca.sin(x[1]), ca.cos(x[1])
    drive, mass = u[0] - 0.08 * sin * x[3] ** 2, 1.1 - 0.1 * cos**2
    swing = (drive * cos + 1.1 * 9.81 * sin) / (0.8 * mass)
    return [x[2], x[3], (drive + 0.981 * cos * sin) / mass, swing]


def _wheel(x, u):
    gravity = 30 * ca.sin(x[0])
    return [x[1], gravity - 8 * u[0], 100 * u[0] - gravity]


def _upright(x, u):
    return [x[1], 9.81 * ca.sin(x[0]) - 0.1 * x[1] + u[0]]


def _beam(x, u):
    return [x[1], 0.714 * (x[0] * x[3] ** 2 - 9.81 * ca.sin(x[2])), x[3], u[0] - 4 * x[0]]


def _oscillator(x, u):
    return [x[1], (1 - x[0] ** 2) * x[1] - x[0] + u[0]]


def _crane(x, u):
    return [x[1], u[0], x[3], -4.9 * ca.sin(x[2]) - 0.5 * u[0] * ca.cos(x[2]) - 0.05 * x[3]]


def _spring(x, u):
    return [x[1], u[0] - x[0] - 2 * x[0] ** 3 - 0.2 * x[1]]


def _drone(x, u):
    thrust = 9.81 + u[1]
    return [x[3], x[4], x[5], -thrust * ca.sin(x[2]), thrust * ca.cos(x[2]) - 9.81, u[0]]


def _lane(x, u):
    return [10 * ca.sin(x[1]), 10 / 2.7 * ca.tan(x[2]), u[0]]


def _masses(x, u):
    pull = 4 * (x[1] - x[0])
    return [x[2], x[3], u[0] + pull - x[0] - 0.1 * x[2], -pull - 0.1 * x[3]]


_ = None
# fmt: off
REGULATORS = {r.name: r for r in (
    Regulator("pole", _pole, 0.05, 120, [1, 0.3, _, _], [15], 0.1, [10, 10, 1, 1], [0.01], 3, 6),
    Regulator("wheel", _wheel, 0.02, 200, [0.4, _, 150], [1], 0.01, [100, 1, 1e-3], [1], 1, 10),
    Regulator("upright", _upright, 0.05, 80, [0.5, 3], [5], 0.2, [10, 1], [0.1], 1, 4),
    Regulator("beam", _beam, 0.05, 120, [0.5, _, 0.4, _], [6], 0.05, [20, 2, 5, 0.2], [0.05], 1, 4),
    Regulator("oscillator", _oscillator, 0.1, 120, [1, 2], [1], 0.05, [1, 1], [0.5], 1, 8),
    Regulator("crane", _crane, 0.1, 120, [1, 1, 0.3, _], [2], 0.03, [2, 1, 20, 1], [0.3], 3, 2),
    Regulator("spring", _spring, 0.1, 100, [0.8, _], [1], 0.05, [5, 1], [0.2], 1, 3),
    Regulator("drone", _drone, 0.05, 100, [1, 0.5, 0.5, _, _, _], [15, 5], 0.1,
              [10, 10, 2, 1, 1, 0.1], [0.02, 0.05], 3, 5),
    Regulator("lane", _lane, 0.05, 100, [1, _, 0.4], [0.5], 0.01, [1, 5, 1], [1], 1, 0.8),
    Regulator("masses", _masses, 0.1, 150, [0.7, 0.7, _, _], [1], 0.02, [1, 4, 1, 1], [0.1], 3, 3),
)}
# fmt: on
