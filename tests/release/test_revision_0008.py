"""What revision 0008 kept in its data folder moves into the database."""

import base64
import hashlib
import json
import re
import sqlite3
import zipfile
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pytest

from common.errors import SetupError
from common.store import migrations
from common.store.database import Database
from common.store.keyring import KeyFile
from services.privacy import eraser
from tests.support.commands import signaalketen
from tests.support.console import Visitor
from tests.support.keys import INSTALLATION
from tests.support.storage import stored

MAILBOXES = json.dumps(
    {code: {"delivery": "mailbox"} for code in ("004", "005", "006", "008", "015")}
)


def pdf(word, times=1):
    return b"%PDF " + f"{word} ".encode() * times


@pytest.fixture
def facts(tmp_path):
    """Unpacks the data folders `one`, `zn` and `nza`, and a backup of the first."""
    with zipfile.ZipFile(Path(__file__).parent / "data/revision-0008.zip") as frozen:
        frozen.extractall(tmp_path)
    return json.loads((tmp_path / "facts.json").read_text())


def attachments(gateway, code, kenmerk):
    got = (gateway.fetch(code, each) for each in gateway.get(code, "/v1/mailbox")["items"])
    (delivery,) = (each for each in got if kenmerk in each.all("InternKenmerk"))
    return [base64.b64decode(each) for each in delivery.all("Data")]


def assert_same_deliveries(gateway, mailboxes):
    for code, waiting in mailboxes.items():
        for item_id, sha256 in waiting.items():
            assert hashlib.sha256(gateway.fetch(code, {"id": item_id}).body).hexdigest() == sha256


def assert_whole(gateway, facts):
    gateway.go_on()
    assert_same_deliveries(gateway, facts["mailboxes"])
    assert attachments(gateway, "015", "groot") == [pdf("groot", 200_000), pdf("gedeeld")]
    assert attachments(gateway, "005", "onderweg") == [pdf("onderweg")]
    assert gateway.operate("assign", 3, "006:Informatie").returncode == 0
    assert attachments(gateway, "006", "vast") == [pdf("vast")]
    partner = Visitor(gateway)
    partner.log_in("partner0")
    assert "&gt;99&lt;" in partner.http.get(f"/submissions/{facts['refused']}").text
    draft = partner.http.get(facts["draft"]).text
    assert partner.http.get(re.search(r'"(\S+/attachments/\S+)"', draft)[1]).content == pdf(
        "concept"
    )
    assert not (gateway.data / "files").exists()


def test_in_place_and_an_erasure_reaches_what_has_moved(facts, tmp_path, new_gateway):
    gateway = new_gateway(data=tmp_path / "one")
    assert_whole(gateway, facts["one"])
    assert b"groot groot" in stored(gateway.chain)
    eraser.erase(gateway.chain, 1, "Verzoek")
    assert b"groot" not in stored(gateway.chain)
    assert attachments(gateway, "004", "buur") == [pdf("gedeeld")]


def test_its_backup_on_postgresql(facts, tmp_path, own_stack, new_gateway):
    settings = own_stack.settings | {"organisations": MAILBOXES}
    restore = signaalketen(
        "restore", tmp_path / "backup.zip", "--next-number", 4, settings=settings
    )
    assert restore.returncode == 0, restore
    assert_whole(new_gateway(settings["database_url"], organisations=MAILBOXES), facts["one"])


def test_two_sites_with_a_message_on_its_way_to_each(facts, tmp_path, two_in_process):
    sites = two_in_process(zn={"data": tmp_path / "zn"}, nza={"data": tmp_path / "nza"})
    sites.rest()
    assert_same_deliveries(sites, facts["zn"]["mailboxes"])
    assert attachments(sites, "015", "naar zn") == [pdf("naar zn")]
    assert attachments(sites, "004", "naar nza") == [pdf("naar nza")]
    assert [each["number"] for each in sites.get("008", "/v1/signals")["items"]] == [3, 1]


class Stopped(Exception):
    pass


def test_it_can_be_stopped_before_any_commit_and_run_again(facts, tmp_path, new_gateway):
    data, commits = tmp_path / "one", []
    names = {each.name for each in (data / "files").iterdir()}

    @contextmanager
    def begin():
        with database.connection() as connection:
            yield connection
            commits.append(None)
            if len(commits) == stop_at:
                raise Stopped

    with closing(Database.sqlite(data / "signaalketen.db", KeyFile(data / "key"))) as database:
        for stop_at in range(1, 2 * len(names) + 3):
            commits.clear()
            with pytest.raises(Stopped):
                migrations.upgrade_in_place(begin, data, False, database.first_key)
            left = {each.name for each in (data / "files").iterdir()}
            assert left | copied(data) >= names, stop_at
    assert_whole(new_gateway(data=data), facts["one"])


def copied(data):
    with closing(sqlite3.connect(data / "signaalketen.db")) as connection:
        if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'contents'").fetchone():
            return {name for (name,) in connection.execute("SELECT sha256 FROM contents")}
    return set()


def test_another_data_folder_is_refused(facts, tmp_path, new_gateway):
    with closing(Database.sqlite(tmp_path / "one/signaalketen.db", INSTALLATION)) as database:
        upgrade = partial(migrations.upgrade_in_place, database.connection)
        with pytest.raises(SetupError, match="lacks 7 of the chain's files"):
            upgrade(tmp_path / "zn", accept_lost_files=False, first_key=database.first_key)
    assert len([*(tmp_path / "zn/files").iterdir()]) == 2
    assert_whole(new_gateway(data=tmp_path / "one"), facts["one"])


@pytest.mark.usefixtures("facts")
def test_a_damaged_file_stays_where_it_is(tmp_path):
    damaged = tmp_path / "one/files" / hashlib.sha256(pdf("vast")).hexdigest()
    damaged.write_bytes(b"%PDF anders")
    result = signaalketen("migrate", "--data", tmp_path / "one")
    assert (result.returncode, "left-behind" in result.stderr) == (0, True)
    assert [*damaged.parent.iterdir()] == [damaged]


@pytest.mark.usefixtures("facts")
def test_the_upgrade_leaves_nothing_readable_and_the_trail_whole(tmp_path):
    def readable():
        files = (each for each in (tmp_path / "one").rglob("*") if each.is_file())
        return re.findall(b"groot groot|<Samenvatting>", b"".join(f.read_bytes() for f in files))

    assert readable()
    assert signaalketen("migrate", "--data", tmp_path / "one").returncode == 0
    assert readable() == []
    assert signaalketen("audit", "verify", "--data", tmp_path / "one").returncode == 0


@pytest.mark.usefixtures("facts")
@pytest.mark.parametrize("replacement", [None, b"%PDF anders"], ids=["missing", "replaced"])
def test_its_backup_is_refused_without_one_of_its_attachments(tmp_path, replacement):
    part = f"files/{hashlib.sha256(pdf('vast')).hexdigest()}"
    with (
        zipfile.ZipFile(tmp_path / "backup.zip") as whole,
        zipfile.ZipFile(changed := tmp_path / "changed.zip", "w") as copy,
    ):
        for name in whole.namelist():
            if (content := replacement if name == part else whole.read(name)) is not None:
                copy.writestr(name, content)
    result = signaalketen("restore", changed, "--next-number", 9, "--data", tmp_path / "new")
    assert (result.returncode, part in result.stderr) == (1, True)
    assert not (tmp_path / "new").exists()
