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
_SMALLEST = 0.01  # A smaller state counts as this share of its scale, in the relative error.
_MOST_STRIDES = 400  # in half a piece; a plant that needs more is stiff
_STIFF_TOLERANCE = 1e-12


class Ode:
    """The functions that solve one model's equation. They hold no state."""

    def __init__(self, model: Model) -> None:
        assert model.scheme is not None and model.signature.dt is not None
        self.rate, self.dt = model.scheme.rate, model.signature.dt
        self.model = model
        self.floor = _SMALLEST * model.scales[: model.nx]
        x, change, h = ca.MX.sym("x", model.nx), ca.MX.sym("change", model.nx), ca.MX.sym("h")
        given, advance = self.rate.mx_in()[1:], dormand_prince(self.rate)
        whole, first = advance(x + change, *given, h), advance(x + change, *given, h / 2)
        both = first + advance(x + (change + first), *given, h / 2)
        size = ca.fmax(ca.fabs(x + change), ca.fabs(x + change + both)) + self.floor
        error = ca.norm_2((whole - both) / size) / _TOLERANCE
        result = ca.densify(ca.vertcat(change + first, change + both, error))
        self.stride = ca.Function("stride", [x, *given, change, h], [result])
        """From x + change: how far from x it is after h/2 and after h, and the error's share of the
        tolerance. Keeping the two apart rounds a large state once in a step, not at each stride."""


class Integrator:
    """It serves one flight. Each stride has order eight and is checked against its two halves, so
    strides shorten at a kink or a fast transient. A plant too stiff for that is left to CVODES."""

    def __init__(self, ode: Ode) -> None:
        self._ode, self._stride = ode, Buffered(ode.stride)
        self._length, self._stiff = np.inf, False

    def step(self, x: Array, u: Array, d: Array, p: Array) -> Array:
        """The states at the `SHARES` of each piece, for `d` with a row for each piece.

        They are NaN from where the solution blows up or leaves the model's domain.
        """
        change, length = np.zeros((len(d), len(SHARES), len(x))), self._ode.dt / len(d)
        switch, later = self._ode.model.shift_time * len(d), self._ode.model.shifted(x, u)
        for i, piece in enumerate(d):
            total = change[i, 0] = change[i - 1, -1]
            if not i < switch < i + 1:
                change[i, 1:] = self._piece(
                    (x if i < switch else later, u, piece, p), total, length
                )
                continue
            for start, end in pairwise(sorted({*SHARES, switch - i})):
                given = x if start < switch - i else later, u, piece, p
                total = self._integrate(given, total, (end - start) * length)
                change[i, np.equal(SHARES, end)] = total
        if switch == len(d):
            return np.asarray(x + change)
        past = np.add.outer(np.arange(len(d)), SHARES) > switch
        past[:, 0] = np.arange(len(d)) >= switch
        return np.asarray(np.where(past[..., None], later, x) + change)

    def following(self, x: Array, u: Array, path: Array) -> Array:
        """The next state, from the path that `step` gave. Any pending inputs have shifted."""
        model = self._ode.model
        return np.concatenate([path[-1, -1, : model.nm], model.shifted(x, u)[model.nm :]])

    def _piece(self, given: tuple[Array, ...], change: Array, length: float) -> Array:
        if self._length >= length and not self._stiff:
            result = self._stride(*given, change, length)
            if result[-1] <= 1:
                return result[:-1].reshape(2, -1)
            self._length = length / 2
        middle = self._integrate(given, change, length / 2)
        return np.array([middle, self._integrate(given, middle, length / 2)])

    def _integrate(self, given: tuple[Array, ...], change: Array, length: float) -> Array:
        if not np.isfinite(given[0] + change).all():
            return np.full(len(change), np.nan)
        for _ in range(0 if self._stiff else _MOST_STRIDES):
            count = max(np.ceil(length / self._length), 1.0)
            h = length / count
            result = self._stride(*given, change, h)
            error = float(result[-1])
            factor = 0.8 / max(error, 1e-7) ** (1 / 9) if error == error else 0.0
            self._length = max(h * max(factor, 0.1), 1e-18 * self._ode.dt)
            if error <= 1:
                change, length = result[len(change) : -1].copy(), length - h
                if count == 1:
                    return change
        self._stiff = True
        x, *fixed = given
        try:
            end = self._implicit(x0=x + change, p=np.concatenate([*fixed, [length]]))["xf"]
        except RuntimeError:
            return np.full(len(change), np.nan)
        return np.asarray(end.full().ravel() - x)

    @cached_property
    def _implicit(self) -> ca.Function:
        rate, length = differentiable(self._ode.rate), ca.SX.sym("length")
        x, *fixed = rate.sx_in()
        equation = {"x": x, "p": ca.vertcat(*fixed, length), "ode": length * rate(x, *fixed)}
        options = {
            "reltol": _STIFF_TOLERANCE,
            "abstol": _STIFF_TOLERANCE * self._ode.floor.min(),
            "max_num_steps": 100_000,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        return ca.integrator("stiff", "cvodes", equation, 0.0, 1.0, options)


def dormand_prince(rate: ca.Function) -> ca.Function:
    """(x, u, d, p, h) -> the change of x in a time h, by SciPy's coefficients."""
    from scipy.integrate import DOP853  # slow to import

    (x, *given), h = rate.sx_in(), ca.SX.sym("h")
    first, others = rate(x, *given), list[ca.SX]()

    def mean(share: float, weights: Array) -> ca.SX:
        """A weighted sum of rates, as differences from the first, so that a constant is exact."""
        terms = (float(w) * other for w, other in zip(weights[1:], others, strict=False) if w)
        return ca.SX(sum(terms, float(share) * first))

    for share, weights in zip(DOP853.C[1:], DOP853.A[1:], strict=True):
        others.append(rate(x + h * mean(share, weights), *given) - first)
    return ca.Function("change", [x, *given, h], [ca.densify(h * mean(1.0, DOP853.B))])
