"""A compiled controller, driven through its C interface."""

import math
import numbers
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tubegen_bindings._abi import (
    FOR_EVER,
    MEMORY_UPSET,
    REMAINING,
    Error,
    estimate_members,
    record_type,
)
from tubegen_bindings._angles import unwound
from tubegen_bindings._array import Array
from tubegen_bindings._estimate import Estimate
from tubegen_bindings._interface import UNKNOWN_MOVE, Controller, TimeIsUp
from tubegen_bindings._library import (
    MANIFEST,
    Library,
    read_manifest,
    read_signature,
    unpack_plan,
)
from tubegen_bindings._loading import library_places
from tubegen_bindings._plan import Loop, Plan
from tubegen_bindings._stored import member
from tubegen_bindings._types import (
    Alarm,
    Certificate,
    Data,
    Progress,
    Status,
    Step,
    Violation,
    named,
)

_ALIGNMENT = 64


class CompiledController(Controller):
    """The generated C, from `build` or `load`. It can be copied, and pickled while its library
    stays in place.

    A call that `parts` left out raises RuntimeError, as does any call once the memory is damaged
    beyond repair.

    Attributes:
        precision: As built.
        directory: The generated project.
    """

    _by_status = Alarm()

    def __init__(self, library: Library, directory: Path, memory: bytes | None = None) -> None:
        self.signature = library.signature
        self.directory = directory
        self._library = library
        size = library.extent("controller").stop
        spare = np.zeros(size + _ALIGNMENT, dtype=np.uint8)
        self._memory = spare[-spare.ctypes.data % _ALIGNMENT :][:size]
        self._c = library.ffi.from_buffer(self._memory)
        self._result = library.ffi.new("result *")
        if memory is None:
            self._reset()
        else:
            self._memory[:] = np.frombuffer(memory, dtype=np.uint8)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._library, self.directory, self._memory.tobytes()
        return CompiledController, arguments, {"_by_status": self._by_status}

    @property
    def precision(self) -> str:
        return self._library.precision

    @property
    def plan(self) -> Plan:
        self._repair_memory()
        self._move_window()
        return named(unpack_plan(self._view("plan", self._library.plan_type)), self.signature)

    @property
    def data(self) -> Data:
        self._repair_memory()
        self._move_window()
        record = self._view("data", self._library.data_type)
        nd, np_ = len(self.signature.disturbances), len(self.signature.parameters)
        widths = {"lower": None, "upper": None, "nominal": nd, "below": nd, "above": nd}
        widths["parameter"] = np_
        columns = {key: record[key][:, :n].astype(float) for key, n in widths.items()}
        if not self.signature.receding:
            return Data(**columns)
        # A build without the certifier may be a row short after `act`. It repeats the last.
        n = self.signature.horizon
        rows = np.minimum(self._row() + np.arange(n + 1), n + 1)
        ends = dict.fromkeys(("nominal", "below", "above"), n)
        data = Data(**{key: values[rows[: ends.get(key)]] for key, values in columns.items()})
        ended = [limit.last < n for limit in self.signature.limits]
        data.lower[-1, ended], data.upper[-1, ended] = -np.inf, np.inf
        return data

    def _repair_memory(self) -> None:
        """Put any flipped bit right, before the memory is read from outside."""
        if self._library.has("check_memory"):
            self._call("check_memory")

    def _repair_flags(self) -> None:
        """The same, but only if there is a flip among the flags, which is quick to tell."""
        if self._library.function("step_index")(self._c) < 0:
            self._repair_memory()

    def _move_window(self) -> None:
        """`act` leaves that to the next call, which may be a setter of no rows."""
        if self.signature.receding and self._library.monitors and self._row() > 1:
            self._call("set_limit", 0, 0, 0, *[self._library.ffi.NULL] * 2)

    def _row(self) -> int:
        return int(self._memory[self._library.extent("step")].view(np.intc)[0])

    @property
    def step_index(self) -> int:
        self._repair_flags()
        return int(self._library.function("step_index")(self._c))

    @property
    def guaranteed(self) -> bool:
        self._check_measurement()
        holds = bool(self._library.function("guaranteed")(self._c))
        return holds and (self.signature.receding or self.step_index < self.signature.horizon)

    @property
    def certified_steps(self) -> float:
        if not self.guaranteed or not self.signature.receding:
            return super().certified_steps
        return _count(self._library.function("certified_steps")(self._c))

    @property
    def alarm(self) -> Alarm:
        if self._library.version == 1:
            return self._by_status
        self._check_measurement()
        record = self._library.function("stored_alarm")(self._c)
        is_known = self._library.monitors and not self.signature.sensors
        factor = float(record.factor) if is_known else math.nan
        if not record.count:
            return Alarm(factor=factor)
        signals = self.signature.sensors or self.signature.states
        state = signals[record.state].name if record.state >= 0 else None
        state = "(memory)" if record.state == MEMORY_UPSET else state
        measurement = np.array(list(record.measurement)[: self.signature.measured], dtype=float)
        return Alarm(record.count, record.step, state, measurement, factor)

    @property
    def widening(self) -> float:
        self._repair_flags()
        return float(self._library.function("widening")(self._c)) if self._library.monitors else 1.0

    def check_memory(self) -> int:
        """Check all checksums, and return how many flipped bits have been corrected."""
        self._call("check_memory")
        return int(self._library.function("memory_upsets")(self._c))

    def set_work_limit(self, most: float) -> None:
        """Limit the work of each later call, until `reset`. Under a tight limit, a plan takes
        several calls.

        Args:
            most: In about the instructions of a Cortex-M7. `math.inf` lifts the limit.
        """
        if isinstance(most, bool) or not isinstance(most, numbers.Real) or not float(most) >= 0:
            raise ValueError(f"the work limit must be a number of at least 0, not {most!r}")
        self._call("set_work_limit", float(most))

    @property
    def work_done(self) -> float:
        """The work of the latest call that planned."""
        self._repair_flags()
        return float(self._library.function("work_done")(self._c))

    @property
    def work_overrun(self) -> float:
        """The most by which a call can exceed the limit."""
        self._repair_flags()
        return float(self._library.function("work_overrun")(self._c))

    def _state(self, x: ArrayLike) -> Array:
        state = super()._state(x)
        return unwound(self.signature, state) if self.precision == "single" else state

    def _check_measurement(self) -> None:
        if self._library.monitors:
            self._call("monitor")
        else:
            self._repair_flags()

    def _acknowledge(self) -> None:
        if self._library.version == 1:
            self._by_status = Alarm()
        else:
            self._call("acknowledge")

    def _set_widening(self, most: float) -> None:
        self._call("set_widening", most)

    def _amend(self, u: Array) -> None:
        if self.signature.pending:
            self._memory[self._library.extent("last_sent")].view(self._library.real)[:] = u
            self._seal()

    def _seal(self) -> None:
        """After a write to the mission from outside."""
        if self._library.has("host_seal"):
            self._library.function("host_seal")(self._c)

    def _view(self, region: str, layout: np.dtype[np.void]) -> NDArray[np.void]:
        return self._memory[self._library.extent(region)].view(layout).reshape(())

    def _call(self, function: str, *arguments: object) -> None:
        error = self._library.function(function)(self._c, *arguments)
        if not error:
            return
        if error == Error.ARGUMENT:
            raise ValueError(f"{function}: a value is out of range in {self.precision} precision")
        if error == Error.NO_EFFECT:
            raise ValueError(f"{function}: no step is left at which the change would count")
        if error == Error.NOT_READY:
            raise RuntimeError(f"{function}: the controller's memory is damaged; call reset()")
        if error == Error.FIRST_PLAN:
            raise RuntimeError("the first plan cannot be certified with this processor and library")
        if error == Error.ARITHMETIC:
            raise RuntimeError(
                "this thread does not round to nearest, or the library was compiled without NaN"
            )
        raise RuntimeError(f"{function} failed with error {error}")

    def _work(
        self, function: str, first: list[Any], iterations: int, time_is_up: TimeIsUp, answer: Any
    ) -> None:
        """Call a function that takes a budget."""
        ffi = self._library.ffi
        budget = ffi.new("budget *", [iterations])
        if time_is_up is None:
            self._call(function, *first, budget, answer)
            return
        # An exception cannot pass through the C, which would go on to use up the step.
        raised: list[BaseException] = []
        before = self._memory.copy()
        callback = ffi.callback(
            "int(void *)",
            lambda _: bool(raised or time_is_up()),
            error=1,
            onerror=lambda _kind, error, _trace: raised.append(error),
        )
        budget.time_is_up = callback
        self._call(function, *first, budget, answer)
        if raised:
            self._memory[:] = before
            raise raised[0]

    def _outcome(self, x: Array, promised: bool) -> Step:
        result = self._result
        u, status = np.array(list(result.u), dtype=float), Status(result.status)
        held = result.assumptions_held
        if self._library.version == 1:
            if status == Status.BAD_MEASUREMENT or (promised and status == Status.OUTSIDE_SET):
                first = self._by_status or Alarm(0, self.step_index - 1, None, x.copy())
                self._by_status = replace(first, count=first.count + 1)
            held = not self._by_status
        guaranteed, best_effort = bool(result.guaranteed), bool(result.best_effort)
        steps = _count(result.certified_steps)
        if self._library.version < 3:
            steps = guaranteed * (self.signature.horizon + 1 - self.step_index)
        later = bool(held), best_effort, steps, bool(result.intervened), bool(result.converged)
        return Step(u, status, guaranteed, result.iterations, *later)

    def _step(self, x: Array, budget: int, time_is_up: TimeIsUp) -> Step:
        promised = self._library.version == 1 and self.guaranteed
        self._work("step", [self._library.pointer(x)], budget, time_is_up, self._result)
        return self._outcome(x, promised)

    def _filter(self, x: Array, u: Array, smooth: float, budget: int, time_is_up: TimeIsUp) -> Step:
        largest = float(
            np.finfo(np.float32 if self.precision == "single" else float).max
        )  # A finite wish must not overflow.
        wish = np.where(np.isfinite(u), u.clip(-largest, largest), u)
        given = [self._library.pointer(x), self._library.pointer(wish)]
        if smooth:
            self._work("filter_smooth", [*given, smooth], budget, time_is_up, self._result)
        else:
            self._work("filter", given, budget, time_is_up, self._result)
        return self._outcome(x, False)

    def _act(self, x: Array) -> Step:
        self._check_measurement()  # the one before, if no call since has judged it
        promised = self._library.version == 1 and self.guaranteed
        self._call("act", self._library.pointer(x), self._result)
        return self._outcome(x, promised)

    def _plan_with(self, function: str, budget: int, time_is_up: TimeIsUp) -> Progress:
        progress = self._library.ffi.new("progress *")
        self._work(function, [], budget, time_is_up, progress)
        return Progress(bool(progress.adopted), bool(progress.guaranteed), progress.iterations)

    def _improve(self, budget: int, time_is_up: TimeIsUp) -> Progress:
        return self._plan_with("improve", budget, time_is_up)

    def _commit(self, budget: int) -> bool:
        return self._plan_with("commit", budget, None).guaranteed and self.guaranteed

    def _certify(
        self,
        start: int,
        x0: Array,
        u: Array,
        states: Array | None,
        gains: Array | None,
        loop: Loop | None,
        *,
        adopt: bool,
    ) -> Certificate:
        library, ffi = self._library, self._library.ffi
        arrays = [library.pointer(array) for array in (x0, u, states, gains)]
        arrays.append(ffi.NULL if loop is None else ffi.from_buffer(library.packed_loop(loop)))
        proposal, verdict = ffi.new("proposal *", [start, *arrays]), ffi.new("verdict *")
        if adopt:
            self._call("offer", proposal, verdict)
            record = self._view("candidate", library.plan_type)
        else:
            record = np.zeros((), dtype=library.plan_type)
            try:
                self._call("certify", proposal, ffi.from_buffer(record), verdict)
            except ValueError:  # The start is in range, so only its previous input can be lacking.
                raise ValueError(UNKNOWN_MOVE) from None
        plan = named(unpack_plan(record), self.signature)
        return Certificate(bool(verdict.valid), plan, self._violation(verdict))

    def _violation(self, verdict: Any) -> Violation | None:
        names = [*(limit.name for limit in self.signature.limits), "loop", "dynamics"]
        found = Violation(names[verdict.limit], verdict.step, verdict.amount)
        return None if verdict.valid else found

    def _reset(self) -> None:
        self._call("init")
        self._by_status = Alarm()

    def _restart(self, x0: Array) -> None:
        self._call("restart", self._library.pointer(x0))

    def _restart_within(self, x0: Array, error: Array) -> None:
        self._call("restart_within", self._library.pointer(x0), self._library.pointer(error, +1))

    def _observe_step(self, y: Array, u: Array) -> None:
        self._call("observe_step", self._library.pointer(y), self._library.pointer(u))

    def _has_estimate(self) -> bool:
        return self._library.has("get_estimate")

    def _estimate(self) -> Estimate:
        record = np.zeros((), record_type(estimate_members(self.signature), self._library.real))
        self._call("get_estimate", self._library.ffi.from_buffer(record))
        states, learned = (record[name].astype(float) for name in ("state", "learned"))
        return Estimate(
            self.signature, int(record["step"]), bool(record["guaranteed"]), states, learned
        )

    def _observers(self) -> dict[str, Any] | None:
        """The stored plan's, by the names of their members in tg_plan."""
        if not self.signature.sensors:
            return None
        self._move_window()
        plan = self._view("plan", self._library.plan_type).copy()
        found = {"observer": plan["observer"].tolist(), "initial": plan["initial"]}
        loop = {"loop.observer": plan["loop"]["observer"].tolist()} if self.signature.loop else {}
        return found | loop

    def _apply(self, setter: Callable[..., None], changes: Sequence[Any], commit: bool) -> bool:
        """The C may refuse one element of a vector after it has taken others."""
        before = self._memory.copy() if len(changes) > 1 else None
        try:
            return super()._apply(setter, changes, commit)
        except ValueError:
            if before is not None:
                self._memory[:] = before
            raise

    def _set_rows(self, kind: str, j: int, first: int, values: Sequence[Array | None]) -> None:
        given = [value for value in values if value is not None]
        count = len(given[0]) if given and given[0].ndim else REMAINING
        ways = {"limit": (+1, -1), "disturbance": (0, +1, +1), "parameter": (0,)}[kind]
        arrays = [
            self._library.pointer(None if value is None else np.atleast_1d(value), way)
            for value, way in zip(values, ways, strict=True)
        ]
        self._call(f"set_{kind}", j, first, count, *arrays)

    def _set_limit(self, j: int, lower: Array, upper: Array) -> None:
        self._set_rows("limit", j, 0, [lower, upper])

    def _set_disturbance(
        self, j: int, nominal: Array | None, below: Array | None, above: Array | None
    ) -> None:
        pointer = self._library.pointer
        outward = pointer(below, +1), pointer(above, +1)
        self._call("set_disturbance", j, 0, self.signature.horizon, pointer(nominal), *outward)

    def _set_parameter(self, j: int, value: Array) -> None:
        self._call("set_parameter", j, 0, len(value), self._library.pointer(value))


def _count(steps: int) -> float:
    return math.inf if steps == FOR_EVER else int(steps)


def load(
    directory: str | os.PathLike[str], *, library: str | os.PathLike[str] | None = None
) -> CompiledController:
    """Load a generated project that was built with `-DNAME_PYTHON=ON`.

    Args:
        directory: The project.
        library: The shared library, if not in `directory` or its `build` folder.

    Raises:
        FileNotFoundError: It has not been built.
        ValueError: The project is damaged, or the library is stale.
    """
    directory = Path(directory).resolve()
    manifest = read_manifest(directory)
    try:
        signature = read_signature(manifest)
        precision = member(member(manifest, "options", dict), "precision", str)
        if precision not in ("double", "single"):
            raise ValueError(f"unknown precision {precision!r}")
    except ValueError as error:
        raise ValueError(f"{directory / MANIFEST} is damaged: {error}") from None
    places = [Path(library)] if library else library_places(directory, signature.name)
    for path in filter(Path.is_file, places):
        found = Library(path.resolve(), signature, precision)
        if found.project_hash not in (None, manifest.get("hash")):
            raise ValueError(f"{path} was built from other sources than these; build it again")
        return CompiledController(found, directory)
    raise FileNotFoundError(
        f'there is no {places[0]}; build it with: cmake -S "{directory}" -B '
        f'"{directory / "build"}" -D{signature.name.upper()}_PYTHON=ON && cmake --build '
        f'"{directory / "build"}" --config Release'
    )
