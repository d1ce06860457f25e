"""A set that reaches a pole, a cut or the edge of a domain is refused, and the step is named."""

import math

import numpy as np
import pytest

import tubegen as tg
from plants.searching import EDGES, built, zoo

STEP = 5


@pytest.fixture(scope="module", params=["tight", "paper"])
def controllers(request):
    compiled = built(zoo(), ("double", request.param, True))[1]
    return compiled, tg.reference(zoo(), tightening=request.param, first_plan=compiled.plan)


@pytest.mark.slow
@pytest.mark.parametrize("term", EDGES)
@pytest.mark.parametrize("side", ["x_lower", "x_upper"])
def test_the_verdict_names_the_step(controllers, term, side):
    """The edge is put just inside one end of the set, so the planned state is well clear of it."""
    for controller in controllers:
        controller.reset()
        plan = controller.plan
        for limit in controller.signature.limits:
            controller.set_limit(limit.name, lower=-math.inf, upper=math.inf, commit=False)
        shift = np.zeros(len(plan.u))
        shift[STEP] = EDGES[term] - (0.99 * getattr(plan, side)[STEP, 0] + 0.01 * plan.x[STEP, 0])
        controller.set_parameter(f"shift_{term}", shift, commit=False)

        certificate = controller.certify(plan.origin, plan.u, plan.x, gains=plan.K)
        assert not certificate.valid
        name = "rest" if term == "erfinv" else "dynamics"
        assert certificate.violation == tg.Violation(name, STEP, math.inf)
        assert np.isinf(certificate.plan.x_upper[STEP + 1 :]).all()
