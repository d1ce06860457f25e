"""How much disturbance can be certified, and at what cost: python benchmarks/reach.py"""

import os
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import tubegen as tg
from markdown_table import LEAST, MEAN, Column, Row, Table, significant
from tubegen._description.problem import describe, edited
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic.freeze import freeze

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.wrapping import observed_pole, over_exact, pole

COMPARED = "satellite", "satellite20", "reactor", "quadrotor", "quadrotor10"
_PAPERS, _SAME, _AUTOMATIC = "paper's method", "tubegen, same weights", "tubegen, automatic weights"
BUILDS = Table(
    "A build from an empty cache, with no weights given",
    Column("example"),
    Column("elapsed, s", ".1f"),
    Column("first plan's cost", significant(6)),
)
MULTIPLES = Table(
    "The largest certified multiple of the disturbance",
    Column("example"),
    *(Column(heading, significant(3)) for heading in (_PAPERS, _SAME, _AUTOMATIC)),
    Column("same ÷ paper's", ".1f", of=(_SAME, _PAPERS), summaries=(MEAN, LEAST)),
    Column("automatic ÷ paper's", ".1f", of=(_AUTOMATIC, _PAPERS), summaries=(MEAN, LEAST)),
)
TIGHTENINGS = Table(
    "The cost of ftms, compiled, with the paper's weights",
    Column("tightening"),
    Column("first plan", ".2f"),
    Column("mean of 100 random missions", ".2f"),
)
LOOPS = {
    "200 Hz": lambda: pole(200, 400),
    "1 kHz": lambda: pole(1000, 2000),
    "50 Hz, with an observer": lambda: observed_pole(50, 150),
    "200 Hz, with an observer": lambda: observed_pole(200, 500),
}
WRAPPING = Table(
    "The widest radius, over that of the linearised loop's exact sets",
    Column("cart-pole"),
    Column("boxed", ".2f"),
    Column("absorbed", ".2f"),
    Column("certificate's time, absorbed ÷ boxed", ".1f"),
)


def variant(name: str, scale: float = 1.0, *, weights: bool = True) -> tg.Problem:
    """An example with its disturbance bounds multiplied, and perhaps without its weights."""
    problem = tg.examples.load(name)
    disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above)
        for d in describe(problem).disturbances
    ]
    pinned = describe(problem).weights if weights else None
    return edited(problem, disturbances=disturbances, weights=pinned)


def succeeds(make: Callable[..., object], problem: tg.Problem, **options: object) -> bool:
    try:
        make(problem, **options)
    except tg.NoValidPlan:
        return False
    return True


def papers_scale(name: str) -> float:
    """Algorithm 2 from the nominal optimum, with the paper's sets, by bisection to 1%."""
    valid, invalid = 0.5, 128.0
    while invalid > 1.01 * valid:
        scale = (valid * invalid) ** 0.5
        if succeeds(tg.reference, variant(name, scale), tightening="paper"):
            valid = scale
        else:
            invalid = scale
    return valid


def built_scale(name: str, *, weights: bool) -> float:
    """`margin`'s figure, lowered until `build` really gives a controller for it."""
    scale = tg.margin(variant(name, weights=weights), progress=False).scale
    while not succeeds(tg.build, variant(name, scale, weights=weights), progress=False):
        scale *= 0.98
    return scale


def build_row(name: str) -> Row:
    began = time.perf_counter()
    controller = tg.build(variant(name, weights=False), progress=False)
    return name, time.perf_counter() - began, controller.plan.cost


def multiples_row(name: str) -> Row:
    return name, papers_scale(name), *(built_scale(name, weights=w) for w in (True, False))


def tightening_row(tightening: str) -> Row:
    problem = tg.examples.ftms()
    controller = tg.build(problem, tightening=tightening, progress=False)
    flights = [tg.simulate(problem, controller, disturbance="random", seed=s) for s in range(100)]
    return tightening, controller.plan.cost, np.mean([flight.cost for flight in flights])


def wrapping_row(name: str) -> Row:
    """Both reductions, on the same plan."""
    problem, compiler = LOOPS[name](), host_compiler(tuned=True)
    plan = tg.build(problem, progress=False, effort=0.1).plan
    options, ratios, times = Options(vector_bytes=compiler.vector_bytes), [], []
    for absorbing in False, True:
        model = replace(freeze(problem), absorbing=absorbing)
        assert model.weights is not None
        workbench = Workbench(Sources(model, options), compiler)
        workbench.use_weights(model.weights)
        ratios.append(over_exact(problem, workbench.certify_plan(plan).plan))
        times.append(min(timeit.repeat(workbench.prober(plan), number=1, repeat=50)))
    return name, *ratios, times[1] / times[0]


def main() -> None:
    BUILDS.show(map(build_row, tg.examples.NAMES))
    MULTIPLES.show(map(multiples_row, COMPARED))
    TIGHTENINGS.show(map(tightening_row, ("paper", "tight")))
    WRAPPING.show(map(wrapping_row, LOOPS))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TUBEGEN_CACHE"] = cache
        main()
