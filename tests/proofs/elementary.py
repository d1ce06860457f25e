"""Proofs of the relative error of each function of tg_elementary.h.

In the scripts, `a -/ b` is the relative error of a, and capitals are true values.
"""

import itertools
from fractions import Fraction
from functools import cached_property

from proofs.reduction import Reduction
from proofs.source import Code, term
from proofs.tools import Range, Tools, demand, text

NONE = Range(Fraction(0), Fraction(0))


class Proofs:
    def __init__(self, source):
        self.source, self.tools = source, Tools()

    def bound(self, function):
        """In epsilons. Raises Unproved unless that is within TG_LIBM_ERROR."""
        source, error = self.source, getattr(self, f"_{function}").size
        demand(error <= source["LIBM_ERROR"], f"{function} has {float(error / source['EPS']):.3g}")
        demand(source["TINY"] >= 16 * source.least, "TG_TINY covers the underflows of one call")
        return error / source["EPS"]

    def _kernel(self, function, argument, domain, truth, result="return", branch=None):
        """The error of a series, or of its product with the argument, against `truth` of x."""
        code = Code(self.source)
        series = code.read(function, "series", **{argument: "x"})
        given = [f"x in {domain}", *code.about(series.value)]
        goal = f"({series.value} - {series.ideal}) / {series.ideal}"
        evaluation = self.tools.enclose(goal, given, ["$ x in 4"])

        code, known = Code(self.source, underflow=False), {argument: "x"}
        value = term(code.read(function, result, branch, series="series", **known))
        polynomial = value.ideal.replace("series", series.ideal)
        approximation = self.tools.relative_error(polynomial, truth, domain)
        given = [
            f"series -/ P in {evaluation}",
            f"{value.ideal.replace('series', 'P')} -/ F in {approximation}",
        ]
        return self.tools.enclose(f"{value.value} -/ F", [*given, *code.about(value.value)])

    def _chain(self, *errors):
        """Each link is the relative error of one quantity against the next."""
        given = [f"e{i} in {error}" for i, error in enumerate(errors)]
        return self.tools.enclose(
            " * ".join(f"(1 + e{i})" for i in range(len(errors))) + " - 1", given
        )

    def _passed_on(self, error, slope, domain):
        """What a relative error of the argument does to f. Where f(0) = 0, `slope` is f', and
        x f'(x) / f(x) is a quotient of two of its values. For the cosine it is None."""
        found = self.tools.image(slope or "x * tan(x)", domain)
        demand(slope is None or found.lo > 0, "the function rises")
        most = text(self._widened(found.hi / found.lo if slope else found.size, NONE).hi)
        powers = ((f"(1 + x)^({sign}{most}) - 1", error) for sign in ("", "-"))
        return Range.hull(self.tools.images(*powers))

    @staticmethod
    def _widened(reach, error):
        """A short number that is at least `reach` with a relative error."""
        return Range.within(Fraction(int(reach * (1 + error.size) * 2**24) + 1, 2**24))

    @cached_property
    def _angle(self):
        """The relative error of the rest, and a range for it and the true rest."""
        source = self.source
        names = "in_quarters", "rest", "pi / 2", "QUARTERS_PER_RADIAN", "QUARTER"
        reduction = Reduction(source, self.tools, *names)
        sizes = Range(source["SMALL_ANGLE"], source["LARGEST_ANGLE"])
        counts, rests = reduction.ranges(Range.within(sizes.hi))
        # So k is not 0 in any angle that is reduced, and the nearest approach bounds its rest.
        demand(rests.size < sizes.lo < 1, "the rest is a small angle")
        error = reduction.relative_error(sizes, counts, rests)
        demand(error.size < source["LIBM_ERROR"], "the reduction is accurate")
        return error, self._widened(sizes.lo, error)

    @cached_property
    def _small_sine(self):
        return self._kernel("small_sine", "r", self._angle[1], "sin(x)")

    @cached_property
    def _small_cosine(self):
        return self._kernel("small_cosine", "r", self._angle[1], "cos(x)")

    def _through_angle(self, kernel, slope):
        error, domain = self._angle
        return self._chain(kernel, self._passed_on(error, slope, domain))

    @cached_property
    def _sin(self):
        """And of cos: each is the sine or the cosine of the rest, but for its sign."""
        cases = (self._small_sine, "cos(x)"), (self._small_cosine, None)
        return Range.hull(itertools.starmap(self._through_angle, cases))

    @property
    def _cos(self):
        return self._sin

    @cached_property
    def _tan(self):
        given = [f"sine -/ S in {self._small_sine}", f"cosine -/ C in {self._small_cosine}"]
        given += ["S <> 0", "C <> 0"]
        found = []
        for branch, truth in enumerate(["S / C", "-(C / S)"]):
            code = Code(self.source, underflow=False)
            value = code.read("tg_tan", "value", branch, sine="sine", cosine="cosine").value
            found += [self.tools.enclose(f"{value} -/ ({truth})", [*given, *code.about(value)])]
        return self._through_angle(Range.hull(found), "1 / cos(x)^2")

    @cached_property
    def _exp(self):
        source, tools = self.source, self.tools
        n, table = 2 ** int(source["EXP_CELL_BITS"]), source["tg_powers_of_two"]
        names = "shifted_exp", "r", f"log(2) / {n}", "EXP_CELLS_PER_UNIT", "EXP_CELL"
        reduction = Reduction(source, tools, *names)
        self._exp_stays_in_range(reduction, n)
        counts, rests = reduction.ranges(Range.within(source["EXP_FAR"]))
        slip = reduction.absolute_error(counts, rests)
        domain = self._widened(rests.size + slip.size, NONE)

        demand(len(table) == n and all(1 <= entry < 2 for entry in table), "each cell has a power")
        entries = ((f"x / 2^({j} / {n}) - 1", Range(entry, entry)) for j, entry in enumerate(table))
        code = Code(source, underflow=False)
        value = code.read("shifted_exp", power="power", r="x")
        polynomial = value.ideal.replace("power", "1")
        evaluation = tools.enclose(
            f"({value.value} - {value.ideal}) / (power * {polynomial})",
            ["power in [1, 2]", f"x in {domain}", *code.about(value.value)],
            # Gappa would warn if this were no identity, and the division then the wrong one.
            [f"{value.ideal} / 2 -> power * {polynomial} / 2", "$ power in 32"],
        )
        return self._chain(
            evaluation,
            tools.relative_error(polynomial, "exp(x)", domain),
            Range.hull(tools.images(*entries)),
            tools.image("expm1(x)", slip),
        )

    def _exp_stays_in_range(self, reduction, n):
        source, most = self.source, self.source.largest_exponent
        normal, far, shift = (source[name] for name in ("EXP_NORMAL", "EXP_FAR", "RESCALE_BITS"))
        demand(source["RESCALE"] == 2**shift, "the rescaling is undone")
        for lo, hi, moved in (-normal, normal, 0), (normal, far, -shift), (-far, -normal, shift):
            counts, _ = reduction.ranges(Range(lo, hi))
            exponents = [count // n + moved for count in counts]
            demand(1 - most <= exponents[0] and exponents[1] < most, "the power is a normal number")
        large, slight = self.tools.images(("exp(x)", Range(far, far)), ("exp(-x)", Range(far, far)))
        demand(large.lo > 2 * source["HUGE"], "beyond the far end, exp overflows")
        demand(slight.hi < source.least, "or underflows")

    @cached_property
    def _log(self):
        source, tools = self.source, self.tools
        cells = 2 ** int(source["LOG_CELL_BITS"])
        below = [Fraction(3, 4) + Fraction(j, 2 * cells) for j in range(cells // 2)]
        centres = below + [1 + Fraction(j, cells) for j in range(cells // 2)]
        inverses, logarithms = source["tg_cell_inverses"], source["tg_cell_logarithms"]
        demand(len(inverses) == len(logarithms) == cells, "each cell has its entries")
        demand(logarithms[centres.index(1)] == 0, "the logarithm of 1 is 0")
        # Half of the gap to each neighbour, which is shorter below 1.
        ends = [
            Range(c - Fraction(1 + (c > 1), 4 * cells), c + Fraction(1 + (c >= 1), 4 * cells))
            for c in centres
        ]
        rows = [row for row in zip(centres, logarithms, ends, strict=True) if row[0] != 1]
        stored = Range.hull(tools.images(*((f"x / log({c}) - 1", Range(v, v)) for c, v, _ in rows)))
        shares = Range.hull(tools.images(*((f"log({c}) / log(x)", m) for c, _, m in rows)))

        # log(m) = L + l, where L = log(centre) and l = log(1 + (m - centre) / centre).
        code = Code(source, underflow=False)
        r = code.read("shifted_log", "r", m="m", centre="centre", inverse="inverse").value
        errors = [inverse * c - 1 for inverse, c in zip(inverses, centres, strict=True)]
        given = [f"inverse -/ INVERSE in {Range(min(errors), max(errors))}", *code.about(r)]
        error = tools.enclose(f"{r} -/ ((m - centre) * INVERSE)", given)
        reach = max(abs(end / c - 1) for c, m in zip(centres, ends, strict=True) for end in m)
        domain = self._widened(reach, error)
        minor = self._chain(
            self._kernel("shifted_log", "r", domain, "log1p(x)", "minor"),
            self._passed_on(error, "1 / (1 + x)", domain),
        )
        given = [f"logarithm -/ L in {stored}", f"minor -/ l in {minor}"]

        def total(e, logarithm="logarithm"):
            code = Code(source, underflow=False)
            value = term(code.read("shifted_log", e=e, logarithm=logarithm, minor="minor")).value
            return value, [*given, *code.about(value)]

        value, known = total(Fraction(0), Fraction(0))
        found = [tools.enclose(f"{value} -/ l", known)]
        value, known = total(Fraction(0))
        known += [f"L / (L + l) in {shares}", "L + l <> 0"]
        found += [tools.enclose(f"{value} -/ (L + l)", known)]

        value, known = total("e")
        two, large, slight = tools.images(
            ("log(x)", Range(2, 2)),
            ("log(x)", Range(centres[0], centres[-1])),
            ("log1p(x)", domain),
        )
        known += [f"TWO in {two}", f"L in {large}", f"l in {slight}"]
        truth, most = "((e * TWO + L) + l)", 2 * source.largest_exponent
        spans = (1, 1), (2, 3), (4, 8), *((2**i, 2 ** (i + 1)) for i in range(3, most.bit_length()))
        for (lo, hi), sign in itertools.product(spans, (1, -1)):
            e = f"e in {Range(*sorted([sign * lo, sign * hi]))}"
            found += [tools.enclose(f"({value} - {truth}) / {truth}", [*known, e], ["$ L in 4"])]
        demand(
            source["RESCALE"] == 2 ** source["RESCALE_BITS"] >= 2**source.bits, "subnormals rise"
        )
        return Range.hull(found)

    @cached_property
    def _tanh(self):
        source, edge = self.source, self.source["SMALL_TANH"]
        near = self._kernel("tg_tanh", "a", Range.within(edge), "tanh(x)", "value", 0)
        code = Code(source)
        value = code.read("tg_tanh", "positive", grown="grown").value
        growth = Range(self.tools.image("exp(2 * x)", Range(edge, edge)).lo, 2 * source["HUGE"])
        truth = "(1 - 2 / (E + 1))"
        far = self.tools.enclose(
            f"({value} - {truth}) / {truth}",
            [f"grown -/ E in {self._exp}", f"E in {growth}", *code.about(value)],
            ["E / (E + 1) -> 1 - 1 / (E + 1) { E + 1 <> 0 }", "$ E in (3, 3.5, 4, 6, 16, 256)"],
        )
        return Range.hull([near, far])

    @cached_property
    def _atan(self):
        source, tools = self.source, self.tools
        edge, large = source["SMALL_ATAN"], source["LARGE_ATAN"]
        found = [self._kernel("small_atan", "r", Range.within(edge), "atan(x)")]
        # atan(size) = BASE + atan(R)
        for branch, (sizes, base, rest, plainer) in enumerate(
            [
                (Range(edge, large), "pi / 4", "(size - 1) / (size + 1)", "1 - 2 / (size + 1)"),
                (Range(large, source["HUGE"]), "pi / 2", "-1 / size", "0 - 1 / size"),
            ]
        ):
            code, given = Code(source, underflow=False), [f"size in {sizes}"]
            r = code.read("tg_atan", "r", branch, size="size").value
            error = tools.enclose(f"{r} -/ ({rest})", [*given, *code.about(r)])
            rests = tools.enclose(
                rest, given, [f"{rest} -> {plainer} {{ size + 1 <> 0, size <> 0 }}"]
            )
            domain = self._widened(rests.size, error)
            minor = self._chain(
                self._kernel("small_atan", "r", domain, "atan(x)"),
                self._passed_on(error, "1 / (1 + x^2)", domain),
            )
            code = Code(source)
            stored = code.read("tg_atan", "base", branch)
            value = code.read("tg_atan", "positive", base=stored, minor="minor").value
            bases, arcs = tools.images((base, NONE), ("atan(x)", rests))
            given = [f"BASE in {bases}", f"A in {arcs}", f"kept -/ A in {minor}"]
            given += [f"minor - kept in {Range.within(4 * source.least)}", *code.about(value)]
            found += [tools.enclose(f"({value} - (BASE + A)) / (BASE + A)", given, ["$ A in 16"])]
        return Range.hull(found)
