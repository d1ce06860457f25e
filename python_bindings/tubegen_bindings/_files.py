"""Writing files whole or not at all. Each is written beside its place, and then renamed."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """If it fails, as on a full disk, the file is as it was."""
    given = Path(path)
    if given.exists() and not (given.is_file() and os.access(given.resolve().parent, os.W_OK)):
        # A device or a pipe cannot be replaced, nor can a file in a folder that is read-only.
        given.write_bytes(content)
        return
    with staged({given: content}):
        pass


@contextmanager
def staged(files: Mapping[Path, bytes]) -> Iterator[None]:
    """All the content is on the disk before the body runs, and takes its places, in order, after.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    places: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            place = Path(os.path.realpath(path))
            draft = place.with_name(f".tubegen-{secrets.token_hex(8)}.tmp")
            try:
                if place.exists() and not os.access(place, os.W_OK):
                    raise OSError(errno.EACCES, os.strerror(errno.EACCES))
                with draft.open("xb") as file:
                    places[draft] = place
                    file.write(content)
                if place.exists():
                    shutil.copymode(place, draft)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
        yield
        for draft, place in places.items():
            draft.replace(place)
    finally:
        for draft in places:
            draft.unlink(missing_ok=True)
