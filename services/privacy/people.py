"""Finds everything that we hold about a person, also in the text of attachments."""

import html
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from common.domain.mentions import Match, Term, Text
from common.domain.organisations import NZA
from common.domain.passages import Passages
from common.errors import SetupError
from common.standard.message import Signal
from common.standard.model.parties import attachments_in, person
from common.standard.model.summary import fold
from common.store.register.texts import Stored
from common.store.transaction import Transaction
from services.privacy import attachment_texts, refused_files
from workers.runtime.chain import Chain

_WHOLES = ("NatuurlijkPersoonNaam", "Adres")  # a term may run across their elements
_NOT_WORDS = re.compile(r"</?[\w:.-]++(?=[\s/>])/?>?|[A-Za-z0-9+/]{60,}=*")  # a tag, and base64
_HAS_ATTACHMENT = re.compile(r"[<:]data>", re.IGNORECASE)
_OVERLAP = 4000  # characters, between two pieces of a file
MOST_SENTENCES = 20  # that are kept of one place


class NoTerms(SetupError):
    pass


class RevealingReason(SetupError):
    pass


class Owner(NamedTuple):
    """A signal, a submission, a draft or a request. With none of these, it is the audit trail."""

    number: int | None = None
    submission_id: str | None = None
    draft_id: str | None = None
    request_id: str | None = None


@dataclass(frozen=True)
class Mention:
    source: str  # version, follow-up, reason, draft, refused, under-way, note, notice or request
    organisation: str | None = None  # who wrote it
    version: int | None = None
    path: str | None = None  # of the element, or for a reason the action that it was given for
    attachment: str | None = None  # its name, if the term is in its text
    match: Match = Match.WHOLE
    term: str = ""
    sentences: tuple[str, ...] = ()


@dataclass
class Found:
    owner: Owner
    places: list[Mention]

    @property
    def is_partial(self) -> bool:
        return all(each.match is Match.PARTIAL for each in self.places)


@dataclass(frozen=True)
class Unread:
    """What a person has to read, as the search could not."""

    owner: Owner
    version: int | None
    name: str  # of an attachment, if it has one
    obstacle: str  # pictures, old-format, too-large, damaged, or in-refused-file


@dataclass
class Result:
    found: list[Found] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    skipped: int = 0  # restricted signals


def terms_of(typed: Iterable[str]) -> list[Term]:
    distinct = [*dict.fromkeys(typed)]
    is_too_much = len(distinct) > 50 or any(len(each) > 200 for each in distinct)
    terms = [] if is_too_much else [*map(Term, distinct)]
    if not terms or any(each.is_too_short for each in terms):
        raise NoTerms("Give 1 to 50 terms, each of two letters or digits at least and 200 at most.")
    return terms


def find(chain: Chain, typed: list[str], reason: str, is_officer: bool = True) -> Result:
    """Searches for any of these terms. The audit trail gets the reason, and never the terms."""
    if any(term.is_given_away_by(Text(reason)) for term in terms_of(typed)):
        raise RevealingReason(
            "The reason is kept for good, so it must not contain a term, or a word of one."
        )
    return search(chain, typed, reason, is_officer)


def search(chain: Chain, typed: list[str], reason: str, is_officer: bool = True) -> Result:
    """Lists whole matches first.

    Only a privacy officer finds what is restricted, and reads what is not in the register.
    """
    finder = _Finder(terms_of(typed))
    with chain.transaction(read_only=True) as store:
        store.allow_silence()
        if not is_officer:
            finder.closed = {*store.restrictions.all(), *store.erasure.awaiting_officer()}
        finder.look_in_register(store)
        finder.look_in_files(store)
        finder.look_in_remarks(store, is_officer)
    finder.look_in_attachments(chain)
    result = finder.result()
    if not is_officer:
        result.unread = [each for each in result.unread if each.owner.number]
        for each in (each for each in result.found if not each.owner.number):
            each.places = [replace(one, sentences=(), attachment=None) for one in each.places]
    with chain.transaction() as store:
        numbers, detail = (each.owner.number for each in result.found), f"found={len(result.found)}"
        store.audit.record("person-searched", numbers, detail=detail, reason=reason)
    return result


class _Finder:
    def __init__(self, terms: list[Term]) -> None:
        self.closed: set[int] = set()
        self._terms, self._unread = terms, list[Unread]()
        self._places: dict[Owner, list[Mention]] = defaultdict(list)
        self._attachments: dict[str, list[tuple[Owner, Mention]]] = defaultdict(list)

    def result(self) -> Result:
        found = [
            Found(owner, sorted(dict.fromkeys(places), key=lambda each: each.version or 0))
            for owner, places in self._places.items()
        ]
        found.sort(key=lambda each: (each.is_partial, each.owner.number or 2**63))
        unread = {(each.owner, each.name, each.obstacle): each for each in self._unread}
        in_order = sorted(unread.values(), key=lambda each: each.owner.number or 2**63)
        return Result(found, in_order, len(self.closed))

    def look_in_register(self, store: Transaction) -> None:
        for source, stored in (
            ("version", store.texts.versions()),
            ("follow-up", store.texts.follow_ups()),
        ):
            for each in (each for each in stored if each.owner not in self.closed):
                self._look_in(Owner(int(each.owner)), source, each)

    def look_in_files(self, store: Transaction) -> None:
        for submission_id, sender, state in store.texts.unregistered():
            owner = Owner(submission_id=submission_id)
            place = Mention("under-way" if state == "received" else "refused", sender)
            numbers = store.submissions.get(submission_id).report.numbers
            if self.closed.intersection(numbers):
                continue
            message, _ = store.journal.as_submitted(submission_id)
            for signal in message.signals if message else ():
                self._note_attachments(owner, place, signal)
            rest, sentences = "", {term: dict[str, Match]() for term in self._terms}
            for piece in refused_files.text_of(submission_id, store):
                if message is None and _HAS_ATTACHMENT.search(rest + piece):
                    self._unread.append(Unread(owner, None, "", "in-refused-file"))
                words = " ".join(html.unescape(_NOT_WORDS.sub(" ", rest + piece)).split())
                rest, passages = (rest + piece)[-_OVERLAP:], Passages.of(words)
                for term in self._terms:
                    sentences[term] |= passages.matching(term)
            for term, matching in sentences.items():
                self._add(owner, place, term, matching)
        for each in store.texts.drafts():
            self._look_in(Owner(draft_id=str(each.owner)), "draft", each)

    def look_in_remarks(self, store: Transaction, is_officer: bool) -> None:
        """Looks in what people have typed about signals and requests."""
        for number, action, reason in store.audit.reasons():
            if number not in self.closed:
                self._look_at(Owner(number), Mention("reason", path=action), reason)
        for note in store.cases.all_notes():
            if is_officer or (note.organisation == NZA and note.number not in self.closed):
                self._look_at(Owner(note.number), Mention("note", note.organisation), note.text)
        if not is_officer:
            return
        for notice in store.notices.about(None):
            self._look_at(Owner(notice.number), Mention("notice"), notice.text or "")
        for request in store.requests.all():
            text = "\n".join([*request.terms, request.addendum, request.decision])
            self._look_at(Owner(request_id=request.id), Mention("request"), text)

    def look_in_attachments(self, chain: Chain) -> None:
        for sha256, (text, obstacle) in attachment_texts.texts_of(chain, self._attachments):
            matching = {term: text.matching(term) for term in self._terms}
            for owner, place in self._attachments[sha256]:
                for term, sentences in matching.items():
                    self._add(owner, place, term, sentences)
                if obstacle:
                    self._unread.append(
                        Unread(owner, place.version, place.attachment or "", obstacle)
                    )

    def _look_in(self, owner: Owner, source: str, stored: Stored) -> None:
        place = Mention(source, stored.organisation, stored.version)
        if stored.signal is None:
            self._unread.append(Unread(owner, stored.version, "", "damaged"))
            return
        self._note_attachments(owner, place, stored.signal)
        if not self._may_be_in(stored.signal.xml.decode()):
            return
        root = stored.signal.parse()
        for each in root.iterdescendants():
            is_part = (parent := each.getparent()) is not None and parent.tag in _WHOLES
            if each.tag in _WHOLES or not (len(each) or is_part or each.tag == "Data"):
                text = person(each) if each.tag == _WHOLES[0] else " ".join(each.itertext())
                if self._may_be_in(text):
                    path = root.getroottree().getelementpath(each)
                    self._look_at(owner, replace(place, path=path), text)

    def _note_attachments(self, owner: Owner, place: Mention, signal: Signal) -> None:
        for sha256, name in attachments_in(signal.tree) if signal.attachments else ():
            self._attachments[sha256].append((owner, replace(place, attachment=name)))

    def _may_be_in(self, text: str) -> bool:
        folded = fold(text)
        return any(next(term.clues_in(folded), None) is not None for term in self._terms)

    def _look_at(self, owner: Owner, place: Mention, text: str) -> None:
        """The words of a term may be anywhere in one value, also in different sentences."""
        whole = Text(text)
        for term in self._terms:
            if match := term.match(whole):
                passages = Passages.of(text)
                sentences = passages.matching(term) or passages.near(term) or passages.all[:1]
                self._add(owner, place, term, dict.fromkeys(sentences, match))

    def _add(self, owner: Owner, place: Mention, term: Term, sentences: dict[str, Match]) -> None:
        if best := next((each for each in Match if each in sentences.values()), None):
            kept = sorted(sentences, key=lambda each: sentences[each] is not best)[:MOST_SENTENCES]
            self._places[owner].append(
                replace(place, match=best, term=term.typed, sentences=(*kept,))
            )
