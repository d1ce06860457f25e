"""fatrop and IPOPT on the nominal problem, with their best settings."""

import time
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import native
import numpy as np

from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_COMMON = {"print_time": False, "record_time": True}
_COMMON |= dict.fromkeys(("calc_f", "calc_g", "calc_lam_p", "calc_lam_x"), False)
_NEAR = {"mu_init": 1e-6, "bound_push": 1e-6, "bound_frac": 1e-6}
_IPOPT_DUALS = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}
# Each is tried, and the fastest counts.
SETTINGS = {
    "fatrop": [_NEAR, dict.fromkeys(_NEAR, 1e-4), {"mu_init": 1e-3}],
    "ipopt": [_NEAR | _IPOPT_DUALS | {"sb": "yes"}, {"mu_init": 1e-3, "sb": "yes"}],
}


@dataclass(frozen=True)
class Solve:
    seconds: float
    """With interpreted functions, their time is left out: a bound that favours the peer."""
    iterations: int
    solved: bool
    point: dict[str, Array]


class Nominal:
    """The problem from step `start`, scaled and ordered stage by stage as fatrop wants it."""

    def __init__(self, model: Model, start: int, moved: list[int]) -> None:
        """`moved` are the inputs whose previous value the cost uses."""
        self.model, self._moved = model, moved
        self._in_functions: dict[ca.Function, float] = {}
        nx, nz, data, scale = model.nx, model.nx + model.nu, model.data, model.scales
        carried = [*range(nx), *(nx + i for i in self._moved)]
        self._scale = scale[carried]
        first, enforced = ca.SX.sym("first", len(carried)), model.enforced(start)
        lower = np.where(enforced, data.lower[start:], -np.inf) / scale
        upper = np.where(enforced, data.upper[start:], np.inf) / scale
        none = np.full(len(self._moved), np.inf)

        variables, rows, cost = [], [], ca.SX(0)
        z = ca.SX.sym("z", len(carried))
        for i, k in enumerate(range(start, model.horizon + 1)):
            x, p = z[:nx] * scale[:nx], data.parameter[k]
            variables.append((z, np.r_[lower[i, :nx], -none], np.r_[upper[i, :nx], none]))
            if k < model.horizon:
                v, following = ca.SX.sym("u", model.nu), ca.SX.sym("z", len(carried))
                variables.append((v, lower[i, nx:nz], upper[i, nx:nz]))
                u, previous = v * scale[nx:nz], ca.SX.zeros(model.nu)
                for n, j in enumerate(self._moved):
                    previous[j] = z[nx + n] * scale[nx + j]
                f = model.f(x, u, data.nominal[k], p) / scale[:nx]
                gap = following - ca.vertcat(f, *(v[j] for j in self._moved))
                rows.append((gap, np.zeros(len(carried)), np.zeros(len(carried))))
                cost += model.stage_cost(x, u, previous, p, data.nominal[k])
                h = model.h(x, u, data.nominal[k], p, previous)
            else:
                cost += model.terminal_cost(x, p, data.nominal[-1])
                h = model.h_end(x, np.zeros(model.nu), np.zeros(model.nd), p)
            if k == start:
                rows.append((z - first, np.zeros(len(carried)), np.zeros(len(carried))))
            for j in np.flatnonzero(enforced[i, nz:]) + nz:
                rows.append((h[int(j) - nz] / scale[j], lower[i, j : j + 1], upper[i, j : j + 1]))
            z = following

        z, lbx, ubx = zip(*variables, strict=True)
        g, lbg, ubg = zip(*rows, strict=True)
        self.nlp = {"x": ca.vertcat(*z), "p": first, "f": cost, "g": ca.vertcat(*g)}
        self._bounds = {"lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}
        self._bounds = {key: np.concatenate(parts) for key, parts in self._bounds.items()}

    def guess(self, x: Array, u: Array) -> dict[str, Array]:
        model = self.model
        before = np.vstack([model.previous_input, u])[:, self._moved]
        z = np.hstack([x, before]) / self._scale
        v = np.pad(u, ((0, 1), (0, 0))) / model.scales[model.nx : model.nx + model.nu]
        return {"x0": np.hstack([z, v]).ravel()[: -model.nu]}

    def trajectory(self, point: dict[str, Array]) -> tuple[Array, Array]:
        """The states and inputs of a solution."""
        nx, nu, ranges = self.model.nx, self.model.nu, self.model.scales
        stages = np.pad(point["x0"], (0, nu)).reshape(-1, len(self._scale) + nu)
        return stages[:, :nx] * ranges[:nx], stages[:-1, -nu:] * ranges[nx : nx + nu]

    def solver(self, name: str, settings: dict, library: Path | None = None) -> ca.Function:
        options = _COMMON | {name: {"print_level": 0, "tol": 1e-6, "max_iter": 200, **settings}}
        if name == "fatrop":
            equality = (self._bounds["lbg"] == self._bounds["ubg"]).tolist()
            options |= {"structure_detection": "auto", "equality": equality}
        return ca.nlpsol("peer", name, self.nlp if library is None else str(library), options)

    def compile(self) -> tuple[Path, float]:
        """fatrop's functions as a library, and the seconds that compiling it took. It is cached."""
        solver = self.solver("fatrop", {})
        code = ca.CodeGenerator("functions.c")
        code.add(solver.oracle())
        for name in solver.get_function():
            code.add(solver.get_function(name))
        return native.compiled(self.model.name, code.dump())

    def solve(
        self,
        solver: ca.Function,
        x: Array,
        previous: Array,
        warm: dict[str, Array],
        *,
        compiled: bool = False,
    ) -> Solve:
        """`warm` may come from a longer horizon: its end is used. Only the solver is timed."""
        given = {key: values[-solver.nnz_in(key) :].copy() for key, values in warm.items()}
        given["p"] = np.r_[x, previous[self._moved]] / self._scale
        given["x0"][: len(given["p"])] = given["p"]
        given |= self._bounds
        found = {key: np.zeros(solver.nnz_out(key)) for key in ("x", "lam_x", "lam_g")}
        buffer, run = solver.buffer()
        for key, values in given.items():
            buffer.set_arg(solver.index_in(key), memoryview(values))
        for key, values in found.items():
            buffer.set_res(solver.index_out(key), memoryview(values))
        began = time.process_time()
        run()
        seconds = time.process_time() - began
        stats = buffer.stats()
        if not compiled:
            # Through a buffer, CasADi's timers run on from call to call.
            total = sum(t for key, t in stats.items() if key.startswith("t_proc_nlp"))
            seconds -= total - self._in_functions.get(solver, 0.0)
            self._in_functions[solver] = total
        point = {f"{key}0": values for key, values in found.items()}
        return Solve(seconds, int(stats["iter_count"]), bool(stats["success"]), point)
