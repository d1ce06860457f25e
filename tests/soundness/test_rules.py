"""Each compiled rule against mpmath, with and without fused multiply-add and flush-to-zero."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate

from helpers import THOROUGH
from helpers.exact import evaluate
from helpers.probe import Probe, enclosed, needs_flush_control
from helpers.rules import (
    GRID,
    HEIGHTS,
    KNOTS,
    REALS,
    RULES,
    SURFACE,
    check_form,
    check_interval,
)
from tubegen._description.table import TABLES
from tubegen._symbolic.operations import ON_TAPES, Kind, of_kind

pytestmark = needs_flush_control
sampled = settings(max_examples=400 if THOROUGH else 25)


@pytest.fixture(scope="module", params=REALS)
def precision(request):
    return request.param


@pytest.fixture(scope="module")
def probes(precision, tmp_path_factory):
    return [Probe(tmp_path_factory.mktemp("probe"), RULES, precision, fused=f) for f in (0, 1)]


def hard_points(precision):
    """Zero, the ends of the format, where exp and a square overflow and underflow, edges of
    domains, poles and large angles."""
    info = np.finfo(REALS[precision])
    tiny, huge = float(info.tiny), float(info.max)
    points = [float(info.smallest_subnormal), tiny / 3, tiny, math.sqrt(tiny), 1e-12, 0.5, 1.0]
    points += [math.pi / 2, math.pi, 60.0, math.log(huge), -math.log(tiny), 1e5 * math.pi, 1e12]
    points += [2 / float(info.eps), 1e22, math.sqrt(huge), huge]
    points += [1.1e-100, 0.9e100] if precision == "double" else []
    return [0.0, *points, *(-point for point in points)]


def hard_boxes(precision):
    """(centre, radius): each hard point alone, blurred, and approached from either side."""
    eps = float(np.finfo(REALS[precision]).eps)
    for point in hard_points(precision):
        size = abs(point) or 1.0
        yield from ((point, share * size) for share in (0.0, 2 * eps, 0.2))
        yield from ((point + side * 0.01 * size, 0.00999 * size) for side in (-1, 1))


def fitted(numbers, precision):
    huge = float(np.finfo(REALS[precision]).max)
    return [float(REALS[precision](min(max(number, -huge), huge))) for number in numbers]


def ends(box, precision):
    return fitted([box[0] - box[1], box[0] + box[1]], precision)


@functools.cache
def boxes(precision):
    width = np.finfo(REALS[precision]).bits
    anything = st.floats(width=width, allow_nan=False, allow_infinity=False)
    # Hypothesis favours round numbers, on which nothing is rounded.
    rough = st.integers(-(10**6), 10**6).map(lambda n: math.sin(n + 0.5))
    small = st.builds(lambda m, e: m * 2.0**-e, rough, st.integers(0, 60))
    moderate = st.builds(lambda m, e: m * 2.0**e, rough, st.integers(0, 7))
    near = st.builds(lambda p, t: p * (1 + t), st.sampled_from(hard_points(precision)), small)
    centres = st.one_of(rough, rough, moderate, moderate, small, near, anything)
    shares = st.one_of(rough, rough.map(lambda m: m / 8), small, moderate).map(abs)
    relative = st.builds(lambda c, share: (c, abs(c) * share), centres, shares)
    absolute = st.tuples(centres, st.one_of(shares, shares, anything.map(abs)))
    return st.one_of(relative, absolute).map(lambda box: fitted(box, precision))


def test_the_rules_use_every_operation():
    functions = [enclosed(rule) for rule in RULES.values()]
    # No expression holds "assign": only a Function's own copies of its results do.
    used = {"table" if op in TABLES else op for f in functions for op in f.graph.operations}
    assert used == (of_kind(Kind.SMOOTH, Kind.KINK, Kind.LOGIC) - {"assign"}) | {"table"}
    taped = {node.op.split("_")[0] for f in functions for node in f.tape.nodes}
    assert taped == {"input", *ON_TAPES} - {"layer"}  # test_networks.py has those.


# Sums, tables and layers have only forms.
@pytest.mark.parametrize("op", [op for op in ON_TAPES if op not in ("sum", "table", "layer")])
def test_an_interval_holds_the_true_range(probes, precision, op):
    hard = [ends(fitted(box, precision), precision) for box in hard_boxes(precision)]
    others = hard[7:] + hard[:7]
    found = [
        check_interval(probes, precision, op, *ab, 0.3) for ab in zip(hard, others, strict=True)
    ]
    assert sum(map(bool, found)) >= 20

    @sampled
    @given(boxes(precision), boxes(precision), st.floats(0, 1))
    def check(a, b, share):
        check_interval(probes, precision, op, ends(a, precision), ends(b, precision), share)

    check()


@pytest.mark.parametrize("name", RULES)
def test_a_form_holds_the_true_value(probes, precision, name):
    graph = enclosed(RULES[name]).graph

    def check(a, b, parameter, shares):
        centre, radius = zip(fitted(a, precision), fitted(b, precision), strict=True)
        return check_form(probes, precision, name, graph, centre, radius, parameter, shares)

    hard = list(hard_boxes(precision))[:: 1 if THOROUGH else 3]
    assert sum(bool(check(a, (0.9, 1e-3), 0.3, (0.6, -0.2))) for a in hard) >= 5

    parameters = st.one_of(st.floats(-4, 4), boxes("double").map(lambda box: box[0]))

    @sampled
    @given(boxes(precision), boxes(precision), parameters, st.tuples(*[st.floats(-1, 1)] * 2))
    def check_at_random(a, b, parameter, shares):
        check(a, b, parameter, shares)

    check_at_random()


@pytest.mark.parametrize("tightening", ["tight", "paper"])
def test_a_smooth_remainder_shrinks_with_the_square_of_the_box(probes, tightening):
    """An enclosure that is merely wide would pass every other test here."""
    for name, probe in itertools.product(RULES, probes):
        centre = (1.7, 0.9) if "acosh" in name else (0.95, 0.6)
        wide, narrow = (
            probe.form(name, tightening, centre, (r, r), 0.8, flush=False) for r in (2e-3, 2e-4)
        )
        rounding = 1e3 * np.finfo(probe.real).eps * max(1, *map(abs, narrow[:3]))
        assert narrow[3] <= wide[3] / 80 + rounding, name


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_a_wave_holds_where_it_is_furthest_from_its_line(probes, precision, name):
    """About a zero, that is at the ends and halfway to them, where the bound is all but reached."""
    graph, zero = enclosed(RULES[name]).graph, 0.0 if name == "sin" else math.pi / 2
    for shift, t in itertools.product((0, 1e-3, 0.7), np.geomspace(1e-5, 6, 25)):
        centre, radius = fitted([zero + shift, 0], precision), fitted([t, 0], precision)
        for share in -0.5, 0.5:
            assert check_form(probes, precision, name, graph, centre, radius, 0.0, (share, 0))
    error = probes[0].form(name, "tight", (zero, 0), (0.25, 0), 0, flush=False)[3]
    assert error < 1.05 * 0.25**3 / 24


def test_a_distance_holds_at_the_corners_that_are_nearest_the_origin(probes, precision):
    """On an axis, the bound is all but reached there."""
    graph = enclosed(RULES["hypot"]).graph
    for turn, t in itertools.product(np.linspace(0, 2 * math.pi, 17), np.geomspace(1e-6, 0.3, 9)):
        centre = fitted([math.cos(turn), math.sin(turn)], precision)
        for radius in fitted([t, t], precision), fitted([t / 9, t], precision):
            assert check_form(probes, precision, "hypot", graph, centre, radius, 0.0, (1, 0))
    error = probes[0].form("hypot", "tight", (1, 0), (0.2, 0.2), 0, flush=False)[3]
    assert error < 1.02 * (math.hypot(0.8, 0.2) - 0.8) / 2


def test_a_linear_table_is_its_own_line_up_to_each_knot(probes, precision):
    graph, eps = enclosed(RULES["table"]).graph, float(np.finfo(REALS[precision]).eps)
    for low, high in itertools.pairwise([-1e3, *KNOTS, 1e3]):
        for gap in np.geomspace(eps / 4, 0.5, 12):
            centre = fitted([(low + high) / 2, 0], precision)
            radius = fitted([(1 - gap) * (high - low) / 2, 0], precision)
            assert check_form(probes, precision, "table", graph, centre, radius, 0.0, (0.3, 0))
        assert probes[0].form("table", "tight", centre, radius, 0, flush=False)[3] < 200 * eps


# (rule, centre of a, centre of b): the edge lies within 0.25 of each, or exactly 0.25 away.
EDGES = [
    *((name, 0.125, 1) for name in ("inv", "log", "sqrt", "a^-2", "a^2.5", "a^-0.5", "pow")),
    *((name, 0.25, 1) for name in ("inv", "log", "sqrt")),
    *((name, a, 1) for name in ("asin", "acos", "atanh", "erfinv") for a in (-0.75, 0.75, 0.9)),
    *(("tan", (k + 0.5) * math.pi + 0.1, 1) for k in (-1, 0, 1, 1000)),
    ("inv", -0.25, 1),
    ("log", -3, 1),
    ("log1p", -0.75, 1),
    ("acosh", 1.25, 1),
    ("acosh", -3, 1),
    ("div", 1, 0.1),
    ("atan2", 0.1, -1),
    ("atan2", 0.25, -1),
    ("atan2", -0.1, 0.1),
    ("exp", 710, 1),
    ("cosh", -711, 1),
]


@pytest.mark.parametrize(("name", "a", "b"), EDGES)
def test_a_box_that_reaches_a_pole_a_cut_or_an_edge_is_undefined(probes, name, a, b):
    for probe, tightening, flush in itertools.product(probes, ("tight", "paper"), (False, True)):
        assert probe.form(name, tightening, (a, b), (0.25, 0.25), 1, flush=flush) is None


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_no_rule_hides_an_operand_that_is_not_finite(probes, bad):
    for name, probe, tightening in itertools.product(RULES, probes, ("tight", "paper")):
        for centre, radius in ((bad, 0.1), (0.5, abs(bad))):
            form = probe.form(name, tightening, (centre, 0.5), (radius, 0.1), 1, flush=False)
            assert form is None, name


def test_a_product_holds_where_the_inverse_of_an_operand_is_flushed(tmp_path):
    probe = Probe(tmp_path, {"huge": lambda a, b, p: (1e35 * a + p) * b}, "single", fused=False)
    for flush in False, True:
        _, _, _, error, *_ = probe.form("huge", "tight", (0, 0), (1e3, 1e-3), 0, flush=flush)
        assert error >= 1e35


def test_a_table_is_the_interpolant_of_its_values():
    """The tests above take the table's graph for the truth."""
    at = np.random.default_rng(0).uniform(-4, 4, (2, 500)) * [np.geomspace(0.1, 20, 500)]
    line, surface = (
        evaluate(enclosed(RULES[n]).graph, at, [], [], []) for n in ("table", "surface")
    )
    held = np.column_stack([np.clip(z, g[0], g[-1]) for z, g in zip(at, GRID, strict=True)])
    assert np.abs(line[0] - np.interp(at[0], KNOTS, HEIGHTS)).max() < 1e-12
    assert np.abs(surface[0] - interpolate.interpn(GRID, SURFACE, held)).max() < 1e-11
