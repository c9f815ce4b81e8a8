import os
from contextlib import ExitStack, closing

import pytest
from hypothesis import HealthCheck, settings

from common import logs
from tests.support import servers as own_servers
from tests.support.chains import Embedded, OnBroker
from tests.support.gateway import Gateway
from tests.support.stack import SETTINGS, Stack

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("SIGNAALKETEN_")]:
    del os.environ[name]


@pytest.fixture(autouse=True)
def _log_to_this_test():
    logs.configure("info", "json")


@pytest.fixture(scope="session")
def servers():
    with own_servers.started() as started:
        yield started


@pytest.fixture(scope="session")
def _shared_stack(servers, tmp_path_factory):
    with closing(Stack(servers, tmp_path_factory.mktemp("stack"))) as stack:
        stack.dirty = True
        yield stack


@pytest.fixture
def stack(_shared_stack, request):
    """An empty chain on the servers, with its seven workers running."""
    _shared_stack.reset(thoroughly=_shared_stack.dirty)
    yield _shared_stack
    _shared_stack.dirty = not getattr(request.node, "passed", False)


@pytest.fixture
def own_stack(servers, tmp_path):
    """A virtual host and a database of its own, with nothing declared or started."""
    with closing(Stack(servers, tmp_path, servers.new_vhost())) as stack:
        yield stack


@pytest.fixture
def embedded(tmp_path):
    with closing(Embedded(tmp_path)) as chain:
        yield chain


@pytest.fixture
def on_broker(stack):
    with closing(OnBroker(stack)) as chain:
        yield chain


@pytest.fixture(params=["embedded", "on_broker"])
def chain(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def new_gateway(tmp_path):
    """Starts an embedded gateway, or one with the given settings."""
    with ExitStack() as cleanup:

        def start(**settings):
            settings = SETTINGS | {"data": tmp_path / "data"} | settings
            return cleanup.enter_context(closing(Gateway(tmp_path, settings)))

        yield start


@pytest.fixture
def gateway(new_gateway):
    return new_gateway()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    item.passed = True
    return result


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if any("NOT TESTED" in str(report.longrepr) for report in skipped):
        banner = f"{len(skipped)} tests did NOT run: see the reasons below"
        terminalreporter.write_sep("!", banner, yellow=True, bold=True)
