"""The generated project, and the processors that it is built for, flown on and measured on."""

from tubegen._targets.checks import check_target
from tubegen._targets.generate import generate, resources
from tubegen._targets.table import TARGETS

__all__ = ["TARGETS", "check_target", "generate", "resources"]
