"""No personal data in a log, a trace or a header, and no file that others can read."""

import base64
import os
import re

from common import logs
from common.broker.names import STEPS
from common.standard import reading
from tests.support import full
from tests.support.chains import codes
from tests.support.commands import signaalketen
from tests.support.messages import edit, with_value, without
from tests.support.waiting import until

MARKER = "GEHEIM"
_FREE = (
    "AfzenderReferentieNummer InternKenmerk Toelichting Achternaam Voorvoegsel Voorletters "
    "Voornaam Straatnaam HuisnummerToevoeging Postcode Plaatsnaam Telefoonnummer EmailAdres "
    "BetrokkeneID RechtspersoonNaam Iban Samenvatting MimeType AfwijsReden"
)
_ENCODED = base64.b64encode(MARKER.encode() * 9).decode()


def marked(xml):
    xml = re.sub(f"<({'|'.join(_FREE.split())})>[^<]*", rf"<\1>{MARKER}", xml)
    return re.sub("<Data>[^<]*", f"<Data>{_ENCODED}", xml.replace("Bijlage.pdf", f"{MARKER}.pdf"))


GOOD = marked(without(without(full.FS801, "SignaalNummer"), "AanleverDatumTijd"))
GOOD = with_value(GOOD, "SignaalType", "Nieuw")
OTHERS = [
    marked(full.FOLLOW_UP),
    with_value(GOOD, "Bedrag", "1"),  # a conflict
    with_value(GOOD, "FraudeStatus", MARKER),
    edit(GOOD, "<Melder>", f'<{MARKER} {MARKER}="{MARKER}"/><Melder>'),
    edit(GOOD, "urn:signaalketen:fs801:2.0", f"urn:{MARKER}", "</Status>", f"</{MARKER}>"),
    edit(GOOD, "UTF-8", MARKER),
]
CRASHING = with_value(GOOD, "InternKenmerk", f"{MARKER}poison")


def assert_clean(text):
    assert MARKER not in text
    assert _ENCODED[:8] not in text


def assert_private(folder):
    paths = [folder, *folder.rglob("*")]
    assert [path for path in paths if path.stat().st_mode & 0o077] == []
    assert any(path.is_file() for path in paths)


def test_on_the_broker(stack, trigger, servers):
    stack.kill(*STEPS)
    stack.start(*STEPS, program=trigger.program, log_level="debug")
    partner, told = stack.partner, []
    for xml in (GOOD, *OTHERS):
        sender = "005" if "453" in xml else "008"
        partner.publish(sender, xml, headers={MARKER: MARKER}, app_id=MARKER)
        told += partner.wait_for(partner.reports, sender)
    assert [report["state"] for _, report in told] == ["accepted"] * 2 + ["rejected"] * 5
    stack.rest()

    trigger.set("crash poison")
    partner.publish("008", CRASHING, message_id=MARKER)
    until(lambda: stack.events("parked"), "parking")
    trigger.clear()

    # A database error quotes the row that it refuses.
    stack.sql("ALTER TABLE versions ADD CONSTRAINT refuse CHECK (number < 2)")
    stack.kill("nza.validate")
    try:
        assert stack.command("parked", "retry", "--all").returncode == 0
        until(lambda: partner.depth("nza.validate"), "a message between two steps")
        passing = partner.take("nza.validate")
        stack.start()
        until(lambda: len(stack.events("parked")) == 2, "parking")
    finally:
        stack.sql("ALTER TABLE versions DROP CONSTRAINT refuse")

    shown = stack.command("parked", "show", "--all")
    assert "IntegrityError" in shown.stdout
    assert_clean(shown.stdout + shown.stderr)
    for process in stack.processes:
        assert_clean(text := process.log.read_text())
        assert servers.password not in text
    for properties, body in (*passing, *partner.take("out.005"), *partner.take("out.008")):
        assert MARKER.encode() in body
        assert_clean(repr(properties))
    assert_private(stack.data)


def test_embedded(tmp_path, trigger):
    files = [tmp_path / f"{index}.xml" for index in range(len(OTHERS) + 2)]
    for path, xml in zip(files, (GOOD, *OTHERS, CRASHING), strict=True):
        path.write_text(xml)
    trigger.set("crash poison")
    before = os.umask(0)
    try:
        places = ["--data", "data", "--out", "out", "--trace", "trace"]
        result = signaalketen("run", *files, *places, cwd=tmp_path, program=trigger.program)
    finally:
        os.umask(before)
    assert '"event": "parked"' in result.stderr
    assert_clean(result.stderr)
    for name in ("data", "out", "trace"):
        assert_private(tmp_path / name)
        assert_clean(str(list((tmp_path / name).rglob("*"))))


def test_a_fault_in_the_reader_refuses_the_message_and_quotes_nothing(embedded, monkeypatch, capfd):
    def choke(*_):
        raise ValueError(GOOD)

    logs.configure("debug", "json")
    with monkeypatch.context() as patch:
        patch.setattr(reading, "read", choke)
        assert codes(embedded.send(GOOD)) == ["XML"]
    assert embedded.send(GOOD)["state"] == "accepted"
    logged = capfd.readouterr().err
    assert "ValueError" in logged
    assert_clean(logged)
    assert_private(embedded.data)  # with SQLite's log, which exists only while it is open
