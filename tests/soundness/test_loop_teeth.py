"""Without any one term of the terminal test, a flight leaves the boxes of a loop that is accepted.

One library has a switch for each term. Other switches spoil a choice of which the argument says
that any is sound, so that the term which makes up for it is needed in full.
"""

import functools
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant
from helpers.exact import evaluate
from helpers.flights import needs_long_double
from plants.searching import built

pytestmark = needs_long_double

N, STEPS, GUST = 4, 56, 16.0
SENSOR, PUSH, BIAS, TWIST, SWELL, CREEP = 2.0**-8, 2.0**-7, 2.0**-6, 2.0**-3, 2.0**-7, 2.0**-7


def bench():
    """It is linear in all that is uncertain but `wobble`, so its worst cases are known."""
    p = tg.Problem("bench", horizon=N, dt=1, receding=True)
    line = p.state("line", 0, lower=-16, upper=16, measurement_error=SENSOR)
    lag, mirror = (p.state(name, 0, lower=-16, upper=16) for name in ("lag", "mirror"))
    phase, _ = p.state("phase", 0, period=2 * np.pi), p.state("odometer", 0)
    u, later = p.input("u", lower=-16, upper=16), np.array([0] * (N + 6) + [1, -1, 0])
    push = p.disturbance("push", nominal=SWELL * later, bound=PUSH)
    bias = p.disturbance("bias", bound=BIAS, constant=True)
    product = p.disturbance("twist", bound=TWIST) * p.disturbance("wobble", bound=TWIST)
    forcing = p.parameter("level", CREEP * later) + ca.sin(phase) / 128
    rates = [p.parameter("slope", 0.25) * line + u + push + bias]
    rates += [(line - lag) / 4 + product + forcing, -mirror / 2 - product, 0.125, 1 + line]
    p.set_ode(rates, method="euler", substeps=2)
    p.constrain("move", p.delta(u), lower=-16, upper=16)
    p.constrain("gap", line - lag, lower=-16, upper=16)
    p.constrain("sum", line + lag / 8, lower=-16, upper=16)
    p.minimize(stage=line**2 + u**2)
    p.set_feedback(Q=[1, 1, 1, 0, 0], R=1)
    return p


@dataclass(frozen=True)
class Case:
    """A plan whose window rests at `start`, and whose loop leads `line` to 0."""

    spoilt: tuple[str, ...] = ()
    start: float = 0.0
    pole: float = 0.5
    open_window: bool = False
    slope: float = 0.25
    gust_at: int | None = None
    """The step at which `push` may be far larger."""
    new_bias: bool = False
    """The window has other bounds on `bias`, which may therefore change as the loop begins."""
    widening: float = 1.0
    odometer_gain: float = 0.0
    about: float = 0.0
    """The same law is written about this value of `line`, at which it rounds more."""
    top: float = np.inf
    """The upper limit of `lag`."""


WIDE = Case(gust_at=N - 1, pole=0.75)
AWAY = Case(start=2.0, pole=0.75)
SHORT = Case(("few steps",))
CASES = {
    "at rest": Case(),
    "wide": WIDE,
    "away": AWAY,
    "open": Case(open_window=True, pole=0.75),
    "new bias": Case(open_window=True, new_bias=True, pole=-0.5),
    "widened": Case(widening=2.0),
    "gust": Case(gust_at=N),
    "short": SHORT,
    "short and away": replace(SHORT, start=-2.0),
    "long chords, wide": replace(WIDE, spoilt=("long chords",), pole=0.875),
    "long chords, away": replace(AWAY, spoilt=("long chords",), start=8.0),
    "short chords, away": replace(AWAY, spoilt=("no tolerance",), pole=0.875),
    "other slope": Case(("slope",)),
    "other sources": Case(("sources",)),
    "other sign": replace(AWAY, spoilt=("sign",), open_window=True),
    "other drift": Case(("offset",), start=0.25),
    "far origin": Case(about=2.0**20),
}
REFUSED = {
    "unstable": replace(SHORT, pole=1.03125),
    "odometer": Case(odometer_gain=2.0**-9),
    "low limit": Case(top=0.18),
}

LOOP, MODEL = "reach/tg_loop.c", "reach/tg_linear_model.c"
RESPONSE, POLYTOPE, PROFILE = "reach/tg_response.c", "reach/tg_polytope.c", "guard/tg_profile.c"
NOTHING = "(void)0"

# Each is (file, expression, what replaces it, the case that needs it).
TERMS = {
    "start's support": (RESPONSE, "spread_start(start, response, spread)", NOTHING, "wide"),
    "maximum over the steps": (RESPONSE, "tg_max(early, late)", "late", "away"),
    "chord's rows": (RESPONSE, "start->radius[tg_state_row(i)]", "0", "long chords, wide"),
    "chord's sums": (
        RESPONSE,
        "follow_sequence(chord, TG_NC + n, sums->of[n], TG_ONE, bend)",
        NOTHING,
        "long chords, away",
    ),
    "drift": (
        RESPONSE,
        "add_to(&sums->of[TG_MEAN][f], apply_rows(row, model->drift))",
        NOTHING,
        "away",
    ),
    "previous input's drift": (
        MODEL,
        "model->origin[TG_NX + tg_remembered[i]] - tg_next_origin(model)[TG_NXU + i]",
        "0",
        "away",
    ),
    "sensor": (RESPONSE, "noise += sensor[j] * tg_vector_abs(seen)", NOTHING, "at rest"),
    "disturbances": (RESPONSE, "fresh += tg_vector_abs(term)", NOTHING, "at rest"),
    "new generators": (MODEL, "image->generator[i][n - TG_ND]", "0", "at rest"),
    "form's error": (MODEL, "form->error", "0", "at rest"),
    "model's error": (RESPONSE, "model->error[j]", "0", "at rest"),
    "constant's step response": (
        RESPONSE,
        "add_to(&sums->of[TG_CONSTANTS + c][f], term)",
        NOTHING,
        "at rest",
    ),
    "constant's early response": (
        RESPONSE,
        "apply_rows(row, own[c]) + since",
        "apply_rows(row, own[c]) + (0 * since)",
        "short chords, away",
    ),
    "constant's start": (RESPONSE, "own[c][j] = entry", "0", "open"),
    "constant's new unknown": (
        RESPONSE,
        "tg_shares_unknown(start, set, c)",
        "true",
        "new bias",
    ),
    "tail": (RESPONSE, "reach[tg_state_row(i)]", "0", "short"),
    "tail's shift": (LOOP, "tg_abs(test->shift[j])", "0", "short and away"),
    "late drift": (RESPONSE, "tg_abs(response->mean[f] - centre[f])", "0", "short and away"),
    "late radius": (
        RESPONSE,
        "tg_pad(sums->of[TG_RADIUS][f], roundings(response))",
        "0",
        "short",
    ),
    "late constant": (
        RESPONSE,
        "add_magnitudes(sums->of[TG_RADIUS], TG_ONE, sums->of[TG_CONSTANTS + c])",
        NOTHING,
        "short",
    ),
    "excess": (
        RESPONSE,
        "add_magnitudes(more, excess[j], response->weight[j])",
        NOTHING,
        "other slope",
    ),
    "excess of the slopes": (MODEL, "tg_abs(form->slope[j] - slope)", "0", "other slope"),
    "excess of the sources": (
        MODEL,
        "tg_abs(source - (share[n] * model->source[n][i]))",
        "0",
        "other sources",
    ),
    "excess of the offset": (
        MODEL,
        "tg_abs(offset_of(set, image, model, i, &size) - model->drift[i])",
        "0 * offset_of(set, image, model, i, &size)",
        "other drift",
    ),
    "share's bound": (
        MODEL,
        "tg_clamp(along / length, -TG_ONE, TG_ONE)",
        "(length > 0) ? (along / length) : 0",
        "other sources",
    ),
    "constant's share": (MODEL, "(n < TG_ND) && tg_is_constant[n]", "false", "other sign"),
    "slab's width": (POLYTOPE, "tg_abs(share)", "0", "at rest"),
    "slab's residue": (POLYTOPE, "tg_abs(slope[j] - along)", "0", "at rest"),
    "polytope's box": (POLYTOPE, "tg_abs(slope[i][j])", "0", "at rest"),
    "induction": (LOOP, "holds_response(test, excess, TG_ONE, radius)", "true", "other slope"),
    "induction's test": (LOOP, "bound[f] <= (factor * radius[f])", "true", "unstable"),
    "whole circle": (LOOP, "tg_half_period[j]", "0", "at rest"),
    "no gain outside the loop": (LOOP, "loop->gain[i][j] == TG_ZERO", "true", "odometer"),
    "no box outside the loop": (
        LOOP,
        "tg_returns[j] ? upper[j] : TG_INF",
        "upper[j]",
        "at rest",
    ),
    "limits": (
        LOOP,
        "tg_test_limits(verdict, tube->data, &sample, tube->start)",
        NOTHING,
        "low limit",
    ),
    "lead-in": (LOOP, "tg_lead_in(tube, plan, k)", "true", "gust"),
    "lead-in's own row": (LOOP, "!tg_is_covered(data, k)", "false", "gust"),
    "widening": (LOOP, "data->leeway[test->row].widening", "1", "widened"),
    "range of a forecast": (
        PROFILE,
        "from_middle(window, c, TG_ABOVE + j)",
        "most_of(window, TG_ABOVE + j)",
        "at rest",
    ),
    "range of a parameter": (PROFILE, "from_middle(window, TG_PARAMETER + j, -1)", "0", "at rest"),
    "law's rounding": (MODEL, "tg_pad(rounding, TG_NX + 8)", "0", "far origin"),
}
SWITCHES = {name: term[:3] for name, term in TERMS.items()} | {
    "few steps": (RESPONSE, "tg_within(most, 1, TG_MOST_RESPONSE_STEPS)", "3"),
    "long chords": (RESPONSE, "share * reach_of(response, f)", "TG_INF"),
    "no tolerance": (LOOP, "tube->set.sharp ? TG_SHARP_TAIL_SHARE : TG_TAIL_SHARE", "0x1p-30F"),
    "exact line": (MODEL, "tg_pad(sum, TG_NZ + TG_CARRIED + 8)", "(i > 0) * sum"),
    "rows' rounding": (RESPONSE, "TG_ROUND * terms", "0"),
}
# Each is done to the linear model once it has been fitted.
FITTED = "bound_remainder(set, image, model, model->error);"
MISFITS = {
    "slope": "model->slope[0][0] -= 0.25F",
    "sources": "model->source[0][0] /= 2, model->source[0][1] /= 2",
    "sign": "model->source[1][0] *= -1, model->source[1][1] *= -1",
    "offset": "model->drift[0] = 0",
}


def variable(switch):
    return f"LOOP_SWITCH_{[*SWITCHES, *MISFITS].index(switch)}"


@functools.cache
def plain():
    return built(bench(), ("single", "tight", False))


@pytest.fixture(scope="module")
def switched(tmp_path_factory):
    changes = [("arith/tg_real.h", "#define TG_REAL_H", "#define TG_REAL_H\n#include <stdlib.h>")]
    for name, (file, old, new) in SWITCHES.items():
        changes.append((file, old, f'(getenv("{variable(name)}") ? ({new}) : ({old}))'))
    misfits = (f'if (getenv("{variable(name)}")) {how};' for name, how in MISFITS.items())
    changes.append((MODEL, FITTED, FITTED + "".join(misfits)))
    return mutant(plain()[1], tmp_path_factory.mktemp("teeth") / "switched", changes)


def plan_of(case):
    """The window's x, u and gains, and the loop's, in numbers that single precision holds."""
    a, b = (1 + case.slope / 2) ** 2, 1 + case.slope / 4
    K = np.float32([[(case.pole - a) / b, 0, 0, 0, case.odometer_gain]]).astype(float)
    x, u = np.zeros((N + 1, 5)), np.full((N, 1), -case.slope * case.start)
    x[:, 0], gains = case.start, np.tile(K * (not case.open_window), (N, 1, 1))
    about = case.about * np.eye(5)[0]
    return x, u, gains, replace(plain()[1].plan.loop, x=about, u=K @ about, K=K)


def bounds_of(case):
    """Of `push`, `bias`, `twist`, `level` and the sensor's error, at each step."""
    bounds = np.tile([PUSH + SWELL, BIAS, TWIST, CREEP, SENSOR], (STEPS, 1))
    bounds[:N, [0, 1, 3]] = PUSH, BIAS * (1 + case.new_bias), 0
    if case.gust_at is not None:
        bounds[case.gust_at, [0, 3]] = GUST, 0
    bounds[:, :3] *= case.widening
    return bounds


def fly(case, levels, real):
    """The outputs from the window's end on, as (step, output, run), with the law in `real`.

    `levels` has a row for each column of `bounds_of` and each step, and a column for each run. Of
    those of `bias`, the first counts, and any new one is that of step N.
    """
    model, (xs, us, gains, loop) = plain()[0], plan_of(case)
    values = levels.reshape(STEPS, 5, -1) * bounds_of(case)[..., None].astype(np.longdouble)
    one = np.ones(levels.shape[1], dtype=np.longdouble)
    x, u, y = xs[0, :, None] * one, 0 * one[None], []
    x[0] -= values[0, 4]
    for k, (push, _, twist, level, error) in enumerate(values):
        law = (xs[k], us[k], gains[k]) if k < N else (loop.x, loop.u, loop.K)
        seen, (about, planned, K) = x + np.eye(5, 1) * error, (part.astype(real) for part in law)
        before, u = u, planned[:, None] + K @ (seen.astype(real) - about[:, None])
        bias = values[N * (case.new_bias and k >= N), 1]
        data = [push, bias, twist, TWIST * case.widening * one], [level, case.slope * one]
        h = evaluate(model.enclosed["path"].graph, x, np.vstack([u, before]), *data)
        y.append(np.vstack([x, u, h]))
        x = evaluate(model.enclosed["dynamics"].graph, x, u, *data)
    return np.array(y[N:])


@functools.cache
def reached(case, real=np.float32):
    """The range of each output, over the worst cases of all outputs at every step."""
    impulses = fly(case, np.eye(5 * STEPS, 5 * STEPS + 1), np.longdouble)
    signs = np.unique(
        np.sign(impulses[..., :-1] - impulses[..., -1:]).reshape(-1, 5 * STEPS).astype(np.int8),
        axis=0,
    )
    y = fly(case, np.vstack([signs, -signs]).T, real)
    return y.min(axis=(0, 2)), y.max(axis=(0, 2))


def certified(controller, case, *dropped):
    with pytest.MonkeyPatch.context() as patch:
        for name in *case.spoilt, *dropped:
            patch.setenv(variable(name), "on")
        controller.reset()
        if case.widening > 1:
            controller.set_widening(case.widening)
            u = controller.act(np.zeros(5)).u
            controller.act(plain()[0].f(0, u, [1, 0, 0, 0], [0, 0.25]).full().ravel())
            assert not controller.monitor() and controller.widening == case.widening
        for limit in controller.signature.limits:
            if limit.name not in ("phase", "odometer"):
                top = case.top if limit.name == "lag" else np.inf
                controller.set_limit(limit.name, lower=-np.inf, upper=top, commit=False)
        controller.set_parameter("slope", case.slope, commit=False)
        if case.gust_at is not None:
            bound = np.where(np.arange(N + 1) == case.gust_at, GUST, PUSH)
            controller.set_disturbance("push", bound=bound, commit=False)
        if case.new_bias:
            controller.set_disturbance("bias", bound=[2 * BIAS] * N + [BIAS], commit=False)
        x, u, gains, loop = plan_of(case)
        return controller.certify(x[0], u, x, gains=gains, loop=loop)


def escapes(found, case, real=np.float32):
    """For each output, whether a flight leaves its box or breaks its limit."""
    assert found.violation is None
    (least, most), loop = reached(case, real), found.plan.loop
    top = np.where(np.arange(len(most)) == 1, case.top, np.inf)
    return (least < loop.y_lower) | (most > np.minimum(loop.y_upper, top))


@pytest.mark.parametrize("case", CASES)
def test_no_flight_leaves_the_boxes(switched, case):
    assert not escapes(certified(switched, CASES[case]), CASES[case]).any()


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_loop_is_refused(switched, case):
    violation = certified(switched, REFUSED[case]).violation
    assert violation[:2] == ("lag" if case == "low limit" else "loop", N)


@pytest.mark.parametrize("term", TERMS)
def test_a_flight_leaves_them_without(switched, term):
    case = (CASES | REFUSED)[TERMS[term][3]]
    assert escapes(certified(switched, case, term), case).any()


def test_the_boxes_are_nearly_reached(switched):
    loop, (least, most) = certified(switched, Case()).plan.loop, reached(Case())
    widths = (loop.y_upper - loop.y_lower) / (most - least)
    assert widths[np.isfinite(widths)].max() < 1.05


def test_the_rounding_of_the_rows_is_allowed_for_and_needed(switched):
    """The feedback cancels a slope of 900, so a row loses ten bits at each step back. The step of
    `line` has exact slopes, and the law is flown exactly, so their own allowances can go."""
    spoilt, short = ("no tolerance", "exact line", "law's rounding"), []
    for pole in np.linspace(0.3, 0.55, 6):
        case = Case(spoilt, pole=pole, slope=58.0)
        assert not escapes(certified(switched, case), case, np.longdouble)[0]
        short.append(escapes(certified(switched, case, "rows' rounding"), case, np.longdouble)[0])
    assert any(short)
