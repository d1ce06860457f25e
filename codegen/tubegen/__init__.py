"""Robust nonlinear model predictive controllers, generated as certified C99."""

from tubegen import examples
from tubegen._build import build, generate, reference
from tubegen._description.problem import Problem
from tubegen._description.table import table
from tubegen._emission.render import VERSION as __version__
from tubegen._errors import BuildError, Diagnosis, NoValidPlan, ProblemError
from tubegen._profile.read import read_profile
from tubegen._simulation.flight import simulate
from tubegen._simulation.nominal import nominal
from tubegen._simulation.result import Margin, Simulation
from tubegen_bindings import (
    Certificate,
    CompiledController,
    Controller,
    Plan,
    Progress,
    Status,
    Step,
    Violation,
    load,
)

__all__ = [
    "BuildError",
    "Certificate",
    "CompiledController",
    "Controller",
    "Diagnosis",
    "Margin",
    "NoValidPlan",
    "Plan",
    "Problem",
    "ProblemError",
    "Progress",
    "Simulation",
    "Status",
    "Step",
    "Violation",
    "__version__",
    "build",
    "examples",
    "generate",
    "load",
    "nominal",
    "read_profile",
    "reference",
    "simulate",
    "table",
]
