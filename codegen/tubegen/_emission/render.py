"""The runtime and the templates, under a controller's own prefix."""

import functools
import math
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from tubegen._emission import literals

VERSION = metadata.version("tubegen")
PACKAGE = Path(__file__).resolve().parent.parent

# It stands for the prefix in a compiled template, so that one serves all controllers.
_PREFIX = "\0prefix\0"


def resources() -> Path:
    """The folder that holds templates/ and runtime_c/: inside a wheel, or a checkout's root."""
    packaged = PACKAGE / "_resources"
    return packaged if packaged.is_dir() else PACKAGE.parent.parent


def prefixed(text: str, name: str) -> str:
    """Rename tg_ and TG_, so that any number of controllers can be linked into one program."""
    # A pattern that begins with its letters is found far sooner than one that begins with \b.
    text = re.sub(r"TG(?<!\wTG)(?=_)", name.upper(), text)
    return re.sub(r"tg(?<!\wtg)(?=_|\.h\b)", name, text)


def runtime_files(folder: str, name: str) -> dict[str, str]:
    paths = sorted((resources() / "runtime_c" / folder).glob("tg_*.[ch]"))
    texts = {path.name: _without_clashes(path.read_text(encoding="utf-8"), name) for path in paths}
    return {f"{folder}/{prefixed(file, name)}": prefixed(t, name) for file, t in texts.items()}


def _without_clashes(text: str, name: str) -> str:
    """In a problem called "load", tg_data would otherwise meet a static function load_data."""
    if name != "tg" and f"{name}_" in text:
        private = rf"(?m)^(?:static|TG_\w*(?:KERNEL|COLD|NOINLINE)) [^=(;]*?\b({name}_\w+) ?[(\[=;]"
        for local in sorted(set(re.findall(private, text))):
            text = re.sub(rf"\b{local}\b", f"own_{local}", text)
    return text


def render(template: str, prefix: str, dtype: np.dtype[Any], **context: object) -> str:
    """Only the template's own text gets the prefix, so users' names are left alone."""
    text = _compiled(template, dtype).render(name=prefix, **context)
    return text.replace(_PREFIX, prefix).replace(_PREFIX.upper(), prefix.upper())


@functools.cache
def _compiled(template: str, dtype: np.dtype[Any]) -> jinja2.Template:
    source = (resources() / "templates" / f"{template}.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["real"] = functools.partial(literals.real, dtype=dtype)
    environment.filters["braces"] = functools.partial(literals.braces, dtype=dtype)
    environment.filters["product"] = math.prod
    environment.filters["comment"] = literals.comment
    return environment.from_string(prefixed(source, _PREFIX))
