"""Robust nonlinear model predictive controllers, generated as certified C99."""

from tubegen import examples, integrations
from tubegen._audit.checks import Audit
from tubegen._description.problem import Problem
from tubegen._description.series import periodic
from tubegen._description.table import table
from tubegen._emission.render import VERSION as __version__
from tubegen._errors import BuildError, Diagnosis, NoValidPlan, ProblemError
from tubegen._export.export import export
from tubegen._logs.fit import fit_bounds
from tubegen._logs.result import FittedBounds
from tubegen._margin import DisturbanceMargin, margin
from tubegen._product.audit import audit
from tubegen._product.build import build
from tubegen._product.generate import generate
from tubegen._product.reference import reference
from tubegen._profile.read import read_profile
from tubegen._simulate import campaign, simulate
from tubegen._simulation.campaign import Campaign
from tubegen._simulation.nominal import nominal
from tubegen._simulation.path import FinePath
from tubegen._simulation.result import Margin, Simulation
from tubegen._verification.check import Check
from tubegen._verification.equivalence import assert_equivalent
from tubegen._verification.verification import Verification
from tubegen._verification.verify import verify
from tubegen_bindings import (
    Alarm,
    Bounded,
    Certificate,
    CompiledController,
    Controller,
    Estimate,
    Loop,
    Plan,
    Progress,
    Status,
    Step,
    Violation,
    load,
)

__all__ = [
    "Alarm",
    "Audit",
    "Bounded",
    "BuildError",
    "Campaign",
    "Certificate",
    "Check",
    "CompiledController",
    "Controller",
    "Diagnosis",
    "DisturbanceMargin",
    "Estimate",
    "FinePath",
    "FittedBounds",
    "Loop",
    "Margin",
    "NoValidPlan",
    "Plan",
    "Problem",
    "ProblemError",
    "Progress",
    "Simulation",
    "Status",
    "Step",
    "Verification",
    "Violation",
    "__version__",
    "assert_equivalent",
    "audit",
    "build",
    "campaign",
    "examples",
    "export",
    "fit_bounds",
    "generate",
    "integrations",
    "load",
    "margin",
    "nominal",
    "periodic",
    "read_profile",
    "reference",
    "simulate",
    "table",
    "verify",
]
