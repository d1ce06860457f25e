"""Tests of the guarantee that docs/guarantee.md states."""

import os

THOROUGH = bool(os.environ.get("TUBEGEN_THOROUGH"))
"""Run the full counts, which take about half an hour, instead of a sample."""
