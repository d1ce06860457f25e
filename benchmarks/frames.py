"""Long adversarial runs on the Cortex-M7, under the work limit that the resource report gives for a
frame, as the table in docs/real-time.md."""

import argparse
import copy
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

import tubegen as tg
from markdown_table import Column, Row, Table
from tubegen._emission.options import Options, Precision
from tubegen._product.generate import controller_files
from tubegen._simulation.world import World, make_world
from tubegen._targets.adversary import PLANNING, Adversary, Goals
from tubegen._targets.frames import size_frames
from tubegen._targets.image import Image, compiled
from tubegen._targets.runner import started
from tubegen._targets.table import find_target
from tubegen_bindings import load

FRAMES = Table(
    "Calls under the report's work limit, in instructions",
    Column("plant"),
    Column("frame", ",d"),
    Column("work limit", ",d"),
    Column("steps for each plan", ".1f"),
    Column("calls", ",d"),
    Column("longest call", ",d"),
    Column("relative cost", ".2f"),
    Column("steps to reverse", "d"),
)
CHANGE = 150  # the step at which each goal changes
REVERSED = -130  # A of i_q


def motor() -> tg.Problem:
    """The currents of a synchronous motor, at 10 kHz."""
    ld, lq, resistance, flux, speed = 0.37e-3, 1.2e-3, 0.018, 0.066, 600.0
    p = tg.Problem("motor", horizon=10, dt=1e-4, receding=True, delay=1)
    d, q = (p.state(name, 0, measurement_error=0.5) for name in ("i_d", "i_q"))
    ud = p.input("u_d", lower=-150, upper=150)
    uq = p.input("u_q", lower=-150, upper=150, initial=39.6)
    ed, eq = (p.disturbance(name, bound=3) for name in ("e_d", "e_q"))
    rd, rq = p.parameter("rd", 0.0), p.parameter("rq", 0.0)
    p.set_ode(
        [
            (ud + ed - resistance * d + speed * lq * q) / ld,
            (uq + eq - resistance * q - speed * (ld * d + flux)) / lq,
        ]
    )
    p.constrain("current", ca.hypot(d, q), upper=240)
    p.constrain("voltage", ca.hypot(ud, uq), upper=150)
    moves = p.delta(ud) ** 2 + p.delta(uq) ** 2
    p.minimize(stage=((d - rd) ** 2 + (q - rq) ** 2) / 100 + 1e-3 * moves)
    return p


def drone() -> tg.Problem:
    """A planar drone whose motors lag, at 50 Hz."""
    p = tg.Problem("drone", horizon=40, dt=0.02, receding=True)
    px = p.state("px", 0, lower=-2, upper=2, measurement_error=0.003)
    pz = p.state("pz", 0, lower=-1, upper=1.5, measurement_error=0.004)
    th = p.state("th", 0, lower=-0.6, upper=0.6, measurement_error=0.005)
    errors = {"vx": 0.06, "vz": 0.09, "om": 0.07}
    vx, vz, om = (p.state(name, 0, measurement_error=error) for name, error in errors.items())
    f1, f2 = (p.state(name, 4.905, measurement_error=0.003) for name in ("f1", "f2"))
    u1, u2 = (p.input(name, lower=0, upper=10, initial=4.905) for name in ("u1", "u2"))
    bounds = {"dx": 0.3, "dz": 0.3, "dm": 0.1}
    dx, dz, dm = (p.disturbance(name, bound=bound) for name, bound in bounds.items())
    gx, gz = p.parameter("gx", 0.0), p.parameter("gz", 0.0)
    thrust = f1 + f2
    forces = [thrust * ca.sin(th) + dx, thrust * ca.cos(th) - 9.81 + dz, 15 * (f1 - f2) + dm]
    p.set_ode([vx, vz, om, *forces, (u1 - f1) / 0.04, (u2 - f2) / 0.04])
    motion = 10 * (px - gx) ** 2 + 10 * (pz - gz) ** 2 + vx**2 + vz**2 + 0.1 * om**2
    p.minimize(stage=motion + 0.5 * (p.delta(u1) ** 2 + p.delta(u2) ** 2) + 0.05 * (f1 - f2) ** 2)
    return p


@dataclass(frozen=True)
class Case:
    problem: Callable[[], tg.Problem]
    precision: Precision
    frames: tuple[int, ...]
    ranges: Goals
    """Of the adversary's goals."""
    goals: Goals
    """Before and after the change, in the run whose cost is compared."""


CASES = {
    "motor": Case(
        *(motor, "single", (40_000, 120_000)),
        {"rd": (-200, 50), "rq": (-220, 220)},
        {"rd": (-150, -108), "rq": (187, -143)},
    ),
    "drone": Case(
        *(drone, "double", (4_000_000,)),
        {"gx": (-2.2, 2.2), "gz": (-1.2, 1.7)},
        {"gx": (1.5, -1), "gz": (0, 1)},
    ),
}


def run(case: Case, controller: tg.CompiledController, limit: float) -> tg.Simulation:
    def changes(k: int, settable: Any) -> None:
        for name, values in case.goals.items() if k in (0, CHANGE) else ():
            settable.set_parameter(name, values[k == CHANGE])

    limited = copy.deepcopy(controller)
    limited.set_work_limit(limit)
    return tg.simulate(case.problem(), limited, steps=3 * CHANGE, changes=changes)


def measured(name: str, steps: int, frames: list[int] | None) -> Iterator[Row]:
    case = CASES[name]
    world, options = make_world(case.problem(), None), Options(case.precision)
    source, files = controller_files(world, options, progress=False)
    with compiled(name, options, files, find_target("cortex-m7")) as image:
        for frame in frames or case.frames:
            yield row(world, image, load(source), frame, steps)


def row(
    world: World, image: Image, controller: tg.CompiledController, frame: int, steps: int
) -> Row:
    name = world.model.name
    rows = size_frames(world, image, controller, frame, frame)["rows"]
    (fit,) = (each["measured"] for each in rows if each["instructions"] == frame)
    if fit is None:
        return FRAMES.failed(name, f"no limit fits {frame:,}")
    case, limit = CASES[name], fit["work_limit"]
    with started(world.model, image.command) as runner:
        calls = Adversary(world, runner, 1, case.ranges).search(limit, steps)
    taken = [reply.instructions for command, reply in calls if command in PLANNING]
    limited, free = (run(case, controller, most) for most in (limit, np.inf))
    reversal = None
    if name == "motor":
        reached = np.flatnonzero(limited["i_q"][CHANGE:] < REVERSED)
        reversal = int(reached[0]) if len(reached) else None
    each = fit["steps_per_plan"]
    return name, frame, limit, each, len(taken), max(taken), limited.cost / free.cost, reversal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", action="append", choices=CASES, help="default: all")
    parser.add_argument("--steps", type=int, default=1000, help="of the search (default: 1000)")
    parser.add_argument("--frame", type=int, action="append", help="in place of each plant's own")
    arguments = parser.parse_args()
    each = (measured(name, arguments.steps, arguments.frame) for name in arguments.plant or CASES)
    FRAMES.show(itertools.chain.from_iterable(each))


if __name__ == "__main__":
    main()
