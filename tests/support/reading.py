import io

from common.standard import reading
from common.standard.model.profile import Profile


def read(xml, **profile):
    body = xml.encode() if isinstance(xml, str) else xml
    profile = Profile(**profile)
    return reading.read(reading.chunks_of(io.BytesIO(body), profile), profile)


def codes(xml, **profile):
    return [finding.code for finding in read(xml, **profile).findings]


def only_finding(xml, **profile):
    (finding,) = read(xml, **profile).findings
    return finding


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1
