"""The compiled controller with its data, weights and tuning opened up, for offline searches."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.effort import Effort
from tubegen._design.multipliers import rows_of_a_step
from tubegen._design.records import members_of, write
from tubegen._emission.cache import scratch
from tubegen._emission.design import Design, Tuning
from tubegen._emission.library import compile_library
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, CompiledController, Plan
from tubegen_bindings._internal import Library, plan_from_boxes, rounded, unpack_plan


class Workbench(CompiledController):
    def __init__(self, sources: Sources, compiler: Compiler, blank: Design | None = None) -> None:
        self.model, self.options = model, options = sources.model, sources.options
        self.compiler = compiler
        self.effort = Effort(model, options.effort)
        blank = blank or blank_design(model)
        with scratch() as folder:
            path = compile_library(sources, blank, compiler, folder)
            library = Library(path, model.signature, options.precision)
        super().__init__(library, folder)
        self._weights = self._record("weights", blank.weights)
        self._tuning = self._record("tuning", blank.tuning)
        self._data = self._view("data", library.data_type)
        self.fineness = blank.fineness
        self._rows = rows_of_a_step(model)

    def _record(self, region: str, example: object) -> NDArray[np.void]:
        """A view of the struct that holds dataclasses of the shapes of `example`."""
        return self._view(region, self._library.struct(region, members_of(example)))

    def _reset(self) -> None:
        self._library.function("init")(self._c)  # The blank first plan need not be valid.

    def use_weights(self, weights: Weights) -> None:
        write(self._weights, weights)

    def use_fineness(self, fineness: Fineness | None) -> None:
        if fineness is not None:
            write(self._record("fineness", fineness), fineness)
            self._seal()
            self.fineness = fineness
            self.effort.use_substeps(fineness.substeps)

    def use_tuning(self, tuning: Tuning) -> None:
        write(self._tuning, tuning)

    def use_uncertainty(self, disturbance: float, sensor: float = 1.0) -> None:
        """Multiply the described disturbance bounds and measurement errors."""
        model, real = self.model, self.options.real
        self._data["below"][:, : model.nd] = rounded(disturbance * model.data.below, real, +1)
        self._data["above"][:, : model.nd] = rounded(disturbance * model.data.above, real, +1)
        self._use_sensor_error(sensor)

    def _use_sensor_error(self, share: float) -> None:
        """With sensors, that includes the error of the start, from which the estimate begins."""
        model, real = self.model, self.options.real
        self._data["sensor"] = rounded(share * model.start_error, real, +1)
        if model.sensing:
            self._data["reading_error"] = rounded(share * model.sensing.error, real, +1)
        self._seal()
        if model.sensing:
            self._restart(model.x0[: model.nm])

    @property
    def set_cost(self) -> Array:
        return np.array(self._tuning["set_cost"], dtype=float)

    def multipliers(self, side: int) -> NDArray[np.floating]:
        """A view of the optimiser's, for the upper (0) or lower (1) limits, in its scaled units."""
        shape = self.model.horizon + 1, self._rows
        pointer = self._library.function("host_multipliers")(self._c, side)
        memory = self._library.ffi.buffer(pointer, shape[0] * shape[1] * self.options.real.itemsize)
        return np.frombuffer(memory, dtype=self.options.real).reshape(shape)[:, : self.model.ny]

    def prober(self, plan: Plan) -> Callable[[], tuple[bool, Array, Array]]:
        """A quick `certify_plan`, to be repeated. It gives validity, and the boxes' sides."""
        library, ffi = self._library, self._library.ffi
        arrays = [library.pointer(a) for a in (self.model.x0, plan.u, plan.x, None)]
        record, verdict = np.zeros((), dtype=library.plan_type), ffi.new("verdict *")
        target = ffi.from_buffer(record)

        def probe() -> tuple[bool, Array, Array]:
            self._call("certify", ffi.new("proposal *", [0, *arrays]), target, verdict)
            boxes = [record[side].astype(float) for side in ("lower", "upper")]
            if self.fineness:
                boxes = _with_path(self.model, boxes, [record["path_lower"], record["path_upper"]])
            return bool(verdict.valid), boxes[0], boxes[1]

        return probe

    def _certify(self, *arguments: Any, adopt: bool) -> Certificate:
        """The boxes at the samples also stand for those between them, which a search cannot see."""
        found = super()._certify(*arguments, adopt=adopt)
        plan = found.plan
        if plan.path_lower is None or plan.path_upper is None:
            return found
        paths = [plan.path_lower, plan.path_upper]
        boxes = _with_path(self.model, [plan.y_lower, plan.y_upper], paths)
        wider = plan_from_boxes(
            0, plan.origin, plan.x, plan.u, plan.K, boxes[0], boxes[1], plan.cost
        )
        wider = replace(wider, path_lower=paths[0], path_upper=paths[1], loop=plan.loop)
        return replace(found, plan=wider)

    def certify_plan(self, plan: Plan) -> Certificate:
        """Certify a plan's trajectory under the present weights and uncertainty."""
        return self.certify(self.model.x0, plan.u, plan.x)

    def optimise(self, guide: Plan, iterations: int, *, cold: bool = True) -> Certificate:
        """Algorithm 2 from `guide`: the best valid plan, or else the last iterate."""
        self._call("host_seed", self._packed(guide), cold)
        found = self._replan(iterations)
        region = "plan" if found else "candidate"
        return self.certify_plan(unpack_plan(self._view(region, self._library.plan_type)))

    def iterate(self, guide: Plan) -> Plan:
        """Where one iteration from `guide` leads, valid or not."""
        self._call("host_seed", self._packed(guide), False)
        self._replan(1)
        return unpack_plan(self._view("candidate", self._library.plan_type))

    def roll_out(self, plan: Plan) -> Plan:
        """The trajectory of the plan's feedback law without disturbance. It has no boxes."""
        packed = self._packed(plan)
        self._call("host_fly", packed)
        return unpack_plan(
            np.frombuffer(self._library.ffi.buffer(packed), dtype=self._library.plan_type).reshape(
                ()
            )
        )

    def update_set_cost(self, plan: Plan, rate: float) -> None:
        each = self.model.nu * self.effort.certificate
        most = min(settings.MOST_SET_COST_BLOCKS, self.model.horizon)
        blocks = self.effort.affordable(
            settings.SET_COST_WORK, each, settings.LEAST_SET_COST_BLOCKS, most
        )
        self.effort.spent += blocks * each
        self._call("host_set_cost", self._packed(plan), rate, blocks)

    def _replan(self, iterations: int) -> bool:
        progress = self._plan_with("host_replan", iterations, None)
        self.effort.spent += (1 + progress.iterations) * self.effort.iteration
        return progress.guaranteed

    def _call(self, function: str, *arguments: object) -> None:
        if function == "certify":
            self.effort.spent += self.effort.certificate
            function = "host_certify"
        super()._call(function, *arguments)

    def _packed(self, plan: Plan) -> object:
        record = np.zeros((), dtype=self._library.plan_type)
        record["origin"] = self.model.x0
        with np.errstate(over="ignore"):
            record["x"], record["u"] = plan.x, plan.u
            record["gain"] = np.nan_to_num(plan.K, posinf=0.0, neginf=0.0)
        return self._library.ffi.from_buffer(record)


def _with_path(model: Model, boxes: list[Array], paths: list[Array]) -> list[Array]:
    """Widen the samples' boxes by what each step's path adds to those at its ends."""
    runs_on = ~model.steered & [limit.last == model.horizon for limit in model.signature.limits]
    swept = [limit.first == 0 for limit in model.signature.limits]
    widened = []
    for sign, box, path, limit in zip(
        (-1, 1), boxes, paths, vars(model.data).values(), strict=False
    ):
        box, path = sign * box, sign * path
        with np.errstate(invalid="ignore"):
            ends = np.maximum(box[:-1], np.where(runs_on, box[1:], -np.inf))
            excess = np.where(swept, np.nan_to_num(path - ends, posinf=np.inf).clip(min=0), 0)
        wide = box + np.maximum(
            np.pad(excess, ((0, 1), (0, 0))), np.pad(np.where(runs_on, excess, 0), ((1, 0), (0, 0)))
        )
        wide[1] = np.where(
            runs_on & (path[0] > sign * limit[0]), np.maximum(path[0], wide[1]), wide[1]
        )
        widened.append(sign * wide)
    return widened


def blank_design(model: Model) -> Design:
    n, nx, nu = model.horizon, model.nx, model.nu
    boxes = np.zeros((n + 1, model.ny))
    x, gains = np.tile(model.x0, (n + 1, 1)), np.zeros((n, nu, nx))
    weights = Weights(np.eye(nx), np.eye(nu), np.eye(nx))
    return Design(
        weights,
        Tuning(model.scales, 1.0, 1.0, 0.0, 0.0, 0, np.zeros((n, nx + nu)), weights),
        plan_from_boxes(0, model.x0, x, model.guess, gains, boxes, boxes, 0.0),
        fineness=Fineness(2, 4) if model.signature.continuous else None,
    )
