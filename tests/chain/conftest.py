import pytest


@pytest.fixture(params=["embedded", "apart"])
def chain(request):
    return request.getfixturevalue(request.param)
