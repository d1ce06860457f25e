import os
import shutil
import tempfile

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One cache for the whole run, shared by its workers, and not the user's own."""
    if "TUBEGEN_CACHE" not in os.environ:
        folder = os.environ["TUBEGEN_CACHE"] = tempfile.mkdtemp(prefix="tubegen-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
