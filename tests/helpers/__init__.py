"""What the tests share, besides their plants."""

import os
from pathlib import Path

import pytest

TESTS = Path(__file__).parent.parent

THOROUGH = bool(os.environ.get("TUBEGEN_THOROUGH"))
"""Run the soundness tests' full counts, which take over an hour, instead of a sample."""

thorough = pytest.mark.skipif(not THOROUGH, reason="takes minutes; set TUBEGEN_THOROUGH")


def slow_but(quick, values):
    """Parameters of which all but one are marked as slow."""
    return [pytest.param(v, marks=[] if v == quick else pytest.mark.slow) for v in values]
