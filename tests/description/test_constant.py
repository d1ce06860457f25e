"""Describing a constant disturbance."""

import numpy as np
import pytest

import tubegen as tg
from plants.trolley import trolley
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._symbolic.freeze import freeze


def test_each_element_of_a_vector_may_be_constant():
    p = trolley(constant=False)
    p.disturbance("some", size=3, bound=[1, 2, 3], constant=[True, False, True])
    p.disturbance("all", size=2, bound=1, constant=True)
    model = freeze(p.with_profile({"all.bound": 2, "some_1.nominal": np.arange(14)}))
    assert model.signature.constants == ("some_0", "some_2", "all_0", "all_1")
    assert model.constant.tolist() == [False] * 4 + [True, False, True, True, True]


@pytest.mark.parametrize("size", [None, 2])
@pytest.mark.parametrize("flag", ["yes", None, 0.5, [True] * 3, np.ones((14, 2), dtype=bool)])
def test_the_flag_must_be_true_or_false(flag, size):
    with pytest.raises(tg.ProblemError, match=r"constant of disturbance 'd(_0)?' must be"):
        trolley().disturbance("d", bound=1, size=size, constant=flag)


@pytest.mark.parametrize("field", ["nominal", "below", "above"])
@pytest.mark.parametrize(
    ("receding", "values"),
    [(False, [1] * 13 + [2]), (True, [1] * 20 + [2]), (True, tg.periodic([1] * 20 + [2]))],
)
def test_its_numbers_must_not_vary(field, receding, values):
    p = trolley(receding=receding)
    with pytest.raises(tg.ProblemError, match=r"'d' is constant, so its \w+ must be one number"):
        p.disturbance("d", constant=True, **{"below": 1, "above": 1, field: values})
    with pytest.raises(tg.ProblemError, match="'mass' is constant"):
        p.with_profile({f"mass.{field}": values})
    assert freeze(p).nd == 4


@pytest.mark.parametrize("constant", [True, False])
def test_only_a_controller_with_constants_carries_their_code(constant):
    files = Sources(freeze(trolley(constant=constant)), Options("double", "tight")).structure
    assert ("reach/trolley_constant.c" in files) == constant
