"""Reads the text of attachments, in a process of its own that a hostile file may well end.

It takes each file from standard input, after its size, and answers with a line of JSON: the text,
and why that is not all of it. It imports nothing of ours, so it has no key and starts quickly.
"""

import io
import json
import re
import resource
import signal
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress

MOST_SECONDS, MOST_BYTES, MOST_CHARACTERS = 20, 768 * 2**20, 2_000_000
_LOGO = 0.03  # the part of a page that pictures may cover
_PARAGRAPH = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}p"


class Obstacle(Exception):
    """Ends a file's text. Its argument is pictures, old-format or too-large."""


def _of_pdf(data: bytes) -> Iterator[str]:
    import pypdfium2
    from pypdfium2 import raw

    document, has_more = pypdfium2.PdfDocument(data), False
    for page in document:
        # A line's end is no passage's end, and pdfium marks a word that was broken there.
        text = " ".join(page.get_textpage().get_text_range().split())
        bounds = (each.get_bounds() for each in page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]))
        covered = sum((right - left) * (top - bottom) for left, bottom, right, top in bounds)
        has_more |= not text or covered > _LOGO * page.get_width() * page.get_height()
        for nth in range(raw.FPDFPage_GetAnnotCount(page)):
            annotation = raw.FPDFPage_GetAnnot(page, nth)
            has_more |= raw.FPDFAnnot_GetSubtype(annotation) != raw.FPDF_ANNOT_LINK
            raw.FPDFPage_CloseAnnot(annotation)
        yield text.replace("\ufffe", "").replace("\x02", "")
        page.close()
    document.close()
    if has_more:
        raise Obstacle("pictures")


def _of_word(data: bytes) -> Iterator[str]:
    """Reads every part, as a name may be in a header, a footnote, a comment or a deleted line."""
    import docx
    from lxml import etree

    has_others = False
    for part in docx.Document(io.BytesIO(data)).part.package.iter_parts():
        has_others |= part.partname.startswith(("/word/media/", "/word/embeddings/"))
        if part.partname.startswith("/word/") and part.content_type.endswith("+xml"):
            root = etree.fromstring(part.blob, etree.XMLParser(resolve_entities=False))
            for paragraph in root.iter(_PARAGRAPH):
                pieces = paragraph.iter("{*}t", "{*}delText", "{*}tab", "{*}br")
                yield "".join(each.text or " " for each in pieces)
    if has_others:
        raise Obstacle("pictures")


def _of_excel(data: bytes) -> Iterator[str]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in workbook.sheet_names:
        yield name
        for row in workbook.get_sheet_by_name(name).to_python():
            yield " | ".join(str(cell).removesuffix(".0") for cell in row if cell != "")
    if data.startswith(b"PK"):
        yield from _beside_cells(zipfile.ZipFile(io.BytesIO(data)))


def _beside_cells(package: zipfile.ZipFile) -> Iterator[str]:
    """Reads a workbook's comments, text boxes, headers and footers."""
    from lxml import etree

    names = package.namelist()
    for name in (each for each in names if each.startswith("xl/") and each.endswith(".xml")):
        wanted = ("{*}comment", "{*}threadedComment", "{*}txBody", "{*}headerFooter")
        if name.startswith("xl/worksheets/") and b"headerFooter" not in package.read(name):
            continue
        for _, each in etree.iterparse(package.open(name), tag=wanted, resolve_entities=False):
            yield re.sub(r"&[A-Z]", " ", "".join(each.itertext()))  # &C centres a header
    if any(each.startswith(("xl/media/", "xl/embeddings/")) for each in names):
        raise Obstacle("pictures")


def _pieces(data: bytes) -> Iterator[str]:
    if data.startswith(b"PK"):
        return _of_word(data) if b"word/document" in data else _of_excel(data)
    if data.startswith(b"\xd0\xcf") and "WordDocument".encode("utf-16-le") not in data:
        return _of_excel(data)
    if data.startswith((b"\xd0\xcf", b"{\\rtf")):
        raise Obstacle("old-format")
    return _of_pdf(data)


def read(data: bytes) -> tuple[str, str | None]:
    """Returns as much of the text as there is, and what kept it from the rest."""
    pieces, room, obstacle = [], MOST_CHARACTERS, None
    try:
        for piece in _pieces(data):
            pieces.append(piece[:room])
            if (room := room - len(piece) - 1) < 0:
                raise Obstacle("too-large")
    except Obstacle as found:
        obstacle = found.args[0]
    except MemoryError:
        obstacle = "too-large"
    except Exception:
        obstacle = "damaged"
    return "\n".join(pieces), obstacle


def main() -> None:
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    while size := sys.stdin.buffer.readline():
        data = sys.stdin.buffer.read(int(size))
        signal.alarm(MOST_SECONDS)  # which ends the process, also inside a library
        answer = json.dumps(read(data))
        signal.alarm(0)
        print(answer, flush=True)


if __name__ == "__main__":
    main()
