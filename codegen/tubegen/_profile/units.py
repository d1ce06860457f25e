"""Units are free text, so they are compared and never converted. Time is the exception."""

import re
import unicodedata
from functools import lru_cache

_SECONDS = {
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "\u00b5sec", "\u03bcsec"), 1e-6),
    **dict.fromkeys(("micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "h:mm:ss", "hh:mm:ss"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
TIME_UNITS = "ns, us, ms, s, min, h or d"
_PREFIX = "[GMkhcmuµμn]?"
_PREFIXED = "m|g|s|A|K|N|Pa|J|W|Wh|Ah|V|VA|Nm|Hz|rad|bar|mol|[lL]|Ω|[Oo]hm"
_OTHERS = (
    "t|h|hr|min|C|F|deg[CF]?|[°º][CFK]?|%|rpm|ft|mi|kts?|kn|mph|kph|fps|lb[fs]?|psi|atm|hp|gal"
)
_FACTOR = rf"({_PREFIX}({_PREFIXED})|{_OTHERS})(\^?-?\d|[²³])?"
_SYMBOL = re.compile(rf"(1/)?{_FACTOR}([/*· ]{_FACTOR})*")


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.lower())


def is_time(text: str) -> bool:
    return bool(text) and (seconds_in(text) is not None or is_multiple(text, "s"))


def is_unit(text: str) -> bool:
    """Whether it is one of the usual symbols. That tells a unit from another word in a remark."""
    return is_time(text) or bool(_SYMBOL.fullmatch(text))


def is_multiple(one: str, other: str) -> bool:
    """Whether two symbols differ in their prefix alone, as kN and N do."""
    bare = (re.sub(rf"^{_PREFIX}(?=({_PREFIXED})(\b|\d))", "", unit) for unit in (one, other))
    return one != other and len(set(bare)) == 1


def same_unit(one: str, other: str) -> bool:
    """Letter case counts only where it tells milli from mega."""
    return _spelling(one) == _spelling(other)


@lru_cache(maxsize=256)
def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("°", "deg").replace("º", "deg"))
    unit = re.sub(r"\bM(?=[A-Za-z])", "mega", unit).lower()
    return re.sub(r"[\s^*·()]", "", unit).replace("μ", "u").replace("\u2212", "-")
