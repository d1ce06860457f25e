"""What a generated controller takes from the C library."""

import re
from collections.abc import Mapping
from pathlib import Path

from tubegen._emission.functions import OWN
from tubegen._emission.options import Options
from tubegen._emission.tapes import carried_rules
from tubegen._symbolic.model import Model
from tubegen._targets import libm


def library_functions(model: Model, built: Path) -> list[str]:
    """The elementary functions that the certifier was compiled for, its own among them."""
    header = (built / "include" / f"{model.name}_config.h").read_text(encoding="utf-8")
    return [f for f in carried_rules(header, model.name) if f in libm.FUNCTIONS]


def taken_from_library(
    model: Model, options: Options, built: Path, files: Mapping[str, str]
) -> dict[str, list[str]]:
    """The functions of <math.h> that the controller's sources call, and those of them whose
    accuracy the certificate assumes."""
    name = model.name
    assumed = set(library_functions(model, built)) - set(OWN)
    # These two name functions whether or not the plant uses them.
    catalogues = f"arith/{name}_libm.c", f"arith/{name}_functions.h"
    paths = [p for p in files if p[-2:] in (".c", ".h") and not p.startswith("selftest/")]
    code = "".join(files[path] for path in paths if path not in catalogues)
    called = assumed | set(re.findall(rf"\b{name.upper()}_MATH\((\w+)\)\(", code))
    called |= {"erf"} if f"= {name}_erfinv(" in code else set()
    suffix = "f" * (options.precision == "single")
    groups = {"functions": called, "assumed_accurate": assumed}
    return {key: sorted(f + suffix for f in group) for key, group in groups.items()}
