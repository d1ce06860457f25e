"""The same drone in MuJoCo: 10% heavier, in a wind of 5 m/s, and with drag that the model lacks."""

from collections.abc import Callable
from dataclasses import dataclass

import mujoco
import numpy as np
from model import DT, HOVER, NOISE, START_ERROR, stage_cost

MASS = 1.1
XML = f"""
<mujoco>
  <option timestep="0.002" integrator="RK4" density="1.2" viscosity="2e-5" wind="5 0 0"/>
  <worldbody>
    <body>
      <joint type="slide" axis="1 0 0"/>
      <joint type="slide" axis="0 0 1"/>
      <joint type="hinge" axis="0 1 0"/>
      <inertial pos="0 0 0" mass="{MASS}" diaginertia="0.01 0.01 0.018"/>
      <site name="a" pos="-0.15 0 0"/>
      <site name="b" pos="0.15 0 0"/>
    </body>
  </worldbody>
  <actuator>
    <general site="a" gear="0 0 1 0 0 0" dyntype="filter" dynprm="0.04"/>
    <general site="b" gear="0 0 1 0 0 0" dyntype="filter" dynprm="0.04"/>
  </actuator>
</mujoco>
"""


@dataclass(frozen=True)
class Flight:
    x: np.ndarray  # the true state at each step
    u: np.ndarray
    cost: float


def fly(pilot: Callable[[np.ndarray], np.ndarray], seed: int, steps: int) -> Flight:
    """From a random start within its stated error. The pilot sees only the camera's readings."""
    rng, model = np.random.default_rng(seed), mujoco.MjModel.from_xml_string(XML)
    data = mujoco.MjData(model)
    start = rng.uniform(-1, 1, 8) * START_ERROR
    data.qpos[:], data.qvel[:], data.act[:] = start[:3], start[3:6], HOVER + start[6:]
    x, u, cost = [], [np.full(2, HOVER)], 0.0
    for _ in range(steps):
        x.append(np.concatenate([data.qpos, data.qvel, data.act]))
        u.append(pilot(data.qpos + rng.uniform(-1, 1, 3) * NOISE))
        cost += stage_cost(x[-1], u[-1] - u[-2])
        data.ctrl[:] = u[-1]
        mujoco.mj_step(model, data, round(DT / model.opt.timestep))
    return Flight(np.array(x), np.array(u[1:]), float(cost))
