"""The cache's folders on disk: what each holds, and how it comes and goes.

Nothing here relies on a file lock. An entry is written elsewhere and then moved into place, and its
files never change. Its record lists them, and the record's time stamp is that of its last use.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tubegen._emission.project import digest
from tubegen_bindings._internal import (
    ENTRY,
    LEASES,
    MANIFEST,
    RECORD,
    TICKET,
    is_abandoned,
    read_manifest,
)

SCRATCH = "scratch"
_KIND = r"[a-z_-]+"
_HEADING = "tubegen-cache-entry 1"
_LEAVING = "tubegen-entry.old"  # The record, once the entry is being removed.


@dataclass(frozen=True)
class Entry:
    path: Path
    size: int
    used: float


def write_record(folder: Path) -> None:
    """A heading with the size in bytes, then each file's hash and name."""
    files = [p for p in sorted(folder.rglob("*")) if p.is_file() and p != folder / RECORD]
    lines = [f"{_HEADING} {sum(path.stat().st_size for path in files)}"]
    lines += [f"{digest(p.read_bytes())} {p.relative_to(folder).as_posix()}" for p in files]
    (folder / RECORD).write_bytes("".join(f"{line}\n" for line in [*lines, "end"]).encode())


def recorded(folder: Path) -> list[str]:
    return [*_read_record(folder / RECORD)]


def is_whole(folder: Path) -> bool:
    try:
        hashes = _read_record(folder / RECORD)
        return all(digest((folder / name).read_bytes()) == h for name, h in hashes.items())
    except (OSError, ValueError):
        return False


def publish(draft: Path, folder: Path) -> None:
    """Move a draft into place, unless another process was first.

    A damaged entry is mended file by file, so that no reader ever finds its folder gone.
    """
    try:
        draft.rename(folder)
    except OSError:
        if not is_whole(folder):
            for name in [*recorded(draft), RECORD]:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).replace(folder / name)
            (folder / _LEAVING).unlink(missing_ok=True)


def entries(root: Path) -> list[Entry]:
    """The least recently used first."""
    found = []
    for folder in _children(root, ENTRY):
        for record in folder / RECORD, folder / _LEAVING:
            with contextlib.suppress(OSError, ValueError), record.open("rb") as file:
                heading, _, size = file.readline(100).decode().rpartition(" ")
                if heading == _HEADING:
                    found.append(Entry(folder, int(size), os.fstat(file.fileno()).st_mtime))
                    break
    return sorted(found, key=lambda entry: entry.used)


def is_in_use(folder: Path) -> bool:
    return any(
        path.stem == folder.name and not is_abandoned(path) for path in _leases(folder.parent)
    )


def remove(folder: Path) -> bool:
    """Delete the recorded files, unless the entry is in use.

    A user takes a lease and then looks for the record, and this hides the record and then looks for
    a lease. So one of the two sees the other.
    """
    record, leaving = folder / RECORD, folder / _LEAVING
    try:
        if is_in_use(folder):
            return False
        with contextlib.suppress(FileNotFoundError):
            record.replace(leaving)
        if is_in_use(folder):
            leaving.replace(record)
            return False
        _delete(folder, [*_read_record(leaving, partial=True), _LEAVING])
    except (OSError, ValueError):
        return False
    return True


def sweep(root: Path) -> None:
    """Delete what processes that are over have left: leases, locks and half-built things."""
    for path in filter(is_abandoned, _matching(root / SCRATCH, TICKET)):
        shutil.rmtree(path, ignore_errors=True)
    locks = _children(root, rf"{ENTRY}\.lock")
    leases = {path for kind in _matching(root, _KIND) for path in _leases(kind)}
    abandoned = set(filter(is_abandoned, leases))
    in_use = {path.parent.parent / path.stem for path in leases - abandoned}
    for path in [*abandoned, *(lock for lock in locks if lock.with_suffix("") not in in_use)]:
        with contextlib.suppress(OSError):
            path.unlink()


def unrecorded(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """The entries of the first release, which kept no records, and their files."""
    for folder in _children(root, ENTRY):
        if (folder / RECORD).exists():
            continue
        name = folder.name.rpartition("-")[0]
        if folder.parent.name == "controllers" and (folder / "library.sha256").exists():
            with contextlib.suppress(KeyError, OSError, ValueError):
                files = [*read_manifest(folder)["files"], f"{name}_python.so"]
                yield folder, [*files, MANIFEST, "library.sha256"]
        elif folder.parent.name == "objects" and (folder / "source" / "sources.txt").exists():
            paths = (path for part in ("build", "source") for path in (folder / part).rglob("*"))
            yield folder, [str(path.relative_to(folder)) for path in paths]


def remove_unrecorded(root: Path) -> None:
    for folder, names in unrecorded(root):
        with contextlib.suppress(OSError):
            if not is_in_use(folder):
                _delete(folder, names)


def _delete(folder: Path, names: Iterable[str]) -> None:
    """These files, and the folders that this leaves empty. It follows no link out of `folder`."""
    folder = folder.resolve()
    emptied: set[Path] = set()
    for path in (folder / name for name in names):
        if (parent := path.parent.resolve()).is_relative_to(folder):
            emptied.update(p for p in (parent, *parent.parents) if p.is_relative_to(folder))
            if path.is_symlink() or path.is_file():
                path.unlink(missing_ok=True)
            elif path.name != "..":
                emptied.add(path)
    for path in sorted(emptied, reverse=True):
        with contextlib.suppress(OSError):
            path.rmdir()


def _read_record(path: Path, *, partial: bool = False) -> dict[str, str]:
    heading, *lines = path.read_bytes().decode().splitlines()
    if not heading.startswith(f"{_HEADING} ") or not (partial or lines[-1:] == ["end"]):
        raise ValueError(f"{path} is not a whole record")
    return {name: hashed for hashed, _, name in (line.partition(" ") for line in lines) if name}


def _leases(kind: Path) -> list[Path]:
    return _matching(kind / LEASES, rf"{ENTRY}\.{TICKET}")


def _children(root: Path, pattern: str) -> list[Path]:
    """Of each kind's folder."""
    return [path for kind in _matching(root, _KIND) for path in _matching(kind, pattern)]


def _matching(folder: Path, pattern: str) -> list[Path]:
    try:
        with os.scandir(folder) as found:
            matches = re.compile(pattern).fullmatch
            return [
                folder / one.name for one in found if matches(one.name) and not one.is_symlink()
            ]
    except OSError:
        return []
