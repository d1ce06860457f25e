"""A ZIP file that depends on its content alone, and says in its comment that it is ours."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from tubegen._emission.project import digest
from tubegen_bindings._internal import write_whole

_UNIX, _PLAIN_FILE = 3, 0o100000


def _mark(members: Mapping[str, bytes]) -> bytes:
    hashes = {name: digest(content) for name, content in members.items()}
    return f"tubegen-archive 1 {digest(json.dumps(hashes, sort_keys=True))}".encode()


def check_replaceable(path: Path) -> None:
    if not (path.exists() or path.is_symlink()):
        return
    try:
        with zipfile.ZipFile(path) as archive:
            mark = _mark({name: archive.read(name) for name in archive.namelist()})
            if archive.comment == mark and not path.is_symlink():
                return
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        pass
    raise FileExistsError(
        f"{path} was not written by tubegen, or has been changed since; move it away, or choose "
        "another name"
    )


def write_archive(path: Path, members: Mapping[str, bytes]) -> None:
    """The file is whole or as it was, whatever happens."""
    check_replaceable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.comment = _mark(members)
        for name, content in sorted(members.items()):
            entry = zipfile.ZipInfo(name)  # dated 1980
            mode = 0o755 if name.startswith("binaries/") else 0o644
            entry.create_system, entry.external_attr = _UNIX, (_PLAIN_FILE | mode) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    write_whole(path, packed.getvalue())
