"""Attachments as office programs write them, and invented parties."""

import io

import docx
import openpyxl

from tests.support.messages import tag


def pdf(*pages, picture=0):
    """Each page is a list of lines, with a square picture of this size on it."""
    kids = " ".join(f"{4 + 2 * nth} 0 R" for nth in range(len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    ]
    for nth, lines in enumerate(pages):
        text = "BT /F 9 Tf 30 810 Td 11 TL " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"
        text += f" {picture} 0 0 {picture} 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI" * bool(
            picture
        )
        objects += [
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents {5 + 2 * nth} 0 R "
            "/Resources << /Font << /F 3 0 R >> >> >>",
            f"<< /Length {len(text)} >>\nstream\n{text}\nendstream",
        ]
    body, table = "%PDF-1.4\n", "0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    size = len(objects) + 1
    end = f"trailer << /Size {size} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF"
    return f"{body}xref\n0 {size}\n{table}{end}".encode("cp1252")


def word(text="", header="", cell=""):
    document, file = docx.Document(), io.BytesIO()
    paragraph = document.add_paragraph()
    for piece in (text[:9], text[9:]):  # Word cuts a word into runs wherever it likes
        paragraph.add_run(piece)
    document.sections[0].header.paragraphs[0].text = header
    document.add_table(1, 1).cell(0, 0).text = cell
    document.save(file)
    return file.getvalue()


def excel(*rows, comment=None, header=None):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.create_sheet("Tweede blad")
    for row in rows:
        sheet.append(row)
    sheet["A1"].comment = comment and openpyxl.comments.Comment(comment, "")
    sheet.oddHeader.center.text = header
    workbook.save(file)
    return file.getvalue()


def person(surname, initials="P.", first=None, prefix=None, born=None, agb=None):
    name = tag("Achternaam", surname) + tag("Voorvoegsel", prefix) + tag("Voorletters", initials)
    codes = tag("AgbCodes", agb and tag("AgbCode", agb))
    return (
        tag("NatuurlijkPersoonNaam", name + tag("Voornaam", first))
        + codes
        + tag("Geboortedatum", born)
    )


def company(name, kvk=None, agb=None):
    codes = tag("AgbCodes", agb and tag("AgbCode", agb))
    return tag("RechtspersoonNaam", name) + tag("KvKNummer", kvk) + codes
