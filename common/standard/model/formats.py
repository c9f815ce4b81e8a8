"""Tells from a file's first bytes what it is. A finding may quote these names as phrases."""

import re

HEAD_BYTES = 1024  # enough to tell

PDF, RICH_TEXT, BASE64 = "a PDF", "rich text", "a document in base64"
ZIP, OFFICE = "a ZIP archive or an Office document", "an Office document"
SIGNATURES = {
    "a program": rb"MZ|\x7fELF|#!/|[\xce\xcf]\xfa\xed\xfe",
    ZIP: rb"PK\x03\x04",
    OFFICE: rb"\xd0\xcf\x11\xe0",
    RICH_TEXT: rb"\{\\rtf",
    "compressed with gzip": rb"\x1f\x8b",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "a web page": rb"\s*<(?i:!doctype html|html)",
    BASE64: rb"(?:data:[^,]*,)?(?:JVBER|UEsDB|0M8R4|e1xydG)",
    PDF: rb"(?:\xef\xbb\xbf|[\s\0])*%PDF",
}
# A .docx or .xlsx with a password is stored in the older Office format.
FORMATS_BY_EXTENSION = {
    ".doc": (OFFICE, RICH_TEXT),
    ".docx": (ZIP, OFFICE),
    ".xls": (OFFICE,),
    ".xlsx": (ZIP, OFFICE),
    ".pdf": (PDF,),
}


def format_of(head: bytes) -> str | None:
    """Returns a key of SIGNATURES, or None."""
    head = head[:HEAD_BYTES]
    return next((name for name, start in SIGNATURES.items() if re.match(start, head)), None)
