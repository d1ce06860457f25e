"""What the cache tells apart, and what it shares."""

import dataclasses

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.cart import cart
from tubegen._emission.keys import key_of
from tubegen._emission.options import Options
from tubegen._product import build
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.model import Model


def test_equal_problems_have_one_key():
    assert key_of(freeze(cart())) == key_of(freeze(cart())) != key_of(freeze(cart(wall=1.01)))


@pytest.mark.parametrize("field", [field.name for field in dataclasses.fields(Model)])
def test_every_field_of_a_model_is_in_the_key(field):
    model = freeze(cart())
    assert key_of(dataclasses.replace(model, **{field: "other"})) != key_of(model)


def test_the_shape_of_an_array_and_the_graph_of_a_function_are_in_the_key():
    x = ca.SX.sym("x")
    values = [np.zeros((2, 3)), np.zeros((3, 2)), Options(), Options(checksums=False)]
    values += [ca.Function("f", [x], [x + offset]) for offset in (1, np.nextafter(1, 2))]
    assert len({key_of(value) for value in values}) == len(values)


@pytest.mark.parametrize("value", [object(), {1, 2}, np.array([None])])
def test_a_value_whose_content_is_not_known_is_refused(value):
    with pytest.raises(TypeError, match="cache key"):
        key_of([value])


def test_one_search_serves_all_parts_with_or_without_checksums(monkeypatch):
    full = tg.build(cart())
    monkeypatch.delattr(build, "designed")
    lean = tg.build(cart(), parts="fallback", checksums=False)
    assert lean.guaranteed and np.array_equal(lean.plan.u, full.plan.u)
    assert lean._memory.nbytes < full._memory.nbytes


def test_each_level_of_optimisation_has_its_own_build_and_a_faulty_one_is_named(monkeypatch):
    def folder(level):
        monkeypatch.setenv("TUBEGEN_OPT_LEVEL", level)
        return tg.build(cart()).directory

    assert folder("auto") == folder("0") != folder("1")
    with pytest.raises(tg.BuildError, match="TUBEGEN_OPT_LEVEL must be 0, 1, 2, 3 or auto"):
        folder("fast")
