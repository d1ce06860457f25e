"""A problem that is restated in other units has the same certificate, or is refused by name."""

from dataclasses import replace

import casadi as ca
import mpmath
import numpy as np
import pytest

import tubegen as tg
from tubegen._audit.checks import audit_files
from tubegen._design.workbench import blank_design
from tubegen._emission.library import compile_library
from tubegen._emission.magnitudes import blaming_units, underflow_note
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import host_compiler
from tubegen._product.audit import installation
from tubegen._reference.certifier import Certifier
from tubegen._symbolic.exponential import exponential_couplings
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import CompiledController
from tubegen_bindings._internal import Library

STEPS = 6
INPUTS = np.linspace(0.4, -0.3, STEPS)[:, None]
KINDS = "next", "rk4", "exponential", "continuous"


def restated(kind, time, *copies):
    """Copies of one plant. Each is given by what 1 becomes in its position, speed, input,
    disturbance and constraint. The speed starts at 0 and has no limits, so it states no size."""
    p = tg.Problem("units", STEPS, dt=0.1 * time)
    changes, Q, R = [], [], []
    for i, (X, V, U, D, H) in enumerate(copies):
        position = p.state(f"x{i}", 0.5 * X, lower=-2 * X, upper=2 * X, measurement_error=0.01 * X)
        speed = p.state(f"v{i}", 0)
        x, v, u = position / X, speed / V, p.input(f"u{i}", lower=-U, upper=U) / U
        d = p.disturbance(f"d{i}", nominal=0.05 * D, below=0.1 * D, above=0.2 * D) / D
        knots, heights = np.array([-1, 0.2, 0.5, 2]) * X, np.array([0, 0.3, 0.1, 0.5]) * V
        spring = tg.table(position, knots, heights, method=("cubic", "linear")[i % 2]) / V
        shared = x * v + ca.sin(x)
        rates = [X * (v + 0.1 * shared), V * (u + d - 2 * v - spring - shared + X / (position + X))]
        if kind == "next":
            changes += [position + 0.1 * rates[0], speed + 0.1 * rates[1]]
        else:
            changes += [rate / time for rate in rates]
        reach = ca.hypot(position, X * (1 + v)) / X + ca.sqrt(position**2 + X**2) / X
        p.constrain(f"h{i}", H * reach, upper=5 * H)
        Q, R = [*Q, X**-2.0, V**-2.0], [*R, U**-2.0]
    if kind == "next":
        p.set_next(changes)
    else:
        method = "exponential" if kind == "exponential" else "rk4"
        p.set_ode(changes, method=method, continuous=kind == "continuous")
    p.set_feedback(Q, R)
    return p


def unsearched(problem, **options):
    """The sources, with the inputs' guess for a first plan: the optimiser has no part in this."""
    model = freeze(problem)
    design = replace(blank_design(model), weights=model.weights)
    return Sources(model, Options(parts="certifier", checksums=False, **options)), design


def compiled(problem, folder, **options):
    sources, design = unsearched(problem, **options)
    path = compile_library(sources, design, host_compiler(tuned=False), folder)
    library = Library(path, sources.model.signature, sources.options.precision)
    return CompiledController(library, folder)


def audited(problem, **options):
    """What the audit says of all but the first plan, which has no boxes."""
    sources, design = unsearched(problem, **options)
    files = sources.structure | sources.mission(design)
    found = audit_files(problem, files, installation(), link=False)
    return [difference for difference in found.differences if "first plan" not in difference]


def by_reference(problem, u):
    model = freeze(problem)
    certifier = Certifier(model, model.weights, paper=False, fineness=blank_design(model).fineness)
    x = certifier.roll_out(model.data, 0, model.x0, u)
    K = certifier.lqr_gains(model.data, 0, x, u)
    return certifier.certify(model.data, 0, model.x0, x, u, K, model.previous_input)


def assert_same_boxes(found, wanted, copies, share):
    """To a share of each output's widest box."""
    X, V, U, _, H = np.transpose(copies)
    units = np.concatenate([np.ravel([X, V], "F"), U, H])
    assert found.valid and wanted.valid
    allowed = share * (wanted.plan.y_upper - wanted.plan.y_lower).max(axis=0)
    for side in "y_lower", "y_upper", "path_lower", "path_upper":
        if (boxes := getattr(wanted.plan, side)) is not None:
            assert (np.abs(getattr(found.plan, side) / units - boxes) <= allowed).all(), side


@pytest.mark.parametrize(
    ("kind", "precision", "far", "time"),
    [
        ("next", "double", 1e25, 1),
        ("rk4", "double", 1e25, 1e-25),
        ("exponential", "double", 1e25, 1e25),
        ("continuous", "double", 1e25, 1e-25),
        ("exponential", "single", 1e5, 1e-5),
        ("continuous", "single", 1e5, 1e5),
    ],
)
def test_the_certificate_is_that_of_ordinary_units(kind, precision, far, time, tmp_path):
    copies = far ** np.array([[1.0, -1, -1, 1, -1], [-1, 1, 1, -1, 1]])
    problem, u = restated(kind, time, *copies), INPUTS * copies[:, 2]
    found = compiled(problem, tmp_path, precision=precision).certify(freeze(problem).x0, u)
    wanted = by_reference(restated(kind, 1, *np.ones((2, 5))), INPUTS * [1, 1])
    assert_same_boxes(found, wanted, copies, 1e-5 if precision == "double" else 2e-3)
    assert audited(problem, precision=precision) == []


@pytest.mark.parametrize("kind", KINDS)
def test_so_is_the_references_in_any_mixture_of_units(kind):
    wanted = by_reference(restated(kind, 1, np.ones(5)), INPUTS)
    mixtures = 10 ** np.random.default_rng(0).uniform(-25, 25, (3, 6))
    for time, *units in [[1e-25] * 6, [1e25] * 6, *mixtures]:
        found = by_reference(restated(kind, time, units), INPUTS * units[2])
        assert_same_boxes(found, wanted, [units], 1e-5)


def exact_coupling(L, h):
    """The one for a linear plant, h phi_1(hL), by mpmath's exponential."""
    n = len(L)
    with mpmath.workdps(120):
        block = mpmath.matrix(np.block([[L, np.eye(n)], [np.zeros((n, 2 * n))]]).tolist())
        return np.array(mpmath.expm(h * block)[:n, n:].tolist(), dtype=float)


JACOBIANS = {
    "chain": np.eye(5, k=-1) - np.eye(5),
    "integrators": np.eye(4, k=1),
    "stiff": np.array([[-4e11, 3e11], [1, -1.5]]),
    "one way": np.array([[0, 9, 0, 0], [-9, -1, 0, 0], [1, 0, -30, 2], [0, 0, 3, -1.0]]),
}


@pytest.mark.parametrize("name", JACOBIANS)
def test_each_coefficient_of_the_exponential_method_is_right_to_its_last_digit(name):
    L, chance = JACOBIANS[name], np.random.default_rng(1)
    wanted = exact_coupling(L, 0.7)
    for _ in range(4):
        units, time = 2.0 ** chance.integers(-83, 84, len(L)), 2.0 ** chance.integers(-83, 84)
        ratios = units[:, None] / units
        (found,) = exponential_couplings(L * ratios / time, 0.7 * time, linear=True)
        np.testing.assert_allclose(found / ratios / time, wanted, rtol=3e-16, atol=0)


def carriers(density, heat, time, *, substeps=1):
    """A density that decays, and heats what decays as fast."""
    p = tg.Problem("carriers", horizon=1, dt=time)
    n, t = p.state("density", density), p.state("heat", 0, upper=heat)
    u = p.input("pump", lower=0, upper=1)
    rates = [(density * u - n) / time, (n * (heat / density) - t) / time]
    p.set_ode(rates, method="exponential", substeps=substeps)
    p.set_feedback(1, 1)
    return p


def test_a_coupling_that_single_precision_cannot_hold_is_kept_in_two_parts():
    problem = carriers(1, 1e-21, 1e-25, substeps=2)
    assert 0 < freeze(problem).scheme.couplings[0][1, 0] < 1e-46
    assert audited(problem, precision="single") == []


@pytest.mark.parametrize(("factor", "substeps"), [(0, 1), (0, 2), (1 + 1e-13, 1)])
def test_the_audit_catches_a_tiny_coefficient_that_is_wrong_everywhere(
    factor, substeps, monkeypatch
):
    def spoiled(L, h, *, linear):
        couplings = exponential_couplings(L, h, linear=linear)
        return [np.where(np.abs(c) < 1e-30, factor * c, c) for c in couplings]

    problem = carriers(1e25, 1, 1e-6, substeps=substeps)
    monkeypatch.setattr("tubegen._symbolic.scheme.exponential_couplings", spoiled)
    monkeypatch.setattr("tubegen._product.audit.exponential_couplings", spoiled)
    (difference,) = audited(problem)
    assert "coefficient for heat, on the rate of density" in difference


def test_the_audit_takes_terms_that_cancel_for_zero():
    """Two paths cancel from a to d, and the fast spring's speed forgets where it started."""
    p = tg.Problem("cancel", horizon=1, dt=1)
    a, b, c, _, x, v = (p.state(name, 1) for name in "abcdxv")
    rates = [p.input("u") - a, 3 * a - b, 5 * a - c, 5 * b - 3 * c, v, -1e6 * x - 1e3 * v]
    p.set_ode(rates, method="exponential")
    p.set_feedback(1, 1)
    (coupling,) = freeze(p).scheme.couplings
    assert coupling[3, 0] == 0 and coupling[5, 5] == 0
    assert audited(p) == []


def test_and_what_is_lost_beside_the_step_of_a_plant_that_hardly_moves():
    p = tg.Problem("slow", horizon=1, dt=1)
    x, v = p.state("x", 0), p.state("v", 0)
    p.set_ode([x**2 - 8e-53 * v + p.input("u"), 2.4e-52 * x], method="exponential")
    p.set_feedback(1, 1)
    assert audited(p) == []


@pytest.mark.parametrize("kind", ["next", "continuous"])
@pytest.mark.parametrize(
    ("place", "unit", "said"),
    [
        (0, 1e-25, r"state 'x0' is of size 9.\d+e-26"),
        (0, 1e25, r"weight Q of state 'x0' is of size 1e-50"),
        (1, 1e-25, r"state 'v0' is of size \S+e-25"),
        (2, 1e-25, r"input 'u0' is of size \S+e-25"),
        (2, 1e25, r"weight R of input 'u0' is of size 1e-50"),
        (3, 1e45, r"disturbance 'd0' is of size 2e\+44"),
        (4, 1e-25, r"constraint 'h0' is of size \S+e-25"),
    ],
)
def test_single_precision_names_what_it_cannot_hold(kind, place, unit, said):
    units = np.where(np.arange(5) == place, unit, 1.0)
    with pytest.raises(tg.ProblemError, match=f"{said}.* restate .* or use double precision"):
        sources, design = unsearched(restated(kind, 1, units), precision="single")
        sources.mission(design)


@pytest.mark.parametrize(("kind", "time"), [("rk4", 1e40), ("continuous", 1e-37)])
def test_it_names_the_step_too(kind, time):
    sources, _ = unsearched(restated(kind, time, np.ones(5)), precision="single")
    with pytest.raises(tg.ProblemError, match=r"too (small|large) for single.*; dt is of size 1e"):
        sources.structure.keys()


def test_a_failed_search_points_at_extreme_units_and_at_no_others():
    def advice(unit, precision):
        model = freeze(restated("rk4", 1, [unit, 1, 1, 1, 1]))
        with pytest.raises(tg.NoValidPlan) as caught, blaming_units(model, Options(precision)):
            raise tg.NoValidPlan("None was found.")
        return str(caught.value).removeprefix("None was found.")

    assert "look at the units: state 'x0' is of size 9.97e-11" in advice(1e-10, "single")
    assert "look at the units: state 'x0' is of size" in advice(1e20, "double")
    assert advice(1e-10, "double") == advice(1e3, "single") == ""


def test_a_build_says_when_underflow_may_widen_its_sets():
    def note(far, precision, time=1):
        model = freeze(restated("rk4", time, [1 / far, 1, far, 1, 1]))
        return underflow_note(model, Options(precision))

    assert "state 'x0' is of size 9.97e-11 while input 'u0' is of size 2e+10" in note(
        1e10, "single"
    )
    assert "dt is 1e+27" in note(1, "single", 1e28)
    assert note(1e7, "single") is None and note(1e25, "double") is None
