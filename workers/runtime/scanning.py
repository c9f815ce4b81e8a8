"""Has attachments scanned for viruses, if the settings name a scanner, before they are stored."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from common import clamd
from common.scratch import Span
from common.settings import Settings
from common.standard.findings import Findings, error
from common.standard.model.profile import MB
from common.standard.reading import Reading, pieces_of

_MOST_UNPACKED = 100 * MB  # of one file in an archive: clamd's own default


def scanned(read: Reading, settings: Settings, files: Mapping[str, Span]) -> Reading:
    """Refuses a message that has an infected attachment, or raises `ScannerAway`."""
    if not settings.clamd_url or read.message is None or not read.attachments:
        return read
    hashes = dict.fromkeys(each.value for each in read.attachments)
    verdicts = {each: virus_in(files[each].open(), settings) for each in hashes}
    if not any(verdicts.values()):
        return read
    findings = Findings()
    findings.extend(read.findings)
    for sha256, place in read.attachments:
        if (name := verdicts[sha256]) is None:
            continue
        if name.startswith(clamd.PAST_ITS_LIMITS):
            findings.add(error("ATTACHMENT", place, "not-scannable"))
        elif name.startswith(clamd.ENCRYPTED):
            findings.add(error("ATTACHMENT", place, "has-password"))
        else:
            findings.add(error("ATTACHMENT", place, "infected", name=name))
    return replace(read, findings=findings.in_file_order(), message=None)


def virus_in(file: BinaryIO, settings: Settings) -> str | None:
    """Returns why the scanner refuses a file, if it does."""
    if not settings.clamd_url:
        return None
    found = clamd.scan(settings.clamd_url, pieces_of(file))
    return found or _unseen_in(file)


def _unseen_in(file: BinaryIO) -> str | None:
    """Finds what clamd passes in silence, unless it has our configuration."""
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        members = zipfile.ZipFile(file).infolist()
        if any(each.flag_bits & 1 for each in members):
            return clamd.ENCRYPTED
        if any(each.file_size > _MOST_UNPACKED for each in members):
            return clamd.PAST_ITS_LIMITS
    return None
