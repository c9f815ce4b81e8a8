"""The hash chain over the audit trail, and the role that can only add to it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from urllib.parse import urlsplit

import psycopg
import pytest
from sqlalchemy import text

from common.settings import Settings
from common.store.access.seals import Checkpoint
from services.privacy import verification
from tests.support.chains import OnBroker
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.keys import ENCRYPTED, WITH_KEY
from tests.support.messages import NIEUW, fs801, signal
from tests.support.waiting import until
from workers.runtime import sealing
from workers.runtime.chain import Chain

ADD = "INSERT INTO audit (seq, at, action, actor) VALUES ({}, '2026-01-01 00:00:00', 'viewed', 'x')"


def verdict(command, *options):
    result = command("audit", "verify", "--json", *options)
    (said,) = json_lines(result.stdout)
    assert result.returncode == (not said["ok"])
    return said["fault"], said["event"]


def tamper(chain, *statements):
    with chain.database.connection() as connection:
        for name in ("audit_no_update", "audit_no_delete", "seals_no_update", "seals_no_delete"):
            connection.execute(text(f"DROP TRIGGER IF EXISTS {name}"))
        for statement in statements:
            connection.execute(text(statement))


@pytest.fixture
def sealed(embedded, tmp_path):
    """Has the events 1, 2, 4, 5 and 6, and a checkpoint as PowerShell would save it."""
    for n in range(6):
        embedded.chain.audit("viewed", [n + 1])
    tamper(embedded.chain, "DELETE FROM audit WHERE seq = 3")  # as after a rollback
    (line,) = embedded.command("audit", "checkpoint").stdout.splitlines()
    (tmp_path / "kept").write_text(f"{line}\r\n", "utf-16")
    return embedded


@pytest.mark.parametrize(
    ("statements", "found"),
    [
        ([ADD.format(7)], (None, None)),
        (["UPDATE audit SET actor = 'user:ander' WHERE seq IN (4, 5)"], ("changed", 4)),
        (["UPDATE audit SET result = NULL WHERE seq = 6"], ("changed", 6)),
        (["UPDATE audit SET at = 'gisteren' WHERE seq = 5"], ("changed", 5)),
        (["UPDATE audit SET actor = x'41' WHERE seq = 2"], ("changed", 2)),
        (["DELETE FROM audit WHERE seq = 2"], ("removed", 2)),
        (["DELETE FROM audit WHERE seq = 6"], ("removed", 6)),
        (["DELETE FROM audit WHERE seq = 1", "DELETE FROM seals WHERE event = 1"], ("changed", 2)),
        ([ADD.format(3)], ("added", 3)),
        ([ADD.format(-1)], ("added", -1)),
    ],
)
def test_verify_names_the_first_event_that_is_wrong(sealed, statements, found):
    tamper(sealed.chain, *statements)
    assert verdict(sealed.command) == found


def test_a_checkpoint_shows_a_trail_that_was_cut_short_or_sealed_anew(sealed, tmp_path):
    kept = ("--checkpoint", tmp_path / "kept")
    assert verdict(sealed.command, *kept) == (None, None)
    tamper(sealed.chain, "UPDATE audit SET actor = 'x' WHERE seq = 2", "DELETE FROM seals")
    sealed.command("audit", "checkpoint")
    assert (verdict(sealed.command), verdict(sealed.command, *kept)) == (
        (None, None),
        ("sealed-anew", 6),
    )
    tamper(sealed.chain, "DELETE FROM audit WHERE seq > 4", "DELETE FROM seals WHERE event > 4")
    assert (verdict(sealed.command), verdict(sealed.command, *kept)) == (
        (None, None),
        ("cut-short", 5),
    )
    (tmp_path / "kept").write_text("iets anders")
    assert "no checkpoint" in complaint(sealed.command("audit", "verify", *kept))


def test_the_seal_of_an_event_never_changes():
    event = {"seq": 7, "at": datetime(2026, 1, 2, tzinfo=UTC), "reason": "é", "later": None}
    assert (
        str(Checkpoint().extended(event))
        == "7:a760339e540d850dc72d9cd1286b7c2dbf82a571b3d51f6cfbae0e513eb785a5"
    )


def test_erasure_and_a_restore_in_the_other_mode_keep_it_valid(embedded, own_stack, tmp_path):
    embedded.send(NIEUW), embedded.deliveries()
    kept = tmp_path / "kept"
    kept.write_text(embedded.command("audit", "checkpoint").stdout)
    assert embedded.command("erase", 1, "--reason", "Verzoek", "--yes").returncode == 0
    kept.write_text(kept.read_text() + embedded.command("audit", "checkpoint").stdout)
    embedded.command("backup", tmp_path / "backup.zip", *ENCRYPTED)

    assert (
        own_stack.command(
            "restore", tmp_path / "backup.zip", *WITH_KEY, "--next-number", 9
        ).returncode
        == 0
    )
    kept.write_text(kept.read_text() + own_stack.command("audit", "checkpoint").stdout)
    assert verdict(own_stack.command, "--checkpoint", kept) == (None, None)
    assert own_stack.sql("SELECT count(*) FROM audit") == own_stack.sql(
        "SELECT count(*) FROM seals"
    )


def test_sealing_waits_for_a_slow_writer_and_makes_no_other_wait(own_stack):
    own_stack.migrate()
    url = own_stack.settings["database_url"]
    chain = Chain.open(Settings(data=own_stack.data, database_url=url, broker_url="amqp://x"))
    with closing(chain.database), psycopg.connect(url) as slow, ThreadPoolExecutor(2) as pool:
        slow.execute(ADD.format("DEFAULT"))
        chain.audit("viewed")
        sealing.seal_in_passing(chain)  # which gives up, as a worker has other things to do
        assert own_stack.sql("SELECT count(*) FROM seals") == [(0,)]
        sealers = [pool.submit(sealing.seal_all, chain) for _ in range(2)]
        waiting = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'SELECT virtualt%'"
        until(lambda: own_stack.sql(waiting) == [(2,)], "both to wait")
        chain.audit("viewed")
        slow.commit()
        assert [each.result().event for each in sealers] == [2, 2]
        assert verification.verify(chain, set()) == verification.TrailCheck(sealed=2, unsealed=1)


def test_an_installation_moves_to_a_role_that_owns_nothing(own_stack, serve, tmp_path):
    def lacks():
        checks = json_lines(own_stack.command("doctor", "--json", host="0.0.0.0").stdout)
        return " ".join(each["detail"] for each in checks if each["check"] == "security")

    own_stack.migrate()
    assert all(name in lacks() for name in ("tls_cert", "second_factor", "clamd_url", "owner_url"))
    owner = own_stack.settings["database_url"]
    login = urlsplit(owner).netloc.rpartition("@")[0]
    own_stack.settings["database_url"] = owner.replace(login, f"{own_stack.database}:w%40cht'woord")
    for _ in range(2):
        assert own_stack.command("migrate", database_owner_url=owner).returncode == 0
    assert "owner_url" not in lacks()

    own_stack.start()
    gateway = serve(**own_stack.settings)
    with closing(OnBroker(own_stack)) as chain:
        chain.send(fs801(signal(to="unknown"))), chain.assign(1, "004:Opvolging")
        assert [*chain.deliveries()] == ["004", "008"]
    assert "Een vermoeden" in Visitor(gateway, "caseworker").text("/signals/1")
    for command in (
        ("erase", 1, "--reason", "Verzoek", "--yes"),
        ("find-person", "Visser", "--reason", "Verzoek"),
        *(
            ("purge",),
            ("migrate",),
            ("backup", tmp_path / "backup.zip", *ENCRYPTED),
            ("audit", "checkpoint"),
        ),
    ):
        assert own_stack.command(*command).returncode == 0, command

    for statement in (
        *("UPDATE audit SET actor = 'x'", "DELETE FROM audit", "TRUNCATE audit", ADD.format(0)),
        *("ALTER TABLE audit DISABLE TRIGGER ALL", "DROP FUNCTION audit_refuse CASCADE"),
        *("DELETE FROM seals", "DROP TABLE seals", "SET session_replication_role = replica"),
        "SELECT setval('audit_seq_seq', 1)",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            own_stack.sql(statement)
    assert verdict(own_stack.command) == (None, None)


def test_a_gateway_seals_by_itself_and_logs_the_checkpoint(served):
    served.send("008", fs801())
    served.process.kill()  # it may have sealed that already, so there must be a later event
    assert served.operate("token", "create", "015").returncode == 0
    served.start()
    (logged,) = served.process.wait_for("sealed")
    assert not logged["checkpoint"].startswith("0:")
    assert verdict(served.operate, "--checkpoint", served.process.log) == (None, None)
