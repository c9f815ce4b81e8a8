"""A finding says where the fault is and what to do."""

import base64
import json
from urllib.parse import urlencode

import pytest

from common.standard.findings import MAX_FINDINGS
from tests.support import full
from tests.support.messages import (
    NIEUW,
    OPVOLGING,
    WIJZIGING,
    bijlage,
    edit,
    element_of,
    fs801,
    signal,
    tag,
    with_value,
    without,
)
from tests.support.reading import codes, line_of, only_finding, read


def test_one_pass_reports_every_fault_with_its_line():
    xml = without(without(NIEUW, "Postcode"), "Straatnaam")
    xml = edit(xml, "<VerzenderID>008", "<VerzenderID>8", "<NawZichtbaar>Ja", "<NawZichtbaar>Nee")
    xml = edit(xml, "<KvKNummer>", "<Bsn>111222333</Bsn><KvKNummer>", ">102000<", "><")
    xml = edit(xml, "<ZorgSoort>21", "<ZorgSoort>99", "<Melder>", '<Melder id="1">')
    signal = "/Bericht/Fraudesignaal[1]"
    assert [(f.code, f.place.path, f.place.line) for f in read(xml).findings] == [
        ("SCHEMA", "/Bericht/Header/BerichtEnvelop/VerzenderID", 8),
        ("SCHEMA", f"{signal}/Contactpersoon/Adres/Straatnaam", line_of(xml, "<Adres>")),
        ("SCHEMA", f"{signal}/Contactpersoon/Adres/Postcode", line_of(xml, "<Adres>")),
        ("CD013", f"{signal}/Betrokkenen", line_of(xml, "<Betrokkenen>")),
        ("SCHEMA", f"{signal}/Betrokkenen/Betrokkene[2]/Bsn", line_of(xml, "<Bsn>")),
        ("SCHEMA", f"{signal}/Melder", line_of(xml, "<Melder")),
        ("SCHEMA", f"{signal}/ZorgIDs/ZorgID[1]/ZorgSoort", line_of(xml, "<ZorgSoort>")),
        ("DIALECT", f"{signal}/Dossier/Bedrag", line_of(xml, "<Bedrag>")),
    ]


def test_lines_are_those_of_the_file_as_sent():
    xml = edit(WIJZIGING, "<Data>", "<Data>" + "\n" * 70_000, "</Bijlagen>", "</Bijlagen><Extra/>")
    xml = "\n\n" + xml
    assert only_finding(xml.replace("\n", "\r\n").encode("utf-16")).place.line == line_of(
        xml, "<Extra"
    )


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("VerzenderID", "8", "Write 008."),
        ("VerzenderID", "NZa", "Write 001."),
        ("Routeren", "ja", "Write Ja."),
        ("Routeren", "false", "Write Nee."),
        ("ZorgSoort", "wijkverpleging", "Write 21."),
        ("AanleverWijze", "9", "01 (Brief), 02 (E-mail)"),
        ("LandCode", "nl", "Write NL."),
        ("Geboortedatum", "01-02-2017", "Write 2017-02-01."),
        ("Geboortedatum", "31-02-2017", "an existing date"),
        ("VerzendDatumTijd", "1/2/2017 9:30", "Write 2017-02-01T09:30:00 or 2017-01-02T09:30:00."),
        ("Geboortedatum", "02/13/2017", "an existing date"),
        ("Geboortedatum", "1980-05-03T22:00:00.000Z", "Write 1980-05-04."),
        ("Geboortedatum", "1980-05-03T00:00:00Z", "Write 1980-05-03."),
        ("Geboortedatum", "1980-05-03T23:30:00Z", "an existing date"),
        ("Geboortedatum", "1980-05-03 22:00:00", "an existing date"),
        ("KvKNummer", "1234567.0", "Write 1234567."),
        ("KvKNummer", "123456.78", "nothing else"),
        ("KvKNummer", "-1234567", "nothing else"),
        ("Bedrag", "12€50", "a decimal point"),
        ("Bedrag", "10 50", "a decimal point"),
        ("Bedrag", "€ 0.500", "a decimal point"),
        ("Bedrag", "1 020,50 euro", "Write 1020.50."),
        ("VerzenderID", "VGZ", "Write 014."),
        ("VerzenderID", "Inspectie", "Write one of"),
        ("VerzendDatumTijd", "2017-02-01 09:30:00+0100", "Write 2017-02-01T09:30:00+01:00."),
        ("Bedrag", "1.020,50", "Write 1020.50."),
        ("Bedrag", "€ 1,020.50", "Write 1020.50."),
        ("Bedrag", "1,020", "a decimal point"),
        ("KvKNummer", "12.34.56.78", "Write 12345678."),
        ("Huisnummer", "12a", "HuisnummerToevoeging"),
        ("Voorletters", "A.B.C.D.", "8 characters. Shorten it to at most 6."),
        ("Samenvatting", " \xa0\n", "may not be blank"),
        ("Data", "\n", "may not be blank"),
        ("Samenvatting", "een <b>vet</b> woord", "write < as &lt;"),
        ("Bedrag", "\x9b2J", r"'\x9b2J'"),
    ],
)
def test_a_wrong_value_comes_with_its_fix(name, value, advice):
    finding = only_finding(with_value(full.FS801, name, value))
    assert (finding.code, finding.place.path.split("/")[-1]) == ("SCHEMA", name)
    assert advice in finding.message


MELDER = element_of(NIEUW, "Melder")


@pytest.mark.parametrize(
    ("xml", "code", "advice"),
    [
        (NIEUW.replace("Bedrag>", "Bedag>"), "SCHEMA", "Did you mean Bedrag?"),
        (edit(NIEUW, MELDER, MELDER * 2), "SCHEMA", "at most once"),
        (
            edit(NIEUW, MELDER, "", "</ZorgIDs>", "</ZorgIDs>" + MELDER),
            "SCHEMA",
            "Melder must come before ZorgIDs",
        ),
        (edit(NIEUW, "<Melder>", "<Melder>tekst"), "SCHEMA", "takes only elements"),
        (without(NIEUW, "Fraudesignaal"), "SCHEMA", "Fraudesignaal is missing"),
        (edit(OPVOLGING, "453", "452"), "SCHEMA", "Write 453"),
        ("<Factuur/>", "SCHEMA", "not an FS801 or FS802"),
        ("", "XML", "empty"),
        (" \r\n", "XML", "empty"),
        ('{"signaal": 1}', "XML", "does not start like XML"),
        (edit(NIEUW, '"UTF-8"', "UTF-8"), "XML", "Check the quotes"),
        (edit(NIEUW, '2.0">', "2.0>"), "XML", "Check the quotes"),
        (NIEUW + "\0\0", "XML", "NUL bytes"),
        ("%PDF-1.4", "XML", "a PDF"),
        (f'--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n{NIEUW}', "XML", "multipart"),
        (json.dumps(NIEUW), "XML", "JSON string"),
        (json.dumps(NIEUW)[1:-1], "XML", "JSON string"),
        (json.dumps({"xml": NIEUW}).replace("<", r"\u003c"), "XML", "JSON string"),
        (urlencode({"xml": NIEUW}), "XML", "encoded once more"),
        (base64.b64encode(NIEUW.encode()), "XML", "encoded once more"),
        (edit(NIEUW, "B.V.", "& Zn"), "XML", "&amp;"),
        (edit(NIEUW, "B.V.", "&nbsp;"), "XML", "no HTML entities"),
        (edit(NIEUW, "</Status>", ""), "XML", "must close 'Status', opened on line 23"),
        (NIEUW[:2000], "XML", "cut off"),
        (NIEUW + NIEUW, "XML", "one Bericht per file"),
        (edit(NIEUW, "<Bericht ", "<!DOCTYPE Bericht><Bericht "), "XML", "DOCTYPE"),
        (edit(NIEUW, "Johanna", "Zoë").encode("cp1252"), "XML", "0xEB is not valid in UTF-8"),
        (edit(NIEUW, "UTF-8", "utf-16"), "XML", "StringWriter"),
        (edit(NIEUW, "UTF-8", "klingon"), "XML", "cannot read the encoding 'klingon'"),
        (edit(NIEUW, "UTF-8", "rot13"), "XML", "cannot read the encoding 'rot13'"),
        (edit(NIEUW, "UTF-8", "GB18030"), "XML", "cannot read the encoding 'GB18030'"),
        ((edit(NIEUW, "UTF-8", "UTF-16") + "\ufeff").encode("utf-16-le"), "XML", "one Bericht"),
        (NIEUW.encode("utf-32"), "XML", "cannot read the encoding 'UTF-32'"),
        (fs801(signal(attachments=[bijlage(b"x", "a.pdf.exe")])), "ATTACHMENT", ".docx"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_wrong_file_comes_with_its_cause(xml, code, advice):
    finding = only_finding(xml)
    assert (finding.severity, finding.code) == ("error", code)
    assert advice in finding.message


def test_a_wrong_encoding_has_its_line():
    xml = edit(NIEUW, "Johanna", "Zoë")
    assert only_finding(xml.encode("cp1252")).place.line == line_of(xml, "Zoë")


def test_what_comes_before_a_break_is_still_checked():
    xml = fs801(signal(owner="8"), signal("K2"))
    assert codes(xml[:-100]) == ["SCHEMA", "XML"]


@pytest.mark.parametrize(
    "data", ["eA", "eA=", "eA==eA==", "e-_A", "eA==\n=", "ëëëë", "====", "=eA="]
)
def test_bad_base64(data):
    assert codes(with_value(WIJZIGING, "Data", data)) == ["ATTACHMENT"]


def test_padding_in_the_middle_is_found_across_chunks():
    for filler in range(65_000, 66_000, 97):
        assert codes(with_value(WIJZIGING, "Data", "eA==" + " " * filler + "eHh4")) == [
            "ATTACHMENT"
        ]


PDF, ZIP, OFFICE = b"%PDF-1.7", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.doc", OFFICE),
        ("a.doc", rb"{\rtf1"),
        ("a.DOCX", ZIP),
        ("a.xls", OFFICE),
        ("a.Xlsx", ZIP),
        ("secured.xlsx", OFFICE),
        ("../a.PDF", b"\r\n" + PDF),
    ],
)
def test_allowed_attachments(name, data):
    assert codes(fs801(signal(attachments=[bijlage(data, name)]))) == []


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("a.pdf", base64.b64encode(PDF), "encoded twice"),
        ("a.docx", base64.b64encode(ZIP), "encoded twice"),
        ("a.pdf", b"MZ\x90\0" + PDF, "is a program"),
        ("a.xlsx", PDF, "is a PDF"),
        ("a.pdf", b"<html>Not found", "is a web page"),
        ("a.pdf", b"C:/scans/a.pdf", "does not start like"),
    ],
)
def test_an_attachment_that_is_not_what_its_name_says(name, data, advice):
    finding = only_finding(fs801(signal(attachments=[bijlage(data, name)])))
    assert (finding.severity, finding.code, advice in finding.message) == (
        "warning",
        "FILETYPE",
        True,
    )


def test_a_long_comment_after_a_large_attachment_is_within_the_limits():
    """From 2.6, expat puts off parsing such a comment unless it is told not to."""
    for megabytes in (1, 7, 9):
        xml = fs801(signal(attachments=[bijlage(PDF + bytes(megabytes * 1_000_000))]))
        for size in (500_000, 3_000_000):
            for after in ("</Data>", "</Fraudesignaal>"):
                assert codes(edit(xml, after, f"{after}<!--{'x' * size}-->")) == []


@pytest.mark.parametrize("declared", ["windows-1252", "ISO-8859-1", "ISO-8859-15"])
@pytest.mark.parametrize("name", ["Özdemir", "Y\u0131lmaz", "Müller", "Doğan", "Zoë", "BJÖRN"])
def test_utf8_that_is_declared_as_another_encoding(name, declared):
    xml = edit(with_value(NIEUW, "Achternaam", name), "UTF-8", declared)
    assert codes(xml) in (["SUSPECT_VALUE"], ["XML"])  # the latter if a byte has no character


def test_rightly_spelled_names_are_not_suspect():
    names = (
        "Özdemir Y\u0131lmaz Çağr\u0131 IŞIK Güneş Ünal Zoë Tomáš Dvořák Łękawski Żółć "
        "BĂŞESCU DĹŽKA PÄŤ "
        "Nguyễn Đặng Þórður SÃO Conceição JOSÉ\u2019s «école» "
        "UMEÅ\u2013LULEÅ Hämäläinen Иванов Ψαρράς محمد 王 😀"
    )
    assert codes(with_value(NIEUW, "Samenvatting", names)) == []
    assert codes(with_value(NIEUW, "Achternaam", "M\ufffdller")) == ["SUSPECT_VALUE"]


@pytest.mark.parametrize(
    ("kilobytes", "declared", "warned"),
    [(2, 1, False), (2, 4, True), (100, 105, False), (100, 106, True), (100, 94, True)],
)
def test_filesize_warns_past_five_percent_and_one_kilobyte(kilobytes, declared, warned):
    xml = fs801(signal(attachments=[bijlage(PDF.ljust(1024 * kilobytes), size=declared)]))
    assert codes(xml) == ["FILESIZE"] * warned
    assert read(xml).message is not None


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        (with_value(full.FS801, "Iban", "NL92ABNA0417164300"), ["CHECK_DIGIT"]),
        (with_value(full.FS801, "Iban", "NL91 ABNA 0417 1643 00"), []),
        (with_value(full.FS801, "Bedrag", "102.000"), ["SUSPECT_VALUE"]),
        (with_value(full.FS801, "Geboortedatum", "0001-01-01"), ["SUSPECT_VALUE"]),
        (
            with_value(full.FS801, "Achternaam", "Müller".encode().decode("latin-1")),
            ["SUSPECT_VALUE"],
        ),
        (with_value(full.FS801, "Achternaam", "SÃO Müller €"), []),
        (with_value(full.FS801, "Rsin", "111222334"), ["CHECK_DIGIT"]),
        (with_value(full.FS801, "IdentificatieBron", "RSIN"), ["CHECK_DIGIT"]),
        (with_value(full.FS801, "Samenvatting", "Zie 111222333."), ["POSSIBLE_BSN"]),
        (with_value(full.FS801, "Toelichting", "1112.22.333"), ["POSSIBLE_BSN"]),
        (with_value(full.FOLLOW_UP, "AfwijsReden", "111 222 333"), ["POSSIBLE_BSN"]),
        (with_value(full.FS801, "Samenvatting", "111222334 en 01112223330"), []),
    ],
    ids=lambda value: "" if isinstance(value, str) else "".join(value),
)
def test_warnings_refuse_nothing(xml, expected):
    assert codes(xml) == expected
    assert read(xml).message is not None
    assert not any("222333" in finding.message for finding in read(xml).findings)


def test_endless_findings_are_cut_off_and_say_so():
    findings = read(edit(NIEUW, MELDER, MELDER + tag("x", "") * (MAX_FINDINGS + 5))).findings
    assert len(findings) == MAX_FINDINGS + 1
    assert "check the file again" in findings[-1].message
