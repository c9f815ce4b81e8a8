import json
import os
from contextlib import ExitStack, closing

import argon2
import pytest
from hypothesis import HealthCheck, settings

from common import logs
from services import passwords
from tests.support import forking
from tests.support import servers as own_servers
from tests.support.apart import Apart, TwoServes, TwoStacks
from tests.support.chains import Embedded, OnBroker
from tests.support.gateway import Gateway
from tests.support.messages import ORGANISATIONS
from tests.support.stack import SETTINGS, Stack

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# The users that a test adds get a hash that is quick to check. The program's own are as ever.
passwords._HASHER = argon2.PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)

for name in [name for name in os.environ if name.startswith("SIGNAALKETEN_")]:
    del os.environ[name]


def pytest_addoption(parser):
    parser.addoption("--without-servers", action="store_true", help="Leave out what needs one.")
    parser.addoption("--thorough", action="store_true", help="Run the slow variants too.")


def pytest_collection_modifyitems(config, items):
    def needs_servers(item):
        modes = getattr(getattr(item, "callspec", None), "params", {}).values()
        return "servers" in item.fixturenames or any(
            each in ("on_broker", "apart") for each in modes
        )

    if not config.getoption("--thorough"):
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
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


@pytest.fixture(scope="session")
def _shared_stacks(servers, tmp_path_factory):
    with closing(TwoStacks(tmp_path_factory.mktemp("apart"), servers, servers)) as sites:
        sites.dirty = False
        yield sites


@pytest.fixture(scope="module")
def _awake_stacks(_shared_stacks):
    """Their workers end with the file, as they take processor time even when idle."""
    yield
    for stack in _shared_stacks.stacks.values():
        stack.kill(*stack.workers)


@pytest.fixture
def apart(_shared_stacks, _awake_stacks, request):
    """ZN and NZa each by itself, empty, with their workers and gateways running."""
    _shared_stacks.reset(thoroughly=_shared_stacks.dirty)
    with closing(Apart(_shared_stacks)) as chain:
        yield chain
    _shared_stacks.dirty = not getattr(request.node, "passed", False)


@pytest.fixture(params=["embedded", "on_broker"])
def chain(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def two_serves(tmp_path):
    """Starts ZN and NZa as two embedded gateways."""
    with ExitStack() as cleanup:
        yield lambda **how: cleanup.enter_context(closing(TwoServes(tmp_path, **how)))


@pytest.fixture(params=["together", "apart"])
def gateways(request, new_gateway, two_serves):
    """One embedded gateway, or one at each site."""
    return new_gateway() if request.param == "together" else two_serves()


@pytest.fixture
def gateway_in(request, new_gateway, two_serves):
    """Starts a gateway in a mode, with a mailbox for everyone."""

    def start(mode, **settings):
        if mode == "embedded":
            return new_gateway(**settings)
        if mode == "apart":
            return two_serves(zn=settings, nza=settings)
        stack = request.getfixturevalue("stack")
        members = {code: {"delivery": "mailbox"} for code in ORGANISATIONS}
        members["014"]["mandates"] = ["013"]
        mailboxes = {"organisations": json.dumps(members)}
        stack.kill(*(delivering := ("nza.forward", "zn.forward", "nza.receipt")))
        stack.start(*delivering, **mailboxes)
        return new_gateway(**stack.settings | mailboxes | settings)

    return start


@pytest.fixture(params=["embedded", "on_broker", "apart"])
def either(request, gateway_in):
    return gateway_in(request.param)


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
