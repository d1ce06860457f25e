"""A controller that is built and timed in a process of its own, by worker_main.py."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from native import Unavailable
from subject import Times


class Worker:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self.build = self._reply()

    def _reply(self) -> dict[str, Any]:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return dict(json.loads(line))
        raise Unavailable(f"a build's process ended with status {self._process.wait()}")

    def steps(self, **request: object) -> Times:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return Times(**self._reply())


@contextmanager
def worker(plant: str, **environment: str) -> Iterator[Worker]:
    with subprocess.Popen(
        [sys.executable, Path(__file__).with_name("worker_main.py"), plant],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    ) as process:
        yield Worker(process)
