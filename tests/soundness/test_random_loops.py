"""Random receding plants fly without an escape or an alarm, also once the optimiser is cut off."""

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from plants.random_loops import FAMILY, STEPS, random_loop

SEEDS = range(200) if THOROUGH else (0, 1, FAMILY, 2 * FAMILY)
_PLANT_ERROR = 1e-9  # of a box's size, since the simulated plant rounds and integrates


def check_flight(problem, controller, pattern, cut_off, seed):
    boxes = []

    def note_boxes(k, flown):
        """Those of the step that has just been flown."""
        plan = flown.plan
        boxes.extend(
            [(plan.y_lower[k - 1 - plan.start], plan.y_upper[k - 1 - plan.start])] * (k > 0)
        )

    mode = ["optimize" if k < cut_off else "fallback" for k in range(STEPS)]
    given = {"disturbance": pattern, "sensor": pattern, "mode": mode, "changes": note_boxes}
    flight = tg.simulate(problem, controller, steps=STEPS, seed=seed, **given)
    assert not flight.violations and not flight.alarm.count
    assert np.isinf(flight.certified_steps).all() and flight.guaranteed.all()
    assert set(flight.status) <= {tg.Status.OPTIMIZED, tg.Status.FALLBACK}

    held = [(flight.y[: STEPS - 1], *np.array(boxes).transpose(1, 0, 2))]
    if (path := flight.path) is not None:
        # A plan's first box leaves out what is no further out than its start.
        start = np.where(
            flight.replanned[:, None] | (np.arange(STEPS) == 0)[:, None], path.y[:, 0], np.nan
        )
        lower, upper = np.fmin(path.box_lower, start), np.fmax(path.box_upper, start)
        held.append((path.y, lower[:, None], upper[:, None]))
    for y, lower, upper in held:
        slack = _PLANT_ERROR * np.maximum(np.abs(lower), np.abs(upper))
        assert ((lower - slack <= y) & (y <= upper + slack)).all()
    return flight


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_plant_stays_in_its_sets_and_its_limits(seed):
    problem, precision = random_loop(seed)
    controller, rng = (
        tg.build(problem, precision=precision, progress=False),
        np.random.default_rng(seed),
    )
    for pattern in "adversarial", "vertex":
        assert check_flight(problem, controller, pattern, STEPS, seed).replanned.any()
        check_flight(problem, controller, pattern, rng.integers(STEPS // 3), seed)
    check_flight(problem, controller, ("upper", "lower")[seed % 2], rng.integers(STEPS // 3), seed)
