import functools
import runpy
from pathlib import Path

import pytest

import tubegen as tg
from proofs import projects

PLANTS = Path(__file__).parents[1] / "c" / "plants"


def problem_of(plant):
    return runpy.run_path(str(PLANTS / f"{plant}.py"))["problem"]


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """The generated project of one of the C tests' plants."""

    @functools.cache
    def generated(plant, precision):
        folder = tmp_path_factory.mktemp(plant)
        tg.generate(problem_of(plant), folder, precision=precision)
        return folder

    return generated


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """One of the projects that are made for Frama-C."""
    return functools.cache(lambda name: projects.write(name, tmp_path_factory.mktemp(name)))
