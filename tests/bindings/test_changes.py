"""Changes in flight, and faulty calls: `guaranteed` is never stale."""

import copy

import casadi as ca
import numpy as np
import pytest

from plants.sled import (
    ABOVE,
    BELOW,
    NOISE,
    X0,
    N,
    advance,
    assert_same,
    assert_within_limits,
    fly,
    fresh,
)
from tubegen import Status

CHANGES = {
    "limit": lambda c, **k: c.set_limit("position", upper=1.2, **k),
    "constraint": lambda c, **k: c.set_limit("power", upper=0.6, **k),
    "forecast": lambda c, **k: c.set_disturbance("wind", nominal=0.3, **k),
    "bound": lambda c, **k: c.set_disturbance("wind", above=0.12, **k),
    "parameter": lambda c, **k: c.set_parameter("drag", 0.0, **k),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_certified_before_it_is_guaranteed(c, change):
    x = fly(c.act, 1)[0][-1]
    assert CHANGES[change](c, commit=False) is False
    assert not c.guaranteed
    assert c.commit() and c.guaranteed
    data = c.data
    wind = data.nominal[-1, 0] + data.above[-1, 0]
    x, u, steps = fly(c.act, N - 1, x, wind=wind * (1 - 1e-6), drag=data.parameter[-1, 1])
    assert_within_limits(x, u)
    assert x[:, 0].max() <= data.upper[-1, 0] and (u * x[:-1, 1]).max() <= data.upper[1, 3]
    assert all(step.guaranteed for step in steps)


@pytest.mark.parametrize("change", CHANGES)
def test_acting_does_not_revive_a_stale_certificate(c, change):
    CHANGES[change](c, commit=False)
    assert not any(step.guaranteed for step in fly(c.act)[2])


@pytest.mark.parametrize("steps", [0, 3])
def test_wider_limits_and_narrower_bounds_keep_the_guarantee(c, steps):
    x, plan = fly(c.act, steps)[0][-1], c.plan
    assert c.set_limit("speed", lower=-5, upper=np.arange(N) + 3, commit=False)
    assert c.set_disturbance("wind", below=BELOW / 2, commit=False)
    assert c.set_disturbance("wind", nominal=ABOVE / 4, below=0, above=ABOVE / 2, commit=False)
    assert_same(c.plan, plan)
    x, u, later = fly(c.act, N - steps, x, wind=0.749 * ABOVE)
    assert_within_limits(x, u)
    assert all(step.guaranteed and step.assumptions_held for step in later)


@pytest.mark.parametrize("kind", ["double", "single"])
def test_no_sequence_of_calls_leaves_a_false_guarantee(kind):
    """Whenever it is claimed, a copy flies on by the fallback alone, at the edge of the bounds."""
    rng, claims, denials = np.random.default_rng(0), 0, 0
    for _ in range(150):
        c, x = fresh(kind), X0
        while c.step_index < N - 1:
            x = disturb_or_call(c, x, rng)
            claims, denials = claims + c.guaranteed, denials + (not c.guaranteed)
            for side in (-1, 1) * c.guaranteed:
                twin, data, state = copy.copy(c), c.data, x
                for k in range(c.step_index, N):
                    step = twin.act(state)
                    assert step.guaranteed
                    assert step.u[0] * state[1] <= data.upper[k, 3]
                    state = advance(state, step.u, edge(data, k, side), data.parameter[k, 1])
                    assert (data.lower[k + 1, :2] <= state).all()
                    assert (state <= data.upper[k + 1, :2]).all()
    assert min(claims, denials) > 500


def edge(data, k, side):
    return data.nominal[k, 0] + (data.above if side > 0 else -data.below)[k, 0] * (1 - 1e-9)


def disturb_or_call(c, x, rng):
    """One random call. Returns the true state after it."""
    k, choice, commit = c.step_index, rng.integers(12), bool(rng.integers(2))
    if choice == 0:
        c.set_limit("position", upper=rng.uniform(0.5, 2, N), commit=commit)
    elif choice == 1:
        c.set_limit("power", upper=rng.uniform(0.2, 1.5), commit=commit)
    elif choice == 2:
        c.set_disturbance("wind", nominal=rng.uniform(-0.3, 0.3, N), commit=commit)
    elif choice == 3:
        c.set_disturbance("wind", bound=rng.uniform(0, 0.3), commit=commit)
    elif choice == 4:
        c.set_parameter(rng.choice(["drag", "goal"]), rng.uniform(0, 2), commit=commit)
    elif choice == 5:
        c.offer(x, rng.uniform(-0.3, 0.3, N - k))
    elif choice == 6:
        c.improve(budget=int(rng.integers(4)))
    elif choice == 7 and k < 3:
        x = rng.uniform(-0.5, 1, 2)
        c.restart(x)
    else:
        fault = rng.integers(10)
        x = x + (fault == 0) * rng.uniform(-0.2, 0.2, 2)
        measured = x + (np.nan if fault == 1 else rng.uniform(-NOISE, NOISE))
        step = c.act(measured) if commit else c.step(measured, budget=int(rng.integers(4)))
        x = advance(x, step.u, edge(c.data, k, rng.choice([-1, 1])), c.data.parameter[k, 1])
    return x


def test_an_impossible_change_counts_and_can_be_taken_back(c):
    assert not c.set_disturbance("wind", bound=50)
    assert c.data.above[0, 0] == 50
    step = c.step(X0)
    assert (step.status, step.guaranteed) == (Status.FALLBACK, False)
    assert c.set_disturbance("wind", below=BELOW, above=ABOVE, commit=False) is False
    assert c.step(advance(X0, step.u)).guaranteed


def test_a_new_input_limit_is_kept_even_without_a_plan(c):
    c.set_limit("push", lower=-0.25, upper=0.25, commit=False)
    assert np.abs(fly(c.act)[1]).max() == 0.25


def test_a_parameter_of_the_cost_keeps_the_guarantee(c):
    assert c.set_parameter("goal", 0.5, commit=False)
    assert fly(c.step)[0][-1, 0] == pytest.approx(0.5, abs=0.1)


def test_a_setter_takes_a_value_for_each_step_and_spares_the_past(c):
    fly(c.act, 4)
    assert c.set_limit("speed", upper=ca.DM(np.arange(N) + 3))
    np.testing.assert_array_equal(c.data.upper[:, 1], [2] * 4 + [*range(7, N + 3), N + 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.step([0, 0, 0]), r"state must have shape \(2,\)"),
        (lambda c: c.act({"position": 0}), "state must be real numbers"),
        (lambda c: c.step(X0, budget=-1), "budget"),
        (lambda c: c.improve(budget=2.5), "budget"),
        (lambda c: c.certify(X0, np.zeros(N), start=N), "must start"),
        (lambda c: c.offer(X0, np.zeros(N - 1)), "u must have shape"),
        (lambda c: c.restart([np.nan, 0]), "finite"),
        (lambda c: c.set_limit("wall", upper=1), "unknown limit 'wall'; there are: position"),
        (lambda c: c.set_limit("speed", lower=3), "lower and upper of 'speed'"),
        (lambda c: c.set_limit("speed", lower=0, upper=np.nan), "upper of 'speed'"),
        (lambda c: c.set_disturbance("wind", nominal=1, bound=-1), "negative"),
        (lambda c: c.set_disturbance("wind", bound=1, above=1), "either"),
        (lambda c: c.set_disturbance("wind", nominal=np.inf), "finite"),
        (lambda c: c.set_parameter("drag", [1, 2]), "12 steps"),
    ],
)
def test_a_faulty_call_is_refused_and_changes_nothing(c, call, message):
    plan, data = c.plan, c.data
    with pytest.raises(ValueError, match=message):
        call(c)
    assert (c.step_index, c.guaranteed) == (0, True)
    assert_same(c.plan, plan)
    assert_same(c.data, data)


def test_single_precision_rounds_limits_inward_and_bounds_outward():
    c = fresh("single")
    c.set_limit("speed", lower=-1.1, upper=2.2, commit=False)
    c.set_disturbance("wind", bound=0.7, commit=False)
    data = c.data
    assert data.lower[0, 1] > -1.1 and data.upper[0, 1] < 2.2 and data.below[0, 0] > 0.7
    with pytest.raises(ValueError, match="single precision"):
        c.set_parameter("drag", 1e39)
