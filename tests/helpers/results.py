"""The results of slow, deterministic tools, kept between runs in the folder TUBEGEN_RESULTS."""

import functools
import os
import pickle
import subprocess
from pathlib import Path

from helpers import TESTS
from tubegen._emission.project import digest


def remembered(work, tools, *inputs):
    """What `work()` returns, which must follow from `inputs` and the versions of `tools` alone.

    Nothing is kept if it raises, so it must do that when a tool is killed or runs out of time.
    """
    if not (folder := os.environ.get("TUBEGEN_RESULTS")):
        return work()
    path = Path(folder, digest(repr(([_version(tool) for tool in tools], inputs))))
    try:
        result = pickle.loads(path.read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        result = work()
        path.parent.mkdir(parents=True, exist_ok=True)
        (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(pickle.dumps(result))
        draft.replace(path)
    path.touch()  # .ci/run removes those that have not been used for long.
    return result


def contents(*folders):
    """The name and hash of each file, wherever the checkout lies."""
    root = os.fsencode(TESTS.parent)
    return [
        (path.relative_to(folder).as_posix(), digest(path.read_bytes().replace(root, b"")))
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path.suffix != ".pyc"
    ]


@functools.cache
def _version(tool):
    said = subprocess.run([tool, "--version"], capture_output=True, check=False)
    return tool, said.stdout, said.stderr
