"""With sensors, the truth stays in the tube and in the estimate; without any one term it leaves."""

import copy
import functools
import os
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from helpers import sensed
from helpers.compiling import mutant
from plants import sensed as plants
from tubegen._symbolic.freeze import freeze

THOROUGH = bool(os.environ.get("TUBEGEN_THOROUGH"))


@functools.cache
def built(name):
    problem = plants.tank(receding=True) if name == "tank" else getattr(plants, name)()
    return freeze(problem), tg.build(problem, progress=False)


def in_all(model, controller, sequences, calls="a"):
    return [text for one in sequences for text in sensed.breaches(model, controller, one, calls)]


def worst(model, controller, *steps, **start):
    flights = (sensed.worst_sequences(model, controller, n, **start) for n in steps)
    return [one for each in flights for one in each]


def first_plan(model, controller):
    """Early in the window, and far into the loop."""
    return in_all(model, controller, worst(model, controller, 2, 3, model.horizon, 60))


def wider_start(model, controller):
    controller, start = copy.deepcopy(controller), {"start": np.zeros(2), "error": 0.6}
    assert controller.restart(start["start"], error=start["error"])
    return in_all(model, controller, worst(model, controller, 2, 3, **start))


def foreign_plan(model, controller):
    """One that neither starts at the estimate nor ends at its loop's steady state."""
    controller, start = copy.deepcopy(controller), {"start": np.zeros(2)}
    assert controller.restart(start["start"])
    plan = controller.plan
    loop = replace(plan.loop, x=plan.loop.x - [1, 0])
    assert controller.offer([np.nan], plan.u, np.add(plan.x, [0.4, 0.3]), gains=plan.K, loop=loop)
    flights = worst(model, controller, 2, 3, 4, 17, 18, 19, 60, **start)
    return in_all(model, controller, flights)


def replanned(model, controller):
    flights = list(sensed.random_sequences(model, 40, 6, 0))
    return [
        t for calls in ("s", "ssssssa", "iaia") for t in in_all(model, controller, flights, calls)
    ]


def ramp(model, controller):
    """The load is learned at one end of its range, and then drifts to the other."""
    levels = np.zeros((60, 3))
    levels[:, 0] = np.where(np.arange(60) < 6, -1, 1)
    flights = [sensed.from_levels(model, np.append(0, sign * levels)) for sign in (1, -1)]
    return in_all(model, controller, flights, "ssssssa")


def unheard(model, controller):
    """No reading comes for a while, so the estimate is a prediction."""
    flights = list(sensed.random_sequences(model, 8, 12, 1))
    for one in flights:
        one.v[:3] = np.nan
    return in_all(model, controller, flights, "s")


def dropout(model, controller):
    """The stored law loses one reading."""
    flights = worst(model, controller, 22)
    return in_all(model, controller, [sensed.without(one, k) for one in flights for k in (19, 20)])


def in_one_case(model, controller):
    """The level passes a limit only if the valve's gain is near one end of its range."""
    found, plan = [], controller.plan
    for side, sign in ("lower", 1), ("upper", -1):
        limited, box = copy.deepcopy(controller), getattr(plan, f"x_{side}")[1, 0]
        values = np.where(np.arange(model.horizon + 1) == 1, box + sign * 1e-3, -9 * sign)
        limited.set_limit("level", **{side: values}, commit=False)
        if limited.offer([np.nan], plan.u, plan.x, gains=plan.K, loop=plan.loop):
            found.append(f"a plan that may pass its {side} limit is valid")
    return found


def exact_set(model, controller):
    """The estimate holds every state that the data allow, by linear programming."""
    found = []
    for sequence in sensed.random_sequences(model, 30, 3, 2):
        flown, x, readings, inputs = copy.deepcopy(controller), sequence.start, [], []
        for d, v in zip(0.9 * sequence.d, 0.9 * sequence.v, strict=True):
            readings.append(model.measurement(x) + v)
            inputs.append(flown.act(readings[-1]).u)
            x = model.f(x, inputs[-1], d, []).full().ravel()
        (least, most), (_, lower, upper) = (
            sensed.exact_bounds(model, readings, inputs),
            flown.estimate.state,
        )
        found += ["a possible state is left out"] * bool(
            (least < lower).any() | (most > upper).any()
        )
    return found


def filled(model, controller):
    """The worst case of a linear plant spans its tube, in the window and in the loop."""
    plan, found = controller.plan, []
    widths = np.vstack([plan.y_upper - plan.y_lower, plan.loop.y_upper - plan.loop.y_lower])
    for steps, width in (2, widths[1]), (8, widths[7]), (15, widths[14]), (60, widths[-1]):
        fields = (vars(one).values() for one in worst(model, controller, steps))
        flights = sensed.Sequence(*map(np.array, zip(*fields, strict=True)))
        spanned = np.ptp(sensed.under_law(model, controller, flights)[:, -1], axis=0) / width
        if not ((spanned > 0.99) & (spanned <= 1)).all():
            found.append(f"the worst cases span {spanned} of the tube after {steps} steps")
    return found


SCENARIOS = [
    ("mayne", filled),
    ("mayne", first_plan),
    ("mayne", wider_start),
    ("mayne", foreign_plan),
    ("mayne", replanned),
    ("mayne", dropout),
    ("mayne", exact_set),
    ("bent", first_plan),
    ("bent", replanned),
    ("sloping", first_plan),
    ("sloping", replanned),
    ("sloping", ramp),
    ("sloping", unheard),
    ("tank", first_plan),
    ("tank", in_one_case),
]


@pytest.mark.parametrize(("plant", "scenario"), SCENARIOS)
def test_the_truth_stays_in_the_tube_and_the_estimate(plant, scenario):
    assert scenario(*built(plant)) == []


# Each is a file, a text and its replacement, and then the plant and the scenario that show it.
TUBE, LOOP, ESTIMATOR = "reach/tg_sensors.c", "reach/tg_sensed_loop.c", "reach/tg_estimator.c"
CASES = "reach/tg_cases.c"
TERMS = {
    "sensor error": (TUBE, " + data->reading_error[i]", "", "mayne", first_plan),
    "sensor remainder": (TUBE, "= reading->error + data", "= data", "bent", first_plan),
    "reading's column": (
        TUBE,
        "[first + j] = reading->error",
        "[first + j] = TG_ZERO",
        "mayne",
        first_plan,
    ),
    "estimate as start": (
        "reach/tg_tube.c",
        "start->estimate != NULL",
        "false",
        "mayne",
        wider_start,
    ),
    "observer's start": (
        "reach/tg_tube.c",
        "start->observer, TG_NOBS",
        "start->observer, 0",
        "mayne",
        foreign_plan,
    ),
    "drift in the tube": ("reach/tg_advance.c", "tg_let_drift(set, false);", "", "sloping", ramp),
    "drift in the loop": (
        "reach/tg_loop.c",
        "tg_let_drift(&test->set, true);",
        "",
        "sloping",
        ramp,
    ),
    "noise in the loop": (
        LOOP,
        "noise += model->noise[i] *",
        "noise += TG_ZERO *",
        "mayne",
        first_plan,
    ),
    "observer in the loop": (
        "reach/tg_response.c",
        "tg_defer_observer(response);",
        "",
        "mayne",
        filled,
    ),
    "observer's drift": (
        LOOP,
        "= result[TG_NU + i] - model->origin[TG_OBSERVER + i]",
        "= TG_ZERO",
        "mayne",
        foreign_plan,
    ),
    "noise beyond the model's": (LOOP, "noise[i] - model->noise[i]", "TG_ZERO", "bent", first_plan),
    "disturbance": (ESTIMATOR, "tg_is_learned(j) ? TG_ZERO", "true ? TG_ZERO", "mayne", exact_set),
    "remainder": (ESTIMATOR, "tg_pad(next->error + ", "tg_pad(", "sloping", unheard),
    "learned row": (ESTIMATOR, "row[n] += slope *", "row[n] += TG_ZERO *", "sloping", unheard),
    "learned offset": (ESTIMATOR, "*centre += slope * offset;", "", "sloping", replanned),
    "drift's column": (
        ESTIMATOR,
        "[first + c] = tg_drift[c]",
        "[first + c] = TG_ZERO",
        "sloping",
        ramp,
    ),
    "drift of the bounds": (ESTIMATOR, "tg_let_drift(set, false);", "", "sloping", ramp),
    "earlier readings": (ESTIMATOR, "innovation -= term;", "", "sloping", replanned),
    "later cases": ("reach/tg_certifier.c", "n < cases", "false", "tank", first_plan),
    "boxes of the cases": (CASES, "(j < TG_NY) && (n > 0)", "false", "tank", first_plan),
    "verdicts of the cases": (CASES, "*verdict = *earlier;", "", "tank", in_one_case),
    "missing reading": (
        "guard/tg_sensing.c",
        "&& tg_has_gain(observer, i)",
        "&& false",
        "mayne",
        dropout,
    ),
    "earlier input": (
        "guard/tg_estimate.c",
        "tg_previous_input(guard)",
        "guard->applied",
        "mayne",
        replanned,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("term", TERMS)
def test_the_truth_escapes_without(term, tmp_path):
    *change, plant, scenario = TERMS[term]
    model, controller = built(plant)
    assert scenario(model, mutant(controller, tmp_path / "mutant", [change]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "dropped", [None, "TG_CLEAR(plan->observer[k].gain);", "tg_start_observer(guard);"]
)
def test_the_guard_is_safe_from_a_planner_that_starts_its_observer_wrongly(dropped, tmp_path):
    right = "centre[i] - plan->x[first][i]"
    changes = [("planner/tg_kalman.c", right, f"{right} + (read ? TG_HALF : TG_ZERO)")]
    changes += [("guard/tg_adopt.c", dropped, "")] if dropped else []
    model, controller = built("mayne")
    assert bool(replanned(model, mutant(controller, tmp_path / "mutant", changes))) == bool(dropped)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200 if THOROUGH else 6))
def test_random_plants_with_random_sensors(seed):
    problem = plants.random_plant(seed, coupling=2.0 if seed % 2 else 0.3)
    precision = "single" if seed % 4 == 3 else "double"
    model, controller = freeze(problem), tg.build(problem, progress=False, precision=precision)
    steps = 30 if model.signature.loop else model.promise
    assert controller.guaranteed
    assert in_all(model, controller, worst(model, controller, 3, steps)) == []
    steps = 20 if model.signature.receding else steps
    flights = list(sensed.random_sequences(model, steps, 3, seed))
    flights.append(sensed.without(flights[0], 2, 5, 6))
    for calls in "s", "sssa", "ia":
        assert in_all(model, controller, flights, calls) == []
