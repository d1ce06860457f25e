"""Loops that are orbits, for periodic data that leave no room for a steady one."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.loop_bench import LoopBench
from tubegen._design.loops import LoopSearch, Trial
from tubegen._emission.design import Tuning
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import IPOPT_OPTIONS
from tubegen._symbolic.phases import at_phase
from tubegen_bindings import Array, Loop, Plan


class Orbits:
    """The periodic trajectories of the nominal plant. An orbit has a row (x, u) for each phase.

    The states that are `drifting` stay as they are at the end of the `guide`."""

    def __init__(
        self, model: Model, period: int, drifting: tuple[int, ...], tuning: Tuning, guide: Plan
    ) -> None:
        assert model.window is not None
        n, nx, nz = model.horizon, model.nx, model.nx + model.nu
        phases = [at_phase(model.window, period, step) for step in range(period)]
        rows = [one.standing(n)[0] for one in phases]
        lower, upper, d, p = (
            np.array([getattr(row, kind)[0] for row in rows])
            for kind in ("lower", "upper", "nominal", "parameter")
        )
        scale = tuning.scale
        self._scale, self._nz = scale, nz
        self._limited = np.isfinite([lower, upper]).any(axis=(0, 1)) & (model.penalties == 0)
        self._limits = lower, upper

        scaled, factor = ca.MX.sym("z", nz, period), ca.MX.sym("factor")
        z = ca.mtimes(ca.diag(scale[:nz]), scaled)
        x, u = z[:nx, :], z[nx:, :]
        before, after = ca.horzcat(u[:, -1], u[:, :-1]), ca.horzcat(x[:, 1:], x[:, 0])
        gaps = ca.mtimes(ca.diag(1 / scale[:nx]), model.f.map(period)(x, u, d.T, p.T) - after)
        gaps = gaps[[j for j in range(nx) if j not in drifting], :]
        # Where limits hold between the samples, a step's hold at its end too.
        samples = [x, after] if model.signature.continuous else [x]
        h = model.h.map(period)
        y = ca.horzcat(*(ca.vertcat(at, u, h(at, u, d.T, p.T, before)) for at in samples))
        lower, upper = (np.tile(side, (len(samples), 1)) for side in (lower, upper))
        self._outputs = ca.Function("outputs", [scaled], [y])

        start, sides = ca.MX.sym("start", nz, period), ca.MX.sym("sides", model.ny, 2)
        width = np.minimum(upper - lower, scale)
        spare = (factor - 1) * ca.DM(settings.ORBIT_SPARE * width.T)
        under, over = (factor * ca.repmat(sides[:, i], 1, len(width)) + spare for i in (0, 1))
        limited = np.flatnonzero(self._limited).tolist()
        edges = [ca.mtimes(ca.diag(1 / scale), e)[limited, :] for e in (y - under, y + over)]
        cost = ca.sum2(model.stage_cost.map(period)(x, u, before, p.T, d.T)) / tuning.cost_scale
        cost += settings.STEADY_PROXIMAL_WEIGHT * ca.sumsqr(scaled - start)
        program = {
            "x": ca.veccat(scaled, factor),
            "p": ca.veccat(start, sides),
            "f": cost / period - settings.WORTH_OF_ORBIT_ROOM * factor,
            "g": ca.densify(ca.veccat(gaps, *edges)),
        }
        options = IPOPT_OPTIONS | {"ipopt.max_iter": settings.STEADY_ITERATIONS}
        self._solver = ca.nlpsol("orbit", "ipopt", program, options)

        end = np.tile(np.append(guide.x[-1], guide.u[-1]) / scale[:nz], (period, 1))
        free = np.where(np.isin(np.arange(nz), drifting), 0.0, np.inf)
        low, high = ((side / scale)[:, limited].ravel() for side in (lower, upper))
        zero, far = np.zeros(gaps.numel()), np.full(len(low), np.inf)
        self._bounds = {
            "lbx": np.append(end - free, 0.0),
            "ubx": np.append(end + free, settings.MOST_ORBIT_ROOM),
            "lbg": np.concatenate([zero, low, -far]),
            "ubg": np.concatenate([zero, far, high]),
        }
        self.candidates: list[Array] = []
        """The cheapest, at greater and greater distances from the limits. There may be none."""
        for share in 0.0, *settings.ORBIT_BACK_OFFS:
            distance = share * width.min(axis=0)
            orbit, room = self.roomiest(end * scale[:nz], distance, distance)
            if room <= (0 if self.candidates else 1):
                break
            self.candidates.append(orbit)

    def outputs(self, orbit: Array) -> Array:
        """y at each phase; and then at the end of each, if the model is continuous."""
        return np.asarray(self._outputs((orbit / self._scale[: self._nz]).T).full().T)

    def roomiest(self, start: Array, under: Array, over: Array) -> tuple[Array, float]:
        """The orbit about which boxes with those sides could be wider by the largest factor, and
        that factor; 0 if none is found. Where it can reach MOST_ORBIT_ROOM, the cheapest does."""
        scale = self._scale[: self._nz]
        sides = np.where(self._limited, [under, over], 0.0).clip(min=0)
        z = (start / scale).ravel()
        found = self._solver(x0=np.append(z, 0.5), p=np.append(z, sides), **self._bounds)
        if not self._solver.stats()["success"]:
            return start, 0.0
        values = found["x"].full().ravel()
        orbit = values[:-1].reshape(start.shape) * scale
        lower, upper = (side[:, : self._nz] for side in self._limits)
        return np.where(lower == upper, lower, orbit), float(values[-1])


@dataclass(frozen=True, eq=False)
class OrbitTrial(Trial):
    @property
    def point(self) -> Array:
        return _points_of(self.loop)


class OrbitSearch(LoopSearch):
    """Each choice of weights gets the orbit that suits it, and is judged by the room left there."""

    def __init__(self, bench: LoopBench, orbits: Orbits, scale: Array) -> None:
        self.bench, self._orbits, self._scale = bench, orbits, scale
        self._points = orbits.candidates

    def _attempt(self, weights: Weights, point: Array) -> Trial:
        self.bench.use_weights(weights)
        loop, violation = self.bench.loop_at(point)
        if violation is not None and not math.isfinite(violation.amount):
            return OrbitTrial(weights, loop, violation, math.inf)
        orbit, room = self._roomiest(loop)
        moved, miss = self.bench.loop_at(orbit)
        if miss is None or (violation is not None and math.isfinite(miss.amount)):
            loop, violation = moved, miss
        room = room if violation is None else min(room, 1.0)
        crowding = settings.MOST_ORBIT_ROOM / room - 1
        return OrbitTrial(weights, loop, violation, max(crowding, 0.0))

    def _placed(self, trial: Trial) -> Trial:
        """A nonlinear plant's boxes have changed with the move, so the orbit may have to follow."""
        for _ in range(settings.LOOP_MOVES):
            if trial.closes and trial.violation is not None:
                moved = self._attempt(trial.weights, trial.point)
                trial = moved if moved.closes else trial
        return trial

    def _sparing(self, given: Trial) -> list[Trial]:
        """An input that rests in one phase may be needed in another."""
        return []

    def _is_ample(self, loop: Loop) -> bool:
        return self._nearness(loop) <= 1 / settings.AMPLE_ORBIT_ROOM

    def _nearness(self, loop: Loop) -> float:
        _, room = self._roomiest(loop)
        return 1 / room

    def _roomiest(self, loop: Loop) -> tuple[Array, float]:
        """For the boxes of that loop."""
        y = self._orbits.outputs(_points_of(loop))
        sides = y.min(axis=0) - loop.y_lower, loop.y_upper - y.max(axis=0)
        orbit, room = self._orbits.roomiest(_points_of(loop), *sides)
        return orbit, max(room, settings.LEAST_ORBIT_ROOM)


def _points_of(loop: Loop) -> Array:
    assert loop.orbit is not None
    return np.asarray(np.append(loop.x, loop.u) + loop.orbit)
