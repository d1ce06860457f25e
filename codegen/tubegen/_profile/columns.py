"""What a column's heading refers to."""

import difflib
import re
from dataclasses import dataclass

from tubegen._description.description import Description
from tubegen._description.profile import FIELDS
from tubegen._profile.cells import Cell

TIME, STEP = "time", "step"

_CLOCKS = {"time": TIME, "t": TIME, "step": STEP, "k": STEP}
_SYNONYMS = {"nominal": ["forecast"], "lower": ["min"], "upper": ["max"]}
_WITH_UNIT = (r"(time)[_ ](\w+)", r"(.+?)(?: in |/|,)(.+)", r"(.+?)\((.*)\)", r"(.+?)\[(.*)\]")
_INDEX, _FIRST = (re.compile(rf"(?<=\w)\[({index})\](?![^\W_])") for index in (r"\d+", "0"))
# A percent sign may also belong to a name, as in "% load".
_MARK = re.compile(r"^(?:[# ]+|(?:%+|//) ?(?=(?:t|k|step)\b|time))", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    key: str
    """A key for Problem.with_profile, or TIME or STEP."""
    unit: str = ""
    final: bool = False
    """Whether it has a value at the mission's end too."""

    @property
    def field(self) -> str:
        return self.key.partition(".")[2]


class Headings:
    """The headings that mean something for one problem."""

    def __init__(self, description: Description) -> None:
        self._spellings: dict[str, list[tuple[str, Target]]] = {}
        self._offered: list[str] = []
        self._limited: set[str] = set()
        for item in description.items:
            fields = FIELDS[type(item)]
            first, last = description.span(item)
            if first > 0:
                continue
            for field in fields:
                target = Target(f"{item.name}.{field}", item.unit, last == description.horizon)
                words = [field, *_SYNONYMS.get(field, [])]
                spellings = [f"{item.name} {word}" for word in words]
                spellings += [f"{word} {item.name}" for word in words]
                if field in ("nominal", "value"):
                    spellings.insert(0, item.name)
                for spelling in spellings:
                    self._spellings.setdefault(_folded(spelling), []).append((item.name, target))
                self._offered.append(spellings[0])
            if "lower" in fields:
                self._limited.add(item.name)

    @property
    def offered(self) -> str:
        return ", ".join(self._offered[:24]) + ", ..." * (len(self._offered) > 24)

    def is_known(self, heading: str) -> bool:
        return bool(self._candidates(heading)[0])

    def resolve(self, cell: Cell) -> tuple[Target | None, str]:
        """The heading's meaning, if it has one, and the unit that it gives."""
        targets, unit = self._candidates(cell.text)
        if len(targets) > 1:
            keys = " or ".join(repr(target.key) for target in targets)
            cell.refuse(f"{cell.text!r} could mean {keys}; write it as one of these")
        return (targets[0] if targets else None), unit

    def resembles(self, heading: str) -> bool:
        """Whether an unknown heading is close to a known one."""
        name = _folded(_readings(heading)[-1][0])
        return bool(difflib.get_close_matches(name, self._spellings, n=1, cutoff=0.7))

    def suggestion(self, heading: str) -> str:
        offered = {_folded(spelling): spelling for spelling in self._offered}
        name = _folded(_readings(heading)[-1][0])
        close = [spelling for spelling in offered if spelling.startswith(f"{name} ")]
        close = close or difflib.get_close_matches(name, offered, n=2)
        if close:
            return f"did you mean {' or '.join(repr(offered[c]) for c in close)}?"
        return f"the names are: {self.offered}."

    def _candidates(self, heading: str) -> tuple[list[Target], str]:
        for name, unit in _readings(heading):
            found = self._spellings.get(_folded(name), [])
            exact = [t for _, t in found if t.key == name]
            exact = exact or [t for item, t in found if item == name]
            exact = exact or [t for item, t in found if item in re.split(r"\W+", name)]
            exact = exact or [t for item, t in found if item in name]
            if found and (exact or name not in _CLOCKS):
                return list(dict.fromkeys(exact or [target for _, target in found])), unit
            if name.lower() in _CLOCKS and name not in self._limited:
                return [Target(_CLOCKS[name.lower()])], unit
        return [], ""


def unmarked(heading: str) -> str:
    """Without the comment's mark that a header may stand behind."""
    return _MARK.sub("", heading)


def as_element(heading: str) -> str:
    """With an index as the problem spells it: "q[2]" is "q_2"."""
    return _INDEX.sub(r"_\1", heading)


def _readings(heading: str) -> list[tuple[str, str]]:
    """The ways to take a heading as a name and a unit."""
    heading, readings = unmarked(heading), []
    # An index may also be a unit, as in "mach[1]", or that of a vector's only element.
    for text in dict.fromkeys([as_element(heading), _FIRST.sub("", heading), heading]):
        found = (re.fullmatch(form, text, re.IGNORECASE) for form in _WITH_UNIT)
        readings += [(text, ""), *((one[1].strip(), one[2].strip()) for one in found if one)]
    return readings


def _folded(name: str) -> str:
    return " ".join(re.split(r"[\s_.:()-]+", name.lower())).strip()
