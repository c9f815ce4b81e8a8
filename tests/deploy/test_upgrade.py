"""What an earlier release stored opens whole, in place and from a backup."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from common.domain.visibility import CASE_WORKER
from common.store.register.search import Wanted
from services.privacy import eraser
from services.register import browsing, figures
from tests.support.chains import outcomes
from tests.support.commands import signaalketen
from tests.support.keys import ENCRYPTED, WITH_KEY
from tests.support.messages import NIEUW, WIJZIGING
from tests.support.stack import SETTINGS
from tests.support.storage import stored
from workers.runtime import embedded

TOKEN = "skt_f0c2b7690a8b_a39c7ec5213995174c22bd891eda1506787a546f416ef48a92e86b6e016356e7"


@pytest.mark.parametrize("how", ["in place", "restored on PostgreSQL"])
def test_revision_0001(how, request, tmp_path, serve):
    (old := tmp_path / "old").mkdir()
    with closing(sqlite3.connect(old / "signaalketen.db")) as connection:
        connection.executescript((Path(__file__).parent / "release-0001.sql").read_text())
    settings = SETTINGS | {"data": old}
    if how != "in place":
        settings = request.getfixturevalue("own_stack").settings
        assert (
            signaalketen("backup", tmp_path / "old.zip", "--data", old, *ENCRYPTED).returncode == 0
        )
        restore = ("restore", tmp_path / "old.zip", *WITH_KEY, "--next-number", 3)
        assert signaalketen(*restore, settings=settings).returncode == 0
    gateway = serve(**settings)

    mailbox = gateway.http.get("/v1/mailbox", headers={"Authorization": f"Bearer {TOKEN}"})
    (item,) = mailbox.json()["items"]
    assert gateway.fetch("004", item)["InternKenmerk"] == "KenmerkCZ001"
    assert len(gateway.get("008", "/v1/signals/1")["follow_ups"]) == 1
    assert gateway.post("008", NIEUW).json()["duplicate"]
    changed = gateway.post("008", WIJZIGING).json()
    embedded.Steps(gateway.chain).run_to_rest()
    assert outcomes(gateway.decided("008", changed["id"])) == [("routed", 1, ["005"])]
    assert browsing.find(gateway.chain, CASE_WORKER, Wanted("zorginstelling"), 9) == [1]
    assert browsing.find(gateway.chain, CASE_WORKER, Wanted(state="held"), 9) == [2]
    counted = figures.of(gateway.chain, Wanted())
    assert (counted.months, counted.held, counted.late) == (
        {"2017-01": 2},
        1,
        [],
    )  # NLA has answered
    assert b"wacht" in stored(gateway.chain)
    eraser.erase(gateway.chain, 2, "Verzoek")
    assert b"wacht" not in stored(gateway.chain)
