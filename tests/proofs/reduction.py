"""Proofs that a = k C + R is split accurately, where k is whole and C is pi / 2 or exp's cell."""

import functools
import itertools
from fractions import Fraction

from proofs.source import Code
from proofs.tools import Range, demand, text


class Reduction:
    """Of `function`, whose result is `rest`. Its pieces of C are the macros `prefix`_1 and on."""

    def __init__(self, source, tools, function, rest, constant, inverse, prefix):
        self.source, self.tools, self._function, self._rest = source, tools, function, rest
        self.constant, self._inverse = tools.image(constant, Range(0, 0)), text(source[inverse])
        names = itertools.takewhile(source.globals.get, (f"{prefix}_{i}" for i in range(1, 9)))
        self._pieces = [source[name] for name in names]

    def ranges(self, arguments):
        """Of k, which is proved whole, and of R."""
        code = Code(self.source, ieee=True)
        k = code.read(self._function, "k", a="a").value
        shifted, back = code.sums
        product, n = code.given[-1].split()[0], f"({self._inverse})"
        given = [f"a in {arguments}", f"C in {self.constant}", *code.about(k)]
        hints = [
            f"{k} -> {product} + ({k} - {product})",
            f"{k} - {product} -> (rnd{back} - {back}) + (rnd{shifted} - {shifted})",
            f"a - {k} * C -> -(({k} - {product}) + ({product} - a * {n})) * C - a * ({n} * C - 1)",
        ]
        rest = given, hints, self.source.rounding
        self.tools.prove(f"@FIX({k}, 0)", *rest)
        found = self.tools.enclose(k, *rest)
        whole = Range(Fraction(-(-found.lo // 1)), Fraction(found.hi // 1))
        return whole, self.tools.enclose(f"a - {k} * C", *rest)

    def _steps(self, counts):
        """The computed rest, the hypotheses and the hints, and the first difference."""
        code = Code(self.source, ieee=True, exact_factors=self._pieces[:-1])
        rest = code.read(self._function, self._rest, a="a", k="k").value
        given = ["@FIX(k, 0)", f"k in {counts}"]
        for product in code.exact:
            self.tools.prove(f"rnd{product} - {product} in [0, 0]", given, (), self.source.rounding)
        last = f"({code.given[-1].split()[0]} - k * ({text(self._pieces[-1])}))"
        errors, left, hints = "", "C", []
        for piece, exact in zip(self._pieces, code.sums, strict=True):
            left += f" - ({text(piece)})"
            errors += f" - {last}" * (exact is code.sums[-1])
            hints.append(f"{exact} -> R + k * ({left}){errors}")
            errors += f" + (rnd{exact} - {exact})"
        hints.append(f"{rest} - R -> k * ({left}){errors}")
        return rest, [*given, f"C in {self.constant}", *code.about(rest)], hints, code.sums[0]

    @property
    def _preamble(self):
        return self.source.rounding + "R = a - k * C;\n"

    def absolute_error(self, counts, rests):
        rest, given, hints, _ = self._steps(counts)
        flushed = Range.within(len(self._pieces) * self.source.least)
        given += [f"R in {rests}", f"lost in {flushed}"]
        return self.tools.enclose(f"({rest} - R) + lost", given, hints, self._preamble)

    def relative_error(self, arguments, counts, rests):
        """For `arguments` in size, which are at least 1/2."""
        bits = self.source.bits
        rest, given, hints, first = self._steps(counts)
        # Where the first difference can pass 1, a has few bits after its point.
        exact = f"rnd{first} - {first} in [0, 0]"
        for sizes in Range(arguments.lo, 256), Range(256, arguments.hi):
            known = [*given, f"@FLT(a, {bits})", f"|a| in {sizes}", f"R in {rests}"]
            more = [*hints, "k -> (a - R) / C { C <> 0 }"]
            self.tools.prove(f"{exact} /\\ @FIX(a, {-bits})", known, more, self._preamble)

        nearest = nearest_approach(self.constant, int(counts.size), bits)
        demand(nearest > 0, "no number is a multiple")
        # A difference that is rounded is within 1/64 of R, so these cuts give each its own binade.
        cuts = [Fraction(m, 64 << e) for e in range(1, 200) for m in (66, 126)]
        found = []
        for sign in 1, -1:
            ends = Range(*sorted([sign * nearest, sign * rests.size]))
            inner = sorted(sign * cut for cut in cuts if nearest < cut < rests.size)
            known = [*given, exact, f"@FIX(a, {-bits})", f"R in {ends}"]
            split = f"$ R in ({', '.join(map(text, inner))})"
            found += [
                self.tools.enclose(f"({rest} - R) / R", known, [*hints, split], self._preamble)
            ]
        return Range.hull(found)


@functools.cache
def nearest_approach(constant, most, bits):
    """A lower bound on the distance from k `constant`, for k from 1 to `most`, to any number of
    so many bits. It tries every k, in integers."""
    scale = 2**192
    step, least = int(constant.lo * scale), scale
    slack = most * (int(constant.hi * scale) + 1 - step)
    for multiple in range(step, (most + 1) * step, step):
        spacing = 1 << (multiple.bit_length() - bits)
        above = multiple & (spacing - 1)
        least = min(least, above, spacing - above)
    return Fraction(least - slack, scale)
