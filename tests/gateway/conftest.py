import json

import pytest

from tests.support.messages import ORGANISATIONS


@pytest.fixture(params=["embedded", "on_broker"])
def either(request, new_gateway):
    """A gateway in each mode, with a mailbox for everyone."""
    if request.param == "embedded":
        return new_gateway()
    stack = request.getfixturevalue("stack")
    mailboxes = json.dumps({code: {"delivery": "mailbox"} for code in ORGANISATIONS})
    delivering = ("nza.forward", "zn.forward", "nza.receipt")
    stack.kill(*delivering)
    stack.start(*delivering, organisations=mailboxes)
    return new_gateway(**stack.settings)
