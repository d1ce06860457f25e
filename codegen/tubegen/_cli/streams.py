"""Standard output and error that cannot stop a command, so that it still writes its files."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_CLOSED = errno.EPIPE, errno.EBADF, errno.EINVAL  # Windows gives the last for a closed pipe.


class Lenient:
    """A stream that discards everything after its first error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        """That error, such as a full disk. A closed pipe, as `head` leaves, is no failure."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._tolerant():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._tolerant():
            self._stream.flush()

    @contextmanager
    def _tolerant(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _CLOSED:
                self.failure = error
            # Python flushes the stream once more as it exits, and would print that error.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def lenient_streams() -> Iterator[Lenient]:
    """Yields standard output. It also covers what the user's own file prints."""
    with ExitStack() as stack:
        # Python has None for a stream that was closed before it started.
        out, err = (
            Lenient(stream or stack.enter_context(open(os.devnull, "w")))  # noqa: PTH123
            for stream in (sys.stdout, sys.stderr)
        )
        stack.callback(err.flush)
        stack.callback(out.flush)
        stack.enter_context(redirect_stdout(out))
        stack.enter_context(redirect_stderr(err))
        yield out
