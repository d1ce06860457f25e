"""Numbers and users' text, as C."""

import math
import re
import textwrap
from decimal import Context
from fractions import Fraction
from typing import Any

import numpy as np

from tubegen._errors import ProblemError


class OutOfRange(ProblemError):
    """The generated code needs a number that its precision does not hold."""

    def __init__(self, what: str, value: float | Fraction, dtype: np.dtype[Any]) -> None:
        size = "nan" if value != value else f"{Context(3).divide(*value.as_integer_ratio()):g}"
        side = "small" if -1 < value < 1 else "large"
        precision = "single" if dtype == np.float32 else "double"
        super().__init__(f"{what}, {size}, is too {side} for {precision} precision")


def real(value: float | Fraction, dtype: np.dtype[Any]) -> str:
    """The shortest literal that reads back as `value` rounded to `dtype`."""
    if isinstance(value, float) and math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    largest = float(np.finfo(dtype).max)
    if not -largest <= value <= largest:
        raise OutOfRange("a number in the generated code", value, dtype)
    number = dtype.type(value)
    if dtype != np.float32:
        return repr(float(number))
    # Unlike str, these ignore NumPy's print options.
    if number == 0 or 1e-4 <= abs(number) < 1e6:
        return np.format_float_positional(number, unique=True, trim="0") + "F"
    return np.format_float_scientific(number, unique=True, trim="-") + "F"


def braces(value: Any, dtype: np.dtype[Any]) -> str:
    """An initialiser for a number or a nested sequence of them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return real(value, dtype)
    parts = [braces(item, dtype) for item in value]
    line = ", ".join(parts)
    if len(line) <= 80:
        return f"{{{line}}}"
    body = ",\n".join(parts) if parts[0].startswith("{") else textwrap.fill(line, 80)
    return "{\n" + textwrap.indent(body, "    ") + "}"


def comment(text: str) -> str:
    """A trailing comment that no text can end, continue or nest."""
    plain = text.encode("ascii", "backslashreplace").decode()
    for old, new in {r"\xb0": "deg", r"\xb2": "^2", r"\xb3": "^3", r"\xb5": "u"}.items():
        plain = plain.replace(old, new)
    plain = re.sub(r"[^ -~]|[\\?]", " ", plain)
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=[*/])", " ", plain).strip()[:80]
    return f" /* {plain} */" if plain else ""
