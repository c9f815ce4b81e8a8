import pytest


@pytest.fixture(params=["embedded", pytest.param("apart", marks=pytest.mark.slow)])
def chain(request):
    return request.getfixturevalue(request.param)
