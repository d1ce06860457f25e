"""Each adapter is given one flight's readings, and must answer as the compiled controller did."""

import copy
import functools
import shutil

import control
import gymnasium
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import tubegen as tg
from helpers.cross import need, run
from integrations.test_fmu import Slave
from plants.sensed import cart

pytestmark = pytest.mark.slow
STEPS, DT = 10, 0.25


def problem():
    return cart(receding=True)


@functools.cache
def built():
    return tg.build(problem(), tuned=False)


@functools.cache
def flight(wish=None):
    """The readings, the inputs, and then each estimated quantity's value and bounds."""
    controller, x, rows = copy.deepcopy(built()), np.array([0.02, -0.05]), []

    def rate(x, u):
        return np.array([x[1], u + 0.1 - 0.2 * np.sin(x[1])])

    for _ in range(STEPS):
        y = x[0] + 0.05 * x[0] ** 2
        step = controller.step([y]) if wish is None else controller.filter([y], [wish])
        assert step.guaranteed and step.assumptions_held
        rows.append((y, u := step.u[0], *np.ravel(list(controller.estimate.values()))))
        x = x + DT / 2 * (rate(x, u) + rate(x + DT * rate(x, u), u))
    return np.transpose(rows)


def test_python_control():
    readings, inputs, *_ = flight()
    system = tg.integrations.control_system(built())
    assert system.input_labels == ["laser"]
    flown = control.input_output_response(system, DT * np.arange(STEPS), readings)
    np.testing.assert_array_equal(flown.outputs[0], inputs)


def test_gymnasium():
    readings, inputs, *_ = flight(2.0)

    class Replay(gymnasium.Env):
        action_space = gymnasium.spaces.Box(-9, 9, (1,))

        def reset(self, **_):
            self.readings = iter(readings)
            return next(self.readings), {}

        def step(self, action):
            return next(self.readings), 0.0, False, False, {}

    env = tg.integrations.filtered_env(Replay(), built())
    env.reset()
    assert [env.step([2.0])[4]["filter"]["action"][0] for _ in inputs[1:]] == [*inputs[:-1]]


def test_the_fmu(tmp_path):
    path = tg.export(problem(), tmp_path / "cart.fmu", format="fmu", controller_first=True)
    slave = Slave(path, logging=True)
    assert not {"place", "load.above"} & set(slave.variables)
    ends = "", "_lower", "_upper"
    estimates = [f"{name}.estimate{end}" for name in ("place", "speed", "load") for end in ends]
    assert [slave[name] for name in estimates[-3:]] == pytest.approx([0, -0.2, 0.2])
    assert validate_fmu(path) == []
    for k, (y, u, *estimate) in enumerate(flight().T):
        slave["laser"] = y
        slave.fmu.doStep(k * DT, DT)
        assert slave["push"] == pytest.approx(u, abs=1e-9) and slave["controller.guaranteed"]
        assert [slave[name] for name in estimates] == pytest.approx(estimate, abs=1e-8)
        assert slave["controller.estimate_guaranteed"]
    slave["laser"] = -0.9
    slave.fmu.doStep(STEPS * DT, DT)
    assert b"laser shows" in slave.log[0] and not slave["controller.guaranteed"]
    assert not slave["controller.estimate_guaranteed"]
    with pytest.raises(FMICallException):
        Slave(path, controller_restart=True)


SCRIPT = """
addpath('mex'); cart_build(); c = cart_controller(); y = load('readings.txt');
dlmwrite('inputs.txt', arrayfun(@(one) c.step(one), y), 'precision', 17);
e = c.estimate; dlmwrite('estimate.txt', [e.value e.lower e.upper], 'precision', 17);
assert(e.guaranteed && e.step == 9 && isequal(c.estimated, {'place', 'speed', 'load'}));
c.step(-0.9); assert(strcmp(c.alarm.state, 'laser') && ~c.guaranteed && ~c.estimate.guaranteed);
assert(c.restart([0 0]));
try, c.step([0 0]); catch fault, disp(fault.message); end
"""


def test_the_matlab_class(tmp_path):
    need([] if shutil.which("mkoctfile") else ["Octave (Debian: octave-dev)"])
    readings, inputs, *estimates = flight()
    tg.export(problem(), tmp_path / "mex", format="mex")
    np.savetxt(tmp_path / "readings.txt", readings)
    (tmp_path / "fly.m").write_text(SCRIPT)
    assert "the readings" in run("octave-cli", "--no-init-file", "fly.m", cwd=tmp_path)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "inputs.txt"), inputs, rtol=0, atol=1e-9)
    last = np.loadtxt(tmp_path / "estimate.txt", delimiter=",").ravel()
    np.testing.assert_allclose(last, np.array(estimates)[:, -1], rtol=0, atol=1e-8)
