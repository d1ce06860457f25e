"""A controller that runs in another process. runtime_c/runner/tg_runner.c is the other end."""

import contextlib
import enum
import math
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from tubegen._errors import BuildError
from tubegen._symbolic.model import Model
from tubegen._symbolic.operations import ON_TAPES
from tubegen_bindings import Array, Data, Loop, Plan, Progress, Status, Step
from tubegen_bindings._internal import (
    DEFAULT_BUDGET,
    FOR_EVER,
    Observers,
    loop_shapes,
    plan_from_boxes,
    unwound,
)

_PATIENCE = 600.0  # seconds for one reply
_HEADER = 12  # numbers in a reply, before the input
# Pairs of numbers that fit into a pipe, or both ends would wait to write. Windows's holds 4 KiB.
_BATCH = 1000 if sys.platform == "linux" else 200


class Command(enum.IntEnum):
    SELFTEST = 0
    INIT = 1
    ACT = 2
    STEP = 3
    IMPROVE = 4
    CERTIFY = 5
    PINCH = 6
    PLAN = 7
    SIZE = 8
    EVALUATE = 9
    LIBRARY_FAULT = 10
    WINDOW = 11
    FILTER = 12
    SET_WORK_LIMIT = 13
    SET_PARAMETER = 14
    SET_LIMIT = 15
    COMMIT = 16
    IGNORE_STACK = 17


@dataclass(frozen=True)
class Reply:
    answer: int
    """What the C function returned."""
    instructions: int
    """0 where they cannot be counted."""
    stack: int
    """The bytes that the call was seen to use."""
    work: int
    """That of the latest call that planned."""
    step: Step


class Runner:
    """Where it has a name of `Controller`, that means the same."""

    def __init__(self, model: Model, process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._model, self._process, self._errors = model, process, errors
        self._requests, self._replies = process.stdin, process.stdout
        self._width = max(model.nx, len(model.signature.readings))  # of a request's measurement
        self.log: list[tuple[Command, Reply]] = []

    def ask(self, command: Command, x: Array | None = None, budget: int = DEFAULT_BUDGET) -> Reply:
        """A command that takes more numbers than a state has finds them after it in `x`."""
        numbers = np.append(budget, np.zeros(self._width) if x is None else x)
        with contextlib.suppress(OSError):  # The pipe is broken. The missing reply says more.
            self._requests.write(bytes([command]) + numbers.astype("<f8").tobytes())
        reply = self._read(_HEADER + self._model.nu)
        header = reply[:_HEADER]
        if not (np.isfinite(header).all() and (header == header.round()).all()):
            raise BuildError("the target's reply is garbled; its output must carry nothing else")
        answer, instructions, stack, work, status, *rest = map(int, header)
        guaranteed, iterations, held, lost, certified, intervened, converged = rest
        step = Step(
            reply[_HEADER:],
            Status(status),
            bool(guaranteed),
            iterations,
            bool(held),
            bool(lost),
            math.inf if certified == FOR_EVER else certified,
            bool(intervened),
            bool(converged),
        )
        self.log.append((command, Reply(answer, instructions, stack, work, step)))
        return self.log[-1][1]

    def call(self, command: Command, x: Array | None = None, budget: int = DEFAULT_BUDGET) -> Step:
        """For a function that must return TG_OK."""
        reply = self.ask(command, x, budget)
        if reply.answer != 0:
            raise BuildError(f"{command.name.lower()} gave error {reply.answer} on the target")
        return reply.step

    def tell(self, command: Command, *arguments: float) -> Reply:
        """For a setter, which takes no measurement."""
        return self.ask(command, np.append(np.zeros(self._width), arguments))

    def reset(self) -> None:
        self.call(Command.INIT)

    def act(self, x: Array) -> Step:
        return self.call(Command.ACT, self.padded(x))

    def step(self, x: Array) -> Step:
        return self.call(Command.STEP, self.padded(x))

    def filter(self, x: Array, u: Array) -> Step:
        return self.call(Command.FILTER, np.append(self.padded(x), u))

    def padded(self, x: Array) -> Array:
        """A request has room for the pending inputs, which the controller must not read."""
        x = unwound(self._model.signature, x)
        return np.append(x, [np.nan] * (self._width - len(x)))

    def improve(self) -> Progress:
        step = self.call(Command.IMPROVE)
        return Progress(step.status == Status.OPTIMIZED, step.guaranteed, step.iterations)

    @property
    def plan(self) -> Plan:
        self.ask(Command.PLAN)
        model, signature = self._model, self._model.signature
        n, nx, nu, ny = model.horizon, model.nx, model.nu, model.ny
        start, cost, *origin = self._read(2 + nx)
        first = 0 if signature.receding else int(start)
        shapes = (n + 1, nx), (n + signature.loop, nu), (n, nu, nx), (n + 1, ny), (n + 1, ny)
        x, u, gain, lower, upper = (self._read_array(shape)[first:] for shape in shapes)
        law = x, u[: len(gain)], gain
        plan = plan_from_boxes(int(start), np.array(origin), *law, lower, upper, cost)
        if signature.continuous:
            below, above = self._read_array((2, n, ny))[:, first:]
            plan = replace(plan, path_lower=below, path_upper=above)
        if signature.sensors:
            plan = replace(plan, _observers=self._read_observers(first))
        if not signature.loop:
            return plan
        *members, _, _ = loop_shapes(nx, nu, ny, model.carried).items()
        arrays = {name: self._read_array(shape) for name, shape in members}
        steps, period = map(int, self._read(2))
        phase = int(self._read(1)[0]) if period else 0
        orbit = self._read_array((period, nx + nu)) if period else None
        arrays |= {"y_lower": lower[n], "y_upper": upper[n]}
        return replace(plan, loop=Loop(**arrays, steps=steps, orbit=orbit, phase=phase))

    def _read_observers(self, first: int) -> Observers:
        signature = self._model.signature
        size, sensors = signature.observer_size, len(signature.sensors)
        initial, gain = self._read(size), (self._model.nu + size, size + sensors)
        shape = signature.horizon + signature.loop, sensors + size + math.prod(gain)
        parts = np.hsplit(self._read_array(shape)[first:], [sensors, sensors + size])
        return Observers(initial, parts[0], parts[1], parts[2].reshape(-1, *gain))

    @property
    def data(self) -> Data:
        """Of a mission, or of the window from the present step, without the row of its end."""
        self.ask(Command.WINDOW)
        widths = [rows.shape[1] for rows in vars(self._model.data).values()]
        table = self._read_array((self._model.horizon, sum(widths)))
        return Data(*np.split(table, np.cumsum(widths)[:-1], axis=1))

    def evaluate(self, function: str, rows: Array) -> Array:
        """The C library's value at each row of arguments: alone, and by way of sincos."""
        pairs, values = np.pad(rows, ((0, 0), (0, 2 - rows.shape[1]))), []
        for batch in np.split(pairs, range(_BATCH, len(pairs), _BATCH)):
            request = [*np.zeros(self._width), list(ON_TAPES).index(function), *batch.ravel()]
            self.ask(Command.EVALUATE, np.array(request), len(batch))
            values.append(self._read(batch.size))
        return np.concatenate(values).reshape(-1, 2)

    def library_fault(self) -> str:
        """What the self-test holds against the C library."""
        self.ask(Command.LIBRARY_FAULT)
        *letters, a, b, returned, expected = self._read(12).tolist()
        function = bytes(map(int, letters)).decode().strip()
        arity = ON_TAPES[function].arity if function in ON_TAPES else 1  # It may be sincos.
        call = f"{function}({', '.join(map(repr, (a, b)[:arity]))})"
        return f"{call} is {returned!r}, and should be {expected!r}"

    def _read_array(self, shape: tuple[int, ...]) -> Array:
        return self._read(math.prod(shape)).reshape(shape)

    def _read(self, count: int) -> Array:
        watchdog = threading.Timer(_PATIENCE, self._process.kill)
        watchdog.start()
        try:
            content = b""
            while len(content) < 8 * count and (
                more := self._replies.read(8 * count - len(content))
            ):
                content += more
        finally:
            watchdog.cancel()
        if len(content) < 8 * count:
            status = _stop(self._process)
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip()
            raise BuildError(
                f"the program on the target stopped with status {status}. {said}".strip()
            )
        return np.frombuffer(content, "<f8").astype(float)


@contextlib.contextmanager
def started(model: Model, command: Sequence[str]) -> Iterator[Runner]:
    with tempfile.TemporaryFile() as errors:
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=errors)
        except OSError as error:
            raise BuildError(
                f"cannot run {command[0]} ({error.strerror}). A program for another processor "
                "needs an emulator, which a toolchain file names in CMAKE_CROSSCOMPILING_EMULATOR"
            ) from None
        with process:
            try:
                yield Runner(model, process, errors)
            finally:
                process.kill()


def _stop(process: "subprocess.Popen[bytes]") -> int:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(5)
    process.kill()
    return process.wait()
