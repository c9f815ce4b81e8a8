import pytest

from common.standard.model import added_codes
from tests.support import their_schemas


@pytest.fixture(scope="session")
def xsds(tmp_path_factory):
    """The folder of each style's XSDs."""
    folder = tmp_path_factory.mktemp("xsds")
    return {name: their_schemas.write(folder, name) for name in their_schemas.STYLES}


@pytest.fixture(autouse=True)
def _only_the_standard_s_codes_afterwards():
    yield
    added_codes.offered = added_codes.known = ()
