"""A pendulum on a motor, whose acceleration is a neural network that was fitted to the true one."""

import casadi as ca
import numpy as np

import tubegen as tg

_RANGE = np.array([1.8, 3.0, 14.0])  # of the angle, the rate and the torque in the samples
_ACTIVATIONS = {"tanh": ca.tanh, "relu": lambda a: ca.fmax(a, 0)}


def acceleration(z):
    return z[2, :] - 9.81 * ca.sin(z[0, :]) - 0.2 * z[1, :]


def fitted(widths, activation):
    """Dense random hidden layers, and a last one by ridge regression. Returns z -> acceleration."""
    rng, bend = np.random.default_rng(0), _ACTIVATIONS[activation]
    sizes = (3, *widths)
    layers = [
        (rng.normal(size=(rows, columns)) / np.sqrt(columns), 0.5 * rng.normal(size=(rows, 1)))
        for columns, rows in zip(sizes, widths, strict=False)
    ]

    def features(z):
        h = ca.DM(np.diag(1 / _RANGE)) @ z
        for W, b in layers:
            h = bend(ca.DM(W) @ h + ca.DM(b))
        return h

    z = _RANGE[:, None] * rng.uniform(-1, 1, (3, 2000))
    h = np.vstack([features(z).full(), np.ones(2000)])
    last = np.linalg.solve(h @ h.T + np.eye(len(h)), h @ acceleration(ca.DM(z)).full().ravel())
    return lambda z: ca.DM(last[None, :-1]) @ features(z) + float(last[-1])


def pendulum(widths=(32, 32), activation="tanh", *, gust=0.3, horizon=40, receding=True, **ode):
    """With no `widths`, the true pendulum. With no options of set_ode, an Euler step."""
    name = "_".join([activation, *map(str, widths)]) if widths else "exact"
    p = tg.Problem(name, horizon=horizon, dt=0.05, receding=receding)
    angle = p.state("angle", initial=1.0, lower=-0.1, upper=1.5)
    rate = p.state("rate", initial=0.0, lower=-2, upper=2)
    torque = p.input("torque", lower=-12, upper=12)
    push = p.disturbance("gust", bound=gust)
    model = fitted(widths, activation) if widths else acceleration
    p.set_ode([rate, model(ca.vertcat(angle, rate, torque)) + push], **(ode or {"method": "euler"}))
    p.minimize(stage=angle**2 + 0.1 * rate**2 + 0.01 * p.delta(torque) ** 2)
    return p
