import pytest


@pytest.fixture
def near(two_in_process):
    """Two gateways in this process."""
    return two_in_process()


@pytest.fixture
def sites(two_serves):
    """Two embedded gateways, with a proxy on the link."""
    return two_serves(proxy=True, zn={"link_timeout_seconds": 2})
