"""Files that the console hands out. A link with `download` could save a login page instead."""

import re
import unicodedata
from collections.abc import Iterator
from urllib.parse import quote

from fastapi.responses import Response, StreamingResponse

_PAGES = {
    r"^(/signals/\d+)/versions/(\d+)/.*": r"\1?version=\2",
    r"^(/drafts/\w+)/attachments/.*": r"\1",
    r"^(/submissions/\w+)/proof": r"\1",
    r"^(/requests/\w+/extract)\.json": r"\1",
    r"^/inbox/.*": "/inbox",
    r"^/export\.\w+": "/signals",
}


def download(
    chunks: Iterator[bytes],
    name: str,
    size: int | None = None,
    kind: str = "application/octet-stream",
) -> Response:
    """Answers with a file that is saved and never shown, whatever it says that it is."""
    name = "".join(c for c in name if unicodedata.category(c)[0] != "C")
    name = re.sub(r"[/\\]", "_", re.sub(r"^([.\s]*[/\\])+", "", name))
    plain = re.sub(r"[^A-Za-z0-9 ._-]", "_", name)
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}",
        "Content-Security-Policy": "default-src 'none'; sandbox",
    }
    headers |= {} if size is None else {"Content-Length": str(size)}
    return StreamingResponse(chunks, 200, headers, kind)


def page_of(address: str) -> str:
    """Returns the page that offers a download, so that a login does not seem to lead nowhere."""
    for pattern, page in _PAGES.items():
        address = re.sub(pattern, page, address)
    return address
