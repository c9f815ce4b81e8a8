"""Has attachments scanned for viruses, if the settings name a scanner, before they are stored."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from common import clamd
from common.scratch import Span
from common.settings import Settings
from common.standard.findings import Findings, error
from common.standard.reading import CHUNK_BYTES, Reading


def scanned(read: Reading, settings: Settings, files: Mapping[str, Span]) -> Reading:
    """Refuses a message that has an infected attachment. Without a verdict it raises `Outage`."""
    if not settings.clamd_url or read.message is None or not read.attachments:
        return read
    hashes = dict.fromkeys(each.value for each in read.attachments)
    verdicts = {each: virus_in(files[each].chunks(CHUNK_BYTES), settings) for each in hashes}
    if not any(verdicts.values()):
        return read
    findings = Findings()
    findings.extend(read.findings)
    for sha256, place in read.attachments:
        if (name := verdicts[sha256]) and name.startswith(clamd.PAST_ITS_LIMITS):
            findings.add(error("ATTACHMENT", place, "not-scannable"))
        elif name:
            findings.add(error("ATTACHMENT", place, "infected", name=name))
    return replace(read, findings=findings.in_file_order(), message=None)


def virus_in(chunks: Iterable[bytes], settings: Settings) -> str | None:
    return clamd.scan(settings.clamd_url, chunks) if settings.clamd_url else None
