"""Solving a plant's differential equation about as accurately as doubles can hold the result."""

from functools import cached_property
from itertools import pairwise

import casadi as ca
import numpy as np

from tubegen._simulation.buffered import Buffered
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

PIECES = 8
"""A pattern may give a disturbance a new value so many times in a step."""
SHARES = 0.0, 0.5, 1.0
"""Where in each piece the path is recorded."""

# How far a stride may differ from its two halves, relative to each state. The halves are kept, and
# on a smooth plant their error is 255 times smaller.
_TOLERANCE = 1e-13
_SMALLEST = 0.01  # of its scale, is what a state counts as
_MOST_STRIDES = 400  # in half a piece; a plant that needs more is stiff
_STIFF_TOLERANCE = 1e-12


class Solver:
    """The functions that solve one model's equation. They hold no state."""

    def __init__(self, model: Model) -> None:
        assert model.scheme is not None and model.signature.dt is not None
        self.rate, self.dt = model.scheme.rate, model.signature.dt
        self.own, self.switch = model.nm, model.signature.delay % 1 or 1.0
        """How many states are the plant's, and the share of a step at which the others move up."""
        self.floor = _SMALLEST * model.scales[: model.nx]
        x, moved, h = ca.MX.sym("x", model.nx), ca.MX.sym("moved", model.nx), ca.MX.sym("h")
        given, change = self.rate.mx_in()[1:], _dormand_prince(self.rate)
        whole, first = change(x + moved, *given, h), change(x + moved, *given, h / 2)
        both = first + change(x + (moved + first), *given, h / 2)
        size = ca.fmax(ca.fabs(x + moved), ca.fabs(x + moved + both)) + self.floor
        error = ca.norm_2((whole - both) / size) / _TOLERANCE
        result = ca.densify(ca.vertcat(moved + first, moved + both, error))
        self.stride = ca.Function("stride", [x, *given, moved, h], [result])
        """From x + moved: how far from x it is after h/2 and after h, and the error's share of the
        tolerance. Keeping the two apart rounds a large state once in a step, not at each stride."""


class Integrator:
    """For one flight. Strides of order eight, each checked against its two halves, so that they
    shorten at a kink or a fast transient. A plant too stiff for those is left to CVODES."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._stride = solver, Buffered(solver.stride)
        self._length, self._stiff = np.inf, False

    def step(self, x: Array, u: Array, d: Array, p: Array) -> Array:
        """The states at the `SHARES` of each piece, for `d` with a row for each piece.

        They are NaN from where the solution blows up or leaves the model's domain.
        """
        moved, length = np.zeros((len(d), len(SHARES), len(x))), self._solver.dt / len(d)
        switch, later = self._solver.switch * len(d), self._moved_up(x, u)
        for i, piece in enumerate(d):
            so_far = moved[i, 0] = moved[i - 1, -1]
            if not i < switch < i + 1:
                moved[i, 1:] = self._piece(
                    (x if i < switch else later, u, piece, p), so_far, length
                )
                continue
            for start, end in pairwise(sorted({*SHARES, switch - i})):
                given = x if start < switch - i else later, u, piece, p
                so_far = self._cross(given, so_far, (end - start) * length)
                moved[i, np.equal(SHARES, end)] = so_far
        if switch == len(d):
            return np.asarray(x + moved)
        past = np.add.outer(np.arange(len(d)), SHARES) > switch
        past[:, 0] = np.arange(len(d)) >= switch
        return np.asarray(np.where(past[..., None], later, x) + moved)

    def following(self, x: Array, u: Array, path: Array) -> Array:
        """The next state, from the path that `step` gave. Any pending inputs have moved up."""
        own = self._solver.own
        return np.concatenate([path[-1, -1, :own], self._moved_up(x, u)[own:]])

    def _moved_up(self, x: Array, u: Array) -> Array:
        own = self._solver.own
        return x if own == len(x) else np.concatenate([x[:own], x[own + len(u) :], u])

    def _piece(self, given: tuple[Array, ...], moved: Array, length: float) -> Array:
        if self._length >= length and not self._stiff:
            result = self._stride(*given, moved, length)
            if result[-1] <= 1:
                return result[:-1].reshape(2, -1)
            self._length = length / 2
        middle = self._cross(given, moved, length / 2)
        return np.array([middle, self._cross(given, middle, length / 2)])

    def _cross(self, given: tuple[Array, ...], moved: Array, length: float) -> Array:
        if not np.isfinite(given[0] + moved).all():
            return np.full(len(moved), np.nan)
        for _ in range(0 if self._stiff else _MOST_STRIDES):
            count = max(np.ceil(length / self._length), 1.0)
            h = length / count
            result = self._stride(*given, moved, h)
            error = float(result[-1])
            factor = 0.8 / max(error, 1e-7) ** (1 / 9) if error == error else 0.0
            self._length = max(h * max(factor, 0.1), 1e-18 * self._solver.dt)
            if error <= 1:
                moved, length = result[len(moved) : -1].copy(), length - h
                if count == 1:
                    return moved
        self._stiff = True
        x, *held = given
        try:
            end = self._implicit(x0=x + moved, p=np.concatenate([*held, [length]]))["xf"]
        except RuntimeError:
            return np.full(len(moved), np.nan)
        return np.asarray(end.full().ravel() - x)

    @cached_property
    def _implicit(self) -> ca.Function:
        rate, length = differentiable(self._solver.rate), ca.SX.sym("length")
        x, *held = rate.sx_in()
        equation = {"x": x, "p": ca.vertcat(*held, length), "ode": length * rate(x, *held)}
        options = {
            "reltol": _STIFF_TOLERANCE,
            "abstol": _STIFF_TOLERANCE * self._solver.floor.min(),
            "max_num_steps": 100_000,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        return ca.integrator("stiff", "cvodes", equation, 0.0, 1.0, options)


def _dormand_prince(rate: ca.Function) -> ca.Function:
    """(x, u, d, p, h) -> the change of x in a time h, by SciPy's coefficients."""
    from scipy.integrate import DOP853  # slow to import

    (x, *given), h = rate.sx_in(), ca.SX.sym("h")
    first, others = rate(x, *given), list[ca.SX]()

    def mean(share: float, weights: Array) -> ca.SX:
        """In terms of differences from the first rate, so that a constant one is exact."""
        terms = (float(w) * other for w, other in zip(weights[1:], others, strict=False) if w)
        return ca.SX(sum(terms, float(share) * first))

    for share, weights in zip(DOP853.C[1:], DOP853.A[1:], strict=True):
        others.append(rate(x + h * mean(share, weights), *given) - first)
    return ca.Function("change", [x, *given, h], [ca.densify(h * mean(1.0, DOP853.B))])
