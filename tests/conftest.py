import os

import pytest
from hypothesis import settings

_KEPT_BYTES = 500e6

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One cache for the whole run, shared by its workers, and not the user's own.

    Compiling is most of what a test costs, so it is made quick. Tests of rounding ask for more.
    """
    os.environ.setdefault("TUBEGEN_OPT_LEVEL", "auto")
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # The workers fill the cores already.
    if "TUBEGEN_CACHE" not in os.environ:
        folder = config.rootpath / "build" / "test-cache"
        os.environ["TUBEGEN_CACHE"] = str(folder)
        keep_only_objects(folder)
        os.environ.setdefault("TUBEGEN_CACHE_LIMIT", "none")


def keep_only_objects(folder):
    """Objects are keyed by their sources and compiler. Each run searches for its plans afresh."""
    from tubegen._emission import cache, entries

    for entry in entries.entries(folder):
        if entry.path.parent.name != "objects":
            entries.remove(entry.path)
    cache.trim(folder, _KEPT_BYTES)


def pytest_collection_modifyitems(items):
    """The longest come first, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_errors.py")


@pytest.fixture
def fused(monkeypatch):
    """Tuned builds fuse multiply-adds, which they do not at -O0."""
    if os.environ["TUBEGEN_OPT_LEVEL"] == "auto":
        monkeypatch.setenv("TUBEGEN_OPT_LEVEL", "1")


@pytest.fixture
def as_shipped(monkeypatch):
    """Builds get the optimisation that a user's get."""
    monkeypatch.setenv("TUBEGEN_OPT_LEVEL", "")


@pytest.fixture
def record_property(record_property):
    """As text, since pytest-xdist cannot send NumPy's numbers between processes."""
    return lambda name, value: record_property(name, str(value))
