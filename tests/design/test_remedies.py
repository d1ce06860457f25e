"""Each remedy that a refusal offers is read from its message, applied, and seen to build."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import tubegen as tg
from helpers import thorough
from plants import refused
from plants.refused import barge, broom, cistern, dial, follower, lag, room, runaway, tether
from tubegen._description.problem import describe, edited
from tubegen._design import remedies
from tubegen._design.growth import Growth
from tubegen._design.refusal import Leads, Refusal
from tubegen._symbolic.freeze import freeze

slow = pytest.mark.slow


def scaled(problem, disturbance=1.0, sensor=1.0):
    own = describe(problem)
    states = [replace(x, measurement_error=sensor * x.measurement_error) for x in own.states]
    bounds = {f"{d.name}.bound": disturbance * d.above[0] for d in own.disturbances}
    return edited(problem, states=states).with_profile(bounds)


def widened(problem, text):
    items, changes = {item.name: item for item in describe(problem).limited}, {}
    for name, moves in re.findall(r"limits of '(\w+)' by ([^,]*)", text):
        for way, side in re.findall(r"([\d.e+-]+) (?:K )?(below|above)", moves):
            kind, sign = ("lower", -1) if side == "below" else ("upper", 1)
            series = items[name].series(kind)
            values = series.values + sign * float(way)
            changes[f"{name}.{kind}"] = values if len(values) > 1 else values[0]
    return problem.with_profile(changes)


def keywords(text):
    return {name: float(value) for name, value in re.findall(r"(\w+)=([\d.e+-]+)", text)}


# For each kind of remedy: its words, and the problem that a reader would make of them.
READINGS = {
    "disturbance": (
        r"lower the disturbance bounds to (\S+) of their size",
        lambda make, share: scaled(make(), float(share)),
    ),
    "sensor": (
        r"lower each measurement_error to (\S+) of its size",
        lambda make, share: scaled(make(), sensor=float(share)),
    ),
    "both": (
        r"lower both the disturbance bounds and each measurement_error to (\S+) of their size",
        lambda make, share: scaled(make(), float(share), float(share)),
    ),
    "start": (
        r"describe a start .*, such as (.*), and call restart\(x\) with the true state.*",
        lambda make, start: make(**keywords(start)),
    ),
    "per-step": (
        r"give per-step limits that leave out the (\w+) limit of '(\w+)' .*: \w+=(.*)",
        lambda make, side, name, values: make().with_profile({f"{name}.{side}": eval(values)}),
    ),
    "widen": (r"(widen the limits .*)", lambda make, text: widened(make(), text)),
    "unlimit": (r"leave out the limits of '(\w+)'", lambda make, name: make(**{name: None})),
    "parameter": (r"give ('\w+' .*)", lambda make, text: make(**keywords(text))),
    "horizon": (r"give Problem horizon=(\d+)", lambda make, steps: make(horizon=int(steps))),
    "period": (
        r"stretch the profile of '(\w+)' to a period of (\d+) steps",
        lambda make, name, steps: make(**{name: int(steps)}),
    ),
    "weights": (r"leave out set_feedback, .*", lambda make: edited(make(), weights=None)),
    "unwrap": (r"leave out period=, .*", lambda make: make(period=None)),
    "no loop": (r"give Problem loop=False, .*", lambda make: make(loop=False)),
    "option": (r"use \w+='\w+'", lambda make: make()),
}


def refusal(problem, **options):
    with pytest.raises(tg.NoValidPlan) as caught:
        tg.build(problem, progress=False, **options)
    assert type(caught.value) is tg.NoValidPlan
    return caught.value


def applied(make, **options):
    """The refusal of make(), and for each remedy that it offers, the controller that results."""
    error, built = refusal(make(), **options), {}
    for line in str(error).split("\n- ")[1:]:
        ((kind, found),) = (
            (kind, found)
            for kind, (words, _) in READINGS.items()
            if (found := re.fullmatch(words, line))
        )
        changed = options | dict(re.findall(r"^use (\w+)='(\w+)'", line))
        built[kind] = tg.build(READINGS[kind][1](make, *found.groups()), progress=False, **changed)
        assert built[kind].guaranteed
    return error, built


def flown(problem, controller, x, steps):
    """The last state and step of a flight without disturbance, after a restart at x."""
    assert not controller.restart(x)
    f = freeze(problem).f
    for _ in range(steps):
        step = controller.step(x)
        x = f(x, step.u, 0, []).full().ravel()
    return x, step


def test_too_much_disturbance():
    make = partial(room, draught=0.7, feedback=(1, 1e4))
    error, built = applied(make)
    assert set(built) == {"disturbance", "widen", "weights"}
    found = error.diagnosis
    assert (found.limit, found.cause) == ("T", "disturbance")
    assert f"bounds to {found.fraction:g} of" in str(error)
    assert found.fraction > tg.margin(make(), progress=False).scale / 1.25


@pytest.mark.parametrize("receding", [pytest.param(False, marks=thorough), True])
def test_a_cold_start_is_told_of_restart_which_flies_into_the_band(receding):
    make = partial(room, T=10.0, horizon=10, receding=receding)
    error, built = applied(make)
    assert {"start", "per-step"} <= set(built) and not {"disturbance", "weights"} & set(built)
    assert "The start is outside the limits of 'T'" in str(error)
    x, step = flown(make(), built["start"], [10.0], 8)
    assert 18 <= x[0] <= 24 and step.guaranteed


@slow
def test_a_start_outside_a_constraint():
    _, built = applied(tether)
    assert set(built) == {"start", "per-step", "widen"}
    x, step = flown(tether(), built["start"], [3.0, 4.0], 10)
    assert x @ x <= 4 and step.guaranteed


@slow
@pytest.mark.parametrize(
    ("make", "cause", "offered", "withheld"),
    [
        (partial(room, noise=2.0), "sensor error", {"sensor"}, {"disturbance"}),
        (partial(room, noise=4.0, draught=4.0), "sensor error", {"both"}, {"sensor", "weights"}),
        (partial(barge, berth=(1.5, 2.5)), "nominal", {"horizon", "widen"}, {"disturbance"}),
        (follower, "nominal", {"parameter"}, {"disturbance", "weights"}),
        (dial, "disturbance", {"disturbance", "unwrap"}, {"widen"}),
        (partial(room, receding=True, draught=0.8), "disturbance", {"disturbance", "widen"}, set()),
        (partial(room, receding=True, heater=0.3, T=23.0), "loop", {"widen", "no loop"}, set()),
        (partial(barge, receding=True, speed=1.0), "nominal", {"start", "horizon"}, set()),
        (refused.battery, "loop", {"unlimit", "no loop"}, {"widen"}),
        (refused.narrows, "loop", {"widen", "no loop"}, set()),
        (refused.tides, "nominal", {"period"}, {"disturbance"}),
    ],
    ids=[
        "sensor",
        "both",
        "far",
        "parameter",
        "angle",
        "loop",
        "weak",
        "fast",
        "battery",
        "narrows",
        "periods",
    ],
)
def test_what_is_offered_builds_and_what_cannot_help_is_withheld(make, cause, offered, withheld):
    error, built = applied(make)
    assert error.diagnosis.cause == cause
    assert offered <= set(built) and not withheld & set(built)


@slow
def test_the_papers_sets_are_told_of_the_tight_ones():
    error, built = applied(refused.square, tightening="paper")
    assert "option" in built and "use tightening='tight'" in str(error)


@slow
def test_rounding_is_told_of_room_and_of_double_precision():
    make = partial(room, draught=0.0, noise=0.0, limits={"T": (21, 21 + 4e-6)})
    error, built = applied(make, precision="single")
    assert error.diagnosis.cause == "rounding" and {"widen", "option"} <= set(built)


@slow
@pytest.mark.parametrize(
    "change",
    [{}, *(pytest.param(one, marks=thorough) for one in ({"unit": 1e5}, {"limit": 1e40}))],
    ids=["plain", "other unit", "far limit"],
)
def test_sets_that_feed_on_themselves_are_told_as_diverging(change):
    error, built = applied(partial(runaway, **change))
    assert "the tube diverges, since the model's curvature" in str(error)
    assert (error.diagnosis.amount, error.diagnosis.cause) == (math.inf, "remainder")
    assert {"disturbance", "horizon"} <= set(built) and "widen" not in built


@slow
def test_so_are_those_of_a_loop():
    error, built = applied(partial(runaway, receding=True, horizon=3, push=0.4))
    assert "about a steady state diverge" in str(error) and error.diagnosis.amount == math.inf
    assert set(built) == {"disturbance", "no loop"}


@slow
def test_and_those_that_the_feedback_leaves_unstable():
    error, built = applied(broom)
    assert "diverges, since the feedback leaves the plant unstable" in str(error)
    assert "missed by" not in str(error) and "weights" in built and "widen" not in built


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
@pytest.mark.parametrize(
    ("step", "diverges"),
    [
        (lambda w, level, k: w + w**2 + level, True),
        (lambda w, level, k: w + w**2 + 1, True),  # by the moves of a measured parameter
        (lambda w, level, k: w + 1e9 * level, False),
        (lambda w, level, k: 5 * w + level, False),  # `amplification` judges that
        (lambda w, level, k: w + level**3, False),
        (lambda w, level, k: w + max(k * level - 4, 0), False),  # past a dead zone
    ],
)
def test_divergence_is_told_from_width_in_any_unit(step, diverges, unit):
    def boxes(level, _sensor):
        widths = [1e-16]
        for k in range(7):
            widths.append(step(widths[-1], level, k))
        return np.zeros((8, 1)), unit * np.array(widths)[:, None]

    last = np.arange(8)[:, None] == 7
    assert Growth(boxes, 1).feed_on_themselves(last, 1.0) == diverges


@pytest.mark.parametrize("level", [None, 0.0, 1.5e-4, 0.1, 0.45, 0.9])
def test_the_share_is_near_the_largest_wherever_the_search_stalled(level, monkeypatch):
    """The search is replaced by the fact that this plant builds up to a draught of 1."""
    tried = {}

    def would_build(sources, _compiler, *, thorough):
        draught = sources.model.data.above.max()
        return tried.setdefault(draught, draught <= 1)

    def stalled(*_):
        raise Refusal("No.", tg.Diagnosis("T", 1, 1.0, "disturbance", level or 0), Leads(level))

    monkeypatch.setattr(remedies, "would_build", would_build)
    monkeypatch.setattr("tubegen._design.building._searched", stalled)
    share = refusal(room(draught=2.2, feedback=None)).diagnosis.fraction
    assert tried[2.2 * share] and 2.2 * share >= 1 / 1.25 and len(tried) <= 7


@slow
def test_an_edge_is_kept_away_by_a_limit_or_by_a_constant():
    said = str(refusal(cistern()))
    offset = re.search(r"state that edge as a limit, .*, or add (\S+) to the operand", said)[1]
    assert tg.build(cistern(lower=0.0)).guaranteed
    assert tg.build(cistern(offset=float(offset))).guaranteed


@slow
def test_a_stiff_plant_builds_with_either_integrator_that_is_named():
    said = str(refusal(lag()))
    method, substeps = re.search(r"method='(\w+)'\), or at least substeps=(\d+)", said).groups()
    assert tg.build(lag(method=method)).guaranteed
    assert tg.build(lag(substeps=int(substeps))).guaranteed


@slow
def test_so_does_one_that_is_too_stiff_to_enclose():
    stiff = partial(lag, speed=1e3, method="exponential")
    said = str(refusal(stiff(continuous=True)))
    dt = float(re.search(r"Shorten the step to ([\d.]+),", said)[1])
    assert tg.build(stiff(continuous=True, dt=dt)).guaranteed
    assert "leave the option out and use method='exponential'" in said
    assert tg.build(stiff()).guaranteed


@slow
def test_an_angle_builds_with_the_period_that_is_named():
    said = str(refusal(refused.wheel()))
    assert tg.build(refused.wheel(float(re.search(r"period=([\d.]+),", said)[1]))).guaranteed


@slow
def test_units_are_blamed_where_other_units_or_double_precision_build():
    tiny = partial(runaway, push=0.1, limit=1.0, unit=1e17)
    said = str(refusal(tiny(), precision="single"))
    assert re.search(r"look at the units: .* nearer to 1, or use double precision", said)
    assert tg.build(tiny(unit=1.0), precision="single").guaranteed
    assert tg.build(tiny()).guaranteed
    assert "units" not in str(refusal(tiny(push=1.0)))
