"""Asking Gappa and Sollya for certified enclosures."""

import functools
import re
import shutil
import subprocess
from fractions import Fraction
from typing import NamedTuple

from helpers.cross import need
from helpers.results import remembered

_BITS = 256
_DYADIC = r"-?\d+(?:b-?\d+)?"


class Unproved(Exception):
    """A claim was put properly, and does not follow. A faulty script is an AssertionError."""


def demand(condition, claim):
    if not condition:
        raise Unproved(claim)


def text(number):
    """A dyadic number, exactly, as both tools read it."""
    number = Fraction(number)
    assert number.denominator.bit_count() == 1, number
    return f"{number.numerator}b{1 - number.denominator.bit_length()}"


class Range(NamedTuple):
    lo: Fraction
    hi: Fraction

    @classmethod
    def within(cls, size):
        return cls(-size, size)

    @classmethod
    def hull(cls, ranges):
        lows, highs = zip(*ranges, strict=True)
        return cls(min(lows), max(highs))

    @classmethod
    def read(cls, ends):
        parts = (end.partition("b") for end in ends)
        return cls(*(int(m) * Fraction(2) ** int(e or 0) for m, _, e in parts))

    @property
    def size(self):
        return max(-self.lo, self.hi)

    def __str__(self):
        return f"[{text(self.lo)}, {text(self.hi)}]"


class Tools:
    def __init__(self):
        need([f"{tool} (Debian: {tool})" for tool in ("gappa", "sollya") if not shutil.which(tool)])

    def enclose(self, goal, given, hints=(), preamble=""):
        """Gappa's range of `goal`, under the hypotheses `given`."""
        said = self._gappa(f"{goal} in ?", given, hints, preamble)
        found = re.findall(rf" in \[({_DYADIC})(?: {{.*?}})?, ({_DYADIC})(?: {{.*?}})?\]", said)
        assert len(found) == 1, said
        return Range.read(found[0])

    def prove(self, goal, given, hints=(), preamble=""):
        # Anything follows from hypotheses that contradict each other, and this shows them.
        self._gappa(f"{goal} /\\ 1 in ?", given, hints, preamble)

    def _gappa(self, goal, given, hints, preamble):
        hypotheses = " /\\\n  ".join(given)
        script = f"{preamble}\n{{ {hypotheses}\n  -> {goal} }}\n" + "".join(
            f"{h};\n" for h in hints
        )
        done = _run(script, "gappa", f"-Eprecision={_BITS}", "-Eno-auto-dichotomy")
        # Gappa only warns of a hint that is no identity, and goes on to use it.
        assert not re.search("Warning(?!: no need for the|: case split)", done.stdout), (
            script + done.stdout
        )
        demand(
            not re.search("properties were not satisfied|no contradiction was", done.stdout), goal
        )
        assert done.returncode == 0 and re.search(r" in \[", done.stdout), script + done.stdout
        return done.stdout

    def relative_error(self, polynomial, function, domain):
        """Of a polynomial in x."""
        (found,) = self._sollya([f"supnorm({polynomial}, {function}, {domain}, relative, 2^-8)"])
        return Range.within(found.hi)

    def images(self, *pairs):
        """For each (function of x, range), an enclosure by interval arithmetic."""
        return self._sollya([f"evaluate({function}, {domain})" for function, domain in pairs])

    def image(self, function, domain):
        return self.images((function, domain))[0]

    def _sollya(self, questions):
        script = f"prec = {_BITS}!; display = dyadic!; diam = 1b-6!; roundingwarnings = off!;\n"
        script += "".join(f"a = {q}; print(inf(a), sup(a));\n" for q in questions) + "quit;\n"
        said = _run(script, "sollya").stdout
        assert re.fullmatch(rf"({_DYADIC} {_DYADIC}\n){{{len(questions)}}}", said), script + said
        return [Range.read(line.split()) for line in said.splitlines()]


@functools.cache
def _run(script, *command):
    """The proof of a weakened function asks much of what the true one's did."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}

    def ask():
        done = subprocess.run(
            command, input=script, text=True, timeout=1200, check=False, **streams
        )
        assert done.returncode >= 0, f"{command[0]} was killed by signal {-done.returncode}"
        return done

    return remembered(ask, command[:1], command, script)
