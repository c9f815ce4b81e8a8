"""reply, amend, withdraw and close, on real deliveries."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, signaalketen
from tests.support.messages import (
    NIEUW,
    WIJZIGING,
    Delivery,
    bijlage,
    content,
    edit,
    fs801,
    signal,
    with_value,
    without,
)


@pytest.fixture
def office(embedded, tmp_path):
    class Office:
        count = 0

        def send(self, xml, name="last.xml"):
            """Keeps it, and files each delivery under its receiver."""
            (tmp_path / name).write_text(xml)
            report = embedded.send(xml)
            for code, arrived in embedded.deliveries().items():
                (tmp_path / code).mkdir(exist_ok=True)
                for each in arrived:
                    self.count += 1
                    (tmp_path / code / f"{self.count:02}.xml").write_bytes(each.body)
            return report

        def call(self, *arguments):
            return signaalketen(*arguments, cwd=tmp_path)

        def write(self, *arguments):
            result = self.call(*arguments)
            assert result.returncode == 0, result.stderr
            return result.stdout

        def first(self, code):
            return min((tmp_path / code).iterdir())

        def last(self, code):
            return max((tmp_path / code).iterdir())

    return Office()


def test_reply_fills_in_envelope_and_number(office):
    office.send(
        fs801(signal("A", ["015"], owner="013"), signal("B", ["015"], owner="013"), sender="014")
    )
    assert "Choose among its signals (A, B)" in complaint(office.call("reply", office.first("015")))
    assert "not one" in complaint(office.call("reply", "last.xml"), 1)

    sets = [
        "FraudeStatus=Onderzoek afgerond",
        "OnderzoekResultaat=2",
        "Maatregelen=02,Civiele maatregel",
    ]
    xml = office.write(
        "reply", office.first("015"), "--number", 2, *(f"--set={each}" for each in sets)
    )
    written, report = Delivery(xml.encode()), office.send(xml)
    assert (written.envelope, written.all("Maatregel")) == ("015,017,014", ["02", "04"])
    assert (outcomes(report), codes(report)) == ([("routed", 2, ["014"])], [])

    refused = office.call("reply", office.first("015"), "--all", "--set", "FraudeStatus=05")
    assert (refused.returncode, refused.stdout, refused.stderr.count("CD006")) == (1, "", 2)


def test_amend_keeps_the_last_receivers_and_an_ending_goes_to_all_holders(office, tmp_path):
    office.send(fs801(signal(to=["004", "005:Opvolging"], attachments=[bijlage(b"%PDF-one")])))
    first = Delivery((tmp_path / "last.xml").read_bytes())
    unchanged = Delivery(office.write("amend", "last.xml", "008").encode())
    filled_in = ("SignaalType", "SignaalNummer", "AanleverDatumTijd")
    assert content(unchanged.signals[0], filled_in) == content(first.signals[0], filled_in)

    (tmp_path / "two.pdf").write_bytes(b"%PDF-two")
    (tmp_path / "c.yaml").write_text("Dossier:\n  Samenvatting: Nieuw inzicht\n  Bedrag: 5")
    changes = [
        "--changes",
        "c.yaml",
        "--attach",
        "two.pdf",
        "--set",
        "Voornaam=",
        "--to",
        "005:Opvolging",
    ]
    xml = office.write("amend", "last.xml", "008", *changes)
    assert outcomes(office.send(xml)) == [("routed", 1, ["005"])]
    written = Delivery(xml.encode())
    assert (written["Samenvatting"], written.all("Data"), written.all("Voornaam")) == (
        "Nieuw inzicht",
        ["JVBERi1vbmU=", "JVBERi10d28="],
        [],
    )
    assert Delivery(office.write("amend", "last.xml", "008").encode()).receivers() == [
        "005:Opvolging"
    ]

    for command, kind in (("close", "Sluiting"), ("withdraw", "Intrekking")):
        result = office.call(command, "last.xml", "008")
        assert "also goes to 004" in result.stderr
        report = office.send(result.stdout)
        assert (report["signals"][0]["type"], codes(report)) == (kind, [])
        assert outcomes(report) == [("routed", 1, ["004"]), ("routed", 1, ["005"])]
    assert "withdrawn" in complaint(office.call("amend", "last.xml", "008"), 1)


FIRST = fs801(signal(to=["004", "005:Opvolging"], summary="Voor beiden"))
SECRETS = ("Geheim", "99999", "JVBERi1zZWNyZXQ=", "Nieuwenhuis")
NARROWED = ["--to=005:Opvolging", "--attach=secret.pdf", "--set=Samenvatting=Geheim"]
NARROWED += ["--set=Bedrag=99999", "--set=Achternaam=Nieuwenhuis"]


@pytest.fixture
def narrowed(office, tmp_path):
    """first.xml went to 004 and 005, and last.xml, with the secrets, to 005 only."""
    (tmp_path / "secret.pdf").write_bytes(b"%PDF-secret")
    office.send(FIRST, "first.xml")
    office.send(office.write("amend", "first.xml", "008", *NARROWED))
    return office


def secrets_in(xml):
    return [each for each in SECRETS if each in xml]


def for_004(xml):
    (theirs,) = (each for each in xml.split("<Fraudesignaal>") if "<OntvangerID>004" in each)
    return theirs


@pytest.mark.parametrize("command", ["withdraw", "close"])
def test_an_ending_gives_a_holder_nothing_that_it_was_left_out_of(narrowed, command):
    bare = narrowed.write(command, "last.xml", "008")
    assert secrets_in(for_004(bare)) == []
    assert secrets_in(for_004(narrowed.write(command, "last.xml", "--to", "004:Informatie"))) == []
    assert secrets_in(for_004(narrowed.write(command, "last.xml", "008", "--share-all"))) == [
        *SECRETS
    ]

    own = narrowed.write(command, "last.xml", "008", "first.xml", "--set=FraudeStatus=06")
    assert outcomes(narrowed.send(own, "own.xml")) == [
        ("routed", 1, ["004"]),
        ("routed", 1, ["005"]),
    ]
    left_out, named = (narrowed.last(code).read_text() for code in ("004", "005"))
    assert (secrets_in(left_out), secrets_in(named)) == ([], [*SECRETS])
    assert ("Voor beiden" in left_out, Delivery(left_out.encode())["FraudeStatus"]) == (True, "06")
    again = Delivery(narrowed.write("withdraw", "own.xml", "008").encode())
    assert (again.all("Samenvatting"), again.receivers()) == (
        ["Voor beiden", "Geheim"],
        ["004:Informatie"],
    )


def test_an_ending_that_nza_routes_gives_nothing_away_either(narrowed):
    held = ["close", "last.xml", "008", "--set=OntvangerBekend=Nee", "--set=Ontvangers="]
    assert "leave the receivers to this command" in complaint(narrowed.call(*held), 1)
    assert outcomes(narrowed.send(narrowed.write(*held, "--share-all"))) == [("held", 1, [])]


def test_an_ending_that_nza_assigns_shows_no_holder_another(embedded):
    embedded.send(fs801(signal(to=["004"])))
    embedded.send(fs801(signal(to=["003"], kind="Wijziging", number=1)))
    embedded.send(fs801(signal(to="unknown", kind="Intrekking", number=1)))
    embedded.assign(1, "003:Informatie", "004:Informatie")
    got = embedded.deliveries()
    assert [got[code][-1].receivers() for code in ("003", "004", "008")] == [
        *(["003:Informatie"], ["004:Informatie"], ["003:Informatie", "004:Informatie"])
    ]


def test_an_old_file_is_refused(narrowed, tmp_path):
    for command in ("amend", "withdraw", "close"):
        assert "later version" in complaint(narrowed.call(command, "first.xml", "008"), 1)
    narrowed.send(narrowed.write("amend", "last.xml", "008", "--set=Bedrag=1"), "third.xml")
    assert "later version" in complaint(narrowed.call("close", "last.xml", "008"), 1)
    (tmp_path / "008" / "copy.xml").write_bytes(narrowed.first("008").read_bytes())
    assert Delivery(narrowed.write("amend", "third.xml", "008").encode())["Bedrag"] == "1"


def test_an_old_file_is_refused_also_if_its_reference_was_reused(office):
    office.send(NIEUW, "first.xml")
    office.send(WIJZIGING)
    assert "later version" in complaint(office.call("close", "first.xml", "008"), 1)
    assert office.call("close", "last.xml", "008").returncode == 0


def test_with_a_gateway_the_number_is_enough(served, tmp_path):
    def write(*arguments):
        result = served.command("008", *arguments, "--number", 1)
        assert result.returncode == 0, result.stderr
        return result.stdout

    (tmp_path / "secret.pdf").write_bytes(b"%PDF-secret")
    served.send("008", FIRST)
    served.mailbox("008")
    served.send("008", write("amend", *NARROWED))
    served.mailbox("008", 2)
    assert "Only its reporter" in complaint(served.command("004", "close", "--number", 1), 1)
    assert "no signal" in complaint(served.command("015", "close", "--number", 1), 1)
    assert "--number" in complaint(served.command("008", "close"))
    for count, command in enumerate(("close", "withdraw")):
        assert served.send("008", write(command))["state"] == "accepted"
        served.mailbox("008", 3 + count)
        left_out, named = (served.fetch(c, served.mailbox(c)[-1]) for c in ("004", "005"))
        assert left_out["SignaalType"] == named["SignaalType"] != "Wijziging"
        assert (left_out["Samenvatting"], secrets_in(left_out.body.decode())) == ("Voor beiden", [])
        assert secrets_in(named.body.decode()) == [*SECRETS]


def test_an_ending_keeps_the_registers_content_and_a_change_starts_from_before_it(served):
    def send(*arguments):
        result = served.command("008", *arguments, "--number", 1)
        assert served.send("008", result.stdout)["state"] == "accepted", result.stderr
        return Delivery(result.stdout.encode())

    served.send("008", NIEUW)
    send("amend", "--to=005:Opvolging", "--set=NawZichtbaar=Nee", "--set=Betrokkenen=")
    send("amend", "--set=Bedrag=99000", "--to=003:Opvolging", "--set=FraudeStatus=06")
    closing = send("close", "--to=004:Informatie", "--to=005:Informatie")
    assert [closing.receivers(n) for n in range(3)] == [["004:Informatie"], ["005:Informatie"], []]
    assert [each == "99000" for each in closing.all("Bedrag")] == [False, False, True]
    assert [each == "06" for each in closing.all("FraudeStatus")] == [False, False, True]

    reopened = send("amend", "--set=NawZichtbaar=Ja")
    assert (reopened.receivers(), reopened["Bedrag"]) == (["003:Opvolging"], "99000")
    assert len(reopened.all("Betrokkene")) == 2


def test_a_next_version_is_in_order_also_if_this_clock_is_behind(office):
    later = (datetime.now(UTC) + timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M:%SZ")
    office.send(with_value(fs801(), "VerzendDatumTijd", later))
    assert Delivery(office.write("close", "last.xml", "008").encode())["VerzendDatumTijd"] == later


def test_holders_get_no_names_that_the_sender_never_chose_to_show(office):
    office.send(NIEUW)
    unrouted = without(edit(WIJZIGING, "<Routeren>Ja", "<Routeren>Nee"), "Routering")
    office.send(unrouted)
    written = Delivery(office.write("withdraw", "last.xml", "008").encode())
    assert [written.receivers(n) for n in range(3)] == [["004:Informatie"], ["005:Informatie"], []]
    assert [len(written.all("Betrokkene", each)) for each in written.signals] == [0, 0, 1]


def test_a_wrong_receipt_or_change_is_refused(office, tmp_path):
    office.send(fs801(signal("other")), "other.xml")
    office.send(fs801(signal(to="unknown")))
    assert "No receipt for this signal" in complaint(office.call("close", "last.xml", "008"), 1)
    assert "FS801 first" in complaint(office.call("amend", office.first("008"), "other.xml"))
    assert "Samenvatting" in complaint(office.call("amend", "other.xml", "008", "--set", "Tekst=a"))
    (tmp_path / "c.yaml").write_text("Dossier:\n\n  Bedrag: veel")
    assert office.call("amend", "other.xml", "008", "--changes", "c.yaml").stderr.startswith(
        "c.yaml:3: "
    )


def test_a_number_is_never_taken_for_a_kenmerk(office):
    office.send(fs801(signal("2"), signal("3")))
    for flag, expected in (("--number", ["3"]), ("--kenmerk", ["2"])):
        written = Delivery(office.write("withdraw", "last.xml", "008", flag, 2).encode())
        assert written.all("InternKenmerk") == expected


def test_whom_a_refused_message_named_is_no_holder(office):
    office.send(fs801())
    change = office.write("amend", "last.xml", "008", "--to=003:Informatie")
    assert codes(office.send(edit(change, "<SignaalNummer>1", "<SignaalNummer>2"))) == [
        "UNKNOWN_SIGNAL"
    ]
    result = office.call("close", "last.xml", "008")
    assert Delivery(result.stdout.encode()).receivers() == ["004:Informatie"]
    assert "no receipt answers this very file" in result.stderr


def test_an_edited_yaml_replaces_the_content_and_to_has_the_last_word(office, tmp_path):
    (tmp_path / "s.yaml").write_text(template := office.write("compose", "--template"))
    office.send(office.write("compose", "s.yaml"))
    (tmp_path / "s.yaml").write_text(
        re.sub(r"(?s)\nBetrokkenen:.*\nMelder:", "\nMelder:", template)
    )
    assert "--from" in complaint(office.call("amend", "last.xml", "008", "--changes", "s.yaml"))
    to = ["--to", "IGJ:Opvolging", "--to", "004:Informatie"]
    result = office.call("amend", "last.xml", "008", "--from", "s.yaml", *to)
    written = Delivery(result.stdout.encode())
    assert (written.receivers(), written.all("Betrokkene")) == (["004:Opvolging"], [])
    assert "will go to 004." in result.stderr
    assert outcomes(office.send(result.stdout)) == [("routed", 1, ["004"])]
    assert "--share-all" in complaint(
        office.call("close", "last.xml", "008", "--from", "s.yaml"), 1
    )


def test_a_signal_without_a_receipt_goes_on_from_its_report(office, tmp_path):
    report = office.send(without(edit(NIEUW, "<Routeren>Ja", "<Routeren>Nee"), "Routering"))
    (tmp_path / "report.json").write_text(json.dumps(report))
    amend = ["amend", "last.xml", "report.json", "--to", "005:Opvolging"]
    assert "without Betrokkenen" in office.call(*amend).stderr
    assert (
        len(Delivery(office.write(*amend, "--set=NawZichtbaar=Ja").encode()).all("Betrokkene")) == 2
    )
    report = office.send(office.write("withdraw", "last.xml", "report.json"))
    assert (outcomes(report), codes(report)) == ([("registered", 1, [])], [])


def test_an_ending_keeps_a_remark_that_was_typed_for_a_holder(office, tmp_path):
    office.send(fs801(signal(to=["004"])))
    remark = "{OntvangerID: '004', OntvangstType: Informatie, Toelichting: Onterecht gemeld}"
    (tmp_path / "c.yaml").write_text(f"Routering:\n  Ontvangers:\n    - {remark}\n")
    written = office.write("withdraw", "last.xml", "008", "--changes", "c.yaml")
    assert Delivery(written.encode())["Toelichting"] == "Onterecht gemeld"


@pytest.mark.parametrize("choice", ["Routeren", "OntvangerBekend"])
def test_a_new_choice_of_routing_takes_the_old_receivers_out(office, choice):
    office.send(fs801(signal(to=["004"])))
    assert "OntvangerID>004" not in office.write("amend", "last.xml", "008", f"--set={choice}=Nee")
