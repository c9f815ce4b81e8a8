"""A folder of backups with its ledger: a restore from it undoes no decision."""

import errno
import io
import json
import re
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from common import age
from common.errors import Outage
from services.backups import folder, ledger
from services.identity import accounts
from tests.support.chains import codes, outcomes
from tests.support.commands import PROGRAM, complaint, environment, json_lines, signaalketen
from tests.support.keys import ENCRYPTED, RECIPIENT, WITH_KEY, back_up, opened
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal, with_value
from tests.support.stack import Process
from tests.support.storage import stored
from tests.support.waiting import until

RECIPIENTS = [age.recipient(RECIPIENT)]


@pytest.mark.parametrize("onto", ["sqlite", "postgresql"])
def test_a_restore_undoes_no_decision(gateway, new_gateway, tmp_path, request, onto):
    for name in ("weg", "vast", "vrij"):
        gateway.send("008", fs801(signal(name, summary=f"tekst {name}")))
    refused = gateway.post("008", "tekst geweigerd").json()["id"]
    gateway.operate("legal-hold", "add", 3, "--reason", "Zaak")
    accounts.add(gateway.chain, "vertrekt", "008", ["partner"], "een lang wachtwoord")
    revoked = gateway.token("005")
    first = back_up(gateway, backups := tmp_path / "backups")

    lost, erased = (fs801(signal(name)) for name in ("kwijt", "ook weg"))
    reports = [gateway.send("008", each) for each in (erased, lost)]
    for command in (
        *(f"erase {each} --yes" for each in (1, 4, refused)),
        *("legal-hold add 2", "legal-hold release 3", "legal-hold add 5"),
    ):
        assert gateway.operate(*command.split(), "--reason", "Besluit").returncode == 0
    gateway.operate("token", "revoke", revoked.split("_")[1])
    accounts.disable(gateway.chain, "vertrekt")
    folder.update_ledger(gateway.chain, backups)
    gateway.send("008", fs801(signal("in de laatste seconden")))

    settings = {"data": tmp_path / "new"}
    if onto == "postgresql":
        settings = request.getfixturevalue("own_stack").settings | settings
    said = signaalketen("restore", backups, *WITH_KEY, settings=settings)
    assert "Send again all that you sent after that" in said.stdout, said.stderr
    new = new_gateway(settings.get("database_url"), data=settings["data"])

    assert {*re.findall(rb"tekst (\w+)", stored(new.chain))} == {b"vast", b"vrij"}
    holds = json_lines(new.operate("legal-hold", "list", "--json").stdout)
    assert [(each["number"], each["reason"]) for each in holds] == [(2, "Besluit"), (5, "Besluit")]
    assert (
        new.http.get("/v1/signals", headers={"Authorization": f"Bearer {revoked}"}).status_code
        == 401
    )
    with new.chain.transaction(read_only=True) as store:
        assert store.users.find("vertrekt").disabled_at
    assert [each["number"] for each in new.get("008", "/v1/signals")["items"]] == [3, 2]
    assert codes(new.decided("008", reports[1]["id"])) == ["LOST"]
    assert codes(new.send("008", erased)) == ["WITHDRAWN"]
    assert new.send("008", lost)["signals"] == reports[1]["signals"]
    assert outcomes(new.send("004", fs802(follow_up(5, "kwijt")))) == [("routed", 5, ["008"])]
    assert outcomes(new.send("008", fs801(signal("nieuw"))))[0][1] > 6
    assert new.operate("audit", "verify").returncode == 0
    assert back_up(new, backups) > first


def test_follow_keeps_the_ledger_within_seconds(gateway, tmp_path):
    def numbers():
        with gateway.chain.transaction(read_only=True) as store:
            found = ledger.read(tmp_path / "backups/ledger", store.key)
        return found and [*found.signals]

    command = [*PROGRAM, "backup", "--to", tmp_path / "backups", "--follow", *ENCRYPTED]
    process = Process([*map(str, command)], environment(gateway.settings), tmp_path / "log")
    try:
        process.wait_for("backed-up")
        gateway.send("008", fs801())
        until(lambda: numbers() == [1], "the ledger to have the signal")
    finally:
        process.kill()
    assert len([*tmp_path.glob("backups/*.age")]) == 1


def test_old_backups_go_and_erase_says_when_the_last_one_does(gateway, tmp_path):
    gateway.send("008", fs801())
    (backups := tmp_path / "backups").mkdir()
    (theirs := backups / "0 van de beheerder.age").touch()
    now = datetime.now(UTC)
    made = [
        folder.add_backup(gateway.chain.at(now - timedelta(days)), backups, RECIPIENTS)[0]
        for days in (90, 40, 20, 3)
    ]
    assert sorted(backups.glob("*.age")) == [theirs, *made[2:]]
    assert "is old" in gateway.operate("doctor").stdout
    said = gateway.operate("erase", 1, "--reason", "Verzoek", "--yes").stdout
    assert f"expires on {now + timedelta(27):%F}" in said


def test_a_ledger_that_does_not_fit_is_neither_replaced_nor_applied(gateway, tmp_path):
    def restore(path):
        return signaalketen("restore", path, *WITH_KEY, "--data", tmp_path / "new")

    back_up(gateway, backups := tmp_path / "backups")
    signaalketen("migrate", *(other := ("--data", tmp_path / "other")))
    assert "another" in complaint(signaalketen("backup", "--to", backups, *ENCRYPTED, *other))
    signaalketen("backup", backups / "other", *ENCRYPTED, *other)
    assert "another installation" in complaint(restore(backups / "other"))
    gateway.operate("backup", backups / "later", *ENCRYPTED)
    assert "older than this backup" in complaint(restore(backups / "later"))
    (backups / "ledger").write_bytes((backups / "ledger").read_bytes()[:-1])
    assert "ledger is damaged" in complaint(restore(backups), 1)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("room", [0, 70_000, 100_100])
def test_a_backup_that_does_not_fit_on_the_disk_is_an_error(room):
    class Disk(io.BytesIO):
        def write(self, data):
            if self.tell() + len(data) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    with pytest.raises(Outage, match="No space"), age.encrypting(Disk(), RECIPIENTS) as stream:
        stream.write(bytes(100_000))


@pytest.mark.parametrize("part", ["tables/contents.jsonl", "key", "tables/users.jsonl"])
@pytest.mark.parametrize("replacement", [None, b"anders"])
def test_check_reads_every_part_and_changes_nothing(gateway, tmp_path, part, replacement):
    def check(path, *options):
        return signaalketen("restore", path, "--check", *options, "--data", tmp_path / "new")

    gateway.send("008", fs801(signal(attachments=[bijlage(b"%PDF")])))
    whole = opened(file := back_up(gateway, tmp_path / "backups"))
    assert json.loads(check(file.parent, *WITH_KEY, "--json").stdout)["ledger"]
    with zipfile.ZipFile(tmp_path / "changed.zip", "w") as changed:
        for name in whole.namelist():
            if (content := replacement if name == part else whole.read(name)) is not None:
                changed.writestr(name, content)
    assert part in complaint(check(tmp_path / "changed.zip"), 1)
    assert not (tmp_path / "new").exists()


def test_a_holder_that_the_backup_does_not_know_can_be_told(gateway, new_gateway, tmp_path):
    gateway.send("008", fs801(signal(to="unknown")))
    first = back_up(gateway, tmp_path / "backups")
    gateway.operate("assign", 1, "004:Informatie")
    gateway.send("008", fs801(signal("B")))
    folder.update_ledger(gateway.chain, first.parent)
    signaalketen("restore", first, *WITH_KEY, "--data", tmp_path / "new")
    new = new_gateway(data=tmp_path / "new")
    assert outcomes(new.send("008", fs801(signal(kind="Intrekking", number=1)))) == [
        ("routed", 1, ["004"])
    ]
    assert "lost in a restore" in new.operate("trace", 2).stdout
    late = with_value(fs801(signal("B")), "SignaleringDatumTijd", "2099-01-01T00:00:00Z")
    assert codes(new.send("008", late)) == ["CD005"]


def test_a_database_that_went_back_in_time_takes_nothing_out_of_the_ledger(gateway, tmp_path):
    def restore(path, name, *options):
        data = ("--data", tmp_path / name)
        said = signaalketen("restore", path, *WITH_KEY, *options, *data, "--json").stdout
        return data, json.loads(said)["next_number"]

    gateway.send("008", fs801(signal("A"), signal("B")))
    gateway.send("008", fs801(signal("C")))
    gateway.operate("backup", alone := tmp_path / "alone.age", *ENCRYPTED)
    gateway.operate("legal-hold", "add", 1, "--reason", "Zaak")
    gateway.operate("erase", 3, "--reason", "Verzoek", "--yes")
    back_up(gateway, backups := tmp_path / "backups")
    behind, _ = restore(alone, "behind", "--next-number", 9)
    assert signaalketen("backup", "--to", backups, *ENCRYPTED, *behind).returncode == 0

    (mended, first), (_, second) = restore(backups, "mended"), restore(backups, "again")
    assert "Zaak" in signaalketen("legal-hold", "list", *mended).stdout
    assert "erased" in signaalketen("trace", 3, *mended).stdout
    assert 9 < first < second
