"""Steady states of a receding problem."""

from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np
import scipy
from numpy.typing import NDArray

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import IPOPT_OPTIONS
from tubegen_bindings import Array


class SteadyStates:
    """They are for the standing data, within the hard limits, and near the (x, u) in `guess`."""

    def __init__(self, model: Model, scale: Array, cost_scale: float, guess: Array) -> None:
        assert model.window is not None
        self._model, self._scale, self._guess = model, scale, guess / scale[: len(guess)]
        data, _ = model.window.standing(model.horizon)
        hard = model.penalties == 0
        self.lower = np.where(hard, data.lower[0], -np.inf)
        self.upper = np.where(hard, data.upper[0], np.inf)
        self._at = d, p = data.nominal[0], data.parameter[0]
        goals = np.where(model.certified_parameters, p, model.data.parameter[-1])

        self._z = z = ca.SX.sym("z", len(guess))
        x, u = ca.vertsplit(z * scale[: len(guess)], [0, model.nx, len(guess)])
        self._residual = (model.f(x, u, d, p) - x) / scale[: model.nx]
        self._h = ca.densify(model.h(x, u, d, p, u) / ca.DM(scale[len(guess) :]))
        self._cost = model.stage_cost(x, u, u, goals, d) / cost_scale
        self._outputs = ca.Function("outputs", [z], [ca.vertcat(z, self._h)])

    def unsteady_state(self, drifting: tuple[int, ...], free: tuple[int, ...]) -> int | None:
        """If there is no steady state, the state that is to blame; a `free` one if that will do."""
        states = np.arange(self._model.nx)
        weight = np.where(np.isin(states, free), settings.FREE_STATE_WEIGHT, 1.0) * ~np.isin(
            states, drifting
        )
        residual = ca.Function("residual", [self._z], [self._residual])
        returning = [j for j in range(self._model.nx) if j not in drifting]
        z, found = self._solve(ca.sumsqr(self._z - self._guess), returning, 0.0, self._guess)
        if (
            found
            and (np.abs(residual(z).full().ravel()[returning]) <= settings.STEADY_RESIDUAL).all()
        ):
            self._guess = z
            return None
        z = self._guess
        for penalty in settings.RESIDUAL_PENALTIES:
            miss = penalty * ca.sumsqr(self._residual * weight)
            z, _ = self._solve(
                miss + settings.STEADY_PROXIMAL_WEIGHT * ca.sumsqr(self._z - z), [], 0.0, z
            )
        left = np.nan_to_num(np.abs(residual(z).full().ravel()), nan=np.inf) * (weight > 0)
        self._guess = z
        return int(left.argmax()) if left.max() > settings.STEADY_RESIDUAL else None

    def candidates(self, drifting: tuple[int, ...]) -> Iterator[Array]:
        """The cheapest, at greater and greater distances from the limits; and then any."""
        returning = [j for j in range(self._model.nx) if j not in drifting]
        objective = self._cost + settings.STEADY_PROXIMAL_WEIGHT * ca.sumsqr(self._z - self._guess)
        for share in settings.STEADY_BACK_OFFS:
            z, converged = self._solve(objective, returning, share, self._guess)
            if converged:
                yield z * self._scale[: len(z)]
        yield self._guess * self._scale[: len(self._guess)]

    def resting_inputs(self, point: Array) -> NDArray[np.bool_]:
        """Those that the first candidate would put on a limit, but for its back-off."""
        inputs = np.s_[self._model.nx : len(point)]
        u, lower, upper = point[inputs], self.lower[inputs], self.upper[inputs]
        back_off = settings.STEADY_BACK_OFFS[0] * np.minimum(upper - lower, self._scale[inputs])
        return np.asarray(np.minimum(u - lower, upper - u) < settings.RESTING_BACK_OFFS * back_off)

    def movable(self, point: Array, drifting: tuple[int, ...]) -> NDArray[np.bool_]:
        """The outputs that are states, and differ between the steady states near that one."""
        nx, nz = self._model.nx, len(point)
        slopes = ca.Function("slopes", [self._z], [ca.jacobian(self._residual, self._z)])
        J = np.nan_to_num(slopes(point / self._scale[:nz]).full(), posinf=0.0, neginf=0.0)
        ways = scipy.linalg.null_space(np.delete(J, drifting, axis=0))
        moves = np.linalg.norm(ways[:nx], axis=1) > settings.STEADY_RESIDUAL
        return np.pad(moves & ~np.isin(np.arange(nx), drifting), (0, self._model.ny - nx))

    def outputs(self, point: Array) -> Array:
        """y at a steady state."""
        return np.asarray(
            self._outputs(point / self._scale[: len(point)]).full().ravel() * self._scale
        )

    def room_maximiser(self, drifting: tuple[int, ...]) -> Callable[[Array, Array], Array]:
        """A function of a steady state and the boxes about it. It gives the steady state about
        which they could be wider by the largest factor, up to MOST_ROOM."""
        nz, scale = len(self._guess), self._scale
        y, factor = ca.vertcat(self._z, self._h), ca.SX.sym("factor")
        start, under, over = ca.SX.sym("start", nz), *(ca.SX.sym(n, len(scale)) for n in "uo")
        steady = [self._residual[j] for j in range(self._model.nx) if j not in drifting]
        program = {
            "x": ca.vertcat(self._z, factor),
            "p": ca.vertcat(start, under, over),
            "f": settings.ROOM_PROXIMAL_WEIGHT * ca.sumsqr(self._z - start) - factor,
            "g": ca.densify(ca.vertcat(*steady, y - factor * under, y + factor * over)),
        }
        solver = ca.nlpsol(
            "room_maximiser",
            "ipopt",
            program,
            IPOPT_OPTIONS | {"ipopt.max_iter": settings.ROOM_ITERATIONS},
        )
        far = np.full(len(scale), np.inf)
        bounds = {
            "lbx": np.append(-far[:nz], 0.0),
            "ubx": np.append(far[:nz], settings.MOST_ROOM),
            "lbg": np.concatenate([np.zeros(len(steady)), self.lower / scale, -far]),
            "ubg": np.concatenate([np.zeros(len(steady)), far, self.upper / scale]),
        }

        def solve(point: Array, boxes: Array) -> Array:
            z = point / scale[:nz]
            sides = np.abs(boxes - self.outputs(point)) / scale
            given = np.append(z, np.nan_to_num(sides, posinf=0.0))
            found = solver(x0=np.append(z, 0.5), p=given, **bounds)["x"].full().ravel()
            return found[:-1] * scale[:nz] if solver.stats()["success"] else point

        return solve

    def unstabilisable_state(self, z: Array, drifting: tuple[int, ...]) -> int | None:
        """The main state of a mode that neither decays nor answers to an input, if there is one."""
        model, (d, p) = self._model, self._at
        x, u, _, _ = model.symbols()
        slopes = ca.Function("slopes", [x, u], [ca.jacobian(model.f(x, u, d, p), ca.vertcat(x, u))])
        scale, kept = self._scale[: len(z)], [j for j in range(model.nx) if j not in drifting]
        J = np.nan_to_num(slopes(z[: model.nx], z[model.nx :]).full()) * scale
        J = (J / scale[: model.nx, None])[kept]
        moving = (self.lower < self.upper)[model.nx : len(z)]
        A, B = J[:, kept], J[:, model.nx :] * moving
        for value in np.linalg.eigvals(A):
            left, sizes, _ = np.linalg.svd(np.hstack([A - value * np.eye(len(A)), B]))
            if abs(value) > 1 - 1e-6 and sizes[-1] < 1e-7:
                return kept[int(np.abs(left[:, -1]).argmax())]
        return None

    def _solve(
        self, objective: ca.SX, steady: list[int], share: float, start: Array
    ) -> tuple[Array, bool]:
        nz, lower, upper = len(start), self.lower / self._scale, self.upper / self._scale
        inward = share * np.minimum(upper - lower, 1.0)
        lower, upper, zero = lower + inward, upper - inward, np.zeros(len(steady))
        g = ca.densify(ca.vertcat(*(self._residual[j] for j in steady), self._h))
        program = {"x": self._z, "f": ca.densify(objective), "g": g}
        solver = ca.nlpsol(
            "steady",
            "ipopt",
            program,
            IPOPT_OPTIONS | {"ipopt.max_iter": settings.STEADY_ITERATIONS},
        )
        found = solver(
            x0=start,
            lbx=lower[:nz],
            ubx=upper[:nz],
            lbg=np.append(zero, lower[nz:]),
            ubg=np.append(zero, upper[nz:]),
        )
        return found["x"].full().ravel(), bool(solver.stats()["success"])
