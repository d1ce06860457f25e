"""Deciding what the generated code carries."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tubegen._description.items import Weights
from tubegen._design.scaling import cost_scale, output_scales
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Design, Tuning
from tubegen._errors import NoValidPlan
from tubegen._symbolic.nlp import Ipopt, Transcription


def find_design(bench: Workbench, report: Callable[[str], None]) -> Design:
    m = bench.model
    s = Ipopt(Transcription(m)).solve(
        np.tile(m.x0, (m.horizon + 1, 1)),
        m.guess,
        m.previous_input,
        m.data,
        m.data.lower,
        m.data.upper,
    )
    sc = output_scales(m, s.x, s.u)
    single = bench.options.precision == "single"
    tu = Tuning(
        sc,
        cost_scale(m, s.x, s.u, sc),
        1e-5 if single else 1e-7,
        1e-4 if single else 1e-6,
        0.0,
        0,
        np.zeros((m.horizon, m.nx + m.nu)),
    )
    w = m.weights or Weights(
        np.diag(sc[: m.nx] ** -2.0),
        np.diag(sc[m.nx : m.nx + m.nu] ** -2.0),
        np.diag(sc[: m.nx] ** -2.0),
    )
    bench.use_weights(w)
    bench.use_tuning(tu)
    c = bench.optimise(bench.certify(m.x0, s.u, s.x).plan, 200)
    if not c.valid:
        raise NoValidPlan(str(c.violation))
    return Design(w, replace(tu, tolerance=1e-4, margin=10 * tu.margin, reserve=0.01), c.plan)
