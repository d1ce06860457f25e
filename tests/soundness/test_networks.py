"""A neural network's layers: found in plain CasADi, enclosed soundly, and audited."""

import ctypes
import functools
import itertools
import json
import re
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from helpers.compiling import compile_shared, replace_once
from helpers.cross import need
from helpers.flights import campaign, needs_long_double
from helpers.probe import Probe, enclosed, needs_flush_control
from helpers.rules import REALS, RULES, check_form
from plants import neural
from plants.searching import built
from proofs.unsearched import faults_of, files_of
from tubegen._emission.project import write_changed
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic import derivatives, layers
from tubegen._symbolic.freeze import freeze
from tubegen._targets.table import find_target
from tubegen._verification.target import check_target


def relu(a):
    return ca.fmax(a, 0)


def dense(h, rows, seed, *, kept=1.0):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(rows, h.numel())) * (rng.random((rows, h.numel())) < kept) / 3
    return ca.DM(weights) @ h + ca.DM(rng.normal(size=rows) / 3)


def perceptron(z, *activations, kept=1.0, seed=0):
    for i, activation in enumerate(activations):
        z = activation(dense(z, 13 - i, seed + i, kept=kept if i else 1.0))
    return dense(z, 2, seed + 9)


def skipping(z):
    first = ca.tanh(dense(z, 12, 0))
    return dense(ca.tanh(dense(ca.vertcat(z, first), 10, 1)), 2, 2) + first[0] * z[:2]


# Each: a function of (x, u), the shapes of its layers, and the depths of its networks.
TWO = [(13, 3), (12, 13)]
MODELS = {
    "tanh": (lambda z: perceptron(z, ca.tanh, ca.tanh), TWO, [2]),
    "relu": (lambda z: perceptron(z, relu, relu, relu), [*TWO, (11, 12)], [3]),
    "mixed": (lambda z: perceptron(z, lambda a: ca.fmax(0, a), ca.tanh), TWO, [2]),
    "pruned": (lambda z: perceptron(z, ca.tanh, ca.tanh, kept=0.85), TWO, [2]),
    "scaled": (lambda z: z[0] * perceptron((ca.sin(z) - 0.1) / 3, ca.tanh, ca.tanh), TWO, [2]),
    "two": (
        lambda z: perceptron(z, ca.tanh, ca.tanh) * perceptron(z, relu, relu, seed=20),
        [(26, 3), (12, 13), (12, 13)],
        [2, 2],
    ),
    "with a table": (
        lambda z: perceptron(ca.vertcat(z[:2], tg.table(z[2], [-2, 2], [0, 1])), relu, ca.tanh),
        TWO,
        [2],
    ),
    "skipping": (skipping, [(12, 3), (10, 15)], [1]),
    "sigmoid": (lambda z: perceptron(z, *[lambda a: 1 / (1 + ca.exp(-a))] * 2), TWO, []),
    "leaky": (lambda z: perceptron(z, *[lambda a: ca.fmax(a, 0.01 * a)] * 2), TWO, []),
    "small": (lambda z: perceptron(z, ca.tanh), [], []),
}


def plant(kind, method=None):
    p = tg.Problem("tg", horizon=2, dt=0.1)
    x, u = p.state("x", size=2, initial=0.1), p.input("u", lower=-1, upper=1)
    change = MODELS[kind][0](ca.vertcat(x, u)) + p.disturbance("d", bound=0.01)
    if method:
        p.set_ode(change, method=method)
    else:
        p.set_next(x + 0.1 * change)
    return p


@functools.cache
def written(kind="tanh", method=None, **options):
    return files_of(plant(kind, method), **options)


@pytest.mark.parametrize("kind", MODELS)
def test_the_layers_are_found_and_the_audit_agrees(kind):
    _, shapes, depths = MODELS[kind]
    files = written(kind)
    found = json.loads(files["witness.json"]).get("layers", [])
    assert sorted(map(np.shape, found)) == sorted(shapes)
    networks = derivatives.derive(freeze(plant(kind))).networks
    assert [len(network.hidden) for network in networks] == depths
    assert ("reach/tg_layer.c" in files) == bool(shapes)
    assert ("planner/tg_network.c" in files) == bool(depths)
    assert faults_of(plant(kind), files) == ""


@pytest.mark.parametrize("options", [{}, {"precision": "single", "tightening": "paper"}], ids=str)
def test_the_audit_agrees_with_several_stages(options):
    assert faults_of(plant("relu", "heun"), written("relu", "heun", **options)) == ""


@pytest.mark.parametrize("kind", ["pruned", "scaled", "two", "with a table", "skipping"])
def test_the_point_functions_are_those_of_the_plain_graph(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "_LEAST_WEIGHTS", np.inf)
    plain = files_of(plant(kind))
    monkeypatch.undo()
    assert "planner/tg_network.c" not in plain
    results = []
    for folder, files in (tmp_path / "plain", plain), (tmp_path / "dense", written(kind)):
        write_changed(folder, files)
        parts = r"tg_(functions|networks?|tables|lookup|tanh|exp|trig)\.c"
        paths = [folder / path for path in files if re.search(parts, path)]
        compile_shared(paths, folder / "model.so", "-O0")
        library, rng = ctypes.CDLL(str(folder / "model.so")), np.random.default_rng(0)
        for _ in range(5):
            given, out = rng.uniform(-1, 1, (7, 4)), np.zeros((7, 32))
            library.tg_model_next(*(row.ctypes for row in (*given[:4], out[5])))
            library.tg_model_slopes(*(row.ctypes for row in (*given[:4], out[6])))
            library.tg_model_expand_stage(*(row.ctypes for row in (*given, *out[:5])))
            results.append(out)
    assert np.count_nonzero(results[0][3]) == 6  # the Hessian
    np.testing.assert_allclose(results[5:], results[:5], rtol=1e-10, atol=1e-14)


TAPES, POINTS, NETWORKS = (f"model/tg_{file}.c" for file in ("tapes", "functions", "networks"))
OTHER = "does not compute the problem's expression"

# Each: the file, a pattern, what its first match becomes, and what the audit must say.
FAULTS = {
    "a weight": (TAPES, r"(layer_weights_1\[\d+\] = \{\s*)\S+,", r"\g<1>0.5,", r"weight \(0, 0\)"),
    "a bias": (TAPES, r"\{\S+(, TG_OP_LAYER)", r"{0.5\1", "its offset is 0.5"),
    "an operand": (TAPES, r"(layer_operands_0\[3\] = \{)(\d), (\d)", r"\1\3, \2", OTHER),
    "an empty slot": (TAPES, r"(layer_operands_0\[3\] = \{)\d", r"\g<1>999", "holds nothing yet"),
    "a row fewer": (TAPES, r"operands_0, 13", "operands_0, 12", "rows of layer 0"),
    "a column fewer": (TAPES, r"operands_0, 13, 3", "operands_0, 13, 2", "length of row 0"),
    "another layer": (TAPES, r"(TG_OP_LAYER, \d+), 0, 0", r"\1, 7, 0", "layer's number is 7"),
    "no first row": (TAPES, r"(TG_OP_LAYER, \d+, 0), 0", r"\1, 1", "do not follow in order"),
    "a second first row": (TAPES, r"(TG_OP_LAYER, \d+, 0), 5", r"\1, 0", "do not follow in order"),
    "a shared slot": (TAPES, r"(LAYER, (\d+), 0, 0.*\n.*LAYER), \d+", r"\1, \2", "share a slot"),
    "an operand's slot": (TAPES, r"LAYER, \d+, 0, 5", "LAYER, 1, 0, 5", "is an operand's"),
    "a ranged row": (TAPES, r"(LAYER, \d+, 0, 5, 0), 0U", r"\1, 1U", "flag ranged"),
    "no witness": ("witness.json", '"layers"', '"others"', "layers in witness.json is missing"),
    "a short jet": (POINTS, r"(tg_networks\[0\]), 0", r"\1, 2", "length of a jet"),
    "a write past a jet": (POINTS, r"(a\d+j)\[0\] =", r"\1[99] =", r"j\[99\]"),
    "another network": (POINTS, r"tg_networks\[0\]", "tg_networks[1]", "network that is called"),
    "a deeper network": (NETWORKS, r"weights_0, 2, 3", "weights_0, 3, 3", "depth of network 0"),
    "more outputs": (NETWORKS, r"weights_0, 2, 3, 2", "weights_0, 2, 3, 3", "readout"),
    "more rows": (NETWORKS, r"bias_0_0, 13", "bias_0_0, 15", "a layer of network 0"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_audit_names_a_change(fault):
    path, old, new, message = FAULTS[fault]
    text, count = re.subn(old, new, written()[path], count=1)
    assert count == 1
    assert re.search(message, faults_of(plant("tanh"), written() | {path: text}))


ROWS, COLUMNS, NZ = 11, 32, 4  # as in layer.c


def layer_of(folder, precision, *, fused=False, change=None):
    size = host_compiler(tuned=fused).vector_bytes
    harness = {"probe.c": (TESTS / "helpers" / "layer.c").read_text()}
    write_changed(folder, written(precision=precision, vector_bytes=size) | harness)
    if change:
        replace_once(folder / "reach/tg_layer.c", *change)
    flags = ["-O3"] if fused else ["-O0", "-DTG_SCALAR"]
    sources = [folder / "probe.c", folder / "reach/tg_layer.c"]
    compile_shared(sources, folder / "layer.so", *flags, tuned=fused)
    return ctypes.CDLL(str(folder / "layer.so")).probe_layer


def operands(real):
    """Exact rows of weights and an offset, and the operands' slopes, centres and errors."""
    rng, ulp = np.random.default_rng(0), Fraction(float(np.finfo(real).eps))
    for on in itertools.product((0, 1), repeat=3):
        rows = [[Fraction(int(n), 997) for n in rng.integers(-999, 999, COLUMNS + 1)]] * ROWS
        rows = [np.roll(row, i).tolist() for i, row in enumerate(rows)]
        slopes, centres, errors = rng.normal(size=(COLUMNS, NZ)), *rng.normal(size=(2, COLUMNS))
        yield rows, on[0] * slopes, on[1] * centres, on[2] * np.abs(errors)
    # Each addition loses almost half of the last digit, and so does the offset's own rounding.
    lost, flat, first = ulp * Fraction(49, 100), np.zeros((COLUMNS, NZ)), np.eye(COLUMNS)[0]
    yield [[1, *[lost] * (COLUMNS - 1), 0]] * ROWS, flat, np.ones(COLUMNS), 0 * first
    yield [[*[lost] * COLUMNS, 1 + lost]] * ROWS, flat, first, first


def broken_bounds(layer, real):
    """Which of a form's bounds fail over the unit box, in exact arithmetic."""
    exactly, broken = np.vectorize(lambda a: Fraction(float(a)), otypes=[object]), set()
    for rows, *parts in operands(real):
        forms = np.zeros((COLUMNS + ROWS, NZ + 6), real)
        forms[:COLUMNS, : NZ + 2] = np.column_stack(parts)
        forms[:, NZ + 2 : NZ + 4] = 1.001 * np.abs(forms[:, :NZ]).sum(axis=1, keepdims=True)
        forms[:, -2:] = -np.inf, np.inf
        layer(np.array(rows, float).astype(real).ctypes, forms.ctypes)
        given, found = exactly(forms[:COLUMNS, : NZ + 2]), exactly(forms[COLUMNS:])
        extents = np.abs(given[:, :NZ]).sum(axis=1) + given[:, NZ + 1]
        for (*weights, offset), form in zip(rows, found, strict=True):
            slope, (centre, error, spread, size, low, high) = form[:NZ], form[NZ:]
            true = offset + np.dot(weights, given[:, NZ])
            missed = abs(true - centre) + np.abs(np.dot(weights, given[:, :NZ]) - slope).sum()
            reach = np.abs(weights) @ extents
            holds = {
                "error": missed + np.abs(weights) @ given[:, NZ + 1] <= error,
                "spread": np.abs(slope).sum() <= spread,
                "size": np.abs(slope).sum() <= size,
                "range": low <= true - reach and true + reach <= high,
                "tightness": max(error, spread, (high - low) / 2) <= 1.01 * reach + 1e-3,
            }
            broken |= {name for name, held in holds.items() if not held}
    return broken


@pytest.mark.parametrize(("precision", "fused"), [("single", True), ("double", False)])
def test_each_row_holds_its_exact_sum(precision, fused, tmp_path):
    assert broken_bounds(layer_of(tmp_path, precision, fused=fused), REALS[precision]) == set()


@pytest.mark.parametrize(
    ("term", "bound"),
    [
        ("absolute * tg_abs(a->centre)", "error"),
        ("tg_abs(offset)", "error"),
        ("absolute * a->error", "error"),
        ("absolute * a->size", "size"),
        ("absolute * a->spread", "spread"),
        ("tg_iv_radius_about(a, middle)", "range"),
        ("rounding * tg_abs(middle)", "range"),
        ("rounding * tg_abs(step->offset)", "range"),
    ],
)
def test_a_bound_fails_without(term, bound, tmp_path):
    layer = layer_of(tmp_path, "double", change=(term, "TG_ZERO"))
    assert bound in broken_bounds(layer, np.float64)


def check_tanh(probe):
    graph = enclosed(RULES["tanh"]).graph
    for c, t in itertools.product(
        (0, 0.02, -0.1, 0.4, -0.7, 2, 9, -20), (0, 1e-4, 0.125, 0.484375)
    ):
        centre = float(np.float32(c)), 0
        assert check_form([probe], "single", "tanh", graph, centre, (t, 0), 0, (0.5, 0))


@needs_flush_control
def test_the_quick_rule_for_tanh_holds_and_is_no_wider_than_the_general_one(tmp_path):
    rules, declining = {"tanh": RULES["tanh"]}, ("arith/tg_form_fast.c", "(t < TG_HALF)", "false")
    quick = Probe(tmp_path / "quick", rules, "single", fused=False)
    general = Probe(tmp_path / "general", rules, "single", fused=False, changes=[declining])
    check_tanh(quick)
    for c, t in itertools.product(np.linspace(-3, 3, 121), np.linspace(0.01, 0.49, 25)):
        ours, other = (
            p.form("tanh", "tight", (c, 0), (t, 0), 0, flush=False) for p in (quick, general)
        )
        assert ours[3] <= other[3] + 1e-5


@needs_flush_control
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("inward = cubic +", "inward ="),
        ("(tg_abs(v) * slope) /", "TG_ZERO /"),
        ("slope) / (TG_ONE - (tg_abs(v) * t))", "slope)"),
        ("tg_min(cubic, tg_max(TG_ZERO, t - tg_abs(a->centre)))", "TG_ZERO"),
        ("outward)) + library", "outward))"),
    ],
)
def test_the_quick_rule_for_tanh_fails_without_each_term(old, new, tmp_path):
    change = "arith/tg_form_fast.c", old, new
    probe = Probe(tmp_path, {"tanh": RULES["tanh"]}, "single", fused=False, changes=[change])
    with pytest.raises(AssertionError, match="tight"):
        check_tanh(probe)


@needs_long_double
@pytest.mark.parametrize(
    ("activation", "method", "precision"), [("tanh", "rk4", "double"), ("relu", "euler", "single")]
)
def test_a_run_stays_in_sets_that_the_reference_shares(activation, method, precision):
    def problem():
        return neural.pendulum((16, 20), activation, horizon=8, receding=False, method=method)

    model, controller = built(problem(), (precision, "tight", True))
    assert "_layer.c" in (controller.directory / "sources.txt").read_text()
    assert campaign(model, controller, 3, 0).breaches == []
    plan = controller.plan
    same = tg.reference(problem(), first_plan=plan).certify(plan.origin, plan.u, plan.x).plan
    tolerance = 1e-9 if precision == "double" else 5e-3
    np.testing.assert_allclose(plan.y_upper, same.y_upper, rtol=tolerance, atol=tolerance)


@pytest.mark.slow
def test_a_network_is_verified_on_a_target():
    need(find_target("cortex-m4f").missing())
    problem = neural.pendulum((12, 11), horizon=8, receding=False)
    assert [check.name for check in check_target(problem, "cortex-m4f") if not check.passed] == []
