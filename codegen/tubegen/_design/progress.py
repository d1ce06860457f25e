"""Telling the user what a long search is doing."""

import sys
import time

_QUIET_SECONDS, _INTERVAL_SECONDS = 3.0, 2.0


class Reporter:
    """Silent while the work is quick; after that, a line on standard error now and then."""

    def __init__(self, name: str, enabled: bool) -> None:
        self._name, self._enabled = name, enabled
        self._due = time.monotonic() + _QUIET_SECONDS

    def __call__(self, message: str) -> None:
        if time.monotonic() >= self._due:
            self.always(message)
            self._due = time.monotonic() + _INTERVAL_SECONDS

    def always(self, message: str) -> None:
        if self._enabled:
            print(f"tubegen: {self._name}: {message}", file=sys.stderr, flush=True)
