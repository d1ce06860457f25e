"""The workbench of a controller whose plans end in a loop."""

from dataclasses import replace

import numpy as np

from tubegen._design.records import write
from tubegen._design.workbench import Workbench, blank_design
from tubegen._emission.design import LoopRules
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._symbolic.phases import at_phase
from tubegen_bindings import Array, Certificate, Loop, Plan, Violation
from tubegen_bindings._internal import loop_shapes, rounded, unpack_loop, unpack_plan


class LoopBench(Workbench):
    def __init__(self, sources: Sources, compiler: Compiler, rules: LoopRules) -> None:
        """The states that `rules` leaves out are compiled in."""
        model, blank = sources.model, blank_design(sources.model)
        shapes = loop_shapes(model.nx, model.nu, model.ny, model.carried)
        arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
        orbit = np.zeros((sources.orbit, model.nx + model.nu)) if sources.orbit else None
        self._blank = Loop(**arrays, steps=0, orbit=orbit, phase=0)
        plan = replace(blank.plan, loop=self._blank)
        super().__init__(sources, compiler, replace(blank, plan=plan, rules=rules))
        self._rules, self.drifting = self._record("loop_rules", rules), rules.drifting

    def use_rules(self, rules: LoopRules) -> None:
        write(self._rules, rules)
        self._seal()

    def use_uncertainty(self, disturbance: float, sensor: float = 1.0) -> None:
        """The standing rows get more room for rounding than the C gives it."""
        model, real, n = self.model, self.options.real, self.model.horizon
        assert model.window is not None
        window = model.window.scaled(disturbance)
        period = self._library.orbit
        phases = [at_phase(window, period, step) for step in range(period)]
        rows = window.data(0, n + 2)
        standing = [one.standing(n)[0] for one in (window, *phases)]
        nominal = np.vstack([one.nominal for one in standing])
        for side in "below", "above":
            bound = np.vstack([getattr(one, side) for one in standing])
            bound = bound + 32 * np.finfo(real).eps * ~model.constant * (bound + np.abs(nominal))
            both = np.vstack([getattr(rows, side), bound, bound[:1]])
            self._data[side][: len(both), : model.nd] = rounded(both, real, +1)
        self._use_sensor_error(sensor)

    def loop_at(self, points: Array) -> tuple[Loop, Violation | None]:
        """A loop about that state and input, or about an orbit with a row of them for each phase,
        after a window that follows it; and where it fails."""
        library, nx = self._library, self.model.nx
        mean = np.atleast_2d(points).mean(axis=0)
        loop = replace(self._blank, x=mean[:nx], u=mean[nx:], steps=self.model.horizon)
        loop = replace(loop, orbit=points - mean if library.orbit else None)
        record = library.packed_loop(loop)
        verdict = library.ffi.new("verdict *")
        library.function("host_loop")(self._c, library.ffi.from_buffer(record), verdict)
        return unpack_loop(record), self._violation(verdict)

    def certify_plan(self, plan: Plan) -> Certificate:
        return self.certify(self.model.x0, plan.u, plan.x, loop=plan.loop)

    def optimise(self, guide: Plan, iterations: int, *, cold: bool = True) -> Certificate:
        assert guide.loop is not None
        record = np.zeros((), dtype=self._library.plan_type)
        record["origin"], record["x"], record["u"][:-1] = self.model.x0, guide.x, guide.u
        record["gain"] = np.nan_to_num(guide.K, posinf=0.0, neginf=0.0)
        record["loop"] = self._library.packed_loop(guide.loop)
        self._call("host_seed", self._library.ffi.from_buffer(record), cold)
        region = "plan" if self._replan(iterations) else "candidate"
        return self.certify_plan(unpack_plan(self._view(region, self._library.plan_type)))
