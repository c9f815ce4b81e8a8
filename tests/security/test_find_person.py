"""What do you hold about this person?"""

import pytest

from common.domain.mentions import Term, Text
from services.privacy import people
from tests.support import full
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.gateway import audited
from tests.support.messages import bijlage, edit, follow_up, fs801, fs802, signal, with_value


@pytest.mark.parametrize(
    ("term", "found", "not_found"),
    [
        ("Özgür", ["OZGUR", "mevr. O\u0308zgu\u0308r-de Wit", "factuurOzgur.pdf"], ["oz gu"]),
        ("Jan de Vries", ["Vries, Jan de", "J. de Vries", "jan.devries@x.nl"], ["Piet de Vries"]),
        ("J. de Vries", ["Jan de Vries"], ["de vriezer van Jan"]),
        ("J.A. van Zwaluw", ["JA van Zwaluw", "Johanna Zwaluw"], ["Piet van Zwaluw"]),
        ("Johanna Maria Voorbeeld", ["JM Voorbeeld", "Johanna Voorbeeld"], ["Johanna Maria Bos"]),
        ("Li Na", ["Na Li"], ["Li"]),
        ("van Zwaluw", ["Zwaluw, P. van"], ["van Bos"]),
        ("Kerkstraat 12 Tiel", ["Tiel, Kerkstraat 12"], ["Kerkstraat 13 Tiel"]),
        ("5 september 1982", ["05 sept. 1982", "05-09-82", "1982-9-5", "5-09-1982"], ["05-09-83"]),
        ("31-01-70", ["1970-01-31"], ["1971-01-31"]),
        ("31011970", ["1970-01-31"], ["1970-01-30"]),
        ("Bos", ["Bosman"], ["job os"]),
        ("3 mei 1980", ["1980-05-03", "geb. 03-05-1980", "3/5/1980"], ["1980-03-05", "3 mei 1990"]),
        ("1980-05-03", ["op 3 mei 1980"], ["05 1980 03"]),
        ("+31 (0)6 1234 5678", ["06-12345678", "0031612345678"], ["06-12345679"]),
        ("06 12 34 56 78", ["+31612345678"], ["78 56 34 12 06"]),
        ("5038 ke", ["5038KE Tilburg"], ["5038 KA"]),
    ],
)
def test_a_term_is_found_as_people_write_it(term, found, not_found):
    assert [each for each in found + not_found if Term(term).is_in(Text(each))] == found


def test_it_covers_every_element_version_and_follow_up_and_files_and_drafts(served):
    name = "Zoë Özgür"
    for message in (
        edit(full.NEW, "Johanna", "Zoe", "<Achternaam>", "<Achternaam>OZGUR-"),
        fs801(signal("K2", summary=f"Volgens {name} klopt het niet")),
        fs801(signal("K2", kind="Wijziging", number=2)),
        fs801(signal("K3", attachments=[bijlage(b"%PDF-", "zoe_ozgur.pdf")])),
        fs801(signal("K4")),
        fs801(signal("K5", to="unknown")),
        fs801(signal("K6", attachments=[bijlage(f"%PDF- {name}".encode())])),
    ):
        served.send("008", message)
    served.send("004", fs802(follow_up(4, "K4", remark=name)))
    served.operate("decline", 5, "--reason", f"{name} is al bekend")
    broken = fs801(signal("K7", summary=name))
    refused = [
        served.post("008", each).json()["id"]
        for each in (
            broken[:-20],
            broken.encode("cp1252"),
            with_value(broken, "ZorgSoort", "x").encode("utf-16"),
        )
    ]
    served.post("008", fs801()[:-20])
    (draft := DraftForm.new(Visitor(served, "partner", "015"))).press(
        "save", {"Dossier/Samenvatting": name}
    )

    result = served.operate(
        "find-person", "niemand", "ZOE ozgur", "--reason", "Verzoek 7", "--json"
    )
    *signals, a, b, c, concept = json_lines(result.stdout)
    assert [
        (each["number"], place["source"], place["version"], place["path"].split("/")[-1])
        for each in signals
        for place in each["places"]
    ] == [
        (1, "version", 1, "NatuurlijkPersoonNaam"),
        (2, "version", 1, "Samenvatting"),
        (3, "version", 1, "DocumentNaam"),
        (4, "follow-up", 1, "AfwijsReden"),
        (5, "reason", None, "declined"),
    ]
    assert sorted(each["submission_id"] for each in (a, b, c)) == sorted(refused)
    assert concept["draft_id"] in draft.path
    assert "Attachments were not read" in result.stderr

    worker = Visitor(served, "caseworker")
    fields = worker.form("/find-person", "") | {"terms": f"niemand\r\n\r\n{name}"}
    assert "Found: 9" in worker.submit(fields, "/find-person", reason="Verzoek 8").text
    assert worker.submit(fields, "/find-person", reason="Van mw. Ozgur").status_code == 422
    events = audited(served.chain, "person-searched")
    assert [(each.reason, each.signals) for each in events] == [
        (f"Verzoek {n}", [1, 2, 3, 4, 5]) for n in (7, 8)
    ]
    assert "zg" not in (repr(events) + served.process.log.read_text()).lower()

    mailed = served.post("008", edit(fs801(), "Een vermoeden", "<k.zwart@example.org>")).json()[
        "id"
    ]
    assert mailed in served.operate("find-person", "Zwart", "--reason", "Zwartboek").stdout
    served.operate("erase", mailed, "--reason", "Verzoek van Quirina", "--yes")
    assert "reason: erased" in served.operate("find-person", "Quirina", "--reason", "Nagaan").stdout
    served.operate("erase", 2, "--reason", "Verzoek 7", "--yes")
    assert "Signal 2" not in served.operate("find-person", name, "--reason", "Nagaan").stdout
    assert "two letters" in complaint(served.operate("find-person", "?", "--reason", "Verzoek"))


@pytest.mark.parametrize("encoding", ["ISO-8859-9", "windows-1254", "UTF-8"])
def test_a_refused_file_is_read_in_the_encoding_that_it_declares(gateway, encoding):
    xml = edit(fs801(signal(summary="Y\u0131ld\u0131z")), "UTF-8", encoding)[:-20]
    refused = gateway.post("008", xml.encode(encoding)).json()
    found = people.find(gateway.chain, ["Yildiz"], "Verzoek")
    assert [each.submission_id for each in found] == [refused["id"]]
