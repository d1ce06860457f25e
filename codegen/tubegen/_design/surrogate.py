"""A model that is far cheaper to certify than one of many substeps, and has nearly its sets.

A search is bounded by its work, so it can afford few certificates of the dear model. The surrogate
only proposes: its plan counts once the problem's own certifier accepts it.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tubegen._design import settings
from tubegen._errors import ProblemError
from tubegen._symbolic.model import Model
from tubegen._symbolic.scheme import make_scheme
from tubegen._symbolic.system import simplified
from tubegen_bindings import Array


def surrogate_of(model: Model, x: Array, u: Array, scale: Array) -> Model | None:
    """The exponential method with the fewest substeps that follow the model along a trajectory, if
    those save enough. It has a little more uncertainty, which leaves room for the difference."""
    scheme = model.scheme
    if scheme is None or scheme.rest or model.signature.continuous:
        return None
    along = x[:-1].T, u.T, model.data.nominal.T, model.data.parameter[:-1].T
    wanted, substeps = model.f.map(model.horizon)(*along).full().T, 1
    while settings.SURROGATE_SAVING * substeps <= scheme.substeps:
        with suppress(ProblemError), np.errstate(invalid="ignore"):
            cheaper = _with_exponential_method(model, substeps)
            error = np.abs(cheaper.f.map(model.horizon)(*along).full().T - wanted)
            if (error <= settings.SURROGATE_ERROR * scale[: model.nx]).all():
                return _more_uncertain(cheaper, settings.SURROGATE_LEVEL)
        substeps *= 2
    return None


def _with_exponential_method(model: Model, substeps: int) -> Model:
    old, dt, symbols = model.scheme, model.signature.dt, model.symbols()
    assert old is not None and dt is not None
    made = make_scheme(old.rate, "exponential", dt, substeps, model.initial_point)
    scheme = replace(made, pending=old.pending)
    dynamics = simplified("f", list(symbols), scheme.unrolled(*symbols))
    return replace(model, scheme=scheme, exact=model.exact | {"dynamics": dynamics})


def _more_uncertain(model: Model, level: float) -> Model:
    data = replace(model.data, below=level * model.data.below, above=level * model.data.above)
    return replace(model, data=data, measurement_error=level * model.measurement_error)
