"""The search for a person reads attachments, and names those that it cannot read."""

import io
import re
import zipfile
from datetime import date

from services.privacy import attachment_texts, eraser, people
from tests.support.commands import json_lines
from tests.support.console import Visitor
from tests.support.documents import excel, pdf, person, word
from tests.support.messages import bijlage, fs801, signal
from tests.support.storage import sql, stored


def bomb():
    """A Word file that unpacks to more than the reader may have in memory."""
    original, file = zipfile.ZipFile(io.BytesIO(word())), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name in original.namelist():
            with packed.open(name, "w") as part:
                part.writelines(
                    [b" " * 2**20] * 800 if name == "word/document.xml" else [original.read(name)]
                )
    return file.getvalue()


def test_it_reads_pdf_word_and_excel_and_names_the_rest(gateway):
    files = {
        "nota.pdf": pdf(["Een eerste zin over niets. De nota is van mw. Zoë", "Özgür uit Tiel."]),
        "brief.docx": word("Geachte Özgür,"),
        "kop.docx": word(header="Praktijk Ozgur"),
        "tabel.docx": word(cell="Z. Özgür"),
        "lijst.xlsx": excel(["Niemand", 1], ["Iemand", 1990077, date(1980, 5, 3)]),
        "opmerking.xlsx": excel(["x"], comment="Vraag Özgür"),
        "kop.xlsx": excel(["x"], header="Özgür"),
        "stempel.pdf": pdf(["Pagina 1"], picture=500),
        "logo.pdf": pdf(["Pagina 1"], picture=50),
        "bom.docx": bomb(),
        "half.pdf": pdf(["Özgür"], []),
        "scan.pdf": pdf([]),
        "oud.doc": b"{\\rtf1 Ozgur}",
        "kapot.pdf": b"%PDF-1.4 Ozgur",
    }
    attached = [bijlage(data, name) for name, data in files.items()]
    for each in (
        signal(attachments=attached[:10]),
        signal(kind="Wijziging", number=1, attachments=attached[10:]),
    ):
        assert gateway.send("008", fs801(each))["state"] == "accepted"
    result = people.find(gateway.chain, ["Zoe Ozgur", "01990077", "3 mei 1980"], "Verzoek")
    (found,) = result.found
    assert {(each.attachment, each.term): each.sentences[0] for each in found.places} == {
        ("nota.pdf", "Zoe Ozgur"): "De nota is van mw. Zoë Özgür uit Tiel.",
        ("brief.docx", "Zoe Ozgur"): "Geachte Özgür,",
        ("kop.docx", "Zoe Ozgur"): "Praktijk Ozgur",
        ("tabel.docx", "Zoe Ozgur"): "Z. Özgür",
        ("opmerking.xlsx", "Zoe Ozgur"): "Vraag Özgür",
        ("kop.xlsx", "Zoe Ozgur"): "Özgür",
        ("half.pdf", "Zoe Ozgur"): "Özgür",
        ("lijst.xlsx", "01990077"): "Iemand | 1990077 | 1980-05-03",
        ("lijst.xlsx", "3 mei 1980"): "Iemand | 1990077 | 1980-05-03",
    }
    assert {each.name: each.obstacle for each in result.unread} == {
        "bom.docx": "too-large",
        "half.pdf": "pictures",
        "scan.pdf": "pictures",
        "stempel.pdf": "pictures",
        "oud.doc": "old-format",
        "kapot.pdf": "damaged",
    }
    said = gateway.operate("find-person", "1990077", "--reason", "Verzoek", "--json")
    assert json_lines(said.stdout)[0]["places"][0]["term"] == "1990077"
    assert "Signal 1 has scan.pdf" in said.stderr


def test_a_text_is_read_once_and_goes_with_its_attachment(gateway):
    gateway.send("008", fs801(signal(attachments=[bijlage(pdf(["Kwik-", "staart en Kievit"]))])))
    attachment_texts.read_ahead(gateway.chain)
    assert b"kwikstaartenkievit" in stored(gateway.chain)
    with gateway.chain.transaction(read_only=True) as store:
        assert store.attachment_texts.unread() == []
    eraser.erase(gateway.chain, 1, "Verzoek")
    assert b"kievit" not in stored(gateway.chain)


def test_what_is_damaged_in_the_database_is_named_and_stops_nothing(gateway):
    files = [bijlage(pdf(["Kievit"]))]
    gateway.send(
        "008", fs801(signal(attachments=files), signal("K2"), signal("K3", summary="Kievit"))
    )
    sql(gateway.chain, "UPDATE versions SET voucher = '' WHERE number = 2")
    sql(gateway.chain, "DELETE FROM contents WHERE size = :size", size=len(pdf(["Kievit"])))
    result = people.find(gateway.chain, ["Kievit"], "Verzoek")
    assert [each.owner.number for each in result.found] == [3]
    assert [(each.owner.number, each.obstacle) for each in result.unread] == [
        (1, "damaged"),
        (2, "damaged"),
    ]
    visitor = Visitor(gateway, "caseworker")
    rows = [each.text_content() for each in visitor.page("/signals").xpath("//tbody/tr")]
    assert ["Damaged" in each for each in rows] == [False, True, False]
    assert "Damaged" in Visitor(gateway, "partner", "004").text("/inbox")
    assert visitor.http.get("/export.csv").text.count("Damaged") == 1


def test_an_attachment_may_not_give_hidden_names_away(gateway):
    files = [bijlage(pdf(["De nota van Wielewaal"]))]
    gateway.send("008", fs801(signal(parties=[person("Wielewaal")], attachments=files)))

    def hidden(to, attachments):
        change = signal(to=to, kind="Wijziging", number=1, attachments=attachments)
        return gateway.send("008", fs801(hiding(change)))["signals"][0]

    (finding,) = hidden(["005"], files)["findings"]
    assert (finding["code"], finding["parameters"]["field"]) == ("HIDDEN_NAME", "Bijlage")
    assert hidden(["004"], files)["receivers"] == ["004"]
    assert hidden(["005"], [bijlage(pdf(["Een nota"]))])["receivers"] == ["005"]


def hiding(xml):
    shown = re.sub("<Betrokkenen>.*</Betrokkenen>", "", xml, flags=re.DOTALL)
    return shown.replace("<NawZichtbaar>Ja", "<NawZichtbaar>Nee")
