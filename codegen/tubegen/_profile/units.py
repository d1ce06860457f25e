"""Units are free text, so they are compared and never converted. Time is the exception."""

import re
import unicodedata

_SECONDS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "h:mm:ss", "hh:mm:ss"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.lower())


def same_unit(one: str, other: str) -> bool:
    """Letter case counts only where it tells milli from mega."""
    return _spelling(one) == _spelling(other)


def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("°", "deg").replace("º", "deg"))
    unit = re.sub(r"\bM(?=[A-Za-z])", "mega", unit).lower()
    return re.sub(r"[\s^*·()]", "", unit).replace("μ", "u").replace("\u2212", "-")
