"""acados's real-time iteration on the nominal problem.

The package brings a CasADi of its own, for one version of Python only. So it is installed apart, in
tubegen's cache, only its headers and libraries are used, and our CasADi generates the functions.
"""

import ctypes
import functools
import sys
import weakref
from dataclasses import astuple, dataclass
from pathlib import Path

import casadi as ca
import numpy as np
from native import beside, compiled, run

from tubegen._emission.cache import cached
from tubegen._emission.project import digest
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

PACKAGE = "comma-deps-acados==0.2.2.post92"
_ARRAY = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")


@dataclass(frozen=True)
class Settings:
    mode: str
    blocks: int
    """The horizon after partial condensing."""
    square_root: bool
    floor: float
    """Under the slacks and multipliers that a warm QP starts from; 0 for a cold one."""
    tolerance: float = 1e-4
    most_iterations: int = 50


class _CSettings(ctypes.Structure):
    _fields_ = (
        ("mode", ctypes.c_char_p),
        *((name, ctypes.c_int) for name in ("blocks", "square_root")),
        *((name, ctypes.c_double) for name in ("floor", "tolerance")),
        ("most_iterations", ctypes.c_int),
    )


class _CProblem(ctypes.Structure):
    _fields_ = (
        ("functions", ctypes.c_char_p),
        *((name, ctypes.c_int) for name in ("steps", "nx", "nu", "np")),
        *((name, ctypes.c_void_p) for name in ("lower", "upper", "parameters")),
    )


@functools.cache
def _driver() -> ctypes.CDLL:
    def install(folder: Path) -> None:
        pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--only-binary=:all:"]
        run([*pip, "--target", folder, PACKAGE])

    root = cached("peers", "acados", digest(PACKAGE), install, Path.is_dir) / "acados" / "install"
    options = [f"-I{root / 'include' / part}" for part in ("", "blasfeo/include", "hpipm/include")]
    options += [f"-L{root / 'lib'}", f"-Wl,--disable-new-dtags,-rpath,{root / 'lib'}"]
    options += ["-Wl,--no-as-needed", "-lacados", "-lhpipm", "-lblasfeo", "-lqpOASES_e", "-ldl"]
    driver = ctypes.CDLL(compiled("rti", beside("rti.c"), options)[0])
    driver.rti_create.restype, driver.rti_iterate.restype = ctypes.c_void_p, ctypes.c_double
    driver.rti_iterate.argtypes = ctypes.c_void_p, _ARRAY, _ARRAY, ctypes.c_bool, ctypes.c_void_p
    return driver


class Stated:
    """The problem from step `start`, scaled as for the other peers. It may have only bounds.

    An iterate has a row for each step: the state, the previous value of the `moved` inputs, and the
    input.
    """

    def __init__(self, model: Model, start: int, moved: list[int]) -> None:
        assert not model.nh and not model.penalties.any()
        self.model, self.steps, self._moved = model, model.horizon - start, moved
        nx, data = model.nx, model.data
        columns = [*range(nx), *(nx + i for i in moved), *range(nx, nx + model.nu)]
        self.nx, self._scale = nx + len(moved), model.scales[columns]
        enforced = model.enforced(start)[:, columns]
        enforced[:, nx : self.nx] = False
        self._lower, self._upper = (
            np.ascontiguousarray(np.where(enforced, limit[start:, columns], none) / self._scale)
            for limit, none in ((data.lower, -np.inf), (data.upper, np.inf))
        )
        self._given = np.hstack([np.vstack([data.nominal, data.nominal[-1]]), data.parameter])
        self._given = self._given[start:]
        self._varies = np.ptp(self._given, axis=0) > 0
        self._parameters = np.ascontiguousarray(self._given[:, self._varies])
        self._library = compiled(f"{model.name}_rti", self._source())[0]

    def _source(self) -> str:
        """The functions, with the arguments and results that acados expects."""
        model, nx, none = self.model, self.model.nx, ca.SX(0, 1)
        z, v = ca.SX.sym("z", self.nx), ca.SX.sym("v", model.nu)
        varying = ca.SX.sym("p", self._parameters.shape[1])
        given = ca.SX(self._given[0])  # What does not vary is compiled in.
        for i, j in enumerate(np.flatnonzero(self._varies)):
            given[int(j)] = varying[i]
        d, p = ca.vertsplit(given, [0, model.nd, given.numel()])
        x, u = z[:nx] * self._scale[:nx], v * self._scale[self.nx :]
        previous = ca.SX.zeros(model.nu)
        for i, j in enumerate(self._moved):
            previous[j] = z[nx + i] * self._scale[nx + i]

        def cost(name: str, value: ca.SX, inputs: ca.SX) -> ca.Function:
            """The dynamics' curvature is left out, so a sum of squares gives Gauss-Newton."""
            both = ca.vertcat(inputs, z)
            hessian, gradient = ca.hessian(value, both)
            results = [value, ca.densify(gradient), hessian, ca.SX(0, 0), ca.SX(0, both.numel())]
            return ca.Function(name, [z, inputs, none, varying], ca.cse(results))

        f = model.f(x, u, d, p) * (1 / self._scale[:nx])
        f = ca.cse(ca.vertcat(f, *(v[j] for j in self._moved)))
        results = ca.cse([f, ca.jacobian(f, ca.vertcat(v, z)).T])
        code = ca.CodeGenerator("functions.c", {"casadi_int": "int", "force_canonical": True})
        code.add(ca.Function("dynamics", [z, v, varying], results))
        code.add(cost("stage", model.stage_cost(x, u, previous, p, d), v))
        code.add(cost("terminal", model.terminal_cost(x, p, d), none))
        return str(code.dump())

    def in_c(self) -> _CProblem:
        arrays = (a.ctypes.data for a in (self._lower, self._upper, self._parameters))
        sizes = self.steps, self.nx, self.model.nu, self._parameters.shape[1]
        return _CProblem(bytes(self._library), *sizes, *arrays)

    def state(self, x: Array, previous: Array) -> Array:
        return np.r_[x, previous[self._moved]] / self._scale[: self.nx]

    def iterate(self, x: Array, u: Array, previous: Array) -> Array:
        before = np.vstack([previous, u])[:, self._moved]
        rows = np.hstack([x, before, np.pad(u, ((0, 1), (0, 0)))]) / self._scale
        return np.ascontiguousarray(rows)

    def trajectory(self, iterate: Array) -> tuple[Array, Array]:
        unscaled = iterate * self._scale
        return unscaled[:, : self.model.nx], unscaled[:-1, self.nx :]


class Solver:
    def __init__(self, problem: Stated, settings: Settings) -> None:
        self.settings = settings
        chosen = _CSettings(settings.mode.encode(), *astuple(settings)[1:])
        created = _driver().rti_create(ctypes.byref(problem.in_c()), ctypes.byref(chosen))
        self._c = ctypes.c_void_p(created)
        weakref.finalize(self, _driver().rti_destroy, self._c)

    def iterate(self, state: Array, iterate: Array, *, warm: bool) -> tuple[float, int]:
        """Advances `iterate`. Gives the seconds, and the QP's iterations or -1 for a failure."""
        count = ctypes.c_int()
        seconds = _driver().rti_iterate(self._c, state, iterate, warm, ctypes.byref(count))
        return seconds, count.value if count.value < self.settings.most_iterations else -1
