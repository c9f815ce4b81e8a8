"""What do you hold about this person?"""

import pytest

from common.domain.mentions import Term, Text
from common.domain.passages import Passages
from common.store.register.search import Wanted
from services.privacy import people
from services.register import browsing
from tests.support import full
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.gateway import audited
from tests.support.messages import bijlage, edit, follow_up, fs801, fs802, signal, tag, with_value


@pytest.mark.parametrize(
    ("term", "found", "not_found"),
    [
        ("Özgür", ["OZGUR", "mevr. O\u0308zgu\u0308r-de Wit", "factuurOzgur.pdf"], ["oz gu"]),
        ("Jan de Vries", ["Vries, Jan de", "J. de Vries", "jan.devries@x.nl"], ["Jan de Wit"]),
        ("J. de Vries", ["Jan de Vries"], ["de vriezer van Jan"]),
        ("Vries Jan", ["J. de Vries"], ["Fries"]),
        ("J.A. van Zwaluw", ["JA van Zwaluw", "Johanna Zwaluw"], ["J.A. van Dam"]),
        ("Johanna Maria Voorbeeld", ["JM Voorbeeld", "Johanna Voorbeeld"], ["Johanna Bos"]),
        ("Jan van der Berg", ["Vanderberg"], ["Jan van der Wal"]),
        ("Jan de Vries", ["DeVries", "devries@x.nl"], []),
        ("Mohamed El Amrani", ["dhr. Elamrani"], []),
        ("Sean O'Brien", ["dhr. OBrien"], []),
        ("Maria Garcia Lopez", ["mevrouw Garcia"], ["Maria"]),
        ("Piet Jansen jr.", ["dhr. Jansen"], ["Bos jr."]),
        ("Piet Jansen 01-02-1980", ["dhr. Jansen"], ["Piet Bos"]),
        ("Anh Le", ["dhr. Le"], []),
        ("Piet van der Berg", ["Dhr. Van der Berg", "Van der Bergs praktijk"], ["de herberg"]),
        ("Ans Bos-de Wit", ["mw. Bos", "A. de Wit"], ["Ans Smit"]),
        ("Boer", ["de Boer"], ["Bor"]),
        ("Muller", ["Müller", "Mueller"], ["Mulder"]),
        ("K.v.K. 01234567", ["KvK1234567", "0123 4567"], ["1234568"]),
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
    assert [each for each in found + not_found if Term(term).match(Text(each))] == found
    assert all(Passages.of(f"Een zin ervoor. {each}").matching(Term(term)) for each in found)
    assert all(any(is_marked for _, is_marked in Term(term).marked_in(each)) for each in found)


def person(surname, more="", details=""):
    name = tag("NatuurlijkPersoonNaam", tag("Achternaam", surname) + more)
    return name + details


def address(street, number, postcode):
    fields = {"AdresSoort": "Woonadres", "Straatnaam": street, "Huisnummer": number}
    fields |= {"Postcode": postcode, "Plaatsnaam": "Verzindorp"}
    return tag("Adressen", tag("Adres", "".join(tag(*each) for each in fields.items())))


INITIAL = tag("Voorletters", "T.J.")
SOUGHT = {
    person("Wielewaal", tag("Voorvoegsel", "van der") + INITIAL): (
        *("v.d. Wielewaal", "VAN DER WIELEWAAL", "dhr. Wielewaal"),
    ),
    person("Kwikstaart", INITIAL + tag("Voornaam", "Ilse")): (
        *("Ilse Kwikstaart-Roerdomp", "mevrouw Kwikstaart"),
    ),
    person("Zwijnsma", INITIAL): ("Zwynsma", "Zwijnsma"),
    person("Grünspecht", INITIAL): ("Gruenspecht", "grunspecht"),
    person("Schroeder", INITIAL): ("Schröder",),
    tag("KvKNummer", "1234567") + tag("AgbCodes", tag("AgbCode", "1990077")): (
        *("01234567", "K.v.K. 1234567", "01990077"),
    ),
    person("Tureluur", INITIAL, address("Reigerpad", 12, "9999ZZ")): ("9999 ZZ 12",),
    person("Kievit", INITIAL, address("Kievitweg", 47, "9998 ZX")): ("9998ZX 47",),
}


def find(gateway, term):
    return people.find(gateway.chain, [term], "Nagaan").found


def test_this_search_and_the_consoles_find_the_same_people(gateway):
    signals = (signal(f"K{n}", parties=[each]) for n, each in enumerate(SOUGHT))
    assert gateway.send("008", fs801(*signals))["state"] == "accepted"
    for number, (party, terms) in enumerate(SOUGHT.items(), 1):
        for term in terms:
            assert [f.owner.number for f in find(gateway, term)] == [number], term
            if "Adres" not in party:  # the index has names and identifiers only
                assert browsing.find(gateway.chain, "008", Wanted(term), 10) == [number], term


def test_whole_matches_come_first(gateway):
    texts = ("Dhr. Van der Berg", "Piet van der Berg", "K. van der Berg", "Bergstraat")
    gateway.send("008", fs801(*(signal(f"K{n}", summary=t) for n, t in enumerate(texts))))
    found = find(gateway, "Piet van der Berg")
    assert [(each.owner.number, each.is_partial) for each in found] == [
        (2, False),
        (1, True),
        (3, True),
    ]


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
    assert "Not read: Signal 6 has bewijs.pdf" in result.stderr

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
    found = find(gateway, "Yildiz")
    assert [each.owner.submission_id for each in found] == [refused["id"]]
