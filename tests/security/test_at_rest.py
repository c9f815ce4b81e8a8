"""What is stored cannot be read or changed without the key, and the key costs no data."""

import re
import shutil
import subprocess

import pyotp
import pytest

from common.store.keyring import WrongKey
from common.store.tables import metadata
from services.identity import accounts
from tests.support import programs
from tests.support.chains import outcomes
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.keys import ENCRYPTED, WITH_KEY
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal, tag, with_value
from tests.support.storage import sql, stored

WORD, KVK, SECRET = "quirinus", "87654329", pyotp.random_base32()
PARTY = tag("RechtspersoonNaam", WORD) + tag("KvKNummer", KVK)


def plant(gateway):
    """Puts the word wherever a person can type it."""
    files = [bijlage(f"%PDF {WORD}".encode(), f"{WORD}.pdf")]
    first = fs801(signal(parties=[PARTY], summary=WORD, attachments=files), signal("B", "unknown"))
    gateway.send("008", with_value(first, "AfzenderReferentieNummer", WORD))
    gateway.send("004", fs802(follow_up(remark=WORD)))
    gateway.post("008", with_value(fs801(signal("C")), "ZorgSoort", WORD))
    gateway.operate("decline", 2, "--reason", WORD)
    gateway.operate("legal-hold", "add", 1, "--reason", WORD)
    gateway.operate("parked", "discard", gateway.mailbox("004")[0]["id"], "--reason", WORD)
    DraftForm.new(Visitor(gateway, "partner", "008")).press("save", {"Dossier/Samenvatting": WORD})
    user = accounts.add(gateway.chain, "ander", "008", ["partner"], "een lang wachtwoord")
    with gateway.chain.transaction() as store:
        store.users.change(user.name, totp_secret=SECRET)
    assert stored(gateway.chain).count(WORD.encode()) > 10


def planted_in(raw):
    forms = (form for each in (WORD, KVK, SECRET) for form in (each, each.encode().hex()))
    return re.findall("|".join(forms).encode(), raw, re.IGNORECASE)


def test_sqlite_s_files_have_no_planted_word(gateway):
    plant(gateway)
    assert planted_in(b"".join(each.read_bytes() for each in gateway.data.glob("*.db*"))) == []


def test_nor_has_pg_dump(gateway_in):
    plant(gateway := gateway_in("postgresql"))
    command = [programs.postgres_folder() / "pg_dump", gateway.settings["database_url"]]
    dumped = subprocess.check_output(command)
    assert (b"KenmerkCZ001" in dumped or b"K1" in dumped, planted_in(dumped)) == (True, [])


@pytest.mark.parametrize("command", [("trace", 1), ("serve", "--port", 0), ("migrate",)], ids=str)
def test_a_missing_or_wrong_key_stops_it_and_no_second_one_is_made(embedded, command):
    (key := embedded.data / "key").unlink()
    assert "key_file" in complaint(embedded.command(*command))
    assert not key.exists()
    signaalketen("key", "create", key)
    assert "key_file" in complaint(embedded.command(*command))


def test_also_on_the_servers(own_stack, tmp_path):
    own_stack.migrate()
    signaalketen("key", "create", other := tmp_path / "other")
    for command in ("worker number --router nza", "serve --port 0", "metrics --port 0"):
        assert "key_file" in complaint(own_stack.command(*command.split(), key_file=other))


def test_a_rotation_is_all_or_nothing_and_what_runs_goes_on(chain, tmp_path):
    chain.send(fs801())
    chain.command("backup", backup := tmp_path / "before.age", *ENCRYPTED)
    signaalketen("key", "create", new := tmp_path / "new")
    with pytest.raises(KeyboardInterrupt), chain.chain.as_one() as joined:  # noqa: PT012
        joined.database.rotate_key(new)
        raise KeyboardInterrupt
    with pytest.raises(WrongKey):
        chain.chain.database.rotate_key(tmp_path / "absent")
    assert chain.command("trace", 1).returncode == 0

    ((lock,),) = sql(chain.chain, "SELECT locked FROM keyring")
    assert chain.command("key", "rotate", "--to", new).returncode == 0
    assert "key_file" in complaint(chain.command("trace", 1))
    assert not any(lock in each.read_bytes() for each in chain.data.glob("*.db*"))
    assert outcomes(chain.send(fs801(signal("B"))))[0][1] == 2
    assert chain.command("audit", "verify", key_file=new).returncode == 0

    shutil.rmtree(chain.data)
    elsewhere = ("--data", tmp_path / "elsewhere")
    assert (
        signaalketen("restore", backup, *WITH_KEY, "--next-number", 9, *elsewhere).returncode == 0
    )
    assert signaalketen("audit", "verify", *elsewhere).returncode == 0


def test_a_process_that_runs_during_a_restore_takes_the_new_data_key(embedded, tmp_path):
    old = ("--data", tmp_path / "old")
    signaalketen("migrate", *old)
    signaalketen("backup", backup := tmp_path / "old.age", *ENCRYPTED, *old)
    assert embedded.command("restore", backup, *WITH_KEY, "--next-number", 1).returncode == 0
    embedded.send(fs801())
    assert embedded.command("audit", "verify").returncode == 0


_OF = "(SELECT sha256 FROM versions WHERE number = {})".format
TAMPERING = {
    "altered": f"UPDATE contents SET data = substr(data, 2) WHERE sha256 = {_OF(1)}",
    "swapped": "UPDATE contents SET data = "
    f"(SELECT data FROM contents WHERE sha256 = {_OF(2)}) WHERE sha256 = {_OF(1)}",
    "pointed elsewhere": "UPDATE versions SET (sha256, voucher) = "
    "(SELECT sha256, voucher FROM versions WHERE number = 2) WHERE number = 1",
    "removed": f"DELETE FROM contents WHERE sha256 = {_OF(1)}",
    "attachment altered": "UPDATE contents SET data = substr(data, 2) WHERE size = 4",
    "attachment removed": "DELETE FROM contents WHERE size = 4",
    "follow-up removed": "DELETE FROM follow_ups",
}


@pytest.mark.parametrize("how", TAMPERING)
def test_changed_content_is_not_served_and_verify_names_its_signal(gateway, how):
    gateway.send("008", fs801(signal(attachments=[bijlage(b"%PDF")], summary="Eigen")))
    gateway.send("008", fs801(signal("B", ["005"], summary="Andermans")))
    gateway.send("004", fs802(follow_up()))
    assert gateway.operate("audit", "verify").returncode == 0
    sql(gateway.chain, TAMPERING[how])

    result = gateway.operate("audit", "verify", "--json")
    assert (result.returncode, json_lines(result.stdout)[0]["damaged_signals"]) == (1, [1])
    served = gateway.call("004", "GET", "/v1/signals/1/versions/1").text
    assert ("Andermans" in served, "</Bericht>" in served) == (False, how == "follow-up removed")
    assert gateway.operate("erase", 1, "--reason", "Beschadigd", "--yes").returncode == 0
    assert gateway.operate("audit", "verify").returncode == 0


def test_the_running_chain_s_role_cannot_update_content_or_the_key(own_stack):
    owner, role = own_stack.settings["database_url"], f"{own_stack.database}_chain"
    restricted = re.sub("//.*@", f"//{role}:secret@", owner)
    assert not own_stack.command(
        "migrate", database_url=restricted, database_owner_url=owner
    ).returncode

    def may_update(table, column):
        query = "SELECT has_column_privilege(%s, %s, %s, 'UPDATE')"
        return own_stack.sql(query, role, table, column)[0][0]

    fixed = [(t, c.name) for t in ("contents", "keyring") for c in metadata.tables[t].c]
    fixed += [("versions", "sha256"), ("follow_ups", "sha256")]
    assert [e for e in (*fixed, ("versions", "state")) if may_update(*e)] == [("versions", "state")]


def test_an_erasure_leaves_no_encrypted_copy_in_sqlite_s_files(embedded):
    def kept():
        files = b"".join(each.read_bytes() for each in embedded.data.glob("*.db*"))
        return [each for (each,) in pieces if each[:24] in files]

    embedded.send(fs801(signal(attachments=[bijlage(b"%PDF")])))
    pieces = sql(embedded.chain, "SELECT data FROM contents")
    assert kept()
    embedded.command("erase", 1, "--reason", "Verzoek", "--yes")
    assert kept() == []
