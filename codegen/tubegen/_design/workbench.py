"""The compiled controller with its data, weights and tuning opened up, for offline searches."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tubegen._description.items import Weights
from tubegen._design.effort import Effort
from tubegen._emission.cache import cache_root
from tubegen._emission.library import compile_library
from tubegen._emission.options import Design, Tuning
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, CompiledController, Plan
from tubegen_bindings._internal import Library, plan_from_boxes, rounded, unpack_plan

_SET_COST_WORK = 0.4


class Workbench(CompiledController):
    def __init__(self, sources: Sources, compiler: Compiler, blank: Design | None = None) -> None:
        self.model, self.options = model, options = sources.model, sources.options
        self.effort = Effort(model, options.effort)
        cache_root().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache_root(), ignore_cleanup_errors=True) as folder:
            path = compile_library(sources, blank or blank_design(model), compiler, Path(folder))
            library = Library(path, model.signature, options.precision)
        super().__init__(library, Path(folder))
        nx, nu = model.nx, model.nu
        weights = library.struct("weights", Q=(nx, nx), R=(nu, nu), Qf=(nx, nx))
        tuning = library.struct(
            "tuning",
            scale=(model.ny,),
            cost_scale=(),
            tolerance=(),
            margin=(),
            reserve=(),
            sensitivity=int,
            set_cost=(model.horizon, nx + nu),
            recovery=(2 * nx * nx + nu * nu,),
        )
        self._weights, self._tuning = self._view("weights", weights), self._view("tuning", tuning)
        self._data = self._view("data", library.data_type)

    def _reset(self) -> None:
        self._library.function("init")(self._c)  # The blank first plan need not be valid.

    def use_weights(self, weights: Weights) -> None:
        for name, matrix in vars(weights).items():
            self._weights[name] = matrix

    def use_tuning(self, tuning: Tuning) -> None:
        recovery = np.concatenate([m.ravel() for m in vars(tuning.recovery).values()])
        for name, value in (vars(tuning) | {"recovery": recovery}).items():
            self._tuning[name] = value

    def use_uncertainty(self, disturbance: float, sensor: float = 1.0) -> None:
        """Multiply the described disturbance bounds and measurement errors."""
        model, real = self.model, self.options.real
        self._data["below"][:, : model.nd] = rounded(disturbance * model.data.below, real, +1)
        self._data["above"][:, : model.nd] = rounded(disturbance * model.data.above, real, +1)
        self._data["sensor"] = rounded(sensor * model.measurement_error, real, +1)

    @property
    def set_cost(self) -> Array:
        return np.array(self._tuning["set_cost"], dtype=float)

    def multipliers(self, side: int) -> NDArray[np.floating]:
        """A view of the optimiser's, for the upper (0) or lower (1) limits, in its scaled units."""
        shape = self.model.horizon + 1, self.model.ny
        pointer = self._library.function("host_multipliers")(self._c, side)
        memory = self._library.ffi.buffer(pointer, shape[0] * shape[1] * self.options.real.itemsize)
        return np.frombuffer(memory, dtype=self.options.real).reshape(shape)

    def prober(self, plan: Plan) -> Callable[[], tuple[bool, Array, Array]]:
        """A quick `judge` of one plan, to be repeated: validity, and the lower and upper boxes."""
        library, ffi = self._library, self._library.ffi
        arrays = [library.pointer(a) for a in (self.model.x0, plan.u, plan.x, None)]
        record, verdict = np.zeros((), dtype=library.plan_type), ffi.new("verdict *")
        target = ffi.from_buffer(record)

        def probe() -> tuple[bool, Array, Array]:
            self._call("certify", ffi.new("proposal *", [0, *arrays]), target, verdict)
            return bool(verdict.valid), record["lower"].astype(float), record["upper"].astype(float)

        return probe

    def judge(self, plan: Plan) -> Certificate:
        """Certify a plan's trajectory under the present weights and uncertainty."""
        return self.certify(self.model.x0, plan.u, plan.x)

    def optimise(self, guide: Plan, iterations: int, *, cold: bool = True) -> Certificate:
        """Algorithm 2 from `guide`: the best valid plan, or else the last iterate."""
        self._call("host_seed", self._packed(guide), cold)
        found = self._replan(iterations)
        region = "plan" if found else "candidate"
        return self.judge(unpack_plan(self._view(region, self._library.plan_type)))

    def iterate(self, guide: Plan) -> Plan:
        """Where one iteration from `guide` leads, valid or not."""
        self._call("host_seed", self._packed(guide), False)
        self._replan(1)
        return unpack_plan(self._view("candidate", self._library.plan_type))

    def fly(self, plan: Plan) -> Plan:
        """The trajectory that the plan's feedback law flies without disturbance; no boxes."""
        packed = self._packed(plan)
        self._call("host_fly", packed)
        return unpack_plan(
            np.frombuffer(self._library.ffi.buffer(packed), dtype=self._library.plan_type).reshape(
                ()
            )
        )

    def update_set_cost(self, plan: Plan, rate: float) -> None:
        each = self.model.nu * self.effort.certificate
        blocks = self.effort.affordable(_SET_COST_WORK, each, 5, min(100, self.model.horizon))
        self.effort.spent += blocks * each
        self._call("host_set_cost", self._packed(plan), rate, blocks)

    def _replan(self, iterations: int) -> bool:
        progress = self._plan_with("host_replan", iterations, None)
        self.effort.spent += (1 + progress.iterations) * self.effort.iteration
        return progress.guaranteed

    def _call(self, function: str, *arguments: object) -> None:
        self.effort.spent += self.effort.certificate * (function == "certify")
        super()._call(function, *arguments)

    def _packed(self, plan: Plan) -> object:
        record = np.zeros((), dtype=self._library.plan_type)
        record["origin"] = self.model.x0
        with np.errstate(over="ignore"):
            record["x"], record["u"] = plan.x, plan.u
            record["gain"] = np.nan_to_num(plan.K, posinf=0.0, neginf=0.0)
        return self._library.ffi.from_buffer(record)


def blank_design(model: Model) -> Design:
    n, nx, nu = model.horizon, model.nx, model.nu
    boxes = np.zeros((n + 1, model.ny))
    x, gains = np.tile(model.x0, (n + 1, 1)), np.zeros((n, nu, nx))
    weights = Weights(np.eye(nx), np.eye(nu), np.eye(nx))
    return Design(
        weights,
        Tuning(model.ranges, 1.0, 1.0, 0.0, 0.0, 0, np.zeros((n, nx + nu)), weights),
        plan_from_boxes(0, model.x0, x, model.guess, gains, boxes, boxes, 0.0),
    )
