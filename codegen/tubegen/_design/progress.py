"""Telling the user what a long build is doing."""

import sys
import threading
import time
from typing import Self

_QUIET_SECONDS, _INTERVAL_SECONDS, _PULSE_SECONDS = 3.0, 2.0, 5.0


class Reporter:
    """Silent while the work is quick; after that, a line on standard error now and then.

    As a context, it also repeats the last message during a long wait, such as for the compiler.
    """

    def __init__(self, name: str, enabled: bool) -> None:
        self._name, self._enabled, self._message = name, enabled, "starting"
        self._began = self._said = time.monotonic()
        self._due, self._over = self._began + _QUIET_SECONDS, threading.Event()
        self._pulse = threading.Thread(target=self._keep_telling, daemon=True)

    def __enter__(self) -> Self:
        self._pulse.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._pulse.join()

    def __call__(self, message: str) -> None:
        self._message = message
        if (now := time.monotonic()) >= self._due:
            self.always(f"{message} ({now - self._began:.0f} s)")
            self._said, self._due = now, now + _INTERVAL_SECONDS

    def always(self, message: str) -> None:
        if self._enabled:
            print(f"tubegen: {self._name}: {message}", file=sys.stderr, flush=True)

    def _keep_telling(self) -> None:
        while not self._over.wait(_PULSE_SECONDS / 5):
            if time.monotonic() >= self._said + _PULSE_SECONDS:
                self(self._message)
