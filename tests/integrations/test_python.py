"""The python-control system and the Gymnasium wrapper."""

import casadi as ca
import control
import gymnasium
import numpy as np
import pytest

import tubegen as tg
from integrations import loops
from plants.delayed import DT


def test_an_interconnection_flies_as_the_controller_does():
    plant = control.nlsys(
        lambda t, x, u, _: loops.advance(round(t / DT), x, u),
        inputs="push",
        outputs=["place", "speed"],
        states=2,
        dt=DT,
    )
    system = tg.integrations.control_system(loops.controller())
    outputs = ["place", "speed", "push", "guaranteed", "assumptions_held"]
    loop = control.interconnect([plant, system], inputs=[], outputs=outputs)
    flown = control.input_output_response(loop, DT * np.arange(loops.STEPS), X0=[*loops.X0, 0, 0])
    assert flown.outputs[3:].all()
    loops.assert_same(flown.outputs[:3].T)


def test_both_adapters_pass_smooth_on():
    rows = loops.expected(2.0, 4)
    assert np.abs(rows - loops.expected(2.0)).max() > 0.1
    system = tg.integrations.control_system(loops.controller(), filter=True, smooth=4)
    given = np.vstack([rows[:, :2].T, np.full(loops.STEPS, 2.0)])
    flown = control.input_output_response(system, DT * np.arange(loops.STEPS), given)
    np.testing.assert_array_equal(flown.outputs[0], rows[:, 2])

    class Replay(gymnasium.Env):
        action_space = gymnasium.spaces.Box(-9, 9, (1,))

        def reset(self, **_):
            self.states = iter(rows[:, :2])
            return next(self.states), {}

        def step(self, action):
            return next(self.states), 0.0, False, False, {}

    env = tg.integrations.filtered_env(Replay(), loops.controller(), smooth=4)
    env.reset()
    assert [env.step([2.0])[4]["filter"]["action"][0] for _ in rows[1:]] == [*rows[1:, 2]]


@pytest.mark.slow
def test_a_vector_environment_takes_starts_with_and_without_a_guarantee():
    class Still(gymnasium.Env):
        action_space = gymnasium.spaces.Box(-99, 99, (1,))
        observation_space = gymnasium.spaces.Box(-99, 99, (3,), float)

        def __init__(self, x):
            self.x = np.array(x)

        def reset(self, **_):
            return self.x, {}

        def step(self, action):
            return self.x, 0.0, False, False, {}

    controller = tg.build(tg.examples.regulator())
    starts = [50.0] * 3, controller.plan.origin
    envs = gymnasium.vector.SyncVectorEnv(
        [lambda x=x: tg.integrations.filtered_env(Still(x), controller) for x in starts]
    )
    for info in envs.reset()[1], envs.step(np.zeros((2, 1)))[4]:
        assert info["filter"]["certified_steps"].tolist() == [0, np.inf]


def test_faulty_options_are_named():
    with pytest.raises(ValueError, match="needs filter=True"):
        tg.integrations.control_system(loops.controller(), smooth=2)
    with pytest.raises(ValueError, match="unknown flag 'fine'"):
        tg.integrations.control_system(loops.controller(), flags=["fine"])
    with pytest.raises(ValueError, match="external_delay"):
        tg.integrations.control_system(loops.controller(), external_delay=2)
    with pytest.raises(ValueError, match="pass those of the environment"):
        tg.integrations.filtered_env(gymnasium.make("Pendulum-v1"), loops.controller())


@pytest.mark.slow
def test_a_random_agent_cannot_drop_gymnasiums_pendulum():
    p = tg.Problem("upright", horizon=20, dt=0.05, receding=True)
    angle, rate = p.state("angle", 0, lower=-0.15, upper=0.15), p.state("rate", 0)
    torque = p.input("torque", lower=-2, upper=2)
    faster = rate + 0.05 * (15 * ca.sin(angle) + 3 * torque + p.disturbance("d", bound=0.01))
    p.set_next([angle + 0.05 * faster, faster])
    env = gymnasium.make("Pendulum-v1")
    env = tg.integrations.filtered_env(env, tg.build(p), state=lambda _: env.unwrapped.state)
    env.action_space.seed(0)
    angles = []
    for seed in range(3):
        assert env.reset(seed=seed, options={"x_init": 0.05, "y_init": 0.05})[1]["filter"][
            "guaranteed"
        ]
        for _ in range(200):
            told = env.step(env.action_space.sample())[4]["filter"]
            assert told["guaranteed"] and told["assumptions_held"]
            angles.append(abs(env.unwrapped.state[0]))
        assert 0 < told["interventions"] < 200
    assert 0.12 < max(angles) <= 0.15


@pytest.mark.slow
def test_the_pendulum_passes_the_cut_of_arctan2_without_an_alarm():
    p = tg.Problem("swing", horizon=30, dt=0.05, receding=True)
    angle = p.state("angle", np.pi, period=2 * np.pi, measurement_error=1e-5)
    rate = p.state("rate", 0, lower=-6, upper=6, measurement_error=1e-5)
    torque = p.input("torque", lower=-2, upper=2)
    faster = rate + 0.05 * (15 * ca.sin(angle) + 3 * torque + p.disturbance("d", bound=0.3))
    p.set_next([angle + 0.05 * faster, faster])
    env = tg.integrations.filtered_env(
        gymnasium.make("Pendulum-v1"), tg.build(p), state=lambda o: [np.arctan2(o[1], o[0]), o[2]]
    )
    env.reset(seed=2)
    steps = [env.step(np.zeros(1, np.float32)) for _ in range(100)]
    assert all(step[4]["filter"]["assumptions_held"] for step in steps)
    angles = [np.arctan2(step[0][1], step[0][0]) for step in steps]
    assert np.count_nonzero(np.abs(np.diff(angles)) > np.pi) >= 3
