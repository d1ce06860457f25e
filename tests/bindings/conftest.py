import pytest

from plants.sled import KINDS, fresh


@pytest.fixture(params=KINDS)
def c(request):
    return fresh(request.param)
