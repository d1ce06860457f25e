"""Load a controller that tubegen has built. This package needs only NumPy and cffi."""

from tubegen_bindings._array import Array
from tubegen_bindings._controller import CompiledController, load
from tubegen_bindings._estimate import Bounded, Estimate
from tubegen_bindings._interface import Controller
from tubegen_bindings._plan import Loop, Plan
from tubegen_bindings._types import (
    Alarm,
    Certificate,
    Data,
    Limit,
    Progress,
    Signal,
    Signature,
    Status,
    Step,
    Violation,
)

__all__ = [
    "Alarm",
    "Array",
    "Bounded",
    "Certificate",
    "CompiledController",
    "Controller",
    "Data",
    "Estimate",
    "Limit",
    "Loop",
    "Plan",
    "Progress",
    "Signal",
    "Signature",
    "Status",
    "Step",
    "Violation",
    "load",
]
