"""What the formats add to a project alike."""

import json
import uuid
from collections.abc import Mapping

import numpy as np

from tubegen._emission.project import digest
from tubegen._emission.render import render, runtime_files
from tubegen_bindings import Signature


def rendered(template: str, name: str, **context: object) -> str:
    """The hosts' numbers are doubles, whatever the controller's are."""
    return render(f"export/{template}", name, np.dtype(float), **context)


def wrapped(
    signature: Signature, project: Mapping[str, str], parts: str, tables: Mapping[str, str]
) -> tuple[dict[str, str], str]:
    """The project with these parts of runtime_c/export and `tables`, and the token of its C."""
    name, periods = signature.name, dict(signature.periods)
    stems = [f"export/{name}_{part}" for part in ("export", *parts.split())]
    own = {path: text for path, text in runtime_files("export", name).items() if path[:-2] in stems}
    files = {**project, **own, **tables}
    code = {path: text for path, text in files.items() if path.endswith((".c", ".h"))}
    token = f"{{{uuid.UUID(digest(json.dumps(code, sort_keys=True))[:32])}}}"
    each = [periods.get(state.name, 0.0) for state in signature.states[: signature.measured]]
    text = rendered("token.c", name, token=token, periods=each)
    return files | {f"export/{name}_token.c": text}, token


def sources(name: str, files: Mapping[str, str]) -> list[str]:
    """All that is to be compiled: the controller, its self-test and the wrapper."""
    more = [p for p in files if p.startswith(("selftest/", "export/")) and p.endswith(".c")]
    more.remove(f"selftest/{name}_selftest_main.c")
    return sorted([*files["sources.txt"].split(), *more])
