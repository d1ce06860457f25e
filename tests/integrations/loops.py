"""One plant and one disturbance, flown by the compiled controller and by each export of it."""

import functools

import numpy as np

import tubegen as tg
from plants.delayed import GUST, sledge, sledge_step

STEPS, X0, FIRST = 24, np.array([0.0, 0.5]), 0.3
GUSTS = 0.9 * GUST * np.sign(np.sin(0.7 * np.arange(STEPS) + 0.3))


def problem():
    return sledge(1)


@functools.cache
def _built():
    return tg.build(problem(), tuned=False)


def controller():
    _built().reset()
    return _built()


def advance(k, x, u):
    return sledge_step(x, np.ravel(u), GUSTS[k : k + 1])


def fly(decide):
    """A row for each step: the state, and the input that acts. That is the answer of one before."""
    x, acting, rows = X0, FIRST, []
    for k in range(STEPS):
        rows.append([*x, acting])
        x, acting = advance(k, x, acting), float(decide(k, x))
    return np.array(rows)


@functools.cache
def expected(wish=None, smooth=0):
    c = controller()
    steps = []

    def decide(_, x):
        steps.append(c.step(x) if wish is None else c.filter(x, [wish], smooth=smooth))
        return steps[-1].u[0]

    rows = fly(decide)
    assert all(step.guaranteed and step.assumptions_held for step in steps)
    assert np.ptp(rows[:, 2]) > 1
    return rows


def assert_same(rows, wish=None, smooth=0):
    """Another compiler's flags may round differently."""
    np.testing.assert_allclose(rows, expected(wish, smooth), rtol=0, atol=1e-9)
