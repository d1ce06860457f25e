"""A search that goes astray with constant disturbances falls back on the one without."""

import importlib
from dataclasses import replace

import pytest

import tubegen as tg
from helpers.flights import campaign, needs_long_double
from plants.trolley import trolley
from tubegen._design import building, constants
from tubegen._symbolic.freeze import freeze

pytestmark = pytest.mark.slow

margin = importlib.import_module("tubegen._margin")


@pytest.fixture
def astray(monkeypatch):
    """The search with constants finds nothing."""
    searched = building._searched

    def only_without(sources, *rest):
        if sources.model.constant.any():
            raise tg.NoValidPlan("astray", tg.Diagnosis("place", 1, 1.0, "disturbance", 0.5))
        return searched(sources, *rest)

    monkeypatch.setattr(building, "_searched", only_without)


@needs_long_double
def test_build_takes_the_plan_that_is_found_without_them(astray):
    problem = trolley().with_profile({"place.upper": 0.9})
    controller = tg.build(problem, progress=False)
    assert controller.guaranteed and controller.signature.constants
    assert controller.plan.x_upper[-1, 2] < 0.05  # 0.156 for a bias that may vary
    assert campaign(freeze(problem), controller, 2).breaches == []


def test_but_only_if_its_own_certifier_accepts_it(astray, monkeypatch):
    laxer = freeze(trolley()).data

    def for_another_limit(sources):
        other = constants.as_varying(sources)
        other.model = replace(other.model, data=laxer)
        return other

    monkeypatch.setattr(building, "as_varying", for_another_limit)
    with pytest.raises(tg.NoValidPlan, match="astray"):
        tg.build(trolley().with_profile({"place.upper": 0.6}), progress=False)


def test_margin_goes_on_from_the_plan_that_is_found_without_them(monkeypatch):
    without = tg.margin(trolley(constant=False), effort=0.05, progress=False)
    widest = margin.largest_margin_of_all
    monkeypatch.setattr(
        margin, "largest_margin_of_all", lambda bench, _, report: widest(bench, 0.1, report)
    )
    assert tg.margin(trolley(), effort=0.05, progress=False).scale > without.scale > 1
