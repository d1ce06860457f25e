"""A project on disk. Its manifest records which files are ours."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

import numpy as np

from tubegen._emission.design import Design
from tubegen._emission.options import Options
from tubegen._emission.render import VERSION
from tubegen._symbolic.model import Model
from tubegen_bindings._internal import FORMAT, FORMAT_VERSION, MANIFEST, read_manifest, staged

_VERSION_WITHOUT_SENSORS = 5


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def coarsening_of(model: Model, options: Options) -> int:
    """TG_COARSENING."""
    return model.coarsening if options.tightening == "tight" and options.coarseness > 0 else 0


def manifest(model: Model, options: Options, design: Design) -> dict[str, object]:
    """What made the code. `with_manifest` adds the files."""
    rules = asdict(design.rules) if design.rules else {}
    listed = {name: np.asarray(value).tolist() for name, value in rules.items()}
    more = {
        "loop_rules": listed,
        "fineness": design.fineness and asdict(design.fineness),
        "absorbs": options.tightening == "tight" and model.absorbs,
        "coarsening": coarsening_of(model, options),
    }
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION if model.sensing else _VERSION_WITHOUT_SENSORS,
        "versions": {"tubegen": VERSION, "casadi": metadata.version("casadi")},
        "signature": {
            key: value
            for key, value in asdict(model.signature).items()
            if model.sensing or key not in ("sensors", "learned")
        },
        "options": asdict(options),
        "weights": {name: matrix.tolist() for name, matrix in asdict(design.weights).items()},
        "weights_chosen": model.weights is None,
    } | {key: value for key, value in more.items() if value}


def with_manifest(files: Mapping[str, str], content: Mapping[str, object]) -> dict[str, str]:
    hashes = {path: digest(text) for path, text in sorted(files.items()) if path != MANIFEST}
    text = json.dumps({"hash": digest(json.dumps(hashes)), **content, "files": hashes}, indent=2)
    return {**files, MANIFEST: text + "\n"}


def read_project(directory: Path) -> dict[str, str]:
    paths = [*read_manifest(directory)["files"], MANIFEST]
    return {path: (directory / path).read_bytes().decode() for path in paths}


def write_changed(directory: Path, files: Mapping[str, str]) -> None:
    """For a folder of our own, which is thrown away if this fails."""
    for path, content in _changed(directory, files).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def write_project(directory: Path, files: Mapping[str, str]) -> None:
    """Write all of `files`, or nothing if the disk is full or that would lose anything that we did
    not write."""
    replace_files(directory, files, recorded_files(directory))


def replace_files(directory: Path, files: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """`ours` has the hash of each file that we wrote there. Those not in `files` are removed."""
    for relative, text in files.items():
        path = directory / relative
        for parent in path.parents:
            if parent.exists() and not parent.is_dir():
                raise FileExistsError(f"{parent} is a file, where tubegen needs a folder")
        if relative == MANIFEST or not (path.exists() or path.is_symlink()):
            continue
        if _present_digest(path) not in (digest(text), ours.get(relative, "")):
            why = "has been edited" if relative in ours else "was not written by tubegen"
            raise FileExistsError(f"{path} {why}; move it away, or choose another folder")

    # The manifest comes last: until then, each file is either as recorded or as it should be.
    changed = _changed(directory, dict(sorted(files.items(), key=lambda file: file[0] == MANIFEST)))
    with _folders_for(changed), staged(changed):
        for relative, recorded in ours.items():
            path = directory / relative
            inside = path.resolve().is_relative_to(directory.resolve())
            if relative not in files and inside and _present_digest(path) == recorded:
                path.unlink()
                if path.parent != directory and not any(path.parent.iterdir()):
                    path.parent.rmdir()


def _changed(directory: Path, files: Mapping[str, str]) -> dict[Path, bytes]:
    """Unchanged files keep their time stamps, so that a build does no more than it must."""
    wanted = {directory / relative: text.encode() for relative, text in files.items()}
    return {p: new for p, new in wanted.items() if not p.is_file() or p.read_bytes() != new}


@contextmanager
def _folders_for(paths: Iterable[Path]) -> Iterator[None]:
    """Makes those that are missing, and removes them again on failure."""
    missing = sorted({parent for path in paths for parent in path.parents if not parent.exists()})
    try:
        for folder in missing:
            folder.mkdir(exist_ok=True)
        yield
    except BaseException:
        for folder in reversed(missing):
            with suppress(OSError):
                folder.rmdir()
        raise


def _present_digest(path: Path) -> str | None:
    """None for anything but a plain file. A checkout on Windows may have changed the line ends."""
    if path.is_symlink() or not path.is_file():
        return None
    return digest(path.read_bytes().replace(b"\r\n", b"\n"))


def recorded_files(directory: Path) -> dict[str, str]:
    """The hash of each file of the project that is there, if there is one."""
    if not (directory / MANIFEST).exists():
        return {}
    try:
        return dict(read_manifest(directory)["files"])
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise FileExistsError(
            f"{directory / MANIFEST} cannot be read as tubegen's own ({error}); move it away, or "
            "choose another folder"
        ) from None
