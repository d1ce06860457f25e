"""Without any one term that an orbit adds to the terminal test, a flight leaves an accepted loop.

tests/c/test_orbit.c does the same for the guard's rows, and for the terms that are only rounding.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant
from plants.periodic import DRAW, SPLASH, SWELL, weir

N, STEPS, GAIN = 3, 60, -0.25
FOLLOWING = np.column_stack([np.cumsum([0, *-DRAW[:-1]]), 0 * DRAW])


@dataclass(frozen=True, eq=False)
class Case:
    orbit: np.ndarray
    start: float = 0.0
    draw: float | None = None
    """It takes the place of the profile."""
    late_splash: float | None = None
    """A wider bound for the second step after the window."""
    spoilt: tuple[str, ...] = ()


CASES = {
    "following": Case(FOLLOWING),
    "fitted to one phase": Case(FOLLOWING, spoilt=("narrow fit", "no error")),
    "steady": Case(0 * FOLLOWING),
    "feeding forward": Case(np.column_stack([0 * DRAW, DRAW]), draw=0.0),
    "no draw": Case(FOLLOWING, draw=0.0),
    "out of step": Case(FOLLOWING, start=1.2),
    "led in": Case(FOLLOWING, start=3.0, late_splash=0.2),
}

LOOP, ORBIT, WINDOW = "reach/tg_loop.c", "reach/tg_orbit.c", "guard/tg_window.c"
FIRST_PHASE = "TG_STANDING + 1"

# Each is (file, what precedes it, expression, what replaces it, the case that needs it).
TERMS = {
    "every phase's excess": (
        *(LOOP, "return ", "(TG_ORBIT > 0) ? TG_TEST_PHASES : after_excess(test)"),
        "after_excess(test)",
        "fitted to one phase",
    ),
    "every phase's boxes": (LOOP, "phase < ", "TG_LOOP_PHASES", "1", "following"),
    "the phase's data": (LOOP, "", "tg_standing_row(test->tube->data, k)", FIRST_PHASE, "steady"),
    "the phase's law": (ORBIT, "tg_loop_law(loop, ", "k", "0", "feeding forward"),
    "the next origin": (ORBIT, "find_origin(tube, loop, ", "k + 1", "k", "no draw"),
    "the start's phase": (ORBIT, "first = ", "(int)reached", "0", "out of step"),
    "the lead-in's law": (LOOP, "tg_loop_law(&plan->loop, ", "k", "k + 2", "led in"),
    "the lead-in's data": (LOOP, "", "tg_standing_row(data, k)", FIRST_PHASE, "led in"),
    "a parameter's range": (
        *("reach/tg_tube.c", "", "sample->row >= TG_STANDING", "sample->row == TG_STANDING"),
        "following",
    ),
}
SWITCHES = {name: term[:4] for name, term in TERMS.items()} | {
    "narrow fit": (LOOP, "", "tg_take_widest_bounds(test->tube->data, &test->set)", "(void)0"),
    "no error": (LOOP, "model.error[i] += ", "excess[i]", "0"),
    "the stored phase": (WINDOW, "tg_phase_after(plan->loop.phase, ", "steps", "0"),
}


def variable(switch):
    return f"ORBIT_SWITCH_{[*SWITCHES].index(switch)}"


@pytest.fixture(scope="module")
def switched(tmp_path_factory):
    changes = [("arith/tg_real.h", "#define TG_REAL_H", "#define TG_REAL_H\n#include <stdlib.h>")]
    for name, (file, before, old, new) in SWITCHES.items():
        either = f'(getenv("{variable(name)}") ? ({new}) : ({old}))'
        changes.append((file, before + old, before + either))
    built = tg.build(weir(), progress=False)
    return mutant(built, tmp_path_factory.mktemp("teeth") / "switched", changes)


def flown(case, sign):
    """The outputs at each step, with every disturbance on one side. The law is the same in the
    window as in the loop, and its pole is positive, so those are the extremes."""
    draw, splash = (np.resize(values, STEPS) for values in (DRAW, SPLASH))
    draw[:] = draw if case.draw is None else case.draw
    splash[N + 1] = case.late_splash or splash[N + 1]
    x, y = case.start, []
    for k in range(STEPS):
        about, planned = case.orbit[k % len(DRAW)]
        u = planned + GAIN * (x - about)
        y.append([x, u, x + (sign * SWELL.max() if k > N + 1 else 0)])
        x += u - draw[k] + sign * splash[k]
    return np.array(y)


def certified(controller, case, *dropped):
    with pytest.MonkeyPatch.context() as patch:
        controller.reset()
        for name in *case.spoilt, *dropped:
            patch.setenv(variable(name), "on")
        for limit in controller.signature.limits:
            controller.set_limit(limit.name, lower=-np.inf, upper=np.inf, commit=False)
        if case.draw is not None:
            controller.set_parameter("draw", case.draw, commit=False)
        if case.late_splash is not None:
            record = controller._view("data", controller._library.data_type)
            record["below"][N + 1] = record["above"][N + 1] = case.late_splash
            controller._seal()
        K = np.array([[GAIN]])
        loop = replace(controller.plan.loop, x=np.zeros(1), u=np.zeros(1), K=K, orbit=case.orbit)
        x, u = case.orbit[: N + 1, :1], case.orbit[:N, 1:]
        found = controller.certify([case.start], u, x, gains=np.tile(K, (N, 1, 1)), loop=loop)
    assert found.valid
    return found.plan.loop


def escapes(loop, case):
    """From the boxes of all phases, or after the lead-in from the set of phase 0."""
    y = np.array([flown(case, sign) for sign in (-1, 1)])
    outside = (y[:, N:] < loop.y_lower) | (y[:, N:] > loop.y_upper)
    at_phase_0 = y[:, 8 if case.late_splash else 4 :: len(DRAW), 0]
    return outside.any() or (np.abs(at_phase_0 - loop.centre) > loop.axes[0]).any()


@pytest.mark.parametrize("case", CASES)
def test_no_flight_leaves_the_loop(switched, case):
    assert not escapes(certified(switched, CASES[case]), CASES[case])


@pytest.mark.parametrize("term", TERMS)
def test_a_flight_leaves_it_without(switched, term):
    case = CASES[TERMS[term][4]]
    assert escapes(certified(switched, case, term), case)


def test_the_set_is_no_wider_than_the_widest_bound_makes_it(switched):
    loop = certified(switched, CASES["following"])
    assert loop.axes[0, 0] == pytest.approx(SPLASH.max() / -GAIN, rel=0.02)


def test_the_fallback_fails_if_the_stored_phase_does_not_move(switched, monkeypatch):
    switched.reset()
    assert tg.simulate(weir(), switched, steps=20, mode="fallback").guaranteed.all()
    monkeypatch.setenv(variable("the stored phase"), "on")
    assert not tg.simulate(weir(), switched, steps=20, mode="fallback").guaranteed.all()
