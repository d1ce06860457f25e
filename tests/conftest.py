import os
import shutil
import tempfile

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One cache for the whole run, shared by its workers, and not the user's own.

    Compiling is most of what a test costs, and -O1 takes under half the time of the default.
    """
    os.environ.setdefault("TUBEGEN_OPT_LEVEL", "1")
    if "TUBEGEN_CACHE" not in os.environ:
        folder = os.environ["TUBEGEN_CACHE"] = tempfile.mkdtemp(prefix="tubegen-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


def pytest_collection_modifyitems(items):
    """The longest come first, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_errors.py")


@pytest.fixture
def as_shipped(monkeypatch):
    """Builds get the optimisation that a user's get."""
    monkeypatch.delenv("TUBEGEN_OPT_LEVEL")


@pytest.fixture
def record_property(record_property):
    """As text, since pytest-xdist cannot send NumPy's numbers between processes."""
    return lambda name, value: record_property(name, str(value))
