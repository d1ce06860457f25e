"""Built things, kept by a hash of everything that went into them."""

import collections
import contextlib
import errno
import math
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
import platformdirs

from tubegen._emission import entries
from tubegen._errors import BuildError
from tubegen_bindings._internal import RECORD, Lease, lease, ticket

_DEFAULT_LIMIT = "2 GB"
_UNWRITABLE = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT


class _Recent(threading.local):
    """A folder that `cached` returned is safe until the thread has asked for several others."""

    def __init__(self) -> None:
        self.leases: collections.deque[Lease] = collections.deque(maxlen=8)


_recent = _Recent()


def cache_root() -> Path:
    chosen = os.environ.get("TUBEGEN_CACHE") or platformdirs.user_cache_dir("tubegen")
    return Path(chosen).expanduser().resolve()


def cache_limit() -> float:
    """In bytes."""
    given = os.environ.get("TUBEGEN_CACHE_LIMIT", "").strip() or _DEFAULT_LIMIT
    if given.lower() in ("0", "none"):
        return 0 if given == "0" else math.inf
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])(i?)b?", given.lower())):
        raise ValueError(f"TUBEGEN_CACHE_LIMIT must be like 500MB, 2GB or none, not {given!r}")
    return float(found[1]) * math.pow(1024 if found[3] else 1000, 1 + "kmgt".index(found[2]))


def cached(
    kind: str,
    name: str,
    key: str,
    make: Callable[[Path], None],
    intact: Callable[[Path], bool] = Path.is_dir,
) -> Path:
    """The folder that `make` fills. It appears whole or not at all, and must not be changed.

    It is made again if a file of it is damaged, or if it is not `intact`. Where file locks work,
    one process makes it and the others wait.
    """
    root, limit = cache_root(), cache_limit()
    path = root / kind / f"{name}-{key[:32]}"
    if (held := lease(path)) in _recent.leases:
        _recent.leases.remove(held)
    _recent.leases.append(held)
    if entries.is_whole(path) and intact(path):
        with contextlib.suppress(OSError):
            os.utime(path / RECORD)
        return path

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = _new_folder(root)
    except OSError as error:
        raise _unwritable(root, error) from None
    try:
        with _lock(path.with_suffix(".lock")):
            if entries.is_whole(path):
                if intact(path):
                    return path
                (path / RECORD).unlink(missing_ok=True)
            make(draft)
            entries.write_record(draft)
            entries.publish(draft, path)
    except OSError as error:
        if error.errno in _UNWRITABLE:
            raise _unwritable(root, error) from None
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    trim(root, limit)
    return path


def trim(root: Path, limit: float) -> None:
    """Remove the least recently used entries that nobody is using, down to `limit` bytes."""
    present = entries.entries(root) if limit < math.inf else []
    size = sum(entry.size for entry in present)
    for entry in present:
        if (size > limit or not limit) and entries.remove(entry.path):
            size -= entry.size
    entries.sweep(root)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """A private folder: in the cache if possible, since /tmp may forbid loading a library."""
    try:
        folder = _new_folder(cache_root())
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="tubegen-")).resolve()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _new_folder(root: Path) -> Path:
    folder = root / entries.SCRATCH / ticket()
    folder.mkdir(parents=True)
    return folder


@contextlib.contextmanager
def _lock(path: Path) -> Iterator[None]:
    """It only saves work, so a file system that refuses locks goes without."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(NotImplementedError, OSError):
            stack.enter_context(filelock.FileLock(path))
        yield


def _unwritable(root: Path, error: OSError) -> BuildError:
    return BuildError(
        f"this build is not in the cache, and {root} cannot be written ({error}); set "
        "TUBEGEN_CACHE to a folder that can be"
    )
