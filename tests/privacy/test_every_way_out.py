"""Plants a name all over a signal, and looks for it on every route and page, for every role."""

import io
import re
import zipfile

import pytest

from gateway.console.routes import ROUTERS
from services.delivery import parked
from services.privacy import partial_erasure, restrictions, retention
from tests.support.chains import assert_valid, codes, outcomes
from tests.support.commands import json_lines
from tests.support.console import Visitor
from tests.support.documents import company, pdf, person
from tests.support.drafting import DraftForm
from tests.support.gateway import audited
from tests.support.messages import (
    Delivery,
    bijlage,
    edit,
    follow_up,
    fs801,
    fs802,
    signal,
    with_value,
)
from tests.support.reading import read
from tests.support.storage import stored
from workers.runtime.link import at_zn

PLANTED = re.compile(rb"wielewaal|1990077", re.IGNORECASE)
PARTIES = [person("Wielewaal", agb="1990077"), company("Kwikstaart", "12345678")]
FILES = [bijlage(pdf(["Nota van Wielewaal"]), "nota.pdf"), bijlage(pdf(["Los"]), "wielewaal.pdf")]
TO = ["004:Opvolging", "015"]
READERS = {"008": "partner", "004": "partner", "015": "partner", "001": "caseworker"}


def version(kind="Wijziging", summary="Wielewaal (AGB 01990077) en Kwikstaart", **more):
    more = {"to": TO, "parties": PARTIES, "attachments": FILES} | more
    return signal(kind=kind, number=None if kind == "Nieuw" else 1, summary=summary, **more)


@pytest.fixture
def planted(either):
    """Signal 1 has the name. Signal 2 came with it, and shares its other party."""
    either.first = fs801(version("Nieuw"), signal("K2", TO, parties=PARTIES[1:]))
    either.reports = [either.send("008", either.first)]
    either.again = with_value(
        fs801(version(summary="Wielewaal alweer")), "AfzenderReferentieNummer", "Wielewaal-2"
    )
    either.reports.append(either.send("008", either.again))
    either.reports.append(either.send("004", fs802(follow_up(remark="Wielewaal is bekend"))))
    either.reports.append(either.post("008", edit(fs801(version()), ">Ja<", ">Wielewaal<")).json())
    parked.discard(either.serving("004").chain, either.mailbox("004", 2)[1]["id"], "Kwijt")
    either.visitors = {code: Visitor(either, role, code) for code, role in READERS.items()}
    either.draft = DraftForm.next(either.visitors["008"], "Wijziging")
    either.draft.press("save")
    for each in either.visitors.values():
        each.submit(each.form("/signals/1", "/notes"), "/signals/1/notes", note="Bel Wielewaal")
        each.submit(each.form("/signals/1", "/handler"), "/signals/1/handler", to=each.name)
    either.items = {code: either.get(code, "/v1/mailbox")["items"] for code in READERS}
    return either


def leaks(sites, code):
    """Returns each address at which an organisation finds the name, or finds the signal by it."""
    ids = [each["id"] for each in (*sites.reports, *sites.items[code])]
    ids += [each["id"] for each in sites.get(code, "/v1/mailbox")["items"]]
    ids += [sites.draft.path.split("/")[2]]
    api = [path for path, its in sites.serving(code).app.openapi()["paths"].items() if "get" in its]
    pages = [each.path for router in ROUTERS for each in router.routes if "GET" in each.methods]
    visitor, found = sites.visitors[code], set()
    for template in (
        each for each in api + pages if not each.startswith(("/login", "/second", "/invit"))
    ):
        for path in filled(template, ids):
            is_api = template in api
            answer = sites.call(code, "GET", path) if is_api else visitor.http.get(path)
            assert answer.status_code < 500, path
            body = answer.content
            if path.endswith(".xlsx") and answer.is_success:
                book = zipfile.ZipFile(io.BytesIO(body))
                body = b"".join(map(book.read, book.namelist()))
            if PLANTED.search(body + str(answer.headers).encode()):
                found.add(path)
    found |= {q for q in ("Wielewaal", "1990077") if visitor.numbers(q=q)}
    if code == "001":
        fields = visitor.form("/find-person", "") | {"terms": "Wielewaal", "reason": "Nagaan"}
        found |= (
            {"find-person"} if "Version 1" in visitor.submit(fields, "/find-person").text else set()
        )
    return found


def filled(template, ids):
    paths = [template.replace("{number}", "1")] + ["/signals/1?version=1", "/signals/2"] * (
        template == "/signals/{number}"
    )
    for name, values in ((r"\w*id", ids), ("nth|version|index", "12"), (r"\w+", ["x"])):
        while any(re.search(rf"{{({name})}}", each) for each in paths):
            paths = [re.sub(rf"{{({name})}}", v, each, count=1) for each in paths for v in values]
    return {*paths}


def test_a_restriction_and_the_erasure_of_a_party_hold_at_every_way_out(planted):
    before = leaks(planted, "015")
    assert {"/export.xlsx", "/inbox", "/v1/signals/1/versions/2", "1990077"} < before

    restrictions.set_restricted(planted.chain, 1, "Betwist", True)
    planted.send("008", planted.again)
    assert [leaks(planted, code) for code in ("015", "001")] == [set(), set()]
    assert leaks(planted, "004") == set()
    assert "Wielewaal" in planted.visitors["008"].text("/signals/1")
    assert "Wielewaal" in Visitor(planted, "privacy").text("/signals/1")
    assert planted.get("015", "/v1/signals/1")["restricted"] is True
    assert planted.call("015", "GET", "/v1/signals/1/versions/1").status_code == 403
    assert "is restricted" in planted.visitors["015"].http.get("/signals/1").text
    assert "Also in other" not in planted.visitors["001"].text("/signals/2")

    effect = partial_erasure.erase(planted.chain, 1, partial_erasure.party("Wielewaal"), "Gegrond")
    assert [each.name for each in effect.mentioning] == ["nota.pdf"]
    partial_erasure.erase(planted.chain, 1, partial_erasure.attachment("nota.pdf"), "Gegrond")
    restrictions.set_restricted(planted.chain, 1, "Klaar met Wielewaal", False)
    assert outcomes(planted.send("008", planted.again)) == [("routed", 1, ["004", "015"])]
    assert planted.post("008", planted.first).json()["duplicate"]
    for code in READERS:
        assert leaks(planted, code) == set(), code
    for code in ("004", "015"):
        got = [planted.fetch(code, item) for item in planted.mailbox(code)]
        for each in got:
            assert_valid(each)
        texts = [text for each in got for text in each.all("Samenvatting") if "gewist" in text]
        assert texts == ["[gewist] (AGB [gewist]) en Kwikstaart", "[gewist] alweer"]
        for item in planted.mailbox(code):
            planted.call(code, "DELETE", f"/v1/mailbox/{item['id']}")
    for item in planted.mailbox("008"):  # ZN keeps a repeat until all that came of it is collected
        planted.call("008", "DELETE", f"/v1/mailbox/{item['id']}")
    planted.serving("008").go_on()
    assert not any(PLANTED.search(stored(planted.serving(code).chain)) for code in READERS)
    assert "Kwikstaart" in DraftForm.at(planted.visitors["008"], planted.draft.path).answer.text
    assert planted.operate("audit", "verify").returncode == 0


@pytest.fixture
def erased(gateways):
    gateways.send("008", fs801(version("Nieuw", attachments=())))
    partial_erasure.erase(gateways.chain, 1, partial_erasure.party("1990077"), "Gegrond")
    gateways.call("015", "DELETE", f"/v1/mailbox/{gateways.mailbox('015')[0]['id']}")
    return gateways


def waiting(sites):
    return [sites.fetch("015", item) for item in sites.get("015", "/v1/mailbox")["items"]]


@pytest.mark.parametrize(
    "back", [{"summary": "Niets"}, {"parties": PARTIES[1:]}, {"kind": "Intrekking"}]
)
def test_a_version_that_brings_it_back_waits_for_the_officer(erased, back):
    officer = Visitor(erased, "privacy")
    report = erased.send("008", fs801(version(attachments=(), **back)))
    assert (outcomes(report), codes(report)[-1]) == ([("held", 1, [])], "ERASED_PARTY")
    assert waiting(erased) == []
    assert Visitor(erased, "caseworker").http.get("/signals/1").status_code == 403
    assert erased.call("015", "GET", "/v1/signals/1/versions/1").status_code == 200
    assert "has what was erased" in officer.text("/requests")

    partial_erasure.erase(erased.chain, 1, partial_erasure.again, "Blijft gewist")
    (delivery,) = waiting(erased)
    assert (delivery.all("RechtspersoonNaam"), PLANTED.search(delivery.body)) == (
        ["Kwikstaart"],
        None,
    )
    assert not PLANTED.search(stored(erased.chain))


def test_later_versions_wait_behind_it_and_the_officer_may_let_it_back_in(erased):
    erased.send("008", fs801(version(attachments=(), summary="Nieuwe feiten")))
    erased.send("008", fs801(version(attachments=(), summary="Later", parties=PARTIES[1:])))
    assert waiting(erased) == []
    partial_erasure.let_back_in(erased.chain, 1, "Nieuwe feiten")
    erased.send("008", fs801(version(attachments=(), summary="Nog later")))
    got = [
        (each["Samenvatting"], "Wielewaal" in each.all("Achternaam")) for each in waiting(erased)
    ]
    assert got == [("Nieuwe feiten", True), ("Later", False), ("Nog later", True)]


def test_purge_takes_it_out_of_a_repeat_and_a_follow_up(erased):
    assert (
        outcomes(erased.send("008", fs801(version("Nieuw", attachments=()))))[0][0] == "duplicate"
    )
    erased.send("004", fs802(follow_up(remark="Wielewaal")))
    list(retention.purge(erased.chain))
    assert not PLANTED.search(stored(erased.chain))


def test_a_copy_that_the_erasure_has_overtaken_loses_it_at_zn(two_in_process):
    sites = two_in_process()
    sites.send("008", fs801(version("Nieuw", attachments=())))
    partial_erasure.erase(sites.chain, 1, partial_erasure.party("Wielewaal"), "Gegrond")
    message = read(fs801(version(attachments=())).encode()).message
    with sites.zn.chain.transaction(read_only=True) as store:
        assert Delivery(at_zn.redacted(message, store).to_bytes()).all("AgbCode") == []


def test_the_command_shows_first_and_refuses_what_is_unclear(gateway):
    gateway.send(
        "008", fs801(version("Nieuw", kenmerk="wielewaal-1"), signal("K2", parties=PARTIES[:1]))
    )

    def erase(number, *flags):
        return gateway.operate("erase", number, *flags, "--reason", "Verzoek van Wielewaal")

    shown = erase(1, "--party", "Wielewaal")
    assert (shown.returncode, "Stays: Kwikstaart" in shown.stdout) == (2, True)
    assert "only party" in erase(2, "--party", "Wielewaal", "--yes").stderr
    assert "fits none" in erase(1, "--party", "Tureluur", "--yes").stderr
    gateway.operate("legal-hold", "add", 2, "--reason", "Zaak")
    assert "legal hold on signal 2" in erase(1, "--party", "Wielewaal", "--yes").stderr
    gateway.operate("legal-hold", "release", 2, "--reason", "Zaak")
    (done,) = json_lines(erase(1, "--party", "Wielewaal", "--yes", "--json").stdout)
    assert (done["in_kenmerk"], done["holders"]) == (True, ["004", "015"])
    assert erase(1, "--attachment", done["attachments"][0]["id"], "--yes").returncode == 0
    assert not PLANTED.search(repr(audited(gateway.chain)).encode())
    assert "Wielewaal" in Visitor(gateway, "caseworker").text("/signals/2")


def test_a_later_follow_up_is_delivered_without_the_erased_name(either):
    either.send("008", fs801(signal(parties=[person("Wielewaal"), company("Kwikstaart")])))
    partial_erasure.erase(either.chain, 1, partial_erasure.party("Wielewaal"), "Gegrond")
    either.send("004", fs802(follow_up(remark="Wielewaal is bekend")))
    answer = either.fetch("008", either.mailbox("008", 2)[-1])
    assert answer["AfwijsReden"] == "[gewist] is bekend"
