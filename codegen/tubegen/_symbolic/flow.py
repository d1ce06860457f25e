"""What the certifier and the optimiser need to know of a plant that moves between its samples."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._symbolic.delay import phases
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.scheme import exponential_euler, jacobian_at

MOST_SUBSTEPS = 64
_WAYPOINT_SHARES = 0.25, 0.5, 0.75  # of a step


@dataclass(frozen=True)
class Fineness:
    """The substeps, and the order of the Taylor series, with which a step is enclosed."""

    substeps: int
    order: int


@dataclass(frozen=True, eq=False)
class Flow:
    """The solution of a continuous model's differential equation over one step."""

    model: Model

    @cached_property
    def shares(self) -> NDArray[np.object_]:
        """The exact matrix from the results of the rate's tape to each state's change in a step."""
        model = self.model
        shared = np.array(model.enclosed_rate.tape.shares, dtype=object).reshape(-1, model.nx).T
        own = np.eye(model.nx, dtype=int).astype(object)
        return np.asarray(np.hstack([own, shared]) * Fraction(model.signature.dt or 0))

    @property
    def phases(self) -> list[Fraction]:
        """The exact share of a step before a delay's pending inputs shift, and any after that."""
        return phases(self.model.signature.delay)

    @cached_property
    def pattern(self) -> list[tuple[int, int]]:
        """The nonzeros of the rate's Jacobian in x, as (row, column), read from the tape."""
        tape, nx = self.model.enclosed_rate.tape, self.model.nx
        uses: list[set[int]] = []
        for i, node in enumerate(tape.nodes):
            uses.append({i} if i < nx else set().union(*(uses[j] for j in node.operands)))
        pairs = np.argwhere(self.shares != 0).tolist()
        return sorted({(i, j) for i, source in pairs for j in uses[tape.outputs[source]]})

    @cached_property
    def affine(self) -> list[bool]:
        """For each constraint, whether it is one weighted sum of the states and of parameters that
        cannot change within a step."""
        model = self.model
        tape = model.enclosed["path"].tape
        fixed = ~np.logical_or(model.plant_parameters, model.parameter_ranges.stated)
        plain = {*range(model.nx), *(tape.inputs - len(fixed) + np.flatnonzero(fixed))}
        nodes = ((i, tape.nodes[i]) for i in tape.outputs)
        return [i in plain or (n.op == "sum" and plain.issuperset(n.operands)) for i, n in nodes]

    @cached_property
    def waypoints(self) -> list[tuple[int, float]]:
        """The constraints that the optimiser also sees within a step, each with a share of it.

        One that is linear in the states has its extremes near the samples. One with an input or a
        disturbance has another value at the step's end than at the next one's start.
        """
        model, found = self.model, []
        x, *rest = model.symbols()
        constraints = ca.vertsplit(model.h(x, *rest, ca.SX.sym("previous", model.nu)))
        for j, h in enumerate(constraints, model.nx + model.nu):
            if ca.depends_on(h, x) and not model.penalties[j]:
                inside = () if ca.is_linear(h, x) else _WAYPOINT_SHARES
                ends_early = model.signature.limits[j].last < model.horizon
                found += [(j, share) for share in (*inside, *[1.0] * ends_early)]
                for switch in map(float, self.phases[:-1]):  # The shift makes a kink or a jump.
                    found += [(j, switch), *[(j, math.nextafter(switch, 1))] * ends_early]
        return found

    @cached_property
    def at_waypoints(self) -> ca.Function:
        """(x, u, d, p, previous u) -> the waypoints' constraints, on an approximate path."""
        model, first = self.model, self.model.nx + self.model.nu
        assert model.scheme is not None and model.signature.dt is not None
        (x, u, d, p), previous = model.symbols(), ca.SX.sym("previous", model.nu)
        rate, dt = differentiable(model.scheme.rate), model.signature.dt
        switch, shifted = float(self.phases[0]), model.scheme.shifted

        def state(share: float) -> ca.SX:
            if share <= switch:
                return integrated(x, share)
            return integrated(shifted(integrated(x, switch), u), share - switch)

        def integrated(x: ca.SX, share: float) -> ca.SX:
            now = rate(x, u, d, p)
            if self.fastest * dt <= 1:
                midway = rate(x + dt / 2 * now, u, d, p)
                return x + share * dt * (now + share * (midway - now))
            return (
                x
                + ca.sparsify(ca.DM(exponential_euler(rate, share * dt, self.model.initial_point)))
                @ now
            )

        values = [model.h(state(s), u, d, p, previous)[j - first] for j, s in self.waypoints]
        results = [ca.SX(ca.vertcat(ca.SX(0, 1), *values))]
        return ca.Function("waypoints", [x, u, d, p, previous], results, {"cse": True})

    @cached_property
    def fastest(self) -> float:
        """The spectral radius of |Jacobian| at the start, which bounds the rate of every mode."""
        assert self.model.scheme is not None
        slopes = jacobian_at(differentiable(self.model.scheme.rate), self.model.initial_point)[0]
        return float(np.abs(np.linalg.eigvals(np.abs(slopes))).max())
