"""Reads a form that was posted, within its limits."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request
from starlette.datastructures import FormData
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser

MOST_FIELDS, MOST_FILES = 20_000, 100
MOST_GROUPS = 500  # parties, addresses, receivers and kinds of care together
_SMALL_BYTES, _SMALL_FIELDS = 256 * 1024, 100  # of a form that takes no files
_READ_ON = 10  # times the limit, for the sake of the text that follows a form's files


class _Parser(MultiPartParser):
    """Limits the sum of the texts, which are all in memory, and skips files past their limits."""

    file_bytes_left, files_left = 0, MOST_FILES

    @property
    def has_skipped(self) -> bool:
        return min(self.file_bytes_left, self.files_left) < 0

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        is_file = self._current_part.file is not None
        self.file_bytes_left -= (end - start) * is_file
        if not (is_file and self.has_skipped):
            super().on_part_data(data, start, end)

    def on_part_end(self) -> None:
        super().on_part_end()
        if isinstance(text := self.items[-1][1], str):
            self.max_part_size -= len(text)
        else:
            self.files_left -= 1


@asynccontextmanager
async def own_form(
    request: Request, is_ours: Callable[[FormData], bool], upload: bool = False
) -> AsyncIterator[FormData]:
    """Yields the form, if it came from one of our pages.

    A draft's files that pass a limit are left out, and `request.state.lacks_files` says so.
    """
    request.state.is_person = True
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403)
    if "transfer-encoding" in request.headers:
        raise HTTPException(411)
    try:
        form = await (parser := _parser(request, upload)).parse()
    except MultiPartException as problem:
        is_limit = problem.message.startswith(("Too many", "Part exceeded", "Field exceeded"))
        raise HTTPException(413 if is_limit else 400) from None
    try:
        if not is_ours(form):
            raise HTTPException(403)
        request.state.lacks_files = isinstance(parser, _Parser) and parser.has_skipped
        if request.state.lacks_files and not _is_draft(request):
            raise HTTPException(413)
        yield form
    finally:
        await form.close()


def _parser(request: Request, upload: bool) -> MultiPartParser | FormParser:
    settings = request.app.state.chain.settings
    has_files = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    text_bytes = _SMALL_BYTES + upload * settings.max_xml_bytes
    file_bytes = (upload and has_files) * settings.max_message_bytes
    most = text_bytes + file_bytes * (_READ_ON if _is_draft(request) else 1)
    if int(request.headers.get("content-length", 0)) > most:
        raise HTTPException(413)
    limits = {"max_fields": MOST_FIELDS if upload else _SMALL_FIELDS, "max_part_size": text_bytes}
    if not has_files:
        return FormParser(request.headers, request.stream(), **limits)
    files = MOST_FILES * _READ_ON * upload
    parser = _Parser(request.headers, request.stream(), max_files=files, **limits)
    parser.file_bytes_left = text_bytes + file_bytes
    return parser


def _is_draft(request: Request) -> bool:
    return "draft_id" in request.path_params
