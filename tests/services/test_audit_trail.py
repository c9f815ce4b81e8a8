"""What the audit trail records, and that it takes only additions."""

from datetime import datetime

import pytest
from sqlalchemy import exc, text

from common.standard.model.times import AMSTERDAM
from services.privacy import eraser
from tests.support.commands import json_lines
from tests.support.messages import fs801, signal


def test_the_audit_trail_names_who_did_what(gateway):
    gateway.send("008", fs801(signal("Geheim", "unknown", summary="geheim")))
    gateway.send("008", fs801(signal("Ander", "unknown")))
    gateway.settings["actor"] = "nachtdienst"
    gateway.operate("assign", 1, "004:Informatie")
    gateway.operate("decline", 2, "--reason", "Niet voor ons")
    for code in ("004", "008"):
        (item,) = gateway.mailbox(code)
        gateway.fetch(code, item)
        gateway.call(code, "DELETE", f"/v1/mailbox/{item['id']}")
    gateway.get("004", "/v1/signals/1")
    assert gateway.call("015", "GET", "/v1/signals/1").status_code == 404
    gateway.operate("token", "revoke", gateway.token("015"))
    gateway.operate("erase", 1, "--reason", "Verzoek\x1b[2J", "--yes")

    def listed(*filters):
        result = gateway.operate("audit", "list", "--json", *filters)
        assert "geheim" not in result.stdout.lower()
        return [(each["action"], each["organisation"]) for each in json_lines(result.stdout)]

    assert listed("--signal", 1) == [
        *(("submitted", "008"), ("assigned", None), ("fetched", "004"), ("collected", "004")),
        *(("fetched", "008"), ("collected", "008"), ("viewed", "004")),
        *(("access-refused", "015"), ("erased", None)),
    ]
    assert [action for action, _ in listed("--actor", "nachtdienst")] == [
        *("assigned", "declined", "token-revoked", "erased")
    ]
    assert listed("--actor", "004") == listed("--actor", gateway.token("004").split("_")[1]) != []
    assert listed("--since", "2999-01-01") == listed("--until", "2020-01-01") == []
    assert listed("--until", f"{datetime.now(AMSTERDAM):%Y-%m-%d}") == listed()
    assert "(Verzoek\\x1b[2J)" in gateway.operate("audit", "list").stdout


def test_the_audit_trail_cannot_be_changed(chain):
    chain.send(fs801())
    chain.deliveries()
    eraser.erase(chain.chain, 1, "Verzoek")
    events = json_lines(chain.command("audit", "list", "--json", "--signal", 1).stdout)
    assert [each["action"] for each in events] == ["submitted", "delivered", "delivered", "erased"]
    for statement in ("DELETE FROM audit", "UPDATE audit SET actor = 'x'"):
        with (
            pytest.raises(exc.DBAPIError, match="append-only"),
            chain.chain.database.connection() as connection,
        ):
            connection.execute(text(statement))
