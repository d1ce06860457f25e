"""Gains, error sets and the validity test."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Self, TypeAlias

import casadi as ca
import numpy as np
import scipy

from tubegen._description.items import Weights
from tubegen._reference import tuning
from tubegen._reference.absorbing import absorb_generators, remaining_and_period
from tubegen._reference.angles import with_ambiguity
from tubegen._reference.between import misses, with_paths
from tubegen._reference.coarseness import are_remainders_small, coarsening
from tubegen._reference.constants import ZonotopeWithConstants, gather, release, tied
from tubegen._reference.flow import Enclose, FlowEncloser
from tubegen._reference.forms import Passes, enclose_by_forms, plain_range, within
from tubegen._reference.lagrange import lagrange_remainder
from tubegen._reference.leeway import changed_disturbances, parameters_at
from tubegen._reference.polytope import spread
from tubegen._reference.stages import enclose_coarsely, enclose_stages
from tubegen._reference.zonotope import Effort, Enclosure, Step, Zonotope, reduce_order, small_score
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.graph import guarded, rebuilt
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, Data, Loop, Violation
from tubegen_bindings._internal import plan_from_boxes

Law: TypeAlias = tuple[Array, Array, Array]
"""(x, u, K), for the input u + K @ (state - x)."""


class UndefinedConstraint(ArithmeticError):
    """Its arguments are the constraint's name and the step."""


def _accurate(op: str, operands: list[ca.SX]) -> ca.SX:
    """CasADi's erfinv is off by up to 1e-6, which two of Newton's steps remove."""
    y = guarded(op, operands)
    for _ in range(2 if op == "erfinv" else 0):
        y = y - (ca.erf(y) - operands[0]) * (np.sqrt(np.pi) / 2) * ca.exp(y * y)
    return y


class Certifier:
    """A continuous model needs a `fineness`. It is enclosed as by code of that `precision`."""

    def __init__(
        self,
        model: Model,
        weights: Weights,
        *,
        paper: bool,
        fineness: Fineness | None = None,
        precision: str = "double",
        coarseness: float = 1.0,
    ) -> None:
        if model.signature.continuous != (fineness is not None):
            raise ValueError("a continuous model needs a fineness, and no other has one")
        self.model, self.weights, self.paper, self.precision = model, weights, paper, precision
        self.coarseness, self._passes, self._least = coarseness, Passes.ALL, small_score(coarseness)
        self._absorbs = not paper and model.absorbs
        self._adapts = not paper and coarseness > 0 and model.coarsening > 0
        self._first_effort = Effort.UNPROJECTED if model.is_wide else Effort.COARSE
        epsilon = float(np.finfo(precision).eps)
        self.encloser = None if fineness is None else FlowEncloser(model, fineness, epsilon)
        x, u, d, p = model.symbols()
        f = rebuilt(model.exact["dynamics"], _accurate)(x, u, d, p)
        self._f = ca.Function("f", [x, u, d, p], [f])
        self._AB = ca.Function("AB", [x, u, d, p], [ca.jacobian(f, x), ca.jacobian(f, u)])

    def sharpened(self) -> Self:
        """The same with the sharp enclosure, which trades no width for time."""
        sharp = copy.copy(self)
        sharp.coarseness, sharp._passes, sharp._least = 0.0, Passes.SHARP, tuning.SHARP_SHARE
        sharp._absorbs = sharp._adapts = False
        return sharp

    def roll_out(self, data: Data, k: int, x0: Array, u: Array) -> Array:
        x = [x0]
        for i, u_i in enumerate(u, k):
            x.append(self._f(x[-1], u_i, data.nominal[i], data.parameter[i]).full().ravel())
        return np.array(x)

    def lqr_gains(self, data: Data, k: int, x: Array, u: Array, loop: Loop | None = None) -> Array:
        """The appendix, with the sign that u = u_ref + K e needs. They lead up to the loop's."""
        P = self.weights.Qf if loop is None else loop.cost_to_go
        K = np.zeros((len(u), self.model.nu, self.model.nx))
        for i in reversed(range(len(u))):
            K[i], P = self.lqr_step(data, k + i, x[i], u[i], P)
        return K

    def lqr_step(self, data: Data, k: int, x: Array, u: Array, P: Array) -> tuple[Array, Array]:
        """The gain and the cost to go at step k, from the cost to go after it."""
        nx, nu = self.model.nx, self.model.nu
        A, B = self.slopes(data, k, x, u)
        free = (data.lower[k] < data.upper[k])[nx : nx + nu]
        K, B, R = np.zeros((nu, nx)), B[:, free], self.weights.R[np.ix_(free, free)]
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            K[free] = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
            P = self.weights.Q + A.T @ P @ A + A.T @ P @ B @ K[free]
            P = (P + P.T) / 2
        return K, P

    def slopes(self, data: Data, k: int, x: Array, u: Array) -> list[Array]:
        """Of step k's dynamics, in x and in u."""
        return [m.full() for m in self._AB(x, u, data.nominal[k], data.parameter[k])]

    def error_sets(
        self,
        data: Data,
        k: int,
        x0: Array,
        x: Array,
        u: Array,
        K: Array,
        previous: Array,
        paths: list[Array] | None = None,
    ) -> Iterator[tuple[Array, Array]]:
        """Algorithm 1. Yields the centre and the radius of the outputs at each step from k.

        For a differential equation, `paths` gains the boxes over each step that has been taken.
        """
        E = self.measured(x0, previous)
        for i in range(len(u)):
            yield self.outputs(data, k + i, E, (x[i], u[i], K[i]))
            E, path = self.advance(data, k + i, E, (x[i], u[i], K[i]), k + i, since=i)
            if paths is not None and path is not None:
                paths.append(path)
        yield self.outputs(data, k + len(u), E, None)

    def outputs(
        self, data: Data, k: int, E: Zonotope, law: Law | None, *, ranging: bool = False
    ) -> tuple[Array, Array]:
        """Their centre and radius at step k. With `ranging`, over the parameters' radii too."""
        model = self.model
        # The paper boxes E before it applies K and C + DK, but not in the recursion.
        seen = self._close_loop(data, k, E.interval_hull() if self.paper else E, law)
        centre, radius = seen.c[: model.nx + model.nu], seen.radius[: model.nx + model.nu]
        if isinstance(E, ZonotopeWithConstants):
            known = np.pad(E.known, ((0, 0), (0, model.nu)), constant_values=np.inf)
            centre, radius = within(centre, radius, known)
        if model.nh:
            p, varies = parameters_at(model, data, k, over_step=ranging)
            h = self._enclose_constraints("path" if law else "end", seen, p, varies, k)
            box = within(h.value, spread(seen, h.J) + h.remainder, plain_range(h))
            centre, radius = np.hstack([(centre, radius), box])
        if not np.isfinite([centre, radius]).all():
            raise ArithmeticError
        return centre, radius

    def advance(
        self, data: Data, k: int, E: Zonotope, law: Law, clock: int, *, since: float = np.inf
    ) -> tuple[Zonotope, Array | None]:
        """The set after step k, and that step's path. `clock` times the order reduction, and
        `since` counts the steps from the plan's first."""
        model, Z = self.model, self._close_loop(data, k, E, law)
        seen = self._close_loop(data, k, E.interval_hull(), law) if self.paper else Z
        factor, effort = 0.0, Effort.COARSE
        if self._adapts:
            factor = coarsening(model, Z, data.lower[k], data.upper[k])
            effort = E.effort if isinstance(E, ZonotopeWithConstants) else self._first_effort
        step = self._enclose_step(seen, data, k, since=since, factor=factor, effort=effort)
        f, moves = step.state, [model.nx + i for i in model.remembered]
        moves += range(len(Z.c) - model.nd - model.observer_size, len(Z.c) - model.nd)
        G, box = np.vstack([f.J @ Z.G, Z.G[moves]]), np.pad(f.remainder, (0, len(moves)))
        G = np.hstack([G, np.pad(step.generators, ((0, len(moves)), (0, 0)))])
        constants, G, bounds = gather(E, G, Z.G.shape[1] - model.nd, data, k, model.constant)
        if not self.paper:
            besides = model.negligible + np.abs(constants).sum(axis=1)
            G, box = self._reduced(G, box, besides, clock, factor)
        centre, G = np.append(f.value, Z.c[moves]), np.hstack([constants, G, np.diag(box)])
        again = step.effort is Effort.FINE and (clock + 1) % tuning.PERIOD == 0
        effort = Effort.COARSE if again else step.effort
        return ZonotopeWithConstants(centre, G, bounds, plain_range(f), effort), step.path

    def _reduced(
        self, G: Array, box: Array, besides: Array, clock: int, factor: float
    ) -> tuple[Array, Array]:
        """The generators and the box after the order reduction, if one is due."""
        kept = self.model.kept_generators
        if self._absorbs:
            most, period = self._absorbing_schedule(len(G))
            if (clock + 1) % period == 0:
                G = absorb_generators(G, besides + box, most, self._least)
        elif (clock + 1) % tuning.PERIOD == 0:
            factor = min(factor, self.model.coarsening)
            least = small_score(factor * self.coarseness) if factor > 1 else self._least
            G, box = reduce_order(G, box, kept, besides, least)
        return G, box

    def _absorbing_schedule(self, rows: int) -> tuple[int, int]:
        return remaining_and_period(rows, self.model.kept_generators, self.model.new_generators)

    def certify(
        self, data: Data, k: int, x0: Array, x: Array, u: Array, K: Array, previous: Array
    ) -> Certificate:
        """Definition 2: a plan is valid if its outputs keep the limits, tightened by its sets."""
        model = self.model
        lower, upper = (np.full((len(x), model.ny), none) for none in (-np.inf, np.inf))
        violations: list[Violation] = []
        paths: list[Array] = []
        bounded, enforced = 0, model.enforced(k)
        try:
            with np.errstate(all="ignore"):
                for i, (centre, radius) in enumerate(
                    self.error_sets(data, k, x0, x, u, K, previous, paths)
                ):
                    lower[i], upper[i], bounded = centre - radius, centre + radius, i + 1
                    excess = np.maximum(data.lower[k + i] - lower[i], upper[i] - data.upper[k + i])
                    missed = np.flatnonzero((excess > 0) & enforced[i])
                    violations += [
                        Violation(model.signature.limits[j].name, k + i, float(excess[j]))
                        for j in missed
                    ]
        except UndefinedConstraint as error:
            violations.append(Violation(error.args[0], error.args[1], np.inf))
        except (ArithmeticError, ValueError):
            violations.append(Violation("dynamics", k + max(bounded - 1, 0), np.inf))
        cost = model.cost(x, u, previous, data, k)
        plan = with_paths(model, plan_from_boxes(k, x0, x, u, K, lower, upper, cost), paths)
        violations = sorted([*violations, *misses(model, data, k, paths)], key=lambda v: v.step)
        found = Certificate(not violations, plan, violations[0] if violations else None)
        return with_ambiguity(model, found)

    def one_step(self, data: Data, k: int, measured: Array, u: Array) -> Zonotope:
        """The states that the input u can lead to from a measurement at step k."""
        model = self.model
        E = self.measured(measured, u)
        Z = self._close_loop(data, k, E, (measured, u, np.zeros((model.nu, model.nx))))
        f = self.forms_alone(Z, data, k)
        return Zonotope(f.value, np.hstack([f.J @ Z.G, np.diag(f.remainder)]))

    def forms_alone(self, Z: Zonotope, data: Data, k: int) -> Enclosure:
        """The next states, with no new generator and no path."""
        if self.encloser is not None:
            return self.encloser.reachable(Z, self._along(data, k)[0])
        step = self._enclose_step(Z, data, k)
        box = step.state.remainder + np.abs(step.generators).sum(axis=1)
        return Enclosure(step.state.value, step.state.J, box)

    def measured(self, x: Array, previous: Array) -> Zonotope:
        """The set E of the states, and of the previous inputs that constraints use."""
        model = self.model
        radius = np.pad(model.measurement_error, (0, len(model.remembered)))
        return Zonotope(np.append(x, previous[model.remembered]), np.diag(radius))

    def _close_loop(self, data: Data, step: int, E: Zonotope, law: Law | None) -> Zonotope:
        """The set Z of (x, u, previous inputs, d): E x K (E + sensor error) x D."""
        nx, nu, nd = self.model.nx, self.model.nu, self.model.nd
        x, u, K = law or (E.c[:nx], np.zeros(nu), np.zeros((nu, nx)))
        below, above = (data.below[step], data.above[step]) if law else np.zeros((2, nd))
        d = (data.nominal[step] if law else 0) + (above - below) / 2
        own = np.pad(E.G, ((0, 0), (0, nx)))
        fed_back = np.hstack([K @ E.G[:nx], K * self.model.measurement_error])
        G = scipy.linalg.block_diag(
            np.vstack([own[:nx], fed_back, own[nx:]]), np.diag(below + above) / 2
        )
        G = tied(E, G, data, step, self.model.constant) if law else G
        return Zonotope(np.concatenate([E.c[:nx], u + K @ (E.c[:nx] - x), E.c[nx:], d]), G)

    def _enclose_step(
        self,
        Z: Zonotope,
        data: Data,
        k: int,
        *,
        since: float = np.inf,
        factor: float = 0.0,
        effort: Effort = Effort.COARSE,
    ) -> Step:
        """By the kind of step that the model has. Only a tube gives the steps `since` its plan's
        first, a `factor` on the coarseness, and an `effort`."""
        model, parameters = self.model, parameters_at(self.model, data, k, over_step=True)
        lenient = self.coarseness * float(np.clip(factor, 1, tuning.MOST_LENIENCY))
        tried = self.coarseness > 0 and effort is not Effort.FINE
        if self.encloser is not None:
            limits = np.array([-data.lower[k], data.upper[k]])
            tried = tried and factor > 0 and self.encloser.fineness.substeps > 1
            opening, early = since == 0, since < tuning.EARLY_STEPS
            if tried and not opening and (coarse := self._coarse_flow(Z, data, k, lenient, early)):
                return replace(coarse, effort=Effort.COARSE)
            step = self.encloser.step(Z, *self._along(data, k), limits, opening=opening)
            return replace(step, effort=Effort.COARSE if opening else Effort.FINE)
        if self.paper or not model.is_staged:
            return Step.of_forms(self._enclose(model.enclosed["dynamics"], Z, *parameters))
        if (tried and effort is Effort.UNPROJECTED) and (
            coarse := enclose_coarsely(model, Z, *parameters, self.coarseness, Passes.NONE)
        ):
            return replace(coarse, effort=Effort.UNPROJECTED)
        if tried and (coarse := enclose_coarsely(model, Z, *parameters, lenient, Passes.FEW)):
            return replace(coarse, effort=Effort.COARSE)
        rate, sharp = model.enclosed_rate, self._passes is Passes.SHARP
        return enclose_stages(
            model, Z, lambda at: enclose_by_forms(rate, at, *parameters, self._passes), sharp=sharp
        )

    def _coarse_flow(
        self, Z: Zonotope, data: Data, k: int, coarseness: float, early: bool
    ) -> Step | None:
        """In fewer substeps. None where tg_step_ode.c refuses that."""
        assert self.encloser is not None
        model, limits = self.model, np.array([-data.lower[k], data.upper[k]])
        try:
            step = self.encloser.coarse.step(Z, *self._along(data, k), limits, opening=False)
        except (ArithmeticError, ValueError):
            return None
        assert step.path is not None
        varying = 2 * model.segments * sum(model.channels[: model.nd])
        disturbed, rest = (np.abs(G).sum(axis=1) for G in np.hsplit(step.generators, [varying]))
        passed = np.maximum(step.path - limits, 0).max(axis=0)
        states, _, constraints = np.split(passed, [model.nx, model.nx + model.nu])
        rest += step.state.remainder + states
        small = are_remainders_small(model, Z, rest, disturbed, coarseness)
        return step if small and not constraints.any() and not (early and states.any()) else None

    def _along(self, data: Data, k: int) -> tuple[Enclose, Enclose]:
        """For the rate and for the constraints, over a set that holds a path of step k."""
        parameters = parameters_at(self.model, data, k, over_step=True)
        jumping = self.model.constant & changed_disturbances(data, k)
        return (
            lambda Z: release(
                enclose_by_forms(self.model.enclosed_rate, Z, *parameters, self._passes), Z, jumping
            ),
            lambda Z: self._enclose_constraints("path", Z, *parameters, k),
        )

    def _enclose_constraints(
        self, name: str, Z: Zonotope, p: Array, radius: Array, step: int
    ) -> Enclosure:
        model, function = self.model, self.model.enclosed[name]
        try:
            return self._enclose(function, Z, p, radius)
        except (ArithmeticError, ValueError):
            symbols = function.function.sx_in()
            each = ca.vertsplit(function.function(*symbols))
            for limit, h in zip(model.signature.limits[-model.nh :], each, strict=True):
                try:
                    self._enclose(Enclosed(ca.Function("h", list(symbols), [h])), Z, p, radius)
                except (ArithmeticError, ValueError) as error:
                    raise UndefinedConstraint(limit.name, step) from error
            raise UndefinedConstraint("dynamics", step) from None

    def _enclose(self, function: Enclosed, Z: Zonotope, p: Array, radius: Array) -> Enclosure:
        if self.paper and function.smooth:
            return lagrange_remainder(function, Z, p, radius)
        return enclose_by_forms(function, Z, p, radius, Passes.ALL if self.paper else self._passes)
