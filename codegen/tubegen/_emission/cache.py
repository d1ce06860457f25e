"""Built things, kept by a hash of everything that went into them."""

import functools
import os
import shutil
from collections.abc import Callable
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

import filelock
import numpy as np
import platformdirs
import scipy

from tubegen._emission.project import digest
from tubegen._emission.render import PACKAGE, VERSION, resources
from tubegen._symbolic.model import Model


def cache_root() -> Path:
    chosen = os.environ.get("TUBEGEN_CACHE") or platformdirs.user_cache_dir("tubegen")
    return Path(chosen).resolve()


def locked(kind: str, name: str, key: str) -> tuple[Path, filelock.BaseFileLock]:
    """A folder in the cache, and the lock that guards it."""
    path = cache_root() / kind / f"{name}-{key[:32]}"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path, filelock.FileLock(path.with_suffix(".lock"))


def cached(
    kind: str, name: str, key: str, make: Callable[[Path], None], intact: Callable[[Path], bool]
) -> Path:
    """The folder that `make` fills. It appears whole or not at all, and is made by one process."""
    path, lock = locked(kind, name, key)
    with lock:
        if not intact(path):
            draft = path.with_suffix(".draft")
            for folder in (path, draft):
                shutil.rmtree(folder, ignore_errors=True)
            draft.mkdir()
            try:
                make(draft)
                draft.rename(path)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return path


def model_key(model: Model, *more: object) -> str:
    """A hash of the model, of `more`, and of tubegen itself."""
    functions = [*model.exact.values(), model.stage_cost, model.terminal_cost]
    functions += [model.scheme.rate] if model.scheme else []
    arrays = [model.x0, model.previous_input, model.guess, model.measurement_error]
    arrays += asdict(model.data).values()
    arrays += [] if model.weights is None else asdict(model.weights).values()
    for columns in model.window.series.values() if model.window else ():
        arrays += [np.append(one.values, one.periodic) for one in columns]
    parts = [function.serialize() for function in functions]
    parts += [digest(array.tobytes()) for array in arrays]
    return digest(repr((parts, model.signature, more, _own_key())))


@functools.cache
def _own_key() -> str:
    stages = ("_description", "_symbolic", "_emission", "_design", "_product")
    paths = [path for stage in stages for path in sorted((PACKAGE / stage).glob("*.py"))]
    paths += [PACKAGE / "_isolation.py"]
    for folder in ("templates", "runtime_c"):
        paths += sorted(path for path in (resources() / folder).rglob("*") if path.is_file())
    versions = VERSION, metadata.version("casadi"), np.__version__, scipy.__version__
    return digest(repr((versions, [digest(path.read_bytes()) for path in paths])))
