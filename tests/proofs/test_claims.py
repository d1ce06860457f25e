"""Each claim of docs/proofs.md names seeded faults, and those are the ones that the tests seed."""

import importlib
import re

import pytest

from helpers import TESTS

PAGE = (TESTS.parent / "docs" / "proofs.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", PAGE))

# The module whose FAULTS belong to each section.
MODULES = {
    "No run-time error": "proofs.test_errors",
    "The guard's contract": "proofs.test_supervisor",
    "Rounding": "proofs.test_arithmetic",
    "MC/DC": "proofs.test_coverage",
    "The long run": "soundness.test_soak",
    "Damaged files": "project.test_fuzz",
}


def test_each_section_has_its_tests():
    assert list(SECTIONS) == ["Evidence", *MODULES]


@pytest.mark.parametrize("section", MODULES)
def test_the_page_and_the_tests_name_the_same_faults(section):
    tables = re.findall(r"(?m)^\|.*\| seeded faults \|\n.*\n((?:\|.*\n)+)", SECTIONS[section])
    cells = [row.split("|")[-2].strip() for table in tables for row in table.splitlines()]
    assert cells and all(cells)
    named = [fault for cell in cells for fault in cell.split("; ")]
    assert sorted(named) == sorted(importlib.import_module(MODULES[section]).FAULTS)
