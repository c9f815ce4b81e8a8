import gc
import os
from contextlib import ExitStack, closing

import argon2
import pytest
from hypothesis import HealthCheck, settings

from common import logs
from services.identity import passwords
from tests.support import compiled, forking
from tests.support import servers as own_servers
from tests.support.apart import TwoServes
from tests.support.chains import Embedded, OnBroker
from tests.support.gateway import Gateway
from tests.support.in_process import InProcess, OverHttp, TwoInProcess
from tests.support.stack import SETTINGS, Stack

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
compiled.share()
# The users that a test adds get a hash that is quick to check. The program's own are as ever.
passwords._HASHER = argon2.PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)

for name in [name for name in os.environ if name.startswith("SIGNAALKETEN_")]:
    del os.environ[name]


def pytest_collection_finish():
    gc.freeze()  # or each collection would walk all modules and tests
    gc.set_threshold(20_000)


def pytest_addoption(parser):
    parser.addoption("--without-servers", action="store_true", help="Leave out what needs one.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    def needs_servers(item):
        modes = getattr(getattr(item, "callspec", None), "params", {}).values()
        return "servers" in item.fixturenames or any(
            each in ("on_broker", "on_postgresql", "postgresql") for each in modes
        )

    if config.getoption("--without-servers"):
        items[:] = [item for item in items if not needs_servers(item)]


@pytest.fixture(autouse=True)
def _log_to_this_test():
    logs.configure("info", "json")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    forking.is_on = not item.get_closest_marker("unforked")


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


@pytest.fixture
def on_postgresql(servers, tmp_path):
    """The embedded chain, on PostgreSQL."""
    with closing(Embedded(tmp_path, database_url=servers.migrated_database())) as chain:
        yield chain


@pytest.fixture
def apart(two_in_process):
    return OverHttp(two_in_process())


@pytest.fixture(params=["embedded", "on_postgresql"])
def chain(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def opened():
    """Closes at the end of the test whatever it is given."""
    with ExitStack() as cleanup:
        yield lambda each: cleanup.enter_context(closing(each))


@pytest.fixture
def new_gateway(opened, tmp_path):
    """Makes an embedded gateway in this process."""

    def make(database_url=None, **settings):
        settings = SETTINGS | {"data": tmp_path / "data"} | settings
        return opened(InProcess(tmp_path, settings, database_url))

    return make


@pytest.fixture
def gateway(new_gateway):
    return new_gateway()


@pytest.fixture
def two_in_process(opened, tmp_path):
    return lambda **how: opened(TwoInProcess(tmp_path, **how))


@pytest.fixture
def gateway_in(request, new_gateway, two_in_process):
    """Makes gateways in this process: embedded, on PostgreSQL, or apart."""

    def make(mode, **settings):
        if mode == "apart":
            return two_in_process(zn=settings, nza=settings)
        if mode == "postgresql":
            settings["database_url"] = request.getfixturevalue("servers").migrated_database()
        return new_gateway(**settings)

    return make


@pytest.fixture(params=["embedded", "apart"])
def gateways(request, gateway_in):
    return gateway_in(request.param)


@pytest.fixture(params=["embedded", "postgresql", "apart"])
def either(request, gateway_in):
    return gateway_in(request.param)


@pytest.fixture
def serve(opened, tmp_path):
    """Starts `serve` as a process: embedded, or with the given settings."""
    defaults = SETTINGS | {"data": tmp_path / "data"}
    return lambda **settings: opened(Gateway(tmp_path, defaults | settings))


@pytest.fixture
def served(serve):
    return serve()


@pytest.fixture
def two_serves(opened, tmp_path):
    """Starts ZN and NZa as two embedded processes."""
    return lambda **how: opened(TwoServes(tmp_path, **how))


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
