"""The console's tests run embedded, and on PostgreSQL and RabbitMQ."""

import pytest


@pytest.fixture(params=["embedded", "on_broker"])
def gateway(request, gateway_in):
    return gateway_in(request.param)


@pytest.fixture
def gateways(either):
    """Also as two installations."""
    return either
