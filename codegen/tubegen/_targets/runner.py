"""A controller that runs in another process. runtime_c/runner/tg_runner.c is the other end."""

import contextlib
import enum
import math
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from tubegen._errors import BuildError
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan, Status, Step
from tubegen_bindings._internal import DEFAULT_BUDGET, plan_from_boxes

_PATIENCE = 600.0  # seconds for one reply
_HEADER = 6  # numbers in a reply, before the input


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


@dataclass(frozen=True)
class Reply:
    answer: int
    """What the C function returned."""
    instructions: int
    """0 where they cannot be counted."""
    stack: int
    """The bytes that the call was seen to use."""
    step: Step


class Runner:
    def __init__(self, model: Model, process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._model, self._process, self._errors = model, process, errors
        self._requests, self._replies = process.stdin, process.stdout
        self.log: list[tuple[Command, Reply]] = []

    def ask(self, command: Command, x: Array | None = None, budget: int = DEFAULT_BUDGET) -> Reply:
        numbers = np.append(budget, np.zeros(self._model.nx) if x is None else x)
        with contextlib.suppress(BrokenPipeError):  # The missing reply says more.
            self._requests.write(bytes([command]) + numbers.astype("<f8").tobytes())
        reply = self._read(_HEADER + self._model.nu)
        header = reply[:_HEADER]
        if not (np.isfinite(header).all() and (header == header.round()).all()):
            raise BuildError("the target's reply is garbled; its output must carry nothing else")
        answer, instructions, stack, status, guaranteed, iterations = map(int, header)
        step = Step(reply[_HEADER:], Status(status), bool(guaranteed), iterations)
        self.log.append((command, Reply(answer, instructions, stack, step)))
        return self.log[-1][1]

    def call(self, command: Command, x: Array | None = None, budget: int = DEFAULT_BUDGET) -> Step:
        """For a function that must return TG_OK."""
        reply = self.ask(command, x, budget)
        if reply.answer != 0:
            raise BuildError(f"{command.name.lower()} gave error {reply.answer} on the target")
        return reply.step

    def plan(self) -> Plan:
        self.ask(Command.PLAN)
        n, nx, nu, ny = self._model.horizon, self._model.nx, self._model.nu, self._model.ny
        start, cost, *origin = self._read(2 + nx)
        shapes = (n + 1, nx), (n, nu), (n, nu, nx), (n + 1, ny), (n + 1, ny)
        x, u, gain, lower, upper = (
            self._read(math.prod(shape)).reshape(shape)[int(start) :] for shape in shapes
        )
        return plan_from_boxes(int(start), np.array(origin), x, u, gain, lower, upper, cost)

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
