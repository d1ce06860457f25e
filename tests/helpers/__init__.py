"""What the tests share, besides their plants."""

import os
from pathlib import Path

TESTS = Path(__file__).parent.parent

THOROUGH = bool(os.environ.get("TUBEGEN_THOROUGH"))
"""Run the soundness tests' full counts, which take about half an hour, instead of a sample."""
