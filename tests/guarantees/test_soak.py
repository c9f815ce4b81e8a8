"""A short soak, and proof that its checker can fail."""

import json

import pytest

from tests.soak import soak
from tests.support.ledger import Ledger
from tests.support.messages import edit


@pytest.mark.slow
def test_a_short_soak(own_stack):
    assert soak(own_stack, submissions=100, fault_count=5, seed=1) == []


@pytest.fixture
def played(embedded):
    """A ledger that has heard only the reports, and the deliveries that it has still to hear."""
    ledger, outputs = Ledger(), []
    case = ledger.new_case("008")
    for kind in ("Nieuw", "Wijziging"):
        sent = ledger.report((case, kind, ["004"]), attachment=b"pdf")
        ledger.heard("status.008", sent.id, sent.id, json.dumps(embedded.send(sent.xml)).encode())
        for code, (delivery,) in embedded.deliveries().items():
            outputs.append([f"out.{code}", f"{kind} {code}", delivery.body.decode()])
    return ledger, outputs


def altered(output, old, new):
    return [*output[:2], edit(output[2], old, new)]


# From copy, receipt, copy, receipt to what a partner hears.
SPOILED = {
    "nothing": lambda a, b, c, d: [a, b, c, d, a],
    "lost": lambda a, b, c, d: [a, b, d],
    "no receipt": lambda a, b, c, d: [a, b, c],
    "reordered": lambda a, b, c, d: [c, b, a, d],
    "doubled": lambda a, b, c, d: [a, b, c, d, [c[0], "new id", c[2]]],
    "leaked": lambda a, b, c, d: [a, b, c, d, ["out.005", "new id", c[2]]],
    "repeated with other bytes": lambda a, b, c, d: [a, b, c, d, altered(c, "Tilburg", "Breda")],
    "renumbered": lambda a, b, c, d: [a, b, altered(c, "Nummer>1<", "Nummer>2<"), d],
    "other attachment": lambda a, b, c, d: [a, b, altered(c, "cGRm", "cGRn"), d],
}


def test_the_checker_notices_a_discard_that_did_not_happen(played):
    ledger, outputs = played
    for queue, message_id, body in outputs:
        ledger.heard(queue, message_id, None, body.encode())
    ledger.discard(ledger.sent[0], ledger.cases[0], "004")
    delivered, reported = ledger.faults()
    assert "is owed None" in delivered
    assert "not ['undelivered']" in reported


@pytest.mark.parametrize("name", SPOILED)
def test_the_checker_notices(played, name):
    ledger, outputs = played
    for queue, message_id, body in SPOILED[name](*outputs):
        ledger.heard(queue, message_id, None, body.encode())
    assert bool(ledger.faults()) == (name != "nothing")
