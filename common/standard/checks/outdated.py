"""Refuses what was valid once: an organisation that has merged, or a code that was taken out."""

from collections.abc import Iterator

from common.standard.findings import Finding, error
from common.standard.message import ENDINGS
from common.standard.model import schema
from common.standard.model.added_codes import ORGANISATIONS
from common.standard.model.profile import Profile
from common.standard.parsing.structure import Part

_ADDRESSES = ("VerzenderID", "OntvangerID")
_RECEIVERS = "Routering/Ontvangers/Ontvanger/OntvangerID"


def may_be_named(code: str, signal_type: str, profile: Profile) -> bool:
    """Says whether this kind of signal can still go to an organisation."""
    has_merged = code in dict(profile.successors) and signal_type not in profile.may_name_merged
    return not has_merged and (ORGANISATIONS, code) not in schema.retired()


def check(part: Part, profile: Profile) -> Iterator[Finding]:
    """Checks a header or a signal. An ending may repeat a retired code."""
    if not profile.is_at_the_door:
        return
    signal_type = part.element.findtext("FraudeID/SignaalType", "")
    successors = dict(profile.successors)
    for each in part.element.iterfind(_RECEIVERS) if successors else ():
        successor = successors.get(code := each.text or "")
        if successor and not may_be_named(code, signal_type, profile):
            yield error("ROUTE", part.place(each), "merged", code=code, successor=successor)
    for each in part.element.iter() if (retired := schema.retired()) else ():
        name, code = str(each.tag), each.text or ""
        is_organisation = name in (*_ADDRESSES, "AanleverOrganisatieID")
        is_excused = signal_type in ENDINGS and name not in _ADDRESSES
        if (ORGANISATIONS if is_organisation else name, code) in retired and not is_excused:
            yield error("SCHEMA", part.place(each), "retired-code", name=name, value=code)
