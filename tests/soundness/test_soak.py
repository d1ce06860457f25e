"""The long run's flight loop passes a sound controller, and each of its counters can count."""

import importlib
import sys

import pytest

from helpers import TESTS
from helpers.cross import run

pytestmark = pytest.mark.slow

SOAK = TESTS.parent / "benchmarks" / "soak"

# Each: the factor on the stated disturbances, and the counters that must then rise.
FAULTS = {
    "disturbances 1.5 times their bounds": (1.5, ["escapes", "lost guarantees", "false alarms"]),
    "disturbances 100 times their bounds": (100, ["broken limits"]),
}


def test_each_counter_counts_its_fault_and_fails_the_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SOAK)
    ledger, tour = map(importlib.import_module, ("ledger", "tour"))
    schedule = tour.Schedule(seed=1, plants=1000, steps=2_000_000, structures=30)
    sound = tour.fly_plant(schedule, 0, 0, tmp_path)
    assert sound["steps"] > 1000 and not ledger.failures([sound])
    assert sorted(sound["faults"]) == sorted(c for _, each in FAULTS.values() for c in each)

    ledger.append(path := tmp_path / "results.jsonl", ledger.FORMAT)
    for factor, counters in FAULTS.values():
        record = tour.fly_plant(schedule, 0, 0, tmp_path, factor)
        assert all(record["faults"][counter] > 0 for counter in counters), record["faults"]
        ledger.append(path, record)
    assert "is outside" in run(sys.executable, SOAK, path, "--report", status=1)
