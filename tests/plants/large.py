"""Plants of 9 to 33 states, for timing. They use only what the first release could describe."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import optimize

import tubegen as tg

_GRAVITY = 9.81
_MASS, _SPRING, _SLACK = 0.033, 1.0, 0.033  # kg, N/m, m


def _chain_rate(x: ca.SX, u: ca.SX, masses: int) -> ca.SX:
    """x holds the masses' places, the driven end's place, and the masses' velocities."""
    places, velocities = x[: 3 * masses + 3], x[3 * masses + 3 :]
    links = ca.diff(ca.horzcat(ca.DM.zeros(3), ca.reshape(places, 3, masses + 1)), 1, 1)
    tensions = [
        _SPRING * (1 - _SLACK / ca.sqrt(ca.sumsqr(link))) * link for link in ca.horzsplit(links)
    ]
    pulls = ca.diff(ca.horzcat(*tensions), 1, 1) / _MASS
    return ca.vertcat(velocities, u, ca.vec(pulls) - np.tile([0, 0, _GRAVITY], masses))


def _hanging_and_swinging(masses: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The chain at rest, and after its end has been pulled aside for half a second."""
    x, u, free = ca.SX.sym("x", 6 * masses + 3), ca.SX.sym("u", 3), 3 * masses
    function = ca.Function("rate", [x, u], [_chain_rate(x, u, masses)])
    end = np.array([6 * _SLACK * (masses + 1), 0, 0])

    def still(places: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.r_[places, end, np.zeros(free)]

    sagging = np.outer(np.arange(1, masses + 1) / (masses + 1), end) - [0, 0, 0.5]
    balance = optimize.root(lambda q: function(still(q), 0).full()[-free:, 0], sagging.ravel())
    hanging = swinging = still(balance.x)
    for _ in range(500):
        swinging = swinging + 1e-3 * function(swinging, [-0.5, 0.5, 0.5]).full().ravel()
    return hanging.round(9), swinging.round(9)


def chain(masses: int) -> tg.Problem:
    """Masses on springs, after Wirsching, Bock and Diehl (2006), with 6 * masses + 3 states.

    One end is fixed, and the other's velocity is the input. The chain must stop swinging without
    touching a wall.
    """
    hanging, swinging = _hanging_and_swinging(masses)
    p = tg.Problem(f"chain{len(hanging)}", horizon=40, dt=0.1)
    points = [f"p{i}" for i in range(masses + 1)] + [f"v{i}" for i in range(masses)]
    states = []
    for point, start in zip(points, swinging.reshape(-1, 3), strict=True):
        walls = None, (-0.05 if point.startswith("p") else None), None
        for axis, value, wall in zip("xyz", start, walls, strict=True):
            states.append(p.state(point + axis, initial=value, lower=wall))
    x = ca.vertcat(*states)
    u = ca.vertcat(*(p.input(f"u{axis}", lower=-1, upper=1, unit="m/s") for axis in "xyz"))
    pushes = [p.disturbance(f"d{i}{axis}", bound=0.01) for i in range(masses) for axis in "xyz"]
    p.set_ode(_chain_rate(x, u, masses) + ca.vertcat(ca.SX(3 * masses + 3, 1), *pushes))
    weights = np.repeat([1.0, 25.0, 1.0], [3 * masses, 3, 3 * masses])
    miss = ca.dot(ca.DM(weights), (x - hanging) ** 2)
    p.minimize(stage=miss + 0.1 * ca.sumsqr(u), terminal=miss)
    return p


def chain9() -> tg.Problem:
    return chain(1)


def chain21() -> tg.Problem:
    return chain(3)


def chain33() -> tg.Problem:
    return chain(5)


def quadrotor13() -> tg.Problem:
    """A rigid body of 1 kg on four rotors, with its attitude as a quaternion. It flies 2 m at
    limited speed to a point near a wall, in gusts. The numbers are ours."""
    p = tg.Problem("quadrotor13", horizon=40, dt=0.05)
    arm, drag, inertia, hover = 0.15, 0.016, ca.DM([0.01, 0.01, 0.018]), _GRAVITY / 4

    def vector(name: str, most: float, unit: str) -> ca.SX:
        return ca.vertcat(
            *(p.state(name + axis, initial=0, lower=-most, upper=most, unit=unit) for axis in "xyz")
        )

    place = ca.vertcat(
        p.state("px", initial=-1.5, upper=0.05, unit="m"),
        p.state("py", initial=1.0, unit="m"),
        p.state("pz", initial=-0.8, unit="m"),
    )
    w, axial = p.state("qw", initial=1), vector("q", 0.35, "")
    velocity, spin = vector("v", 1.5, "m/s"), vector("w", 4, "rad/s")
    f = ca.vertcat(
        *(p.input(f"f{i}", lower=0, upper=2 * hover, initial=hover, unit="N") for i in range(4))
    )
    gust = ca.vertcat(*(p.disturbance(f"gust{a}", bound=0.05, unit="m/s^2") for a in "xyz"))
    twist = ca.vertcat(*(p.disturbance(f"twist{a}", bound=0.05, unit="rad/s^2") for a in "xyz"))

    x, y, z = ca.vertsplit(axial)
    up = ca.vertcat(2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x**2 + y**2))
    torque = ca.vertcat(
        arm * (f[1] - f[3]), arm * (f[2] - f[0]), drag * (f[0] - f[1] + f[2] - f[3])
    )
    p.set_ode(
        ca.vertcat(
            velocity,
            -ca.dot(axial, spin) / 2,
            (w * spin + ca.cross(axial, spin)) / 2,
            ca.sum1(f) * up - ca.DM([0, 0, _GRAVITY]) + gust,
            (torque - ca.cross(spin, inertia * spin)) / inertia + twist,
        )
    )
    q = np.repeat([10.0, 1.0, 5.0, 1.0, 0.1], [3, 1, 3, 3, 3])
    miss = ca.dot(ca.DM(q), ca.vertcat(place, w - 1, axial, velocity, spin) ** 2)
    p.minimize(stage=miss + 0.5 * ca.sumsqr(f - hover), terminal=5 * miss)
    p.set_feedback(Q=q, R=0.5)
    return p


def gusty_quadrotor() -> tg.Problem:
    """The quadrotor of uzh-rpg/data_driven_mpc, in ros_gp_mpc/src/quad_mpc, flying to a point. The
    floor and the gusts are ours, and those are strong enough that its remainders are not slight."""
    p = tg.Problem("gusty_quadrotor", horizon=60, dt=0.05)

    def states(name: str, values: list[float], floor: float = -np.inf) -> ca.SX:
        lower = [*[-np.inf] * (len(values) - 1), floor]
        return ca.vertcat(*(p.state(f"{name}{i}", x, lower=lower[i]) for i, x in enumerate(values)))

    place, q = states("r", [0, 0, 1], floor=0), states("q", [1, 0, 0, 0])
    velocity, spin = states("v", [0, 0, 0]), states("w", [0, 0, 0])
    u = ca.vertcat(*(p.input(f"motor{i}", lower=0, upper=1) for i in range(4)))
    gust = ca.vertcat(*(p.disturbance(f"gust{i}", bound=0.5) for i in range(3)))
    twist = ca.vertcat(*(p.disturbance(f"twist{i}", bound=0.01) for i in range(3)))

    inertia, arm, axial, up = ca.DM([0.03, 0.03, 0.06]), 0.235 / np.sqrt(2), q[1:], ca.DM([0, 0, 1])
    levers = [[-arm, -arm, arm, arm], [-arm, arm, arm, -arm], [-0.013, 0.013, -0.013, 0.013]]
    axis = up + 2 * ca.cross(axial, ca.cross(axial, up) + q[0] * up)
    p.set_ode(
        ca.vertcat(
            velocity,
            -ca.dot(axial, spin) / 2,
            (q[0] * spin + ca.cross(axial, spin)) / 2,
            20 * ca.sum1(u) * axis - _GRAVITY * up + gust,
            (20 * ca.DM(levers) @ u + twist - ca.cross(spin, inertia * spin)) / inertia,
        )
    )
    miss = 10 * ca.sumsqr(place - ca.DM([2, 2, 2])) + 0.1 * ca.sumsqr(axial)
    miss += 0.05 * (ca.sumsqr(velocity) + ca.sumsqr(spin))
    p.minimize(stage=0.05 * (miss + 0.1 * ca.sumsqr(u)), terminal=miss)
    return p


LARGE = chain9, chain21, chain33, quadrotor13
