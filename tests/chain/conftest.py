import pytest


@pytest.fixture(params=["embedded", "on_broker", "apart"])
def chain(request):
    return request.getfixturevalue(request.param)
