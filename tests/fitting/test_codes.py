"""Codes and organisations that the settings add, merge and take out again."""

import json

import pytest
import xmlschema

from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.messages import follow_up, fs801, fs802, signal, with_value
from tests.support.waiting import until

ADDED = {
    "codes": json.dumps({"ZorgSoort": {"28": "Zorg op afstand"}}),
    "organisations": json.dumps(
        {"020": {"name": "Noorderlicht", "router": "zn"}, "021": {"name": "IKZ", "router": "nza"}}
    ),
}
MERGED = json.dumps({"008": {"successor": "015"}, "004": {"successor": "005"}})


@pytest.fixture
def gateway(served):
    return served


def with_new_code(kenmerk="K1", **more):
    one = signal(kenmerk, **{"to": ("021:Opvolging",), "owner": "020"} | more)
    return fs801(with_value(one, "ZorgSoort", "28"), sender="020", router="017")


def test_they_work_everywhere_and_still_show_when_taken_out(serve):
    gateway = serve(**ADDED)
    assert outcomes(gateway.send("020", with_new_code())) == [("routed", 1, ["021"])]
    copy = gateway.fetch("021", gateway.mailbox("021")[0])
    xmlschema.XMLSchema(gateway.call("021", "GET", "/v1/schemas/fs801.xsd").text).validate(
        copy.root
    )
    assert codes(gateway.send("021", fs802(sender="021", receiver="020"))) == []
    assert [gateway.fetch("020", each).is_receipt for each in gateway.mailbox("020", 2)] == [
        True,
        False,
    ]
    assert gateway.operate("token", "create", "021").returncode == 0
    form = DraftForm.new(Visitor(gateway, "partner", "020")).page.text_content()
    assert all(label in form for label in ("Zorg op afstand", "IKZ"))

    worker = Visitor(gateway, "caseworker")
    for settings in ({}, {"codes": "{}", "organisations": "{}"}):
        gateway.restart(**settings)
        for path in ("/signals/1", "/overview", "/export.csv"):
            shown = worker.http.get(path).raise_for_status().text
            assert all(label in shown for label in ("Noorderlicht", "Zorg op afstand")), path

    for refused in (with_value(fs801(), "ZorgSoort", "28"), fs801(signal(to=("021",)))):
        (finding,) = gateway.post("008", refused).json()["findings"]
        assert (finding["code"], finding["id"]) == ("SCHEMA", "retired-code")
    assert gateway.call("021", "GET", "/v1/mailbox").status_code in (401, 403)
    assert "28" not in gateway.get("008", "/v1/codes")["ZorgSoort"]


def test_an_added_organisation_has_its_queues(own_stack):
    own_stack.settings |= ADDED
    assert own_stack.command("migrate").returncode == 0
    own_stack.start()
    own_stack.partner.publish("020", with_new_code().encode())
    until(lambda: own_stack.partner.reports("020"), "the report")
    own_stack.rest()
    assert [each["ZorgSoort"] for each in own_stack.partner.deliveries("021")] == ["28"]
    assert [each.is_receipt for each in own_stack.partner.deliveries("020")] == [True]


def test_a_successor_changes_the_signals_and_gets_the_follow_ups(gateway):
    gateway.send("008", fs801(signal(to=("003:Opvolging", "004"))))
    gateway.restart(organisations=MERGED)

    assert codes(gateway.send("003", fs802(follow_up(), sender="003"))) == []
    assert gateway.fetch("015", gateway.mailbox("015")[0])["SignaalType"] == "Opvolging"
    change = signal(kind="Wijziging", number=1, to=("003", "005"), summary="Meer")
    assert gateway.send("015", fs801(change, sender="015"))["state"] == "accepted"

    (finding,) = gateway.post("015", fs801(signal("K2", owner="015"), sender="015")).json()[
        "findings"
    ]
    assert (finding["code"], "005" in finding["message"]) == ("ROUTE", True)
    withdrawal = fs801(signal(kind="Intrekking", number=1, to=("003", "004", "005")), sender="015")
    assert outcomes(gateway.send("015", withdrawal)) == [("routed", 1, ["003", "004", "005"])]


def test_nza_cannot_assign_to_one_that_has_merged(gateway):
    gateway.send("008", fs801(signal(to="unknown")))
    refusal = gateway.operate("assign", 1, "004:Informatie", organisations=MERGED)
    assert "005" in refusal.stderr
    assert refusal.returncode != 0


def test_doctor_names_a_receiver_that_nobody_can_collect_for(gateway):
    def faults():
        checks = json_lines(gateway.operate("doctor", "--json").stdout)
        return [each["detail"] for each in checks if each["check"] == "receivers"]

    gateway.send("008", fs801())
    (fault,) = faults()
    assert fault.startswith("004 has no token, user or consumer")
    gateway.token("004")
    assert faults() == []


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("codes", {"Zorgsoorten": {"28": "x"}}, "has no list Zorgsoorten"),
        ("codes", {"ZorgSoort": {"achtentwintig": "x"}}, "codes such as 28"),
        ("organisations", {"020": {"name": "x"}}, "needs a name and a router"),
        ("organisations", {"008": {"successor": "020"}}, "no such organisation"),
        ("organisations", {"008": {"successor": "009"}, "009": {"successor": "008"}}, "its own"),
    ],
)
def test_a_wrong_setting_is_explained(tmp_path, name, value, said):
    assert said in complaint(signaalketen("schema", tmp_path, settings={name: json.dumps(value)}))


def test_signals_can_still_be_ended_and_assigned_when_their_codes_are_gone(serve):
    gateway = serve(**ADDED)
    gateway.send("008", with_value(fs801(signal(to=("004", "005", "021"))), "ZorgSoort", "28"))
    gateway.send("020", with_new_code(to="unknown"))
    gateway.restart(codes="{}", organisations=MERGED)

    worker = Visitor(gateway, "caseworker")
    worker.submit(
        worker.form("/signals/2", "assign") | {"to-003": "Opvolging"},
        "/signals/2/assign",
        confirmed="yes",
    )
    gateway.mailbox("003")
    asked = Visitor(gateway, "partner", "003").http.get("/signals/2/follow-up")
    assert asked.headers["location"].endswith("not+possible")

    closing = DraftForm.next(Visitor(gateway, "partner", "008"), "Sluiting").press("preview")
    assert (closing.path.endswith("/preview"), closing.problems) == (True, {})
    written = gateway.command("008", "withdraw", "--number", 1)
    assert "does not go to 021" in written.stderr
    assert outcomes(gateway.send("008", written.stdout)) == [("routed", 1, ["004", "005"])]
    assert gateway.process.events("failed") == []
