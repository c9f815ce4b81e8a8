"""Finds everything that we hold about a person. It does not read attachments, only their names."""

import html
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from lxml import etree

from common.domain.mentions import Match, Term, Text
from common.errors import SetupError
from common.store.transaction import Transaction
from services.privacy import refused_files
from workers.runtime.chain import Chain

_WHOLES = ("NatuurlijkPersoonNaam", "Adres")  # a term may run across their elements
_NOT_WORDS = re.compile(
    r"</?[\w:.-]++(?=[\s/>])|[A-Za-z0-9+/]{60,}=*"
)  # the name of a tag, and base64
_WINDOW = 400  # characters of a file, within which the words of one term must lie


class NoTerms(SetupError):
    pass


class RevealingReason(SetupError):
    pass


@dataclass(frozen=True)
class Mention:
    source: str  # version, follow-up, reason, draft, refused or under-way
    organisation: str | None = None  # who wrote it
    version: int | None = None
    path: str | None = None  # of the element, or for a reason the action that it was given for
    match: Match = Match.WHOLE


@dataclass
class Found:
    """A signal, a submission or a draft. With none of these, it has reasons about no one signal."""

    number: int | None = None
    submission_id: str | None = None
    draft_id: str | None = None
    places: list[Mention] = field(default_factory=list)

    @property
    def is_partial(self) -> bool:
        return all(each.match is Match.PARTIAL for each in self.places)


def find(chain: Chain, typed: list[str], reason: str) -> list[Found]:
    """Searches for any of these terms, and lists whole matches first.

    The audit trail gets the reason, and never the terms.
    """
    terms = [*map(Term, typed)]
    if not terms or any(each.is_too_short for each in terms):
        raise NoTerms("Each term needs two letters or digits at least.")
    if any(term.is_given_away_by(Text(reason)) for term in terms):
        raise RevealingReason(
            "The reason is kept for good, so it must not contain a term, or a word of one."
        )
    with chain.transaction(read_only=True) as store:
        store.allow_silence()
        found = [*_signals(terms, store), *_files(terms, store), *_drafts(terms, store)]
    with chain.transaction() as store:
        numbers = (each.number for each in found)
        store.audit.record("person-searched", numbers, detail=f"found={len(found)}", reason=reason)
    return sorted(found, key=lambda each: each.is_partial)


def _signals(terms: list[Term], store: Transaction) -> list[Found]:
    places: dict[int, list[Mention]] = defaultdict(list)
    for source, rows in (
        ("version", store.texts.versions),
        ("follow-up", store.texts.follow_ups),
    ):
        for number, version, sender, xml in rows():
            places[number] += [
                Mention(source, sender, version, *each) for each in _paths(terms, xml)
            ]
    for about, action, reason in store.audit.reasons():
        if match := _match(terms, [reason]):
            places[about or 0].append(Mention("reason", path=action, match=match))
    return [
        Found(number or None, places=sorted(dict.fromkeys(own), key=lambda each: each.version or 0))
        for number, own in sorted(places.items())
        if own
    ]


def _drafts(terms: list[Term], store: Transaction) -> Iterator[Found]:
    for draft_id, organisation, xml in store.texts.drafts():
        if places := [Mention("draft", organisation, None, *each) for each in _paths(terms, xml)]:
            yield Found(draft_id=draft_id, places=places)


def _files(terms: list[Term], store: Transaction) -> Iterator[Found]:
    for submission_id, sender, state in store.texts.unregistered():
        if match := _match(terms, _windows(refused_files.text_of(submission_id, store))):
            source = "under-way" if state == "received" else "refused"
            yield Found(submission_id=submission_id, places=[Mention(source, sender, match=match)])


def _paths(terms: list[Term], xml: bytes) -> list[tuple[str, Match]]:
    """Returns the elements of a signal that mention a term."""
    root, paths = etree.fromstring(xml, etree.XMLParser(huge_tree=True)), []
    etree.strip_elements(root, "Data")
    for each in root.iterdescendants():
        is_part = (parent := each.getparent()) is not None and parent.tag in _WHOLES
        is_whole = each.tag in _WHOLES or not (len(each) or is_part)
        if is_whole and (match := _match(terms, [" ".join(each.itertext())])):
            paths.append((root.getroottree().getelementpath(each), match))
    return paths


def _windows(pieces: Iterator[str]) -> Iterator[str]:
    """Yields a file's text in pieces that overlap."""
    rest = ""
    for piece in pieces:
        text = rest + piece
        rest, words = (
            text[-10 * _WINDOW :],
            " ".join(html.unescape(_NOT_WORDS.sub(" ", text)).split()),
        )
        for start in range(0, len(words), _WINDOW // 2):
            yield words[start : start + _WINDOW]


def _match(terms: list[Term], values: Iterable[str]) -> Match | None:
    """Returns the best match of any term in any of these."""
    found = {term.match(text) for text in map(Text, values) for term in terms}
    return next((each for each in Match if each in found), None)
